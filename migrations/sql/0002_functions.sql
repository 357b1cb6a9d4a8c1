-- Each function keeps the migration's search path, so it finds PostGIS whatever the caller's is.
-- Names that start with an underscore are internal.

-- A run's grid, with the checks that every function below needs.
CREATE TYPE quietcell._grid AS (
    scenario text, run_id bigint, revision_id integer, epsg integer,
    spacing_m double precision, height_m double precision, min_sinr_db double precision,
    extent geometry
);

CREATE FUNCTION quietcell._run_of(name text) RETURNS bigint LANGUAGE plpgsql STABLE AS $$
DECLARE
    -- As in _current_run, but it stops at the newest however many runs there are.
    found_id bigint := (
        SELECT max(id) FROM quietcell.run
        WHERE scenario = name AND status = 'finished' AND kind <> 'what-if'
    );
BEGIN
    IF found_id IS NULL THEN
        RAISE invalid_parameter_value USING MESSAGE = CASE
            WHEN EXISTS (SELECT FROM quietcell.scenario AS s WHERE s.name = _run_of.name)
            THEN format('the scenario %L has no finished run', name)
            ELSE format('there is no scenario named %L', name)
        END;
    END IF;
    RETURN found_id;
END $$;

CREATE FUNCTION quietcell._grid_of(wanted_id bigint, height_m double precision)
RETURNS quietcell._grid LANGUAGE plpgsql STABLE SET search_path FROM CURRENT AS $$
DECLARE
    grid quietcell._grid;
BEGIN
    IF NOT _grid_of.height_m BETWEEN 0.01 AND 1000 THEN
        RAISE invalid_parameter_value
            USING MESSAGE = format('height_m must be between 0.01 and 1000, not %s', height_m);
    END IF;
    SELECT
        r.scenario, r.id, r.revision_id, c.epsg, r.spacing_m,
        coalesce(_grid_of.height_m, r.phone_height_m), r.min_sinr_db,
        -- Half a degree around the map: as far as its UTM zone's metres are of any use.
        ST_Expand(ST_Envelope(c.geom), 0.5)
    INTO grid
    FROM quietcell.run AS r JOIN quietcell.city_revision AS c ON c.id = r.revision_id
    WHERE r.id = wanted_id AND r.status = 'finished';
    IF NOT FOUND THEN
        RAISE invalid_parameter_value USING MESSAGE = format('there is no finished run %s', wanted_id);
    END IF;
    RETURN grid;
END $$;

-- A user's geometry in the grid's metres. One without an SRID is longitude and latitude.
CREATE FUNCTION quietcell._to_metres(grid quietcell._grid, geom geometry) RETURNS geometry
LANGUAGE plpgsql STABLE SET search_path FROM CURRENT AS $$
BEGIN
    geom := ST_Force2D(CASE ST_SRID(geom) WHEN 0 THEN ST_SetSRID(geom, 4326) ELSE geom END);
    IF NOT ST_IsEmpty(geom) AND NOT ST_Transform(geom, 4326) @ grid.extent THEN
        RAISE invalid_parameter_value USING MESSAGE = format(
            'that is far off the map of scenario %L%s', grid.scenario,
            CASE WHEN ST_FlipCoordinates(ST_Transform(geom, 4326)) @ grid.extent
            THEN ': longitude and latitude look swapped' END
        );
    END IF;
    RETURN ST_MakeValid(ST_SetSRID(ST_Transform(geom, grid.epsg), 0));
END $$;

CREATE FUNCTION quietcell._centre_m(spacing_m double precision, grid_column integer, grid_row integer)
RETURNS geometry LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN ST_MakePoint((grid_column + 0.5::float8) * spacing_m, (grid_row + 0.5::float8) * spacing_m);

