COMMENT ON VIEW quietcell.cities IS 'The newest revision of each imported city.';
COMMENT ON VIEW quietcell.buildings IS
    'A row per solid of each city''s newest revision, as the tracer sees it.';
COMMENT ON VIEW quietcell.areas IS
    'Streets, pedestrian areas, water, vegetation and sensitive places of each newest revision.';
COMMENT ON VIEW quietcell.scenarios IS 'Stored scenarios, each with the run that speaks for it.';
COMMENT ON VIEW quietcell.runs IS 'Every run, finished or not.';
COMMENT ON VIEW quietcell.candidates IS
    'Every position that a search tried.';
COMMENT ON VIEW quietcell.distributions IS 'The CDFs of pedestrians'' exposure in each run.';
COMMENT ON VIEW quietcell.cells IS
    'Every stored cell of every run, with those that were traced on demand.';
COMMENT ON VIEW quietcell.exposure IS
    'A row per target cell of each scenario''s newest finished run, what-ifs aside. '
    'Each cell is shown with the beam aimed at that cell.';
COMMENT ON VIEW quietcell.facades IS
    'Facades, floor by floor, and flat roofs of each scenario''s newest finished run.';
COMMENT ON VIEW quietcell.sensitive_places IS
    'The most exposed point of each school, kindergarten, hospital and capped place, '
    'in each scenario''s newest finished run.';
COMMENT ON VIEW quietcell.exposure_requests IS 'The tiles that request_exposure has queued.';

-- A name means the same in every view, unless a line for one view says otherwise.
DO $$
DECLARE
    described record;
