-- A square around the mast of the scenario's newest run, along the axes of its grid.
SELECT quietcell.request_exposure(
    ST_Expand(ST_SnapToGrid(ST_Transform(run.geom, city.epsg), run.spacing_m), :size_m / 2.0),
    run.scenario,
    CAST(:height_m AS double precision)
)
FROM quietcell.run JOIN quietcell.city_revision AS city ON city.id = run.revision_id
WHERE run.id = quietcell._run_of(:scenario)
