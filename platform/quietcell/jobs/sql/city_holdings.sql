-- All that rests on the city :city, and what lies within :margin_m of it without being its own.
WITH revision AS (
    SELECT * FROM quietcell.city_revision WHERE city = :city
), own_run AS (
    SELECT id FROM quietcell.run WHERE revision_id IN (SELECT id FROM revision)
), own_scenario AS (
    SELECT name, EXISTS (
        SELECT FROM quietcell.run WHERE scenario = s.name AND id NOT IN (SELECT id FROM own_run)
    ) AS ran_elsewhere
    FROM quietcell.scenario AS s WHERE city = :city
), own_schedule AS (
    SELECT id FROM quietcell.schedule WHERE scenario IN (SELECT name FROM own_scenario)
), around AS (
    SELECT ST_Buffer(ST_Envelope(geom)::geography, :margin_m)::geometry AS geom
    FROM revision ORDER BY id DESC LIMIT 1
)
SELECT
    (SELECT count(*) FROM revision) AS revisions,
    EXISTS (SELECT FROM revision WHERE terrain_id IS NOT NULL) AS has_terrain,
    EXISTS (SELECT FROM revision WHERE canopy_id IS NOT NULL) AS has_canopy,
    (SELECT count(*) FROM quietcell.height_correction WHERE city = :city) AS corrections,
    (SELECT count(*) FROM own_run) AS runs,
    ARRAY(
        SELECT run_id FROM quietcell.runs WHERE city = :city AND status = 'running' ORDER BY run_id
    ) AS running_run_ids,
    ARRAY(SELECT name FROM own_scenario WHERE NOT ran_elsewhere ORDER BY name) AS scenarios,
    ARRAY(SELECT name FROM own_scenario WHERE ran_elsewhere ORDER BY name) AS scenarios_reset,
    (SELECT count(*) FROM own_schedule) AS schedules,
    (SELECT count(*) FROM quietcell.ambient_tile WHERE city = :city) AS ambient_tiles,
    ARRAY(
        SELECT id FROM quietcell_jobs.procrastinate_jobs WHERE status = 'todo' AND (
            (args ->> 'run_id')::bigint IN (SELECT id FROM own_run)
            OR (args ->> 'request_id')::bigint IN (
                SELECT id FROM quietcell.exposure_request WHERE run_id IN (SELECT id FROM own_run)
            )
            OR (args ->> 'tick_id')::bigint IN (
                SELECT id FROM quietcell.schedule_tick
                WHERE schedule_id IN (SELECT id FROM own_schedule)
            )
            OR (args ->> 'tile_id')::bigint IN (
                SELECT id FROM quietcell.ambient_tile WHERE city = :city
            )
        )
    ) AS job_ids,
    -- The fields of its runs, and those that runs deleted earlier have left on its map.
    ARRAY(
        SELECT id FROM quietcell.field_map AS m
        WHERE NOT EXISTS (
            SELECT FROM quietcell.run_field
            WHERE map_id = m.id AND run_id NOT IN (SELECT id FROM own_run)
        ) AND (
            EXISTS (SELECT FROM quietcell.run_field WHERE map_id = m.id)
            OR EXISTS (
                SELECT FROM revision
                WHERE epsg = m.epsg AND ST_DWithin(extent_m, ST_Point(m.x_m, m.y_m), :margin_m)
            )
        )
    ) AS map_ids,
    ARRAY(
        SELECT DISTINCT list FROM quietcell.site, around WHERE site.geom && around.geom ORDER BY list
    ) AS site_lists_kept,
    ARRAY(
        SELECT name FROM quietcell.calibration AS c, around WHERE c.geom && around.geom ORDER BY name
    ) AS calibrations_kept,
    (
        SELECT count(*) FROM quietcell.assessment AS a, around WHERE a.geom && around.geom
    ) AS assessments_kept
