-- The newest finished run that was asked the same as this one, on the same map, of the same code.
-- This one needs the same fields as that did.
WITH same AS (
    SELECT earlier.id
    FROM quietcell.run AS earlier
    JOIN quietcell.run AS this USING (scenario, revision_id, kind)
    WHERE this.id = :run_id
        AND earlier.status = 'finished'
        AND earlier.document = this.document
        AND earlier.details #>> '{findings,code_digest}' = :code_digest
    ORDER BY earlier.id DESC
    LIMIT 1
), needed AS (
    INSERT INTO quietcell.run_field (run_id, map_id)
    SELECT :run_id, map_id FROM quietcell.run_field, same WHERE run_id = same.id
    ON CONFLICT DO NOTHING
)
SELECT id FROM same
