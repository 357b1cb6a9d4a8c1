"""Hills against closed forms, the ITU's examples, and an occlusion test of their own."""

import itertools
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from quietcell_tracer import CanopyRaster, Scene, Solid, Terrain, Tracer, TraceSettings
from quietcell_tracer.compute.devices import Cpu
from tests.shared_data import shared_file
from tests.tracer.scenes import WAVELENGTH_M, crosses_a_solid, free_space_db, made_town
from tests.tracer.test_closed_forms import knife_edge_db, reflection


def sampled(height_m, half_m=400, spacing_m=5.0):
    x, y = np.meshgrid(*[np.arange(-half_m, half_m + 1, spacing_m)] * 2)
    return Terrain((-half_m, -half_m), spacing_m, height_m(x, y) + 0 * x)


def tracer_on(terrain, solids=(), canopies=(), **options):
    scene = Scene(solids, terrain=terrain, canopies=canopies)
    return Tracer(scene, TraceSettings(**options), backend="cpu")


@cache
def hills():
    return sampled(lambda x, y: 300 + 0.08 * x + 14 * np.sin(x / 45 + 1) * np.cos(y / 60 + 2))


@cache
def flat_db():
    town = made_town()
    return tracer_on(None, town.solids).field(town.tx, town.points).gain_db


def over_the_sea(terrain, points):
    points = np.array(points, float)
    points[..., 2] += terrain.height_m(points[..., 0], points[..., 1])
    return points


def depth_m(terrain, start, end):
    """How far a leg runs beneath the ground, by dense sampling."""
    x, y, z = np.linspace(start, end, 1500).T
    return (terrain.height_m(x, y) - z).max()


@pytest.mark.parametrize("altitude_m", [-4, 0, 2000])
def test_level_terrain_gives_the_flat_answers(altitude_m):
    town = made_town()
    field = tracer_on(sampled(lambda x, y: altitude_m), town.solids).field(town.tx, town.points)
    assert field.gain_db == pytest.approx(flat_db(), abs=0.05)


def test_a_hill_far_away_leaves_a_level_town_much_as_it_was():
    town = made_town()
    terrain = sampled(lambda x, y: 2000 - 50 * (y > 390) + 80 * (x > 390))
    apart_db = tracer_on(terrain, town.solids).field(town.tx, town.points).gain_db - flat_db()
    assert np.median(np.abs(apart_db)) < 0.02 and np.abs(apart_db).max() < 0.7


@pytest.mark.parametrize("slope", [(0.2, 0), (-0.3, 0), (0.05, 0.4)])
@pytest.mark.parametrize("polarisation", ["vertical", "horizontal"])
def test_an_even_slope_gives_two_rays(slope, polarisation):
    terrain = sampled(lambda x, y: 500 + slope[0] * x + slope[1] * y, half_m=1000, spacing_m=20)
    points = np.c_[np.geomspace(10, 900, 80), np.zeros(80), np.full(80, 1.5)]
    tx, rx = over_the_sea(terrain, (0, 0, 30)), over_the_sea(terrain, points)
    normal = np.array([-slope[0], -slope[1], 1]) / np.hypot(1, np.hypot(*slope))

    def unit(v):
        return v / np.linalg.norm(v, axis=-1, keepdims=True)

    def antenna(ray):
        level = unit(np.cross((0, 0, 1), ray))
        return level if polarisation == "horizontal" else np.cross(level, ray)

    image = tx - 2 * 30 * normal[2] * normal
    direct_m, bounced_m = (np.linalg.norm(rx - each, axis=1) for each in (tx, image))
    out = unit(rx - image)
    into = out - 2 * (out @ normal)[:, None] * normal
    across, r = unit(np.cross(into, normal)), 0
    for in_plane in (False, True):
        before, after = (np.cross(across, ray) if in_plane else across for ray in (into, out))
        share = (antenna(into) * before).sum(1) * (antenna(out) * after).sum(1)
        r += share * reflection("medium_dry_ground", 3.5, out @ normal, in_plane=in_plane)
    wave = sum(
        k * np.exp(-2j * np.pi * d / WAVELENGTH_M) / d for k, d in ((1, direct_m), (r, bounced_m))
    )
    tracer = tracer_on(terrain, combining="coherent", polarisation=polarisation)
    gain_db = tracer.field((0, 0, 30), points).gain_db
    assert gain_db == pytest.approx(free_space_db(1 / np.abs(wave)), abs=0.05)


