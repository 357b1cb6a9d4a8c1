-- A map that a running run is writing to is locked, and stays.
SELECT id FROM quietcell.field_map AS m
WHERE NOT EXISTS (
    SELECT FROM quietcell.run_field AS f JOIN quietcell.runs AS r USING (run_id)
    WHERE f.map_id = m.id AND r.status IN ('queued', 'running', 'finished')
)
FOR UPDATE SKIP LOCKED
