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
    r.seed, r.created_at, r.started_at, r.finished_at, r.geom, r.result
FROM quietcell.run AS r
JOIN quietcell.city_revision AS c ON c.id = r.revision_id,
-- The queue takes a run back from a worker that died. Nobody does that for a terminal's run.
LATERAL (
    SELECT r.status = 'running' AND NOT r.queued AND r.heartbeat_at < now() - interval '60 s'
) AS pulse (lost);

COMMENT ON COLUMN quietcell.runs.result IS 'Every figure of the answer, under its key in --json.';
