"""Studies on local means with a stated error, on fields whose answers are known."""

import math
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
import shapely
from scipy.special import ndtr

from quietcell_analytics.fields import Mast
from quietcell_analytics.network import Neighbour, Network
from quietcell_analytics.outcome import change_db
from quietcell_analytics.problem import Refinement, Search
from quietcell_analytics.propagation.error import ModelError
from quietcell_analytics.site import roofs_of
from quietcell_analytics.study import evaluate, make_evaluator, optimise, search
from quietcell_analytics.uncertainty import Doubts
from quietcell_tracer import Solid
from tests.analytics.made_fields import L_SHAPE, Formula, made_problem, small_crowd

NETWORK = Network(error=ModelError())
NEIGHBOUR = Neighbour(mast=Mast(-400, 0, 30))
SOLIDS = [Solid(L_SHAPE, 10)]


def shaded(mast, points_m):
    """A weak corner of the ground, which is least weak from near the end of one wing."""
    corner = (points_m[:, 0] > 15) & (points_m[:, 1] > 15)
    return corner * (25 + 0.3 * math.hypot(mast.x_m + 14, mast.y_m - 10))


def weaker(loss_db):
    return Formula(lambda mast, points_m: shaded(mast, points_m) + loss_db)


@pytest.fixture(scope="module")
def problem():
    return made_problem(L_SHAPE, network=NETWORK)


@pytest.fixture(scope="module")
def crowd(problem):
    return small_crowd(problem)


def test_the_eirp_is_the_least_whose_expected_coverage_is_enough(problem, crowd):
    outcome = evaluate(problem, Formula(shaded), crowd, x_m=-14, y_m=0)
    margin_db = outcome.reception.sinr_db - 5
    assert ndtr(margin_db / 8.5).mean() == pytest.approx(outcome.expected_coverage, abs=1e-9)
    assert ndtr((margin_db - 0.011) / 8.5).mean() < 0.99 <= outcome.expected_coverage
    assert outcome.coverage == np.mean(margin_db >= 0) > outcome.expected_coverage


def test_five_seeds_agree_with_each_other_and_with_a_scan(problem, crowd):
    def best_v_per_m(**settings):
        evaluator = make_evaluator(
            replace(problem, search=Search(**settings)), Formula(shaded), crowd
        )
        return evaluator.traced(search(evaluator)[0]).exposure_v_per_m

    scan = best_v_per_m(method="scan")
    behind_db = [change_db(best_v_per_m(seed=seed), scan) for seed in range(5)]
    assert max(behind_db) < 0.3 and np.ptp(behind_db) < 0.3


def test_a_stepped_roof_is_searched_more_closely(problem, crowd):
    def positions(*solids):
        site = replace(problem.site, roofs=roofs_of("way/1", solids))
        evaluator = make_evaluator(replace(problem, site=site), Formula(shaded), crowd)
        search(evaluator)
        return len(evaluator.candidates)

    annex = Solid(L_SHAPE & shapely.box(-50, -50, 0, 50), 14)
    assert positions(*SOLIDS, annex) > 1.7 * positions(*SOLIDS)


def test_the_good_region_is_where_evaluating_gives_less_than_1_db_more(problem, crowd):
    outcome = optimise(problem, Formula(shaded), crowd)
    evaluator = make_evaluator(problem, Formula(shaded), crowd)
    best = evaluator.traced(outcome.mast)
    found = {True: [], False: []}
    for x_m, y_m in np.mgrid[-18:19:4, -18:19:4].reshape(2, -1).T:
        if shapely.contains_xy(L_SHAPE, x_m, y_m):
            verdict = evaluator.traced(problem.site.mast(x_m, y_m))
            is_good = bool(shapely.intersects_xy(outcome.good_region_m, x_m, y_m))
            found[is_good].append(verdict.behind_db(best))
    assert max(found[True]) < 1.4 and min(found[False]) > 0.6