BEGIN
    FOR described IN
        SELECT DISTINCT ON (c.table_name, c.column_name) c.table_name, c.column_name, m.meaning
        FROM information_schema.columns AS c
        JOIN information_schema.views USING (table_schema, table_name)
        JOIN (VALUES
            (NULL, 'fid', 'A unique number for the row, for QGIS.'),
            (NULL, 'city', 'The name that the city was imported under.'),
            (NULL, 'revision', 'Counts the imports that changed the city, from 1.'),
            (NULL, 'city_revision', 'The revision of the city that the run used.'),
            (NULL, 'city_changed', 'Whether the city has a newer revision than the run used.'),
            (NULL, 'buildings', 'How many buildings the city has.'),
            (NULL, 'epsg', 'The UTM zone that the city is computed in.'),
            (NULL, 'imported_at', 'When the revision was imported.'),
            ('cities', 'source', 'The file or the area that the city was read from.'),
            (NULL, 'credit', 'The credit that the map''s licence asks for.'),
            (NULL, 'skipped', 'The objects that could not be used, each with the reason.'),
            ('cities', 'geom', 'The ground that the map describes, in WGS 84.'),
            (NULL, 'osm_id', 'The map''s object, such as way/1. Several rows may share it.'),
            (NULL, 'building_id', 'The outline that a building part belongs to; else osm_id.'),
            (NULL, 'name', 'The name in the map.'),
            (NULL, 'height_m', 'Metres above the ground.'),
            ('buildings', 'height_m', 'The top, in metres above the ground.'),
            ('runs', 'height_m', 'The antenna, in metres above the ground.'),
            (NULL, 'min_height_m', 'The base, in metres above the ground. Rays pass beneath it.'),
            (NULL, 'height_source', '"height" if the map states it; else what it is estimated from.'),
            (NULL, 'material', 'The walls'' material in ITU-R P.2040.'),
            ('buildings', 'geom', 'The footprint, in WGS 84.'),
            (NULL, 'layer', 'streets, pedestrian_areas, water, vegetation or sensitive_places.'),
            ('areas', 'kind', 'The type in the map, such as residential or school.'),
            (NULL, 'width_m', 'A street''s width in metres.'),
            ('areas', 'geom', 'The area, in WGS 84.'),
            (NULL, 'scenario', 'The scenario''s name.'),
            (NULL, 'settings', 'Every setting of the scenario.'),
            (NULL, 'updated_at', 'When the scenario was last saved.'),
            (NULL, 'run_id', 'The run''s number.'),
            ('runs', 'kind', 'optimize, evaluate or what-if.'),
            (NULL, 'parent_run_id', 'The run that a what-if varies.'),
            ('runs', 'status', 'queued, running, finished, failed or cancelled. See also feasible.'),
            ('exposure_requests', 'status', 'queued, finished or failed.'),
            (NULL, 'stage', 'What a running run is doing.'),
            (NULL, 'progress', 'The share of the run that is done, 0 to 1.'),
            (NULL, 'attempts', 'How often a process has taken the run up.'),
            (NULL, 'error', 'Why it failed.'),
            (NULL, 'feasible', 'Whether the required coverage is met within the limits.'),
            (NULL, 'building', 'The building beneath the mast.'),
            (NULL, 'max_limit_ratio', 'The greatest limit_ratio of any spot where the rule applies.'),
            (NULL, 'cap_v_per_m', 'The most that the scenario allows there, if it sets a cap.'),
            ('sensitive_places', 'geom', 'Its most exposed point, in WGS 84.'),
            (NULL, 'lon', 'The mast''s longitude.'),
            (NULL, 'lat', 'The mast''s latitude.'),
            (NULL, 'eirp_dbm', 'The EIRP at the beam''s peak, in dBm.'),
            (NULL, 'coverage', 'The share of the target cells that reach the minimum SINR, 0 to 1.'),
            (NULL, 'mean_exposure_v_per_m', 'Pedestrians'' mean time-averaged exposure, in V/m.'),
            (NULL, 'mean_exposure_dbuv_per_m', 'The mean exposure in dBµV/m.'),
            (NULL, 'p95_exposure_v_per_m', 'The 95th percentile of single walkers, in V/m.'),
            (NULL, 'limit_ratio', 'Power density over its limit, summed over bands. 1 is the limit.'),
            ('runs', 'limit_ratio', 'The mean exposure''s power density over the limit''s.'),
            (NULL, 'estimated_height_share', 'The share of nearby buildings with estimated heights.'),
            (NULL, 'warnings', 'What to know before trusting the run.'),
            (NULL, 'seed', 'The seed of the walks and the search.'),
            (NULL, 'created_at', 'When it was asked for.'),
            (NULL, 'started_at', 'When work on it first began.'),
            (NULL, 'finished_at', 'When it ended.'),
            ('runs', 'geom', 'The mast, in WGS 84.'),
            (NULL, 'evaluation', 'The order in which the search tried it, from 1.'),
            (NULL, 'basis', 'traced on the full grid, an estimate from part of it, or a bound.'),
            ('candidates', 'eirp_dbm', 'The EIRP that the coverage needs there, in dBm.'),
            (NULL, 'population', 'single_walkers, or run_means: the mean of each Monte Carlo run.'),
            (NULL, 'probability', 'The share of the population at or below e_v_per_m.'),
            ('distributions', 'e_v_per_m', 'The time-averaged exposure, in V/m.'),
            (NULL, 'azimuth_deg', 'Boresight, in degrees clockwise from true north.'),
            (NULL, 'tilt_deg', 'Degrees below the horizon.'),
            ('candidates', 'geom', 'The mast, in WGS 84.'),
            (NULL, 'e_v_per_m', 'The RMS field of all sources in V/m, with the beam aimed here.'),
            (NULL, 'e_dbuv_per_m', 'The same field in dBµV/m. Null where no path arrives.'),
            (NULL, 'sinr_db', 'Signal over interference and noise in dB, at the worst load.'),
            (NULL, 'source', 'traced, interpolated, indoors or missing.'),
            (NULL, 'covered', 'Whether the SINR reaches the minimum plus the shadowing margin.'),
            (NULL, 'is_target', 'Whether the cell counts toward the run''s coverage.'),
            (NULL, 'line_of_sight', 'Whether the mast can be seen from here.'),
            (NULL, 'near_field', 'So close to the antenna that the value is only indicative.'),
            (NULL, 'refinement_level', 'The level at which the adaptive grid sampled it, if it did.'),
            (NULL, 'geom', 'The cell''s centre, in WGS 84.'),
            (NULL, 'surface', 'facade, roof, or mast roof: the one beneath the mast.'),
            (NULL, 'floor', 'The storey, with 0 at the ground.'),
            ('facades', 'geom', 'The point that was assessed, in WGS 84.'),
            (NULL, 'request_id', 'The tile job''s number.'),
            (NULL, 'cells', 'How many cells were missing when it was queued.'),
            (NULL, 'points_traced', 'How many values it traced: one for each cell and mast.'),
            ('exposure_requests', 'geom', 'The box around its cells, in WGS 84.')
        ) AS m (view_name, column_name, meaning)
            ON m.column_name = c.column_name AND coalesce(m.view_name, c.table_name) = c.table_name
        WHERE c.table_schema = 'quietcell' AND left(c.table_name, 1) <> '_'
        ORDER BY c.table_name, c.column_name, m.view_name NULLS LAST
    LOOP
        EXECUTE format(
            'COMMENT ON COLUMN quietcell.%I.%I IS %L',
            described.table_name, described.column_name, described.meaning
        );
    END LOOP;
END $$;
