"""What the figures draw is read back and held against the run."""

import numpy as np
import pytest
import shapely

from quietcell import InputError
from quietcell.present import figures
from quietcell.present.figures import scales
from quietcell_analytics.facades import MAST_ROOF
from tests.platform import made_runs


@pytest.fixture(scope="module")
def run():
    return made_runs.optimised()


def named(figure, start):
    [trace] = [trace for trace in figure.data if (trace.name or "").startswith(start)]
    return trace


def drawn_cells(run, layer):
    """The value that a map shows at each cell's centre."""
    [image] = figures.run_map(run, layer).select_traces({"type": "heatmap"})
    grid = run.outcome.grid
    assert image.dx == image.dy == grid.spacing_m
    assert np.isfinite(image.z).sum() == len(grid)
    steps = (grid.points_m[:, :2] - figures.origin_m(run) - (image.x0, image.y0)) / image.dx
    assert steps == pytest.approx(steps.round(), abs=1e-6)
    columns, rows = steps.round().astype(int).T
    return image.z[rows, columns]


def test_each_layer_has_each_cell_at_its_place_and_size(run):
    reception = run.outcome.reception
    assert 10 ** drawn_cells(run, "exposure") == pytest.approx(reception.e_v_per_m, rel=1e-5)
    assert drawn_cells(run, "sinr") == pytest.approx(reception.sinr_db, abs=1e-4)
    assert 1 - drawn_cells(run, "gaps").mean() == pytest.approx(run.result.coverage)
    assert np.array_equal(drawn_cells(run, "samples") > 0, run.outcome.refinement_level >= 0)


@pytest.mark.parametrize("layer", figures.LAYERS)
@pytest.mark.parametrize("made", [made_runs.optimised, made_runs.bare_and_infeasible])
def test_every_map_is_true_to_scale_and_has_the_mast_and_the_credit(made, layer):
    run = made()
    figure = figures.run_map(run, layer)
    mast = named(figure, "Mast")
    place_m = np.add(figures.origin_m(run), (mast.x[0], mast.y[0]))
    expected_m = run.projection.to_metres(run.result.lon, run.result.lat)
    assert place_m == pytest.approx(expected_m, abs=0.02)
    assert figure.layout.yaxis.scaleanchor == "x"
    texts = {note.name: note.text for note in figure.layout.annotations}
    [bar] = figure.select_shapes({"name": "scale bar"})
    assert texts["scale bar"] == f"{bar.x1 - bar.x0:g} m"
    assert "OpenStreetMap" in texts["credit"]


def test_the_outline_of_the_gaps_holds_exactly_the_cells_that_are_not_covered():
    run = made_runs.bare_and_infeasible()
    trace = named(figures.run_map(run, "sinr"), "Below")
    corners_m = np.column_stack([trace.x, trace.y]) + figures.origin_m(run)
    rings = np.split(corners_m, np.flatnonzero(np.isnan(trace.x)) + 1)[:-1]
    x, y = run.outcome.grid.points_m[:, :2].T
    within = sum(shapely.contains_xy(shapely.Polygon(ring[:-1]), x, y) for ring in rings)
    assert np.array_equal(within % 2 == 1, ~run.outcome.reception.covered)


def test_an_unknown_layer_is_refused(run):
    with pytest.raises(InputError, match="one of exposure, sinr"):
        figures.run_map(run, "noise")


def test_the_marks_on_the_cdfs_are_the_answer(run):
    figure, result = figures.cdf_chart(run), run.result
    assert named(figure, "Mean").x[0] == result.mean_exposure_v_per_m
    assert named(figure, "Limit").x[0] == result.limit_v_per_m
    walkers, cells = named(figure, "Single walkers"), named(figure, "Ground cells")
    p95_v_per_m = np.interp(0.95, walkers.y, walkers.x)
    assert named(figure, "95%").x[0] == pytest.approx(p95_v_per_m, rel=1e-3)
    median_v_per_m = np.median(run.outcome.reception.e_v_per_m)
    assert np.interp(0.5, cells.y, cells.x) == pytest.approx(median_v_per_m, rel=0.02)
    low, high = figure.layout.xaxis.range
    assert 10**low < result.mean_exposure_v_per_m < result.limit_v_per_m < 10**high


def test_more_coverage_never_costs_less_and_the_ring_is_this_run(run):
    figure = figures.coverage_cost_chart(run)
    curve = named(figure, "At the least power")
    assert np.all(np.diff(curve.x) > 0)
    assert np.all(np.diff(curve.y) >= 0)
    [(percent, eirp_dbm)] = named(figure, "Required here").customdata
    assert (percent, eirp_dbm) == pytest.approx((99, run.result.eirp_dbm), abs=0.01)


def test_buildings_are_ranked_by_their_worst_point_without_the_masts_own_roof(run):
    values, worst = run.assessment.facades, {}
    for building, surface, ratio in zip(
        values.building, values.surface, values.limit_ratio, strict=True
    ):
        if surface != MAST_ROOF:
            worst[building] = max(ratio, worst.get(building, 0))
    ranked = [(one.osm_id, one.limit_ratio) for one in figures.exposed_buildings(run)]
    assert ranked == sorted(worst.items(), key=lambda item: -item[1])
    assert len(ranked) >= 3


@pytest.mark.parametrize(
    ("low", "high"),
    [(1e-9, 1e3), (0.02, 61), (0.31, 0.34), (0, 0), (5, 5), (8.2, 22), (9.2, 19), (0.8, 4.2)],
)
def test_a_colour_bar_is_labelled_with_the_values_at_its_ticks(low, high):
    axis = scales.exposure_colours("", low, high)
    bar = axis["colorbar"]
    assert 2 <= len(bar["tickvals"]) <= 8
    assert np.log10([float(text) for text in bar["ticktext"]]) == pytest.approx(bar["tickvals"])
    assert axis["cmin"] <= min(bar["tickvals"]) < max(bar["tickvals"]) <= axis["cmax"]
