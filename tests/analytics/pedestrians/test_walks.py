"""Walks against the exact polygons, and against the distributions that they are said to follow."""

import math

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from shapely import affinity

from quietcell.maps import BUNDLED_HELSINKI, read_map
from quietcell_analytics.grid import target_grid
from quietcell_analytics.pedestrians import Ground, Surface, Walks, WalkSettings
from quietcell_tracer import InputError, Solid
from quietcell_tracer.compute.devices import Cpu

NO_PAUSES = {"pause_probability_per_s": 0}


def ground_of(area, solids=(), streets=(), **options):
    return Ground.build(target_grid(area, solids, **options), solids, streets=streets)


def square(half_m):
    return shapely.box(-half_m, -half_m, half_m, half_m)


def walks_on(ground, *, users=(20, 20), seed=1, device=None, **walking):
    return Walks(ground, WalkSettings(**walking), users=users, seed=seed, device=device or Cpu(1))


def lengths_m(positions_m):
    return np.linalg.norm(np.diff(positions_m, axis=1), axis=2)


def turns(positions_m):
    moves = np.diff(positions_m, axis=1) @ [1, 1j]
    return np.angle(moves[:, 1:] * moves[:, :-1].conj())


def touches(positions_m, footprints):
    """How many whole walks touch any of the footprints."""
    walks = shapely.linestrings(positions_m)
    return len(set(shapely.STRtree(footprints).query(walks, "intersects")[0]))


@pytest.fixture(scope="module")
def plain():
    return ground_of(square(200), spacing_m=5)


def clear_of_the_edge(positions_m):
    return positions_m[np.abs(positions_m).max(axis=(1, 2)) < 195]


def test_no_walker_enters_a_building_in_helsinki():
    city = read_map(BUNDLED_HELSINKI)
    area = affinity.translate(
        square(110), *city.solids_of("way/8033120")[0].footprint.centroid.coords[0]
    )
    city = city.near(area.buffer(50))
    solids = city.tracer_solids()
    walks = walks_on(ground_of(area, solids, [street.footprint for street in city.streets]))
    positions_m = walks.positions_m(range(40))

    assert touches(positions_m, [s.footprint for s in solids if s.base_m < 2]) == 0
    assert np.array_equal(walks.ground.grid.locate(positions_m), walks.cells(range(40)))
    # They do get about, and close to the walls.
    assert np.median(lengths_m(positions_m).sum(axis=1)) > 350
    assert touches(positions_m, [s.footprint.buffer(1) for s in solids if s.base_m < 2]) > 400


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    walls=st.lists(
        st.tuples(
            st.floats(-15, 15),
            st.floats(-15, 15),
            st.sampled_from([0.001, 0.1, 6]),
            st.floats(0, 180),
        ),
        min_size=1,
        max_size=5,
    ),
    speed_km_per_h=st.sampled_from([1, 5, 20, 100]),
    spacing_m=st.sampled_from([0.5, 1.25, 4]),
    far_m=st.sampled_from([0, 6_672_000]),
)
def test_no_step_crosses_a_wall_however_thin(walls, speed_km_per_h, spacing_m, far_m):
    footprints = [
        affinity.translate(affinity.rotate(shapely.box(x, y, x + 18, y + thick), angle), 0, far_m)
        for x, y, thick, angle in walls
    ]
    area = affinity.translate(square(24), 0, far_m)
    ground = ground_of(area, [Solid(f, 10) for f in footprints], spacing_m=spacing_m)
    walks = walks_on(ground, speed_km_per_h=speed_km_per_h, averaging_s=100)
    positions_m = walks.positions_m(range(3))

    assert touches(positions_m, footprints) == 0
    assert (ground.grid.locate(positions_m) >= 0).all()


