"""The searches against brute force, and over several roofs and settings."""

from dataclasses import replace

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from quietcell_analytics.fields import Mast, TracedSource
from quietcell_analytics.grid import target_grid
from quietcell_analytics.network import Neighbour, Network
from quietcell_analytics.outcome import change_db
from quietcell_analytics.problem import Problem, Search
from quietcell_analytics.search.evaluator import Needs
from quietcell_analytics.search.halving import FULL_GRID, MEDIUM, SuccessiveHalving
from quietcell_analytics.search.space import Space
from quietcell_analytics.search.weak_cells import WeakCellSampler
from quietcell_analytics.site import Site, roofs_of
from quietcell_analytics.study import make_evaluator, search
from quietcell_tracer import InputError, Scene, Solid, Tracer, TraceSettings
from tests.analytics.made_fields import L_SHAPE, Formula, made_problem, small_crowd


def searched(problem, source, crowd=None, **options):
    problem = replace(problem, search=Search(**options))
    evaluator = make_evaluator(problem, source, crowd or small_crowd(problem))
    return evaluator.candidates[search(evaluator)[0]], evaluator


def in_a_corner(extra_db):
    """A weak corner of the ground, which ``extra_db(mast)`` makes weaker."""
    return Formula(
        lambda mast, points_m: (points_m[:, :2].min(axis=1) > 25) * (30 + extra_db(mast))
    )


@pytest.fixture(scope="module")
def traced_block():
    """A roof among buildings, and the verdict on the full grid at each point of its 3 m lattice."""
    roof = Solid(shapely.box(-9.5, -7, 9.5, 7), 12)
    solids = [roof, Solid(shapely.box(16, -20, 24, 9), 17), Solid(shapely.box(-25, 14, 6, 21), 13)]
    problem = Problem(
        grid=target_grid(shapely.box(-35, -35, 35, 35), solids, spacing_m=1.75),
        site=Site(roofs=roofs_of("way/1", [roof]), height_m=(18, 18)),
        network=Network(
            neighbours=(Neighbour(mast=Mast(-300, 40, 30), eirp_dbm=50),), required_coverage=0.97
        ),
    )
    physics = TraceSettings(combining="mrt", max_reflections=2, max_diffractions=1)
    source, crowd = TracedSource(Tracer(Scene(solids), physics, threads=1)), small_crowd(problem)
    evaluator = make_evaluator(problem, lambda band: source, crowd)
    places_m = Space(problem.site).lattice_m(3)
    truth = [evaluator.traced(problem.site.mast(*place_m)) for place_m in places_m]
    return problem, lambda band: source, crowd, {one.mast: one for one in truth}


def test_the_scan_finds_what_tracing_every_position_in_full_finds(traced_block):
    problem, sources, crowd, truth = traced_block
    best, evaluator = searched(problem, sources, crowd, method="scan", scan_spacing_m=3)
    assert best == min(truth.values(), key=lambda one: one.rank)
    assert evaluator.candidates.keys() == truth.keys()
    for mast, found in evaluator.candidates.items():
        assert found.needed_eirp_dbm <= truth[mast].needed_eirp_dbm
    assert sum(found.basis == "traced" for found in evaluator.candidates.values()) < len(truth) / 4


@pytest.mark.parametrize("seed", range(2))
def test_the_default_search_does_as_well_on_a_traced_scene(traced_block, seed):
    problem, sources, crowd, truth = traced_block
    best, _ = searched(problem, sources, crowd, seed=seed, effort=0.4)
    least_v_per_m = min(one.exposure_v_per_m for one in truth.values() if one.feasible)
    assert best.feasible
    assert change_db(best.exposure_v_per_m, least_v_per_m) <= 0.3


def test_a_survey_finds_a_small_pocket_that_a_mast_nearby_has_shown():
    def loss_db(mast, points_m):
        pockets = (np.abs(points_m[:, :2] % 25 - 12) < 1.9).all(axis=1)
        return pockets * (30 + mast.x_m)

    problem = made_problem(shapely.box(-4, -4, 4, 4))
    evaluator = make_evaluator(problem, Formula(loss_db), small_crowd(problem))
    halving, moved = SuccessiveHalving(WeakCellSampler(evaluator)), problem.site.mast(3, 0)
    halving.evaluate(problem.site.middle(), FULL_GRID)
    surveyed = halving.evaluate(moved, MEDIUM)
    assert len(evaluator.samples(moved).cells) < 0.1 * len(problem.grid)
    traced = halving.evaluate(moved, FULL_GRID)
    assert surveyed.needed_eirp_dbm == traced.needed_eirp_dbm
    assert abs(change_db(surveyed.exposure_v_per_m, traced.exposure_v_per_m)) < 0.2


