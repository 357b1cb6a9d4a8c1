import math
from dataclasses import replace

import numpy as np
import pytest
import shapely

from quietcell_analytics.fields import Mast
from quietcell_analytics.network import Neighbour, Network, needed_eirp_dbm
from quietcell_analytics.problem import Refinement, Search
from quietcell_analytics.receiving import receive
from quietcell_analytics.study import evaluate, optimise
from quietcell_tracer import InputError, Solid
from tests.analytics.made_fields import GAIN_AT_1_M, L_SHAPE, Formula, made_problem, small_crowd

METHODS = ["multi-start", "nelder-mead", "scan"]
NEIGHBOUR = Neighbour(mast=Mast(-400, 0, 30))


def hollow_at(x_m, y_m, db_per_m=0.3):
    """A weak corner of the ground, which is least weak from one place."""

    def loss_db(mast, points_m):
        corner = (points_m[:, 0] > 25) & (points_m[:, 1] > 25)
        return corner * (30 + db_per_m * math.hypot(mast.x_m - x_m, mast.y_m - y_m))

    return loss_db


def quick(method, **search):
    return Search(method=method, effort=0.3, scan_spacing_m=4, **search)


def solve(problem, source, **options):
    return optimise(problem, source, small_crowd(problem), **options)


@pytest.fixture(scope="module")
def solved():
    problem = made_problem(
        L_SHAPE, network=Network(neighbours=(NEIGHBOUR,)), search=quick("multi-start")
    )
    source, told = Formula(hollow_at(-14, 10, 1)), []
    return problem, source, solve(problem, source, progress=lambda *step: told.append(step)), told


def test_free_space_needs_the_eirp_of_the_link_budget_at_the_edge():
    problem = made_problem(shapely.box(-5, -5, 5, 5), network=Network(required_coverage=1))
    outcome = evaluate(problem, Formula(), small_crowd(problem), x_m=0, y_m=0)
    gain_db = 10 * math.log10(GAIN_AT_1_M / (2 * 39.375**2 + 18.5**2))
    expected_dbm = -95 + 5 - gain_db - 10 * math.log10(0.083 * 0.9)
    assert 0 <= outcome.eirp_dbm - expected_dbm <= 0.0101
    assert (outcome.coverage, outcome.feasible) == (1, True)
    distance_m = np.linalg.norm(problem.grid.points_m - (0, 0, 20), axis=1)
    actual_w = 0.163 * 10 ** (outcome.eirp_dbm / 10 - 3)
    assert outcome.reception.e_v_per_m == pytest.approx(np.sqrt(30 * actual_w) / distance_m)


def test_the_winner_is_covered_at_the_least_eirp_on_the_full_grid(solved):
    problem, _, outcome, _ = solved
    source = Formula(hollow_at(-14, 10, 1))

    def coverage(eirp_dbm):
        points_m = problem.grid.points_m
        got = receive(problem.network, source, outcome.mast, points_m, eirp_dbm=eirp_dbm)
        return got.covered.mean()

    assert coverage(outcome.eirp_dbm) == outcome.coverage >= 0.99
    assert coverage(outcome.eirp_dbm - 0.011) < 0.99


def test_no_cell_is_traced_twice_and_most_masts_cost_little(solved):
    problem, source, outcome, _ = solved
    cells = len(problem.grid)
    assert source.asked[outcome.mast] == source.asked[NEIGHBOUR.mast] == cells
    assert max(source.asked.values()) == cells
    assert np.median(list(source.asked.values())) < 0.1 * cells