-- The footprints that a shape touches at the grid's height.
CREATE FUNCTION quietcell._walls(revision integer, at_m double precision, shape_m geometry)
RETURNS SETOF geometry LANGUAGE sql STABLE PARALLEL SAFE
BEGIN ATOMIC
    SELECT footprint_m FROM quietcell.solid
    WHERE revision_id = revision AND at_m BETWEEN min_height_m AND height_m
        AND ST_Intersects(footprint_m, shape_m);
END;

-- The cells that give an outdoor point its value: its own. Where that one's centre is indoors,
-- those around it whose centres can be seen from the point.
CREATE FUNCTION quietcell._cells_for(grid quietcell._grid, point_m geometry)
RETURNS TABLE (grid_column integer, grid_row integer, is_own boolean)
LANGUAGE plpgsql STABLE ROWS 4 SET search_path FROM CURRENT AS $$
DECLARE
    own_column integer := floor(ST_X(point_m) / grid.spacing_m);
    own_row integer := floor(ST_Y(point_m) / grid.spacing_m);
    centre_m geometry := quietcell._centre_m(grid.spacing_m, own_column, own_row);
BEGIN
    IF NOT EXISTS (SELECT FROM quietcell._walls(grid.revision_id, grid.height_m, centre_m)) THEN
        RETURN QUERY SELECT own_column, own_row, true;
        RETURN;
    END IF;
    RETURN QUERY
    SELECT c, r, false
    FROM generate_series(own_column - 1, own_column + 1) AS c,
        generate_series(own_row - 1, own_row + 1) AS r
    WHERE NOT EXISTS (
        SELECT FROM quietcell._walls(
            grid.revision_id, grid.height_m,
            ST_MakeLine(point_m, quietcell._centre_m(grid.spacing_m, c, r))
        )
    );
    IF NOT FOUND THEN
        -- A slot too narrow for any centre. Its cell is traced at a point inside the slot.
        RETURN QUERY SELECT own_column, own_row, true;
    END IF;
END $$;

CREATE TYPE quietcell.point_exposure AS (
    scenario text, run_id bigint, e_v_per_m double precision, e_dbuv_per_m double precision,
    sinr_db double precision, limit_ratio double precision, source text, covered boolean,
    height_m double precision, near_field boolean, geom geometry
);

CREATE FUNCTION quietcell._exposure(grid quietcell._grid, geom geometry)
RETURNS quietcell.point_exposure LANGUAGE plpgsql STABLE SET search_path FROM CURRENT AS $$
DECLARE
    point_m geometry;
    answer quietcell.point_exposure;
BEGIN
    answer.source := 'missing';
    IF geom @ grid.extent THEN
        point_m := ST_SetSRID(ST_Transform(geom, grid.epsg), 0);
        IF EXISTS (SELECT FROM quietcell._walls(grid.revision_id, grid.height_m, point_m)) THEN
            answer.source := 'indoors';
        ELSE
            -- Neighbours are weighted by inverse distance, linearly in dB.
            SELECT
                CASE WHEN bool_or(n.is_own) OR min(c.e_v_per_m) = 0 THEN min(c.e_v_per_m)
                    ELSE exp(sum(weight * ln(nullif(c.e_v_per_m, 0))) / sum(weight)) END,
                CASE WHEN bool_or(n.is_own) THEN min(c.sinr_db)
                    ELSE sum(weight * c.sinr_db) / sum(weight) END,
                CASE WHEN bool_or(n.is_own) OR min(c.limit_ratio) = 0 THEN min(c.limit_ratio)
                    ELSE exp(sum(weight * ln(nullif(c.limit_ratio, 0))) / sum(weight)) END,
                bool_or(c.near_field),
                CASE bool_or(n.is_own) WHEN true THEN 'traced' WHEN false THEN 'interpolated'
                    ELSE 'missing' END
            INTO answer.e_v_per_m, answer.sinr_db, answer.limit_ratio, answer.near_field,
                answer.source
            FROM quietcell._cells_for(grid, point_m) AS n,
            LATERAL (
                SELECT * FROM quietcell.cell
                WHERE (run_id, height_m, grid_row, grid_column)
                    = (grid.run_id, grid.height_m, n.grid_row, n.grid_column)
                LIMIT 1
            ) AS c,
            LATERAL (
                SELECT 1 / greatest(1e-3, ST_Distance(
                    point_m, quietcell._centre_m(grid.spacing_m, n.grid_column, n.grid_row)
                ))
            ) AS w (weight);
        END IF;
    END IF;
    answer.scenario := grid.scenario;
    answer.run_id := grid.run_id;
    answer.e_dbuv_per_m := quietcell._dbuv_per_m(answer.e_v_per_m);
    answer.covered := answer.sinr_db >= grid.min_sinr_db;
    answer.height_m := grid.height_m;
    answer.geom := geom;
    RETURN answer;
