"""Several masts against a brute force and a simulation that share no formula with the search."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
import shapely

from quietcell_analytics.districts.problem import DistrictProblem
from quietcell_analytics.districts.search import DistrictSearch
from quietcell_analytics.districts.study import judge_masts, place_masts, rank_roofs
from quietcell_analytics.fields import Mast
from quietcell_analytics.network import Neighbour, Network
from quietcell_analytics.propagation.error import ModelError
from quietcell_analytics.study import evaluate, make_evaluator
from quietcell_analytics.uplink import PowerControl, Uplink
from quietcell_tracer import InputError
from tests.analytics.made_fields import Formula, made_problem, small_crowd

NETWORK = Network(neighbours=(Neighbour(mast=Mast(-300, 80, 30), eirp_dbm=30),))
#: So small that a roof is one place.
ROOF_M = 0.6


def town(seed, roofs=6, masts=2, network=NETWORK, **options):
    """Roofs at random, in clutter that takes 0.4 dB a metre and casts soft shadows."""
    rng = np.random.default_rng(seed)
    spots, waves = rng.uniform(-22, 22, (roofs, 2)), rng.normal(0, 0.08, (2, 4))

    def loss_db(mast, points_m):
        away_m = points_m[:, :2] - (mast.x_m, mast.y_m)
        shadows_db = 2 * np.sin(away_m @ waves + mast.x_m / 20).sum(axis=1)
        return 0.4 * np.minimum(np.linalg.norm(away_m, axis=1), 70) + shadows_db

    boxes = [shapely.box(x, y, x + ROOF_M, y + ROOF_M) for x, y in spots]
    problem, source = made_problem(*boxes, half_m=25, network=network), Formula(loss_db)
    return DistrictProblem(
        problem=problem,
        masts=masts,
        sources=source,
        rough_sources=source,
        crowd=small_crowd(problem),
        uplink=Uplink(control=PowerControl(), mast_gain_dbi=20),
        **options,
    )


class ByHand:
    """The manual's rules with the paper's Table I, for masts at given levels in watts."""

    def __init__(self, district, masts):
        points_m, self._crowd = district.problem.grid.points_m, district.crowd
        units = [district.sources.field(mast, points_m) for mast in masts]
        self.gain = np.array([unit.gain for unit in units])
        self.e_squared = np.array([unit.e_squared for unit in units])
        self.neighbour = district.sources.field(NETWORK.neighbours[0].mast, points_m)
        self.unwanted_w = 10 ** (-95 / 10 - 3) + 0.163 * 0.045 * self.neighbour.gain

    def powers_w(self, received):
        """The signal, and what the other masts put in."""
        best = received.max(axis=0)
        return 0.083 * 0.9 * best, 0.163 * 0.045 * (received.sum(axis=0) - best)

    def sinr(self, received):
        signal_w, stray_w = self.powers_w(received)
        return signal_w / (stray_w + self.unwanted_w)

    def least_exposure(self, rows, levels_w):
        """With all levels raised until 99% of the cells have 5 dB."""
        received, met = (levels_w[:, None] * each[rows] for each in (self.gain, self.e_squared))
        signal_w, stray_w = self.powers_w(received)
        rises = 10**0.5 * self.unwanted_w / np.maximum(signal_w - 10**0.5 * stray_w, 1e-99)
        rise = np.sort(rises)[math.ceil(0.99 * len(rises)) - 1]
        own = rise * met[received.argmax(axis=0), np.arange(len(rises))]
        others = rise * met.sum(axis=0) - own + self.neighbour.e_squared
        return self._crowd.mean_exposure(own, 0.123 * 0.045 * others)


def middles(district):
    site = district.problem.site
    return [site.only(name).middle() for name in site.names]


def levels_w(found):
    return np.array([one.level_w for one in found.masts])


@pytest.mark.parametrize(("seed", "masts"), [(1, 2), (2, 2), (3, 2), (4, 3)])
def test_no_choice_of_roofs_and_powers_is_much_better(seed, masts):
    district = town(seed, masts=masts)
    outcome, found, _ = place_masts(district)
    every = ByHand(district, middles(district))
    steps = 10 ** (np.arange(-12, 12.1, 0.5 if masts == 2 else 2) / 10)
    least = min(
        every.least_exposure(list(rows), np.array([1, *others]))
        for rows in itertools.combinations(range(6), masts)
        for others in itertools.product(steps, repeat=masts - 1)
    )
    chosen = ByHand(district, [one.mast for one in found.masts])
    reached = chosen.least_exposure(list(range(masts)), levels_w(found))
    assert abs(20 * math.log10(reached / least)) < 0.3
    assert outcome.feasible
    assert outcome.exposure.mean_v_per_m == pytest.approx(reached, rel=0.1)
    assert [len(plan.masts) for plan in found.by_count] == [*range(1, masts + 1)]
    assert len({one.building for one in found.masts}) == masts


def test_each_cell_has_its_best_mast_at_the_least_power_and_the_users_are_shared_out():
    district = town(5)
    outcome, found, _ = judge_masts(district, middles(district)[:3])
    by_hand = ByHand(district, [one.mast for one in found.masts])
    received = levels_w(found)[:, None] * by_hand.gain
    assert np.array_equal(found.serving, received.argmax(axis=0))
    assert outcome.reception.sinr_db == pytest.approx(10 * np.log10(by_hand.sinr(received)))
    assert outcome.coverage >= 0.99 > np.mean(by_hand.sinr(received * 10**-0.002) >= 10**0.5)
    assert outcome.eirp_dbm == max(one.eirp_dbm for one in found.masts) == found.masts[0].eirp_dbm
    for number, one in enumerate(found.masts):
        assert one.served_share == pytest.approx(np.mean(found.serving == number))
        factor = 0.083 + (31.5 * one.served_share - 18) * (0.163 - 0.083) / (45 - 18)
        assert one.load_scale == pytest.approx(factor / 0.123, abs=1e-3)


@pytest.mark.parametrize("error", [None, ModelError()])
def test_one_mast_is_judged_as_in_a_study_of_one(error):
    district = town(6, network=replace(NETWORK, error=error))
    mast, made_of = middles(district)[0], (district.problem, district.sources, district.crowd)
    alone, (outcome, *_) = (
        evaluate(*made_of, x_m=mast.x_m, y_m=mast.y_m),
        judge_masts(district, [mast]),
    )
    assert outcome.eirp_dbm == pytest.approx(alone.eirp_dbm, abs=0.0101)
    assert outcome.exposure.mean_v_per_m == pytest.approx(alone.exposure.mean_v_per_m, rel=2e-3)


def test_the_expected_coverage_is_that_of_drawn_errors():
    district = town(7, network=replace(NETWORK, error=ModelError(), required_coverage=0.95))
    outcome, found, _ = judge_masts(district, middles(district)[:3])
    masts = [one.mast for one in found.masts]
    by_hand, rng = ByHand(district, masts), np.random.default_rng(0)
    places_m = np.array([mast.position_m for mast in (*masts, NETWORK.neighbours[0].mast)])
    alike = np.exp(-np.linalg.norm(places_m[:, None] - places_m, axis=2) / 50)
    cells, covered = len(by_hand.unwanted_w), []
    for _ in range(60):
        errors_db = rng.multivariate_normal(np.zeros(4), 8.5**2 * (1 + alike) / 2, cells).T
        *own, neighbour = 10 ** (errors_db / 10)
        signal_w, stray_w = by_hand.powers_w(levels_w(found)[:, None] * by_hand.gain * own)
        unwanted_w = 10**-12.5 + 0.163 * 0.045 * by_hand.neighbour.gain * neighbour
        covered.append(signal_w / (stray_w + unwanted_w) >= 10**0.5)
    assert outcome.expected_coverage == pytest.approx(0.95, abs=1e-3)
    assert np.mean(covered) == pytest.approx(0.95, abs=0.005)


def test_a_limit_on_the_sum_holds_for_all_masts_together():
    def total_dbm(eirps_dbm):
        return 10 * math.log10(sum(10 ** (dbm / 10) for dbm in eirps_dbm))

    def placed(**options):
        outcome, found, _ = place_masts(town(1, **options))
        return outcome, total_dbm(one.eirp_dbm for one in found.masts)

    most_dbm = placed()[1] - 6
    outcome, held_dbm = placed(
        headroom_db=lambda plan, _, enough_db: min(most_dbm - total_dbm(plan.values()), enough_db)
    )
    assert most_dbm - 0.02 < held_dbm <= most_dbm
    assert not outcome.feasible
    assert "The coverage cannot be met" in outcome.warnings[0]


def test_the_ranking_is_that_of_every_roof_on_the_full_grid():
    district = town(8, roofs=12, masts=1)
    every, names = ByHand(district, middles(district)), district.problem.site.names
    true = {name: every.least_exposure([n], np.ones(1)) for n, name in enumerate(names)}
    ranked = [one.plan.masts[0].building for one in rank_roofs(district)]
    assert sorted(ranked) == sorted(names)
    for name, v_per_m in zip(ranked[:3], sorted(true.values()), strict=False):
        assert 20 * math.log10(true[name] / v_per_m) < 0.5


def test_masts_that_have_no_room_are_refused():
    with pytest.raises(InputError, match="no room for 2 masts"):
        place_masts(town(1, roofs=1))


def test_where_residents_count_only_likely_winners_have_their_limits_checked():
    checked = set()

    def headroom_db(plan, exact, enough_db):
        checked.update(plan)
        return enough_db

    def westwards(plan, pedestrians_v_per_m):
        return 100 + min(mast.x_m for mast in plan)

    district = town(3, roofs=30, masts=1, headroom_db=headroom_db, mixed_exposure=westwards)
    evaluator = make_evaluator(district.problem, district.sources, district.crowd)
    search = DistrictSearch(district, evaluator)
    search.screen(lambda _: None)
    best = search.best_single(lambda _: None).masts[0]
    assert best.x_m == pytest.approx(min(mast.x_m for mast in middles(district)), abs=ROOF_M)
    assert len({search.roofs.name_of(mast) for mast in checked}) < 30
