CREATE FUNCTION quietcell._dbuv_per_m(e_v_per_m double precision) RETURNS double precision
LANGUAGE sql IMMUTABLE PARALLEL SAFE
AS $$ SELECT 20 * log(nullif(e_v_per_m, 0)) + 120 $$;

CREATE VIEW quietcell._newest_revision AS
SELECT * FROM quietcell.city_revision AS r
WHERE NOT EXISTS (
    SELECT FROM quietcell.city_revision WHERE city = r.city AND revision > r.revision
);

-- The run that speaks for each scenario. A what-if never does.
CREATE VIEW quietcell._current_run AS
SELECT scenario, max(id) AS run_id FROM quietcell.run
WHERE status = 'finished' AND kind <> 'what-if'
GROUP BY scenario;

-- Views that QGIS may open as layers have a unique integer "fid", which it asks for.

CREATE VIEW quietcell.cities AS
SELECT city, revision, buildings, epsg, imported_at, source, credit, skipped, geom
FROM quietcell._newest_revision;

CREATE VIEW quietcell.buildings AS
SELECT
    (r.id::bigint << 32) + s.position AS fid,
    r.city, s.osm_id, s.building_id, s.name, s.height_m, s.min_height_m, s.height_source,
    s.material, s.geom
FROM quietcell._newest_revision AS r JOIN quietcell.solid AS s ON s.revision_id = r.id;

CREATE VIEW quietcell.areas AS
SELECT
    (r.id::bigint << 32) + a.position AS fid,
    r.city, a.layer, a.osm_id, a.kind, a.name, a.width_m, a.geom
FROM quietcell._newest_revision AS r JOIN quietcell.map_area AS a ON a.revision_id = r.id;

CREATE VIEW quietcell.scenarios AS
SELECT s.name AS scenario, s.city, c.run_id, s.updated_at, s.document -> 'scenario' AS settings
FROM quietcell.scenario AS s LEFT JOIN quietcell._current_run AS c ON c.scenario = s.name;

CREATE VIEW quietcell.runs AS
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
    r.seed, r.created_at, r.started_at, r.finished_at, r.geom
FROM quietcell.run AS r
JOIN quietcell.city_revision AS c ON c.id = r.revision_id,
-- The queue takes a run back from a worker that died. Nobody does that for a terminal's run.
LATERAL (
    SELECT r.status = 'running' AND NOT r.queued AND r.heartbeat_at < now() - interval '60 s'
) AS pulse (lost);

CREATE VIEW quietcell.candidates AS
SELECT
    (run_id << 32) + position AS fid,
    run_id, position + 1 AS evaluation, basis, height_m, azimuth_deg, tilt_deg, feasible,
    eirp_dbm, coverage, mean_exposure_v_per_m, geom
FROM quietcell.candidate;

CREATE VIEW quietcell.distributions AS
SELECT r.id AS run_id, population, probability::float8, e_v_per_m::float8
FROM quietcell.run AS r,
    unnest(ARRAY['single_walkers', 'run_means']) AS population,
    jsonb_extract_path(r.details, 'findings', 'outcome', 'exposure', population) AS cdf,
    ROWS FROM (
        jsonb_array_elements_text(cdf #> '{probabilities,$values}'),
        jsonb_array_elements_text(cdf #> '{values_v_per_m,$values}')
    ) AS point (probability, e_v_per_m);

CREATE VIEW quietcell.cells AS
SELECT
    hashtextextended(concat_ws(' ', c.run_id, c.height_m, c.grid_row, c.grid_column), 0) AS fid,
    r.scenario, c.run_id, c.e_v_per_m, quietcell._dbuv_per_m(c.e_v_per_m) AS e_dbuv_per_m,
    c.sinr_db, c.limit_ratio, 'traced'::text AS source, c.sinr_db >= r.min_sinr_db AS covered,
    c.height_m, c.is_target, c.line_of_sight, c.near_field,
    nullif(c.refinement_level, -1) AS refinement_level, c.geom
FROM quietcell.cell AS c JOIN quietcell.run AS r ON r.id = c.run_id;

CREATE VIEW quietcell.exposure AS
SELECT
    fid, scenario, run_id, e_v_per_m, e_dbuv_per_m, sinr_db, limit_ratio, source, covered,
    height_m, near_field, geom
FROM quietcell.cells JOIN quietcell._current_run USING (scenario, run_id)
WHERE is_target;

CREATE VIEW quietcell.facades AS
SELECT
    (f.run_id << 32) + f.position AS fid,
    c.scenario, f.run_id, f.osm_id, f.surface, f.floor, f.height_m, f.e_v_per_m,
    quietcell._dbuv_per_m(f.e_v_per_m) AS e_dbuv_per_m, f.limit_ratio, f.geom
FROM quietcell.facade_value AS f JOIN quietcell._current_run AS c USING (run_id);

CREATE VIEW quietcell.sensitive_places AS
SELECT
    (r.id << 32) + p.position AS fid,
    r.scenario, r.id AS run_id, p.name, p.cap_v_per_m, p.height_m, p.e_v_per_m, p.limit_ratio,
    ST_Transform(ST_SetSRID(ST_MakePoint(p.x_m, p.y_m), c.epsg), 4326)::geometry(Point, 4326) AS geom
FROM quietcell._current_run AS newest
JOIN quietcell.run AS r ON r.id = newest.run_id
JOIN quietcell.city_revision AS c ON c.id = r.revision_id,
ROWS FROM (
    jsonb_to_recordset(r.details #> '{findings,assessment,places}') AS (
        name text, cap_v_per_m float8, height_m float8, e_v_per_m float8, limit_ratio float8,
        x_m float8, y_m float8
    )
) WITH ORDINALITY AS p (name, cap_v_per_m, height_m, e_v_per_m, limit_ratio, x_m, y_m, position);

CREATE VIEW quietcell.exposure_requests AS
SELECT
    q.id AS request_id, r.scenario, q.run_id, q.height_m, cardinality(q.grid_rows) AS cells,
    q.status, q.points_traced, q.error, q.created_at, q.finished_at, q.geom
FROM quietcell.exposure_request AS q JOIN quietcell.run AS r ON r.id = q.run_id;