END $$;

CREATE FUNCTION quietcell.run_exposure_at(
    lon double precision, lat double precision, run_id bigint,
    height_m double precision DEFAULT NULL
) RETURNS quietcell.point_exposure LANGUAGE plpgsql STABLE SET search_path FROM CURRENT AS $$
BEGIN
    IF NOT (lon BETWEEN -180 AND 180 AND lat BETWEEN -90 AND 90) THEN
        RAISE invalid_parameter_value
            USING MESSAGE = format('%s, %s is not a longitude and a latitude', lon, lat);
    END IF;
    RETURN quietcell._exposure(
        quietcell._grid_of(run_id, height_m), ST_SetSRID(ST_MakePoint(lon, lat), 4326)
    );
END $$;
COMMENT ON FUNCTION quietcell.run_exposure_at IS 'As exposure_at, for any finished run.';

CREATE FUNCTION quietcell.exposure_at(
    lon double precision, lat double precision, scenario text,
    height_m double precision DEFAULT NULL
) RETURNS quietcell.point_exposure LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN quietcell.run_exposure_at(lon, lat, quietcell._run_of(scenario), height_m);
END $$;
COMMENT ON FUNCTION quietcell.exposure_at IS
    'The exposure at a point, at the phone''s height unless given. '
    'source is traced, interpolated, indoors or missing.';

CREATE FUNCTION quietcell.exposure_along(
    line geometry, scenario text, step_m double precision DEFAULT NULL,
    height_m double precision DEFAULT NULL
) RETURNS TABLE (
    distance_m double precision, e_v_per_m double precision, e_dbuv_per_m double precision,
    sinr_db double precision, limit_ratio double precision, source text, covered boolean,
    geom geometry
) LANGUAGE plpgsql STABLE SET search_path FROM CURRENT AS $$
DECLARE
    grid quietcell._grid := quietcell._grid_of(quietcell._run_of(scenario), height_m);
    line_m geometry := ST_LineMerge(quietcell._to_metres(grid, line));
    length_m double precision := ST_Length(line_m);
BEGIN
    step_m := coalesce(step_m, grid.spacing_m);
    IF GeometryType(line_m) IS DISTINCT FROM 'LINESTRING' THEN
        RAISE invalid_parameter_value USING MESSAGE = 'exposure_along takes one unbroken line';
    ELSIF NOT step_m BETWEEN length_m / 1e6 AND 1e6 THEN
        RAISE invalid_parameter_value
            USING MESSAGE = 'step_m must be above 0, and give at most 1,000,000 points';
    END IF;
    IF ST_NumGeometries(line) = 1 THEN
        -- Merging may turn a line round.
        line_m := ST_GeometryN(quietcell._to_metres(grid, line), 1);
    END IF;
    RETURN QUERY
    SELECT along_m, e.e_v_per_m, e.e_dbuv_per_m, e.sinr_db, e.limit_ratio, e.source, e.covered, e.geom
    FROM generate_series(0, ceil(length_m / step_m - 1e-6)::integer) AS step,
        least(step * step_m, length_m) AS along_m,
        quietcell._exposure(grid, ST_Transform(
            ST_SetSRID(ST_LineInterpolatePoint(line_m, along_m / length_m), grid.epsg), 4326
        )) AS e
    ORDER BY step;