@pytest.mark.parametrize("coverage", [0.5, 0.9, 1])
def test_the_search_holds_where_very_many_cells_or_none_may_stay_uncovered(coverage):
    def loss_db(mast, points_m):
        shade_db = 0.2 * points_m[:, 0] + 3 * np.sin(5 * points_m[:, 1])
        return (points_m[:, 0] > -20) * (30 + shade_db + np.hypot(mast.x_m - 5, mast.y_m + 3))

    problem = made_problem(shapely.box(-8, -8, 8, 8), network=Network(required_coverage=coverage))
    best, _ = searched(problem, Formula(loss_db), effort=0.4)
    assert np.hypot(best.mast.x_m - 5, best.mast.y_m + 3) < 1


@pytest.mark.parametrize("seed", range(2))
def test_a_narrow_deep_dip_wins_over_a_wide_shallow_one(seed):
    def dips_db(mast):
        wide_m, narrow_m = np.hypot(*np.subtract([(-14, 14), (13, -15)], mast.position_m[:2]).T)
        return min(0.2 * wide_m + 4, 1.5 * narrow_m)

    best, _ = searched(made_problem(L_SHAPE), in_a_corner(dips_db), seed=seed, effort=0.4)
    assert np.hypot(best.mast.x_m - 13, best.mast.y_m + 15) < 1


@pytest.mark.parametrize("method", ["multi-start", "nelder-mead", "scan"])
def test_the_better_of_several_roofs_is_chosen_even_if_it_is_small(method):
    problem = made_problem(shapely.box(-30, -30, -5, -5), shapely.box(5, -30, 9, -26))
    source = in_a_corner(lambda mast: 6.0 * (mast.x_m < 0))
    best, _ = searched(problem, source, method=method, effort=0.2, max_iterations=1)
    assert problem.site.roof_at(best.mast.x_m, best.mast.y_m).name == "way/2"
    assert best.off_roof_m == 0


def test_height_azimuth_and_tilt_are_chosen_within_their_ranges():
    def misaimed_db(mast):
        antenna = mast.antenna
        return (
            abs(mast.height_m - 17) + abs(antenna.azimuth_deg - 40) / 20 + abs(antenna.tilt_deg) / 3
        )

    ranges = {"height_m": (12, 20), "azimuth_deg": (-90, 90), "tilt_deg": (3, 12)}
    problem = made_problem(shapely.box(-4, -4, 4, 4), site=ranges)
    best, evaluator = searched(problem, in_a_corner(misaimed_db), effort=0.5)
    assert misaimed_db(best.mast) < 1 + 0.5  # the best tilt lies outside its range
    tried = np.array([problem.site.settings_of(mast) for mast in evaluator.candidates])
    low, high = problem.site.ranges.T
    assert ((low <= tried) & (tried <= high)).all()


def test_a_scan_that_cannot_be_done_is_refused_before_there_is_anything_to_trace():
    with pytest.raises(InputError, match="no range"):
        made_problem(L_SHAPE, site={"tilt_deg": (3, 12)}, search=Search(method="scan"))
    with pytest.raises(InputError, match="raise scan_spacing_m"):
        made_problem(L_SHAPE, search=Search(method="scan", scan_spacing_m=0.05))


@settings(max_examples=50, deadline=None, derandomize=True)
@given(st.lists(st.tuples(st.floats(0, 90), st.integers(1, 5)), min_size=1), st.integers(0, 20))
def test_a_cell_that_stands_for_several_counts_as_that_many_copies(cells, spare):
    dbm, weights = np.array(cells).T
    weighted, copied = Needs(dbm, weights), Needs(dbm.repeat(weights.astype(int)))
    assert weighted.least_dbm(spare) == copied.least_dbm(spare)
    assert weighted.coverage(45, 1000) == copied.coverage(45, 1000)