@pytest.mark.parametrize(("base_m", "passes"), [(3.5, True), (1.8, False)])
def test_walkers_go_through_a_passage_with_headroom(base_m, passes):
    passage = shapely.box(-4, -2, 4, 2)
    wings = [Solid(shapely.box(-4, south, 4, south + 30), 12) for south in (-32, 2)]
    ground = ground_of(square(20), [*wings, Solid(passage, 12, base_m)])
    x_m = walks_on(ground).positions_m(range(10))[..., 0]

    assert ((x_m.min(axis=1) < -4) & (x_m.max(axis=1) > 4)).any() == passes


def test_walkers_keep_out_of_water_and_closed_courtyards():
    pond, yard = shapely.box(-25, -25, -10, -10), shapely.box(5, 5, 20, 20)
    block = Solid(yard.buffer(4, join_style="mitre") - yard, 12)
    positions_m = walks_on(ground_of(square(30), [block], excluded=[pond])).positions_m(range(5))

    # Water is left out by whole cells.
    assert touches(positions_m, [pond.buffer(-1.25), yard]) == 0


def test_a_walker_slides_along_a_facade():
    wall = affinity.rotate(shapely.box(-200, -100, 200, 0), 25, origin=(0, 0))
    walks = walks_on(ground_of(square(60), [Solid(wall, 10)]), **NO_PAUSES)
    positions_m = walks.positions_m(range(20))
    beside = shapely.contains_xy(wall.buffer(1.2) & square(50), *positions_m[:, 1:].T).T
    moves = (np.diff(positions_m, axis=1) @ [1, 1j])[beside]

    assert np.mean(moves != 0) > 0.95
    assert np.median(np.abs(np.sin(np.angle(moves) - math.radians(25)))) < 0.3


@pytest.mark.parametrize(("speed_km_per_h", "step_s"), [(5, 1), (3, 0.5), (18, 2)])
def test_a_step_has_the_length_of_speed_and_time(plain, speed_km_per_h, step_s):
    walking = {"speed_km_per_h": speed_km_per_h, "step_s": step_s, "averaging_s": 10}
    positions_m = walks_on(plain, **walking, **NO_PAUSES).positions_m(range(5))
    positions_m = positions_m[np.abs(positions_m).max(axis=(1, 2)) < 185]

    assert positions_m.shape[1] == 10 / step_s
    assert lengths_m(positions_m) == pytest.approx(speed_km_per_h / 3.6 * step_s, rel=1e-3)


@pytest.mark.parametrize("concentration", [0.5, 4, 64])
def test_turns_follow_von_mises(plain, concentration):
    walks = walks_on(plain, concentration=(concentration,) * 2, averaging_s=30, **NO_PAUSES)
    angles = turns(clear_of_the_edge(walks.positions_m(range(50)))).ravel()

    assert stats.kstest(angles, stats.vonmises(concentration).cdf).statistic < 0.02


def test_each_walker_has_its_own_concentration(plain):
    positions_m = walks_on(plain, averaging_s=100, **NO_PAUSES).positions_m(range(50))
    concentrations = 1 / turns(clear_of_the_edge(positions_m)).var(axis=1)

    # Log-uniform from 4 to 64.
    assert np.quantile(concentrations, [0.25, 0.5, 0.75]) == pytest.approx([8, 16, 32], rel=0.2)


def test_pauses_are_log_normal_and_begin_at_the_given_rate(plain):
    walks = walks_on(plain, averaging_s=3000, speed_km_per_h=0.2, pause_median_s=20)
    still = lengths_m(clear_of_the_edge(walks.positions_m(range(10)))) == 0
    edges = np.diff(np.pad(still, ((0, 0), (1, 1))).astype(int)).ravel()
    pauses_s = np.flatnonzero(edges < 0) - np.flatnonzero(edges > 0)

    assert stats.kstest(pauses_s, stats.lognorm(1.0, scale=20).cdf).statistic < 0.04
    assert len(pauses_s) / np.count_nonzero(~still) == pytest.approx(0.01, rel=0.06)


@pytest.fixture(scope="module")
def roadside():
    return ground_of(shapely.box(-100, -20, 100, 20), streets=[shapely.box(-200, -5, 200, 5)])