END $$;
COMMENT ON FUNCTION quietcell.exposure_along IS
    'exposure_at every step_m along a line, and at its end. The step is one cell unless given.';

-- The cells of a shape, tile by tile, so that each test runs against a few nearby outlines.
-- With touching, every cell that the shape touches; else those whose centres lie in it.
CREATE FUNCTION quietcell._cells_in(grid quietcell._grid, shape_m geometry, touching boolean)
RETURNS TABLE (grid_column integer, grid_row integer, is_indoors boolean)
LANGUAGE plpgsql STABLE SET search_path FROM CURRENT SET jit = off AS $$
DECLARE
    side CONSTANT integer := 40;
    spacing_m CONSTANT double precision := grid.spacing_m;
    tile record;
    piece_m geometry;
    walls_m geometry;
    is_whole boolean;
BEGIN
    IF ST_Area(shape_m) / spacing_m ^ 2 + ST_Length(shape_m) / spacing_m > 4e6
        OR ST_Area(ST_Envelope(shape_m)) / spacing_m ^ 2 > 4e8 THEN
        RAISE invalid_parameter_value USING MESSAGE =
            'the limit is 4,000,000 cells at a time, in a box of at most 400,000,000: ask for less';
    END IF;
    FOR tile IN
        SELECT i, j, geom
        FROM ST_SquareGrid(side * spacing_m, ST_Expand(shape_m, spacing_m))
        WHERE ST_Intersects(shape_m, geom)
    LOOP
        piece_m := ST_Intersection(shape_m, ST_Expand(tile.geom, spacing_m));
        is_whole := GeometryType(piece_m) = 'POLYGON' AND ST_Covers(piece_m, tile.geom);
        walls_m := (
            SELECT ST_Union(w) FROM quietcell._walls(grid.revision_id, grid.height_m, tile.geom) AS w
        );
        RETURN QUERY
        SELECT c, r, coalesce(ST_Intersects(walls_m, centre_m), false)
        FROM generate_series(tile.i * side, tile.i * side + side - 1) AS c,
            generate_series(tile.j * side, tile.j * side + side - 1) AS r,
            LATERAL (SELECT quietcell._centre_m(spacing_m, c, r)) AS p (centre_m)
        WHERE CASE
            WHEN is_whole THEN true
            WHEN touching THEN ST_Intersects(piece_m, ST_Expand(centre_m, spacing_m / 2))
            ELSE ST_Intersects(piece_m, centre_m)
        END;
    END LOOP;
END $$;

CREATE FUNCTION quietcell.exposure_stats(
    area geometry, scenario text, height_m double precision DEFAULT NULL,
    OUT run_id bigint, OUT cells bigint, OUT missing_cells bigint, OUT indoor_cells bigint,
    OUT mean_v_per_m double precision, OUT rms_v_per_m double precision,
    OUT p50_v_per_m double precision, OUT p95_v_per_m double precision,
    OUT p99_v_per_m double precision, OUT max_v_per_m double precision,
    OUT max_limit_ratio double precision, OUT coverage double precision
) LANGUAGE plpgsql STABLE SET search_path FROM CURRENT AS $$
DECLARE
    grid quietcell._grid := quietcell._grid_of(quietcell._run_of(scenario), height_m);