def test_the_outcome_holds_what_a_report_shows(solved):
    problem, _, outcome, told = solved
    winner = next(c for c in outcome.candidates if c.mast == outcome.mast)
    assert (winner.basis, winner.needed_eirp_dbm) == ("traced", outcome.eirp_dbm)
    assert outcome.iterations[-1].evaluations == len(outcome.candidates)
    assert np.mean(outcome.refinement_level >= 0) == pytest.approx(0.05, abs=0.002)
    costs = {cost.coverage: cost for cost in outcome.coverage_costs}
    assert costs[0.99].eirp_dbm == outcome.eirp_dbm
    assert (np.diff([cost.exposure_v_per_m for cost in outcome.coverage_costs]) >= 0).all()
    assert costs[0.99].exposure_v_per_m == pytest.approx(outcome.exposure.mean_v_per_m, rel=0.05)
    shares = [share for _, share in told]
    assert shares == sorted(shares)
    assert shares[-1] == 1
    assert len(outcome.reception.sinr_db) == len(problem.grid)


def test_variations_agree_with_evaluating_the_moved_mast(solved):
    problem, _, outcome, _ = solved
    crowd, source = small_crowd(problem), Formula(hollow_at(-14, 10, 1))
    middle, best = problem.site.middle(), outcome.mast
    places_m = {
        "mast in the middle of the roof": (middle.x_m, middle.y_m),
        "mast 1 m south": (best.x_m, best.y_m - 1),
    }
    varied = {variation.label: variation for variation in outcome.variations}
    assert len(varied) == 5
    for label, (x_m, y_m) in places_m.items():
        moved = evaluate(problem, source, crowd, x_m=x_m, y_m=y_m)
        assert varied[label].eirp_change_db == pytest.approx(moved.eirp_dbm - outcome.eirp_dbm)
        change_db = 20 * math.log10(moved.exposure.mean_v_per_m / outcome.exposure.mean_v_per_m)
        assert varied[label].exposure_change_db == pytest.approx(change_db, abs=0.2)
        kept = evaluate(problem, source, crowd, x_m=x_m, y_m=y_m, eirp_dbm=outcome.eirp_dbm)
        assert varied[label].coverage == pytest.approx(kept.coverage, abs=0.002)


@pytest.mark.parametrize(("above_roof", "heights_m"), [(True, {14, 8}), (False, {15, 11})])
def test_other_heights_are_traced_with_the_mast_still_above_its_roof(above_roof, heights_m):
    site = {"height_m": (1, 1) if above_roof else (11, 11), "above_roof": above_roof}
    problem = made_problem(shapely.box(-2, -2, 2, 2), site=site, search=quick("scan"))
    seen = set()

    def reshaped(change_m):
        def loss_db(mast, points_m):
            seen.add(mast.height_m)
            return 2 * change_m

        return Formula(loss_db), [Solid(shapely.box(-2, -2, 2, 2), 10 + change_m)]

    *_, higher, lower = solve(problem, Formula(), reshaped=reshaped).variations
    assert seen == heights_m
    assert (higher.eirp_change_db, lower.eirp_change_db) == pytest.approx((6, -6), abs=0.2)
    assert higher.coverage < 0.9 < lower.coverage


@pytest.mark.parametrize("method", METHODS)
def test_an_optimum_beside_the_roof_ends_on_its_edge(method):
    # (0, -3) lies in the convex hull of the L, 5 m from its nearest edge.
    problem = made_problem(L_SHAPE, search=quick(method), refinement=Refinement(rule="paper"))
    outcome = solve(problem, Formula(hollow_at(4, -5, 2)))
    mast = outcome.mast
    assert L_SHAPE.contains(shapely.Point(mast.x_m, mast.y_m))
    assert math.hypot(mast.x_m - 4, mast.y_m + 8) <= (4 if method == "scan" else 1.5)
    if method == "nelder-mead":
        assert outcome.iterations[-1].max_spread_m <= 1.02 < outcome.iterations[0].max_spread_m
        assert any(candidate.off_roof_m > 0 for candidate in outcome.candidates)


def test_the_same_seed_gives_the_same_answer_and_another_tries_other_places(solved):
    problem, _, outcome, _ = solved
    again, other = (
        solve(replace(problem, search=search), Formula(hollow_at(-14, 10, 1)))
        for search in (problem.search, quick("multi-start", seed=1))
    )
    assert again.candidates == outcome.candidates != other.candidates
    assert again.exposure.mean_v_per_m == outcome.exposure.mean_v_per_m


