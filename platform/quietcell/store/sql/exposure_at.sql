SELECT
    e.scenario, e.run_id, ST_X(e.geom) AS lon, ST_Y(e.geom) AS lat, e.height_m, e.source,
    e.e_v_per_m, e.e_dbuv_per_m, e.sinr_db, e.limit_ratio, e.covered, e.near_field,
    r.tracer_version, NOT ST_Intersects(c.geom, e.geom) AS off_map,
    (SELECT city_changed FROM quietcell.runs WHERE run_id = r.id)
FROM quietcell.run_exposure_at(:lon, :lat, :run_id, :height_m) AS e
JOIN quietcell.run AS r ON r.id = e.run_id
JOIN quietcell.city_revision AS c ON c.id = r.revision_id
