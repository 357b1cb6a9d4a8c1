-- People indoors, and which limit check a run was judged by.

ALTER TABLE quietcell.facade_value
    ADD indoor_e_v_per_m double precision,
    ADD residents double precision;

CREATE OR REPLACE VIEW quietcell.facades AS
SELECT
    (f.run_id << 32) + f.position AS fid,
    c.scenario, f.run_id, f.osm_id, f.surface, f.floor, f.height_m, f.e_v_per_m,
    quietcell._dbuv_per_m(f.e_v_per_m) AS e_dbuv_per_m, f.limit_ratio, f.geom,
    f.indoor_e_v_per_m, f.residents
FROM quietcell.facade_value AS f JOIN quietcell._current_run AS c USING (run_id);

COMMENT ON COLUMN quietcell.facades.indoor_e_v_per_m IS
    'Behind the window, by the median entry loss of ITU-R P.2109. Null on roofs and in older runs.';
COMMENT ON COLUMN quietcell.facades.residents IS
    'This window''s share of the people who live on its floor. Null in older runs.';

CREATE OR REPLACE VIEW quietcell.distributions AS
SELECT r.id AS run_id, population, probability::float8, e_v_per_m::float8
FROM quietcell.run AS r,
    LATERAL (
        VALUES
            ('single_walkers', r.details #> '{findings,outcome,exposure,single_walkers}'),
            ('run_means', r.details #> '{findings,outcome,exposure,run_means}'),
            ('residents', r.details #> '{findings,assessment,residents,distribution}')
    ) AS kept (population, cdf),
    ROWS FROM (
        jsonb_array_elements_text(cdf #> '{probabilities,$values}'),
        jsonb_array_elements_text(cdf #> '{values_v_per_m,$values}')
    ) AS point (probability, e_v_per_m);

COMMENT ON COLUMN quietcell.distributions.population IS
    'single_walkers, run_means, or residents: the people at home.';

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
    (r.result ->> 'indoor_mean_v_per_m')::float8 AS indoor_mean_v_per_m
FROM quietcell.run AS r
JOIN quietcell.city_revision AS c ON c.id = r.revision_id,
-- The queue takes a run back from a worker that died. Nobody does that for a terminal's run.
LATERAL (
    SELECT r.status = 'running' AND NOT r.queued AND r.heartbeat_at < now() - interval '60 s'
) AS pulse (lost);

COMMENT ON COLUMN quietcell.runs.limit_check_version IS
    '1 if judged by the older limit check, which could read several dB too low; else 2.';
COMMENT ON COLUMN quietcell.runs.residents IS 'The people who live in the assessed buildings.';
COMMENT ON COLUMN quietcell.runs.indoor_mean_v_per_m IS 'Their mean exposure indoors, in V/m.';