def test_interpolated_neighbours_give_the_eirp_of_traced_ones(crowd):
    network = replace(NETWORK, neighbours=(NEIGHBOUR,))

    def judged(share):
        given = made_problem(L_SHAPE, network=network, refinement=Refinement(neighbour_share=share))
        source = Formula(shaded)
        return evaluate(given, source, crowd, x_m=-14, y_m=0), source.asked[NEIGHBOUR.mast]

    (few, asked), (full, cells) = judged(0.05), judged(1)
    assert asked < cells / 4 and cells == len(full.grid)
    assert few.eirp_dbm == pytest.approx(full.eirp_dbm, abs=0.1)
    assert few.coverage == pytest.approx(full.coverage, abs=0.001)


def test_ranges_hold_the_middle_80_per_cent_of_the_draws(problem, crowd):
    losses_db = np.linspace(-4.5, 4.5, 10)
    doubts = Doubts(constants=[weaker(db) for db in losses_db])
    outcome = evaluate(problem, weaker(0), crowd, x_m=-14, y_m=0, doubts=doubts)
    found, v_per_m = outcome.uncertainty, outcome.exposure.mean_v_per_m
    assert found.eirp_range_dbm == pytest.approx(outcome.eirp_dbm + np.array([-4, 4]), abs=0.11)
    assert (found.constants_db, found.heights_db) == pytest.approx((4, 0), abs=0.01)
    # What a weaker field takes, the EIRP makes up for, unless the EIRP is given.
    assert found.exposure_range_v_per_m == pytest.approx((v_per_m, v_per_m), rel=1e-3)
    given = evaluate(problem, weaker(0), crowd, x_m=-14, y_m=0, eirp_dbm=30, doubts=doubts)
    ends_db = [
        change_db(e, given.exposure.mean_v_per_m) for e in given.uncertainty.exposure_range_v_per_m
    ]
    assert ends_db == pytest.approx([-4, 4], abs=0.05)
    assert given.uncertainty.eirp_range_dbm == found.eirp_range_dbm
    capped = replace(problem, eirp_ceiling_dbm=lambda *_: 0.0)
    held = evaluate(capped, weaker(0), crowd, x_m=-14, y_m=0, doubts=doubts).uncertainty
    assert (held.needed_range_dbm, held.feasible_share) == (found.eirp_range_dbm, 0)
    assert held.eirp_range_dbm == (0, found.eirp_range_dbm[1])


def test_of_two_equal_places_the_one_that_wrong_heights_harm_less_is_chosen():
    wings = shapely.box(-20, -2, -16, 2), shapely.box(16, -2, 20, 2)
    problem = made_problem(*wings, network=NETWORK)
    crowd, solids = small_crowd(problem), [Solid(wing, 10) for wing in wings]

    crowd.settings = replace(crowd.settings, search_runs=300)  # or the walks would favour a wing

    def world(loss_db, side):
        def loss(mast, points_m):
            return loss_db * (side * mast.x_m > 0) * (points_m[:, 1] > 20)

        return Formula(loss), solids

    for side in (1, -1):
        doubts = Doubts(heights=[partial(world, db, side) for db in (0, 6, 12)])
        assert side * optimise(problem, Formula(), crowd, doubts=doubts).mast.x_m < 0


@pytest.mark.parametrize("error", [None, ModelError()])
@pytest.mark.parametrize("varies", [False, True])
def test_progress_moves_from_the_start_and_names_only_what_is_done(error, varies, crowd):
    network = Network(error=error, neighbours=(NEIGHBOUR,))
    problem, told = made_problem(L_SHAPE, network=network, search=Search(effort=0.1)), []
    reshaped = (lambda _: (Formula(shaded), SOLIDS)) if varies else None
    optimise(problem, Formula(shaded), crowd, progress=lambda *a: told.append(a), reshaped=reshaped)
    stages, shares = zip(*told, strict=True)
    assert ("Testing the sensitivity" in stages) == varies
    assert "Trying plausible heights" not in stages
    assert (shares[0], shares[-1]) == (0, 1)
    assert np.diff(shares).min() >= 0 and np.diff(shares).max() < 0.3