def test_a_slope_mirrors_a_ray_on_either_side_of_a_wall_and_of_an_edge():
    terrain = sampled(lambda x, y: 100 + 0.15 * x - 0.1 * y)
    normal = np.array([-0.15, 0.1, 1]) / np.linalg.norm([-0.15, 0.1, 1])
    town = made_town()
    paths = tracer_on(terrain, town.solids).paths(town.tx, town.points[:60])
    assert {"G", "WG", "GW", "DG", "WDG", "DGW"} <= {p.interactions for p in paths}
    for path in (p for p in paths if "G" in p.interactions):
        turn = path.interactions.index("G")
        into, out = np.diff(path.vertices_m[turn : turn + 3], axis=0)
        into, out = into / np.linalg.norm(into), out / np.linalg.norm(out)
        if np.abs(path.vertices_m[turn + 1, :2]).max() < 390:
            assert out == pytest.approx(into - 2 * (into @ normal) * normal, abs=1e-3)


@pytest.mark.parametrize("max_diffractions", [1, 2])
def test_a_sharp_ridge_is_a_knife_edge_in_its_shadow_and_beside_it(max_diffractions):
    heights = np.zeros((1, 3))
    heights[0, 1] = 100
    tracer = tracer_on(
        Terrain((-0.5, 0), 0.5, heights), max_reflections=0, max_diffractions=max_diffractions
    )
    z_m = np.linspace(70.1, 103.1, 67)
    field = tracer.field((-200, 0, 100), np.c_[np.full(67, 200), np.zeros(67), z_m])
    expected_db = free_space_db(np.hypot(400, z_m - 100)) + knife_edge_db((100 - z_m) / 2, 200, 200)
    assert field.gain_db == pytest.approx(expected_db, abs=0.5)
    assert np.array_equal(field.line_of_sight, z_m > 100)


def test_a_round_hill_adds_the_loss_of_a_cylinder():
    radius_m, wavelength_m = 60, 0.299792458
    x = np.arange(-60, 60.1, 0.25)
    crown = np.maximum(np.sqrt(radius_m**2 - x**2), 0) + 40 * (np.abs(x) < 60)
    tracer = tracer_on(Terrain((-60, 0), 0.25, crown[None]), max_reflections=0, frequency_mhz=1000)
    (path,) = tracer.paths((-2000, 0, 70), [(2000, 0, 70)])
    h_m, size = path.vertices_m[1, 2] - 70, np.pi * radius_m / wavelength_m
    m, n = radius_m / 1000 / size ** (1 / 3), h_m * size ** (2 / 3) / radius_m
    v = h_m * np.sqrt(2 / wavelength_m / 1000)
    loss_db = 6.9 + 20 * np.log10(np.hypot(v - 0.1, 1) + v - 0.1)
    loss_db += 7.2 * m**0.5 - (2 - 12.5 * n) * m + 3.6 * m**1.5 - 0.8 * m**2
    assert h_m == pytest.approx(30, abs=0.05)
    assert free_space_db(4000, wavelength_m) - path.gain_db == pytest.approx(loss_db, abs=0.3)


@pytest.mark.parametrize("name", ["1km", "10km"])
def test_the_itus_profiles_have_bullingtons_loss(name):
    text = shared_file(f"ground/p1812/profile_{name}.csv").read_text()
    rows = text.split("{Begin of Profile}")[1].split("{End")[0].split()[3:]
    km, ground_m, _, clutter_m, _ = np.loadtxt(rows, delimiter=",").T
    results = shared_file(f"ground/p1812/results_{name}.csv").read_text()
    expected_db = float(results.split("Lbulla (dB),Eq (21),,")[1].split(",")[0])
    # The example's Earth has three times the true radius. All lengths shrink with the wavelength.
    ground_m[1:-1] += clutter_m[1:-1] + (500 * km * (km[-1] - km) / (3 * 6371))[1:-1]
    scale = 95.3 / 100
    heights = scale * np.interp(np.arange(0, km[-1] + 0.01, 0.1), km, ground_m)
    terrain = Terrain((0, 0), 100 * scale, heights[None])
    tracer = tracer_on(terrain, frequency_mhz=100, max_reflections=0)
    (path,) = tracer.paths((0, 0, 60 * scale), [(1000 * km[-1] * scale, 0, 7 * scale)])
    loss_db = free_space_db(path.length_m, 2.99792458) - path.gain_db
    assert loss_db == pytest.approx(expected_db, abs=0.2)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.integers(1, 40), st.integers(1, 40), st.integers(0, 1000))
