-- Creates the maps that are new, and notes that the run needs them. The update locks each row until
-- its values are in; all writers take these locks in the order of the keys.
WITH claimed AS (
    INSERT INTO quietcell.field_map (key, epsg, x_m, y_m, height_m, frequency_mhz, tracer_version)
    SELECT key, epsg, x_m, y_m, height_m, frequency_mhz, tracer_version
    FROM jsonb_populate_recordset(NULL::quietcell.field_map, CAST(:maps AS jsonb))
    ORDER BY key
    ON CONFLICT (key) DO UPDATE SET used_at = now()
    RETURNING key, id
), needed AS (
    INSERT INTO quietcell.run_field (run_id, map_id)
    SELECT run.id, claimed.id FROM claimed, quietcell.run WHERE run.id = :run_id
    ON CONFLICT DO NOTHING
)
SELECT key, id FROM claimed
