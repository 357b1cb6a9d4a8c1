-- Several masts, the ranking of roofs, the phones' power, and tracing that workers share.

ALTER TABLE quietcell.cell ADD mast smallint NOT NULL DEFAULT 1;

CREATE OR REPLACE VIEW quietcell.cells AS
SELECT
    hashtextextended(concat_ws(' ', c.run_id, c.height_m, c.grid_row, c.grid_column), 0) AS fid,
    r.scenario, c.run_id, c.e_v_per_m, quietcell._dbuv_per_m(c.e_v_per_m) AS e_dbuv_per_m,
    c.sinr_db, c.limit_ratio, 'traced'::text AS source, c.sinr_db >= r.min_sinr_db AS covered,
    c.height_m, c.is_target, c.line_of_sight, c.near_field,
    nullif(c.refinement_level, -1) AS refinement_level, c.geom, c.mast
FROM quietcell.cell AS c JOIN quietcell.run AS r ON r.id = c.run_id;

CREATE OR REPLACE VIEW quietcell.exposure AS
SELECT
    fid, scenario, run_id, e_v_per_m, e_dbuv_per_m, sinr_db, limit_ratio, source, covered,
    height_m, near_field, geom, mast
FROM quietcell.cells JOIN quietcell._current_run USING (scenario, run_id)
WHERE is_target;

COMMENT ON COLUMN quietcell.cells.mast IS 'The one that serves the cell, as numbered in masts.';
COMMENT ON COLUMN quietcell.exposure.mast IS 'The one that serves the cell, as numbered in masts.';

CREATE OR REPLACE VIEW quietcell.runs AS
SELECT
    r.id AS run_id, r.scenario, c.city, c.revision AS city_revision, r.kind, r.parent_run_id,
    CASE WHEN lost THEN 'failed' ELSE r.status END AS status,
    r.stage, r.progress, r.attempts,
    CASE WHEN lost THEN 'the process that was running it ended' ELSE r.error END AS error,
    r.feasible, r.result ->> 'building' AS building, ST_X(r.geom) AS lon, ST_Y(r.geom) AS lat,
    r.height_m, (r.result -> 'azimuth_deg')::float8 AS azimuth_deg,
    (r.result -> 'tilt_deg')::float8 AS tilt_deg, r.eirp_dbm, r.coverage, r.mean_exposure_v_per_m,
    quietcell._dbuv_per_m(r.mean_exposure_v_per_m) AS mean_exposure_dbuv_per_m,
    r.p95_exposure_v_per_m, r.limit_ratio,
    (r.result -> 'max_limit_ratio')::float8 AS max_limit_ratio, r.estimated_height_share,
    r.result -> 'warnings' AS warnings,
    EXISTS (
        SELECT FROM quietcell.city_revision WHERE city = c.city AND revision > c.revision
    ) AS city_changed,
    r.seed, r.created_at, r.started_at, r.finished_at, r.geom, r.result,
    CASE WHEN r.result IS NOT NULL THEN coalesce((r.result ->> 'limit_check_version')::integer, 1) END
        AS limit_check_version,
    (r.result ->> 'residents')::bigint AS residents,
    (r.result ->> 'indoor_mean_v_per_m')::float8 AS indoor_mean_v_per_m,
    CASE WHEN r.result IS NOT NULL THEN coalesce(jsonb_array_length(r.result -> 'masts'), 1) END
        AS masts,
    (r.result ->> 'mean_phone_power_dbm')::float8 AS mean_phone_power_dbm,
    (r.result ->> 'phone_power_limited_share')::float8 AS phone_power_limited_share
FROM quietcell.run AS r
JOIN quietcell.city_revision AS c ON c.id = r.revision_id,
-- The queue takes a run back from a worker that died. Nobody does that for a terminal's run.
LATERAL (
    SELECT r.status = 'running' AND NOT r.queued AND r.heartbeat_at < now() - interval '60 s'
) AS pulse (lost);

COMMENT ON COLUMN quietcell.runs.masts IS 'How many. The other columns describe the strongest.';
COMMENT ON COLUMN quietcell.runs.mean_phone_power_dbm IS 'What the phones have to send.';
COMMENT ON COLUMN quietcell.runs.phone_power_limited_share IS
    'The share of the cells where a phone runs out of power.';

-- A run from before there could be several has its one mast's keys in the result itself.
CREATE VIEW quietcell.masts AS
SELECT
    (r.id << 32) + m.mast AS fid,
    r.scenario, r.id AS run_id, m.mast::integer, m.building, m.lon, m.lat, m.height_m,
    m.azimuth_deg, m.tilt_deg, m.eirp_dbm, coalesce(m.served_share, 1) AS served_share,
    ST_Point(m.lon, m.lat, 4326)::geometry(Point, 4326) AS geom
FROM quietcell.run AS r,
ROWS FROM (
    jsonb_to_recordset(coalesce(r.result -> 'masts', jsonb_build_array(r.result))) AS (
        building text, lon float8, lat float8, height_m float8, azimuth_deg float8,
        tilt_deg float8, eirp_dbm float8, served_share float8
    )
) WITH ORDINALITY
    AS m (building, lon, lat, height_m, azimuth_deg, tilt_deg, eirp_dbm, served_share, mast)
WHERE r.result IS NOT NULL;