def test_the_line_of_sight_agrees_with_dense_sampling(rows, columns, seed):
    random = np.random.default_rng(seed)
    terrain = Terrain((385_000, 6_672_000), 7.0, random.uniform(0, 12, (rows, columns)))
    ends = np.array([385_000, 6_672_000, 0]) + random.uniform(
        (-60, -60, 0), (320, 320, 14), (25, 3)
    )
    ends[1, 0], ends[2, 1], ends[3, :2] = ends[0, 0], ends[0, 1], ends[0, :2]
    field = tracer_on(terrain).field(ends[0], ends[1:])
    tx, *points = over_the_sea(terrain, ends)
    depths_m = np.array([depth_m(terrain, tx, point) for point in points])
    assert not field.line_of_sight[depths_m > 0.01].any()
    assert field.line_of_sight[depths_m < -0.3].all()
    assert (field.gain > 0).all() and np.isfinite(field.e_squared).all()


@pytest.mark.parametrize("tx", [(11, 12, 30), (-260, 40, 12)])
def test_no_path_passes_through_a_hill_or_a_building_on_it(tx):
    town, terrain = made_town(), hills()
    levels = terrain.ground_under([s.footprint for s in town.solids])
    solids = [
        replace(s, top_m=s.top_m + level, base_m=s.base_m and s.base_m + level)
        for s, level in zip(town.solids, levels, strict=True)
    ]
    paths = tracer_on(terrain, town.solids, prune_db=20).paths(tx, town.points[:40])
    assert {p.point for p in paths} == set(range(40))
    for path in paths:
        for start, end in itertools.pairwise(path.vertices_m):
            assert depth_m(terrain, start, end) < 0.02, path
            assert not crosses_a_solid(solids, start, end), path
        for letter, (x, y, z) in zip(path.interactions, path.vertices_m[1:], strict=False):
            assert letter != "G" or z == pytest.approx(terrain.height_m(x, y), abs=1e-3)


@pytest.mark.parametrize("tx", [(11, 12, 30), (-260, 40, 12)])
def test_swapping_the_ends_on_hills_changes_under_1_db(tx):
    town = made_town()
    tracer = tracer_on(hills(), town.solids)
    back_db = [tracer.field(point, [tx]).gain_db[0] for point in town.points[:40]]
    assert back_db == pytest.approx(tracer.field(tx, town.points[:40]).gain_db, abs=1)


def test_a_value_on_hills_is_the_same_alone_and_on_any_processor():
    town = made_town()
    scene = Scene(town.solids, terrain=hills())
    batch = Tracer(scene, backend=Cpu(2)).field(town.tx, town.points).gain
    plain = Tracer(scene, backend=Cpu(1, vectorised=False))
    assert [plain.field(town.tx, [p]).gain[0] for p in town.points[:20]] == batch[:20].tolist()


def test_a_building_sunk_into_a_slope_casts_no_shadow_there():
    terrain = sampled(lambda x, y: 200 + 0.5 * x)
    tracer = tracer_on(terrain, [Solid(shapely.box(-40, -10, 40, 10), 6)])
    for x_m, is_free in ((30, True), (-30, False)):
        assert tracer.field((x_m, -50, 2), [(x_m, 50, 2)]).line_of_sight[0] == is_free


def test_a_canopy_raster_stands_on_the_slope():
    terrain = sampled(lambda x, y: 200 + 0.3 * x)
    wood = CanopyRaster((41, -29), 2, np.full((30, 10), 15.0))
    tracer = tracer_on(terrain, canopies=[wood], max_reflections=0, vegetation_db_per_m=0.02)
    for z_m, loss_db in ((8, 0.4 * np.hypot(1, 0.3)), (16, 0)):
        gain_db = tracer.field((0, 0, z_m), [(100, 0, z_m)]).gain_db[0]
        assert free_space_db(np.hypot(100, 30)) - gain_db == pytest.approx(loss_db, abs=0.04)
