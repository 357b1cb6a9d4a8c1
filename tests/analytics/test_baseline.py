import math

import numpy as np
import pytest
import shapely

from quietcell_analytics.baseline import CloseInModel, CloseInSource, Fit, LossSamples, compare
from quietcell_analytics.baseline.close_in import free_space_loss_db, sight_probability
from quietcell_analytics.fields import Mast
from quietcell_analytics.grid import target_grid
from quietcell_analytics.network import Network
from quietcell_analytics.problem import Search
from quietcell_analytics.study import evaluate
from quietcell_tracer import Antenna, QuietcellError, Scene, Tracer, TraceSettings
from quietcell_tracer.antennas import three_gpp
from tests.analytics.made_fields import Formula, made_problem, small_crowd

MAST = Mast(0, 0, 30)
GRID = target_grid(shapely.box(-100, -100, 100, 100))
MODEL = CloseInModel(
    reference_loss_db=free_space_loss_db(3500),
    line_of_sight=Fit(exponent=2.0, sigma_db=0.67, samples=1),
    no_line_of_sight=Fit(exponent=2.58, sigma_db=7.57, samples=1),
)


def fitted(source, mast=MAST):
    samples = LossSamples.of(mast, GRID.points_m, source.field(mast, GRID.points_m))
    return CloseInModel.fit(samples, frequency_mhz=3500)


def test_the_reference_loss_and_the_chance_of_sight_match_values_worked_by_hand():
    assert free_space_loss_db(1000) == pytest.approx(32.45, abs=0.005)
    chances = sight_probability(np.array([0, 18, 63, 1e5]))
    assert chances == pytest.approx([1, 1, 2 / 7 + 5 / 7 / math.e, 18e-5])


def test_the_fit_recovers_the_model_that_made_the_samples():
    model = fitted(CloseInSource(MODEL, GRID, frequency_mhz=3500, seed=0))
    seen, hidden = model.line_of_sight, model.no_line_of_sight
    assert (seen.exponent, hidden.exponent) == pytest.approx((2, 2.58), abs=0.01)
    assert (seen.sigma_db, hidden.sigma_db) == pytest.approx((0.67, 7.57), rel=0.02)
    chance = sight_probability(np.hypot(*GRID.points_m.T[:2])).mean()
    assert seen.samples / len(GRID) == pytest.approx(chance, abs=0.01)


def test_traced_free_space_fits_exponent_two_through_a_turned_and_tilted_pattern():
    mast = Mast(0, 0, 30, Antenna(element=three_gpp(), azimuth_deg=70, tilt_deg=12))
    tracer = Tracer(Scene([]), TraceSettings(max_reflections=0), threads=1)
    traced = tracer.field(mast.position_m, GRID.points_m, mast.antenna)
    model = CloseInModel.fit(LossSamples.of(mast, GRID.points_m, traced), frequency_mhz=3500)
    assert model.line_of_sight.exponent == pytest.approx(2, abs=0.02)
    assert model.no_line_of_sight.samples == 0
    modelled = CloseInSource(model, GRID, frequency_mhz=3500, seed=0).field(mast, GRID.points_m)
    assert np.median(np.abs(10 * np.log10(modelled.e_squared / traced.e_squared))) < 0.5


def test_a_cell_keeps_its_luck_in_any_batch_and_a_neighbour_draws_its_own():
    twin = Mast(0, 0, 30.001)
    source = CloseInSource(MODEL, GRID, frequency_mhz=3500, seed=3, independent=(twin,))
    whole = source.field(MAST, GRID.points_m).gain
    some = np.random.default_rng(0).choice(len(GRID), 50)
    assert (source.field(MAST, GRID.points_m[some]).gain == whole[some]).all()
    assert np.median(source.field(Mast(0, 0, 30.002), GRID.points_m).gain / whole) == pytest.approx(
        1, abs=1e-3
    )
    assert np.std(10 * np.log10(source.field(twin, GRID.points_m).gain / whole)) > 5


def test_no_path_at_all_leaves_nothing_to_fit():
    with pytest.raises(QuietcellError, match="no path"):
        fitted(Formula(lambda mast, points_m: np.inf))


@pytest.mark.parametrize("max_eirp_dbm", [81.18, 40])
def test_the_formula_misses_a_deep_shadow_and_tracing_tells_what_its_plan_gives(max_eirp_dbm):
    def loss_db(mast, points_m):
        return (points_m[:, :2].min(axis=1) > 26) * (40 - mast.x_m)

    network = Network(max_eirp_dbm=max_eirp_dbm)
    problem = made_problem(shapely.box(-8, -8, 8, 8), network=network, search=Search(effort=0.1))
    source, crowd = Formula(loss_db), small_crowd(problem)
    found = compare(problem, source, crowd, problem.site.mast(7.5, 7.5))
    promised, delivered, corrected = found.promised, found.delivered, found.corrected
    place = {"x_m": promised.x_m, "y_m": promised.y_m}

    kept = evaluate(problem, source, crowd, eirp_dbm=promised.eirp_dbm, **place)
    assert delivered.coverage == kept.coverage < 0.99 <= promised.coverage
    assert (promised.feasible, delivered.feasible) == (True, False)
    assert delivered.mean_exposure_v_per_m == pytest.approx(kept.exposure.mean_v_per_m, rel=0.06)
    mended = evaluate(problem, source, crowd, **place)
    assert (corrected.eirp_dbm, corrected.feasible) == (mended.eirp_dbm, max_eirp_dbm > 40)
    assert found.distance_m == pytest.approx(math.hypot(promised.x_m - 7.5, promised.y_m - 7.5))
