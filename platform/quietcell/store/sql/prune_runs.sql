-- Each scenario keeps its :keep newest finished runs, all that came after the oldest of those, and
-- whatever has not ended. A what-if lives as long as its parent.
WITH oldest_kept AS (
    SELECT scenario, min(id) AS id
    FROM (
        SELECT scenario, id, row_number() OVER (PARTITION BY scenario ORDER BY id DESC) AS age
        FROM quietcell.run WHERE status = 'finished' AND kind <> 'what-if'
    ) AS finished
    WHERE age <= :keep
    GROUP BY scenario
)
DELETE FROM quietcell.run WHERE id IN (
    SELECT r.run_id FROM quietcell.runs AS r JOIN oldest_kept AS k USING (scenario)
    WHERE r.status NOT IN ('queued', 'running')
        AND CASE r.kind WHEN 'what-if' THEN coalesce(r.parent_run_id, 0) ELSE r.run_id END < k.id
)