@pytest.mark.parametrize("method", METHODS)
def test_where_the_coverage_cannot_be_met_the_least_shortfall_wins(method):
    problem = made_problem(
        shapely.box(-10, -10, 10, 10),
        network=Network(max_eirp_dbm=10),
        search=quick(method),
        refinement=Refinement(rule="paper"),
    )
    outcome = solve(problem, Formula(hollow_at(4, 4, 2)))
    assert (outcome.feasible, outcome.eirp_dbm) == (False, 10)
    assert math.hypot(outcome.mast.x_m - 4, outcome.mast.y_m - 4) < 1.5
    assert outcome.coverage == pytest.approx(1 - 12**2 / len(problem.grid))
    assert f"takes {outcome.needed_eirp_dbm:.2f} dBm here" in outcome.warnings[0]


@pytest.mark.parametrize("method", METHODS)
def test_where_cells_get_no_path_the_widest_coverage_wins(method):
    def loss_db(mast, points_m):
        return np.where(points_m[:, 0] > 20 + mast.x_m, np.inf, 0)

    problem = made_problem(shapely.box(-6, -2, 6, 2), half_m=30, search=quick(method))
    outcome = solve(problem, Formula(loss_db))
    assert (outcome.feasible, outcome.needed_eirp_dbm) == (False, math.inf)
    assert outcome.mast.x_m >= 4
    assert "no path" in outcome.warnings[0]


def test_an_exposure_limit_moves_the_mast_to_where_it_can_be_kept():
    def ceiling_dbm(mast, exact):
        return 80 if mast.x_m < -5 else 0

    problem = made_problem(
        shapely.box(-10, -10, 10, 10), search=quick("multi-start"), eirp_ceiling_dbm=ceiling_dbm
    )
    source = Formula(hollow_at(8, 0, 1))
    outcome = solve(problem, source)
    assert outcome.feasible
    assert -7 < outcome.mast.x_m < -5
    barred = evaluate(problem, source, small_crowd(problem), x_m=8, y_m=0)
    assert (barred.feasible, barred.eirp_dbm) == (False, 0)
    assert "the exposure limits allow 0.00 dBm" in barred.warnings[0]


def test_a_given_eirp_is_kept_and_judged(solved):
    problem, _, outcome, _ = solved
    place = {"x_m": outcome.mast.x_m + 1e-4, "y_m": outcome.mast.y_m}
    source, crowd = Formula(hollow_at(-14, 10, 1)), small_crowd(problem)
    low, high = (evaluate(problem, source, crowd, eirp_dbm=dbm, **place) for dbm in (20, 82))
    assert low.mast == outcome.mast
    assert (low.eirp_dbm, low.feasible, high.coverage, high.feasible) == (20, False, 1, False)
    assert "too high" in high.warnings[0]
    cells_dbm = needed_eirp_dbm(problem.network, low.serving.gain, 10 ** (-125 / 10))
    assert low.coverage <= np.mean(cells_dbm <= 20)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"x_m": 10, "y_m": 10}, "18 m from the nearest roof of way/1"),
        ({"x_m": -15, "y_m": 0, "eirp_dbm": math.nan}, "eirp_dbm"),
    ],
)
def test_bad_input_is_refused_before_anything_is_traced(arguments, cause):
    problem, source = made_problem(L_SHAPE, network=Network(neighbours=(NEIGHBOUR,))), Formula()
    with pytest.raises(InputError, match=cause):
        evaluate(problem, source, small_crowd(problem), **arguments)
    assert not source.asked


def test_the_progress_callback_can_cancel():
    def cancel(stage, share):
        if share > 0.3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        solve(made_problem(L_SHAPE), Formula(), progress=cancel)