@pytest.mark.parametrize("probability", [0, 0.1, 0.5, 1])
def test_the_kerb_is_left_with_the_entry_probability(roadside, probability):
    # Walkers that never turn by themselves turn only where the kerb refuses them.
    walking = {"street_entry_probability": probability, "concentration": (1e6, 1e6)}
    positions_m = walks_on(roadside, averaging_s=20, **walking, **NO_PAUSES).positions_m(range(400))
    positions_m = positions_m[np.abs(positions_m[..., 0]).max(axis=1) < 95]
    before, here, after = positions_m[:, :-2], positions_m[:, 1:-1], positions_m[:, 2:]
    # A little inside the kerb, as the heading has a step's rounding.
    facing = (np.abs(here[..., 1]) > 5) & (np.abs((2 * here - before)[..., 1]) < 4.9)
    entered = roadside.surface_at(after[facing]) == Surface.STREET

    assert len(entered) > 1000
    assert entered.mean() == pytest.approx(probability, abs=0.025)


def test_a_street_is_crossed_straight_and_without_a_pause(roadside):
    positions_m = walks_on(roadside, pause_probability_per_s=0.1).positions_m(range(20))
    inner = positions_m[:, 1:-1]
    crossing = (roadside.surface_at(inner) == Surface.STREET) & (np.abs(inner[..., 0]) < 95)

    assert crossing.sum() > 1000
    assert np.abs(turns(positions_m)[crossing]).max() < 1e-6
    assert lengths_m(positions_m)[:, 1:][crossing].min() > 1.38


def test_walks_begin_evenly_over_the_pedestrian_ground(roadside):
    starts_m = walks_on(roadside, speed_km_per_h=0, averaging_s=1).positions_m(range(250))[:, 0]

    assert stats.kstest(starts_m[:, 0], stats.uniform(-100, 200).cdf).pvalue > 0.01
    assert stats.kstest(np.abs(starts_m[:, 1]), stats.uniform(5, 15).cdf).pvalue > 0.01


def test_an_area_that_is_all_street_is_still_walked():
    walks = walks_on(ground_of(square(10), streets=[square(20)]), averaging_s=30)

    assert lengths_m(walks.positions_m(range(2))).mean() > 1


def test_the_number_of_users_is_uniform(plain):
    users = walks_on(plain, users=(18, 45)).users(range(28_000))

    assert set(users) == set(range(18, 46))
    assert stats.chisquare(np.bincount(users)[18:]).pvalue > 0.01


@pytest.mark.parametrize("device", [Cpu(3), Cpu(1, vectorised=False)], ids=["threads", "portable"])
def test_a_run_is_the_same_in_any_batch_and_on_any_processor(roadside, device):
    options = {"users": (2, 9), "averaging_s": 60}
    whole = walks_on(roadside, **options).positions_m(range(12))
    other = walks_on(roadside, device=device, **options)

    parts = [other.positions_m(runs) for runs in (range(1), range(1, 8), range(8, 12))]
    assert np.array_equal(np.vstack(parts), whole)
    assert not np.array_equal(
        walks_on(roadside, seed=2, **options).positions_m(range(1))[0], whole[0]
    )


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"speed_km_per_h": math.nan}, "speed_km_per_h"),
        ({"concentration": (64, 4)}, "the smaller first"),
        ({"speed_km_per_h": 50, "step_s": 10}, "a walker's step is 139 m"),
        ({"averaging_s": 0.1}, "averaging_s"),
        ({"users": (1, 20_000)}, "users"),
        ({"users": (1, 5000), "averaging_s": 86_400}, "steps a run"),
        ({"seed": -1}, "seed"),
    ],
)
def test_settings_out_of_range_are_refused(plain, options, cause):
    with pytest.raises(InputError, match=cause):
        walks_on(plain, **options)


def test_ground_too_narrow_to_walk_on_is_refused():
    solids = [Solid(shapely.box(-20, south, 20, south + 20), 10) for south in (-19.9, 1.15)]

    with pytest.raises(InputError, match="no ground wide enough"):
        ground_of(square(10), solids)
