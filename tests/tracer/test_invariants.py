"""What must not change a field."""

import os
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import shapely
from shapely import affinity

from quietcell_tracer import Antenna, Scene, Solid, Tracer, TraceSettings
from quietcell_tracer.compute.devices import Cpu
from tests.tracer.scenes import made_town, outdoor_points, tracer_for

ARRAY = Antenna(rows=8, columns=8)


@pytest.mark.parametrize(
    "settings",
    [TraceSettings(combining="mrt"), TraceSettings(pruning="fast", prune_db=15)],
    ids=["fine", "fast"],
)
def test_a_value_is_the_same_alone_shuffled_in_a_map_and_on_any_processor(town, settings):
    scene = Scene(town.solids)

    def field(points, device=None):
        tracer = Tracer(scene, settings, backend=device or Cpu(2))
        result = tracer.field(town.tx, points, ARRAY)
        return np.c_[result.gain, result.e_squared]

    batch = field(town.points)
    order = np.random.default_rng(1).permutation(len(batch))
    assert np.array_equal(field(town.points[order]), batch[order])
    for device in (Cpu(1), Cpu(7), Cpu(2, vectorised=False)):
        assert np.array_equal(field(town.points, device), batch)
    for i in order[:6]:
        assert np.array_equal(field(town.points[[i]]), batch[[i]])
    others = outdoor_points(town.solids, town.tx, 300, 400, seed=5, heights=(1.5, 20, 70))
    assert np.array_equal(field(np.r_[others, town.points])[len(others) :], batch)


def test_the_paths_add_up_to_the_field(town):
    tracer = tracer_for(town.solids)
    paths = tracer.paths(town.tx, town.points[:40])
    gains = np.bincount([p.point for p in paths], [10 ** (p.gain_db / 10) for p in paths])
    assert gains == pytest.approx(tracer.field(town.tx, town.points[:40]).gain, rel=1e-5)


@pytest.mark.parametrize("pruning", ["fine", "fast"])
def test_swapping_the_ends_changes_under_1_db(town, pruning):
    tracer = tracer_for(town.solids, pruning=pruning)
    forward_db = tracer.field(town.tx, town.points).gain_db
    chosen = np.r_[np.argsort(forward_db)[:20], 0:20]
    back_db = [tracer.field(town.points[i], [town.tx]).gain_db[0] for i in chosen]
    assert back_db == pytest.approx(forward_db[chosen], abs=1)


def _with_extra_nodes(solid):
    return [replace(solid, footprint=solid.footprint.segmentize(3.3))]


def _reversed(solid):
    return [replace(solid, footprint=solid.footprint.reverse())]


def _split(solid):
    west, south, east, north = solid.footprint.bounds
    half = shapely.box(west - 1, south - 1, 0.37 * west + 0.63 * east, north + 1)
    parts = solid.footprint.intersection(half), solid.footprint.difference(half)
    return [replace(solid, footprint=part) for part in parts]


def _stacked(solid):
    middle_m = (solid.base_m + solid.top_m) / 2
    return [replace(solid, top_m=middle_m), replace(solid, base_m=middle_m)]


@pytest.mark.parametrize(
    "redraw", [_with_extra_nodes, _reversed, _split, _stacked, lambda solid: [solid, solid]]
)
def test_how_the_buildings_are_drawn_changes_nothing(town, redraw):
    redrawn = [part for solid in reversed(town.solids) for part in redraw(solid)]
    before, after = (tracer_for(s).field(town.tx, town.points) for s in (town.solids, redrawn))
    assert after.gain_db == pytest.approx(before.gain_db, abs=0.02)


def test_utm_sized_coordinates_change_nothing(town):
    shift = np.array([385_123.456, 6_672_345.678, 0])
    moved = [replace(s, footprint=affinity.translate(s.footprint, *shift)) for s in town.solids]
    before = tracer_for(town.solids).field(town.tx, town.points)
    after = tracer_for(moved).field(town.tx + shift, town.points + shift)
    assert after.gain_db == pytest.approx(before.gain_db, abs=0.01)