COMMENT ON VIEW quietcell.masts IS 'The masts of every finished run.';
COMMENT ON COLUMN quietcell.masts.mast IS 'Its number within the run. 1 is the strongest.';
COMMENT ON COLUMN quietcell.masts.served_share IS 'The share of the cells that it serves.';

CREATE VIEW quietcell.mast_gains AS
SELECT r.scenario, r.id AS run_id, g.*
FROM quietcell.run AS r,
jsonb_to_recordset(r.result -> 'mast_gains') AS g (
    masts integer, buildings text[], feasible boolean, eirp_dbm float8, total_eirp_dbm float8,
    mean_exposure_v_per_m float8, gain_db float8, mean_phone_power_dbm float8
);

COMMENT ON VIEW quietcell.mast_gains IS
    'For each search for several masts, the best plan with one mast, with two, and so on.';
COMMENT ON COLUMN quietcell.mast_gains.gain_db IS
    'How much less exposure than with one mast fewer. Null unless both give the coverage.';

CREATE VIEW quietcell.roofs AS
SELECT
    (r.id << 32) + o.rank AS fid,
    r.scenario, r.id AS run_id, o.*,
    quietcell._dbuv_per_m(o.mean_exposure_v_per_m) AS mean_exposure_dbuv_per_m,
    ST_Point(o.lon, o.lat, 4326)::geometry(Point, 4326) AS geom
FROM quietcell.run AS r,
jsonb_to_recordset(r.details #> '{findings,ranking}') AS o (
    rank integer, building text, label text, feasible boolean, basis text, lon float8, lat float8,
    height_m float8, azimuth_deg float8, tilt_deg float8, eirp_dbm float8, coverage float8,
    mean_exposure_v_per_m float8, behind_db float8, worst_facade_v_per_m float8,
    worst_facade_building text, mean_phone_power_dbm float8
);

COMMENT ON VIEW quietcell.roofs IS
    'For each search among all roofs for one mast, every roof with its best mast.';
COMMENT ON COLUMN quietcell.roofs.basis IS 'searched, or screened if a coarse sample ruled it out.';

COMMENT ON COLUMN quietcell.masts.fid IS 'A unique number for the row, for QGIS.';
COMMENT ON COLUMN quietcell.roofs.fid IS 'A unique number for the row, for QGIS.';
COMMENT ON COLUMN quietcell.mast_gains.masts IS 'How many masts the plan has.';
COMMENT ON COLUMN quietcell.mast_gains.buildings IS 'Those beneath them, the strongest mast''s first.';
COMMENT ON COLUMN quietcell.mast_gains.eirp_dbm IS 'Of the strongest mast, in dBm.';
COMMENT ON COLUMN quietcell.mast_gains.total_eirp_dbm IS 'Of all masts together, in dBm.';
COMMENT ON COLUMN quietcell.roofs.rank IS '1 is the best.';
COMMENT ON COLUMN quietcell.roofs.label IS 'The building''s name, else its address or its street.';
COMMENT ON COLUMN quietcell.roofs.coverage IS 'As it is counted against the required one, 0 to 1.';
COMMENT ON COLUMN quietcell.roofs.behind_db IS
    'How much more exposure than on the best roof. Null unless it is feasible.';
COMMENT ON COLUMN quietcell.roofs.worst_facade_v_per_m IS 'At the most exposed window, in V/m.';
COMMENT ON COLUMN quietcell.roofs.worst_facade_building IS 'The building with that window.';

-- The other columns mean what they mean in runs.
DO $$
DECLARE
    described record;
BEGIN
    FOR described IN
        SELECT own.attrelid::regclass AS view, attname,
            col_description(other.attrelid, other.attnum) AS meaning
        FROM pg_attribute AS own JOIN pg_attribute AS other USING (attname)
        WHERE other.attrelid = 'quietcell.runs'::regclass
            AND own.attrelid = ANY (
                '{quietcell.masts,quietcell.mast_gains,quietcell.roofs}'::regclass[]
            )
            AND col_description(own.attrelid, own.attnum) IS NULL
    LOOP
        EXECUTE format(
            'COMMENT ON COLUMN %s.%I IS %L', described.view, described.attname, described.meaning
        );
    END LOOP;
END $$;

-- A part of a run's tracing that any worker may do. The row goes once its values are stored.
CREATE TABLE quietcell.trace_share (
    id bigint GENERATED BY DEFAULT AS IDENTITY PRIMARY KEY,
    run_id bigint NOT NULL REFERENCES quietcell.run ON DELETE CASCADE,
    fidelity text NOT NULL,
    requests jsonb NOT NULL,
    npz bytea NOT NULL,
    taken boolean NOT NULL
);

CREATE FUNCTION quietcell_jobs.follow_share() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    IF TG_OP = 'INSERT' THEN
        PERFORM quietcell_jobs.defer('share', jsonb_build_object('share_id', NEW.id));
    ELSE
        PERFORM quietcell_jobs.withdraw('share', jsonb_build_object('share_id', OLD.id));
    END IF;
    RETURN NULL;
END $$;

CREATE TRIGGER follow_share AFTER INSERT OR UPDATE OR DELETE ON quietcell.trace_share
FOR EACH ROW EXECUTE FUNCTION quietcell_jobs.follow_share();