BEGIN
    IF ST_Dimension(area) < 2 THEN
        RAISE invalid_parameter_value
            USING MESSAGE = 'exposure_stats takes a polygon; exposure_along takes a line';
    END IF;
    SELECT
        grid.run_id, count(c.run_id),
        count(*) FILTER (WHERE c.run_id IS NULL AND NOT n.is_indoors),
        count(*) FILTER (WHERE n.is_indoors),
        avg(c.e_v_per_m), sqrt(avg(c.e_v_per_m ^ 2)),
        percentile_cont(0.5) WITHIN GROUP (ORDER BY c.e_v_per_m),
        percentile_cont(0.95) WITHIN GROUP (ORDER BY c.e_v_per_m),
        percentile_cont(0.99) WITHIN GROUP (ORDER BY c.e_v_per_m),
        max(c.e_v_per_m), max(c.limit_ratio), avg((c.sinr_db >= grid.min_sinr_db)::integer)
    INTO run_id, cells, missing_cells, indoor_cells, mean_v_per_m, rms_v_per_m, p50_v_per_m,
        p95_v_per_m, p99_v_per_m, max_v_per_m, max_limit_ratio, coverage
    FROM quietcell._cells_in(grid, quietcell._to_metres(grid, area), false) AS n
    LEFT JOIN quietcell.cell AS c
        ON (c.run_id, c.height_m, c.grid_row, c.grid_column)
            = (grid.run_id, grid.height_m, n.grid_row, n.grid_column)
        AND NOT n.is_indoors;
END $$;
COMMENT ON FUNCTION quietcell.exposure_stats IS
    'Statistics of the traced cells whose centres lie in a polygon, and how many are missing.';

-- The cells that exposure_at lacks for the points of a shape.
CREATE FUNCTION quietcell._missing_cells(grid quietcell._grid, shape_m geometry)
RETURNS TABLE (grid_column integer, grid_row integer)
LANGUAGE sql STABLE SET search_path FROM CURRENT AS $$
    SELECT n.grid_column, n.grid_row
    FROM (
        SELECT grid_column, grid_row
        FROM quietcell._cells_in(grid, shape_m, true)
        WHERE ST_Dimension(shape_m) > 0 AND NOT is_indoors
        UNION
        SELECT grid_column, grid_row
        FROM ST_DumpPoints(CASE ST_Dimension(shape_m)
                WHEN 0 THEN shape_m
                WHEN 1 THEN ST_Segmentize(shape_m, grid.spacing_m / 4)
                ELSE ST_CollectionExtract(shape_m, 1)
            END) AS p,
            quietcell._cells_for(grid, p.geom)
        WHERE NOT EXISTS (SELECT FROM quietcell._walls(grid.revision_id, grid.height_m, p.geom))
    ) AS n
    WHERE NOT EXISTS (
        SELECT FROM quietcell.cell AS c
        WHERE (c.run_id, c.height_m, c.grid_row, c.grid_column)
            = (grid.run_id, grid.height_m, n.grid_row, n.grid_column)
    )
$$;

CREATE FUNCTION quietcell.request_exposure(
    geom geometry, scenario text, height_m double precision DEFAULT NULL
) RETURNS bigint LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    -- Cells along a tile's side, as in quietcell.studies.scenes.
    side CONSTANT double precision := 200;
    grid quietcell._grid := quietcell._grid_of(quietcell._run_of(scenario), height_m);
    shape_m geometry := quietcell._to_metres(grid, geom);
    queued_cells bigint;
BEGIN
    WITH tiles AS (
        INSERT INTO quietcell.exposure_request (run_id, height_m, grid_columns, grid_rows, geom)
        SELECT grid.run_id, grid.height_m, array_agg(grid_column), array_agg(grid_row),
            ST_Transform(ST_MakeEnvelope(
                min(grid_column) * grid.spacing_m, min(grid_row) * grid.spacing_m,
                (max(grid_column) + 1) * grid.spacing_m, (max(grid_row) + 1) * grid.spacing_m,
                grid.epsg
            ), 4326)
        FROM quietcell._missing_cells(grid, shape_m)
        GROUP BY floor(grid_row / side), floor(grid_column / side)
        RETURNING cardinality(grid_rows) AS cells
    )
    SELECT coalesce(sum(cells), 0) INTO queued_cells FROM tiles;
    RETURN queued_cells;
END $$;
COMMENT ON FUNCTION quietcell.request_exposure IS
    'Queues the tracing of the missing outdoor cells that a geometry touches, and counts them.';
REVOKE EXECUTE ON FUNCTION quietcell.request_exposure FROM PUBLIC;