@pytest.mark.parametrize("frequency_mhz", [400, 3500, 40_000])
def test_no_outdoor_point_is_left_without_a_field(town, frequency_mhz):
    tracer = tracer_for(town.solids, frequency_mhz=frequency_mhz)
    random = np.random.default_rng(2)
    points = np.c_[town.tx[:2] + random.uniform(-150, 150, (300, 2)), np.full(300, 1.5)]
    for tx in (town.tx, town.tx + np.array([-900, 40, 0])):
        field = tracer.field(tx, points)
        assert np.array_equal(field.gain > 0, ~field.indoors)
        # The whole vector is never weaker than the part that the phone receives.
        received = field.gain * 30 * (4 * np.pi / tracer.settings.wavelength_m) ** 2
        assert (field.e_squared >= 0.9999 * received).all()


@pytest.mark.parametrize("seed", range(3))
def test_pruning_costs_little(seed):
    town = made_town(seed)
    whole_db = tracer_for(town.solids, prune_db=np.inf).field(town.tx, town.points).gain_db
    for pruning, prune_db, share in (("fine", 30, 99), ("fast", 30, 99), ("fast", 20, 90)):
        tracer = tracer_for(town.solids, pruning=pruning, prune_db=prune_db)
        errors_db = tracer.field(town.tx, town.points).gain_db - whole_db
        assert np.percentile(np.abs(errors_db), share) <= 0.5


def test_a_tree_that_is_kept_serves_later_points_as_a_new_one_would():
    town = made_town()
    used = tracer_for(town.solids)
    masts = [town.tx, town.tx + 1]
    for points in (town.points[:3], town.points[:60], town.points[:60] + np.array([0, 0, 20])):
        for tx in masts:
            fresh = tracer_for(town.solids).field(tx, points)
            assert np.array_equal(used.field(tx, points).gain, fresh.gain)


def test_degenerate_points_and_walls_give_numbers():
    doubled = shapely.Polygon([(0, 0), (20, 0), (20, 0), (20, 20), (0, 20), (0, 20)])
    needle = shapely.Polygon([(40, 0), (50, 0), (40, 0), (40, 0)])
    solids = [Solid(doubled, 15), Solid(needle, 15), Solid(shapely.box(-40, 0, -20, 20), 15)]
    points = {
        "at the mast": (10, 10, 20),
        "under the mast": (10, 10, 15),
        "above the mast": (10, 10, 50),
        "on a wall": (20, 10, 1.5),
        "on a corner": (20, 20, 1.5),
        "on an eave": (20, 10, 15),
        "on a roof's corner": (0, 0, 15),
        "on the ground": (30, 10, 0),
        "in line with a wall": (60, 0, 1.5),
        "on a shadow boundary": (50, 10, 0),
    }
    for combining in ("power", "coherent", "mrt"):
        tracer = tracer_for(solids, combining=combining, scattering=0.2)
        for tx in points.values():
            field = tracer.field(tx, list(points.values()), ARRAY)
            assert np.isfinite(field.e_squared).all() and not field.indoors.any()
            assert (field.gain > 0).all() and (combining != "power" or (field.gain < 30).all())
    field = tracer.field(points["at the mast"], list(points.values()), ARRAY)
    assert field.near_field.tolist() == [True, True] + [False] * 8
    assert tracer.notes == ("1 of the solids had no area or no height, and were left out.",)


@pytest.mark.skipif(not Path("/proc/self/statm").exists(), reason="needs /proc")
def test_memory_stays_flat_over_200_maps():
    def resident_mb():
        pages = int(Path("/proc/self/statm").read_text().split()[1])
        return pages * os.sysconf("SC_PAGE_SIZE") / 2**20

    town = made_town()
    tracer = tracer_for(town.solids)
    sizes_mb = []
    for step in range(330):
        tracer.field(town.tx + np.array([step / 50, 0, 0]), town.points[:30])
        sizes_mb.append(resident_mb())
    assert sizes_mb[-1] - sizes_mb[129] < 10  # by then the tracer keeps all the trees that it will


def test_tracers_that_share_their_scratch_memory_keep_their_values():
    towns = [made_town(seed) for seed in range(4)]
    alone = [tracer_for(town.solids).field(town.tx, town.points).gain for town in towns]
    tracers = [tracer_for(town.solids) for town in towns]

    def gain(i):
        town = towns[i % 4]
        return tracers[i % 4].arrivals(town.tx, town.points).field().gain

    with ThreadPoolExecutor(3) as pool:
        assert np.array_equal(list(pool.map(gain, range(8))), alone * 2)
