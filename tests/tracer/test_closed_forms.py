"""The tracer against textbook results."""

import numpy as np
import pytest
import shapely
from scipy.special import fresnel

from quietcell_tracer import ELEMENTS, Antenna, Canopy, Scene, Solid, Tracer, TraceSettings
from tests.tracer.scenes import WAVELENGTH_M, free_space_db, tracer_for

VACUUM_PERMITTIVITY = 8.8541878128e-12
# ITU-R P.2040-3, Table 3: ε = a·f^b and σ = c·f^d, with f in GHz.
ITU = {
    "concrete": (5.24, 0, 0.0462, 0.7822),
    "brick": (3.91, 0, 0.0238, 0.16),
    "glass": (6.31, 0, 0.0036, 1.3394),
    "wood": (1.99, 0, 0.0047, 1.0718),
    "metal": (1, 0, 1e7, 0),
    "medium_dry_ground": (15, -0.1, 0.035, 1.63),
}


def reflection(material, ghz, cos_incidence, *, in_plane):
    a, b, c, d = ITU[material]
    permittivity = a * ghz**b - 1j * c * ghz**d / (2e9 * np.pi * ghz * VACUUM_PERMITTIVITY)
    root = np.sqrt(permittivity - 1 + cos_incidence**2)
    near = cos_incidence * (permittivity if in_plane else 1)
    return (near - root) / (near + root)


def knife_edge_db(clearance_m, before_m, after_m):
    """Fresnel's field behind a screen that rises so far above the ray."""
    v = clearance_m * np.sqrt(2 / WAVELENGTH_M * (1 / before_m + 1 / after_m))
    sine, cosine = fresnel(v)
    return 10 * np.log10(((0.5 - cosine) ** 2 + (0.5 - sine) ** 2) / 2)


@pytest.mark.parametrize("size", [1, 8, 32])
@pytest.mark.parametrize("combining", ["power", "coherent", "mrt"])
def test_free_space_is_the_same_with_any_array(size, combining):
    points = np.random.default_rng(0).uniform([-900, -900, 0], [900, 900, 400], (50, 3))
    tracer = tracer_for([], max_reflections=0, combining=combining)
    field = tracer.field((0, 0, 30), points, Antenna(rows=size, columns=size, azimuth_deg=17))
    distance_m = np.linalg.norm(points - (0, 0, 30), axis=1)
    assert field.e_v_per_m == pytest.approx(np.sqrt(30) / distance_m, rel=1e-4)
    assert field.gain_db == pytest.approx(free_space_db(distance_m), abs=1e-3)
    assert field.line_of_sight.all()


@pytest.mark.parametrize("polarisation", ["vertical", "horizontal"])
def test_two_rays_over_the_ground(polarisation):
    x_m = np.geomspace(5, 5000, 300)
    direct_m, bounced_m = np.hypot(x_m, 28.5), np.hypot(x_m, 31.5)
    r = reflection("medium_dry_ground", 3.5, 31.5 / bounced_m, in_plane=polarisation == "vertical")
    wave = sum(
        k * np.exp(-2j * np.pi * d / WAVELENGTH_M) / d for k, d in ((1, direct_m), (r, bounced_m))
    )
    tracer = tracer_for([], combining="coherent", polarisation=polarisation)
    field = tracer.field((0, 0, 30), np.c_[0.6 * x_m, 0.8 * x_m, np.full(300, 1.5)])
    assert field.gain_db == pytest.approx(free_space_db(1 / np.abs(wave)), abs=0.01)


@pytest.mark.parametrize("material", ["concrete", "brick", "glass", "wood", "metal"])
@pytest.mark.parametrize("ghz", [1.0, 3.5, 40.0])
def test_a_wall_reflects_as_its_material(material, ghz):
    wall = Solid(shapely.box(-200, 20, 200, 30), 50, material=material)
    tracer = tracer_for([wall], frequency_mhz=1000 * ghz, max_diffractions=0)
    (path,) = [p for p in tracer.paths((0, 0, 10), [(60, 0, 10)]) if p.interactions == "W"]
    length_m = np.hypot(60, 40)
    r = reflection(material, ghz, 40 / length_m, in_plane=False)
    expected_db = free_space_db(length_m / abs(r), 0.299792458 / ghz)
    assert (path.length_m, path.gain_db) == pytest.approx((length_m, expected_db), abs=2e-3)


def test_below_a_materials_range_the_nearest_frequency_is_used_and_noted():
    tracer = tracer_for([Solid(shapely.box(-9, 20, 9, 30), 50)], frequency_mhz=400)
    assert any("concrete" in note.lower() for note in tracer.notes)
    assert np.isfinite(tracer.field((0, 0, 10), [(0, 40, 1.5)]).gain_db).all()


def test_a_roof_reflects_to_a_high_receiver():
    tracer = tracer_for([Solid(shapely.box(20, -50, 80, 50), 20)], max_diffractions=0)
    (path,) = [p for p in tracer.paths((0, 0, 30), [(100, 0, 30)]) if p.interactions == "R"]
    length_m = np.hypot(100, 20)
    r = reflection("concrete", 3.5, 20 / length_m, in_plane=True)
    assert path.vertices_m[1] == pytest.approx((50, 0, 20), abs=1e-4)
    assert path.gain_db == pytest.approx(free_space_db(length_m / abs(r)), abs=2e-3)


@pytest.mark.parametrize("thickness_m", [0.001, 0.1])
@pytest.mark.parametrize("max_diffractions", [1, 2])
@pytest.mark.parametrize("polarisation", ["vertical", "horizontal"])
def test_a_thin_wall_is_a_knife_edge(thickness_m, max_diffractions, polarisation):
    wall = Solid(shapely.box(-thickness_m / 2, -9000, thickness_m / 2, 9000), 100)
    tracer = tracer_for(
        [wall],
        max_reflections=0,
        max_diffractions=max_diffractions,
        combining="coherent",
        polarisation=polarisation,
    )
    z_m = np.linspace(80, 112, 65)
    field = tracer.field((-200, 0, 100), np.c_[np.full(65, 200), np.zeros(65), z_m])
    expected_db = free_space_db(np.hypot(400, z_m - 100)) + knife_edge_db((100 - z_m) / 2, 200, 200)
    assert field.gain_db == pytest.approx(expected_db, abs=0.5)


@pytest.mark.parametrize("polarisation", ["vertical", "horizontal"])
@pytest.mark.parametrize("edge", ["upright", "level"])
@pytest.mark.parametrize("slant_m", [0, 25])
@pytest.mark.parametrize("boundary", ["shadow", "reflection"])
def test_the_field_is_continuous_across_a_wedges_boundaries(polarisation, edge, slant_m, boundary):
    """The wedge fills u < 0, v < 0, far above the ground, and w runs along its edge."""

    def place(u, v, w):
        return (u, v, 80_000 + w) if edge == "upright" else (u, w, 80_000 + v)

    if edge == "upright":
        solid = Solid(shapely.box(-9000, -9000, 0, 0), 99_000)
    else:
        solid = Solid(shapely.box(-9000, -9000, 0, 9000), 80_000)
    tracer = tracer_for(
        [solid], max_interactions=1, combining="coherent", polarisation=polarisation
    )
    v = -20 if boundary == "shadow" else 20
    points = [place(30, v + step, slant_m) for step in (-1e-4, 1e-4)]
    paths = tracer.paths(place(-60, 40, 0), points)
    strong = [[p for p in paths if p.point == i and p.length_m < 200] for i in (0, 1)]
    assert len(strong[1]) == len(strong[0]) + 1
    field = tracer.field(place(-60, 40, 0), points)
    assert field.gain_db[0] == pytest.approx(field.gain_db[1], abs=0.05)
    assert field.e_v_per_m[0] == pytest.approx(field.e_v_per_m[1], rel=0.01)


def test_the_path_over_many_roofs_has_the_loss_of_epstein_and_peterson():
    x_m, z_m = np.array([0, 200, 400, 600, 800, 1000]), np.array([20, 29, 33, 32, 26, 15])
    walls = [
        Solid(shapely.box(x - 0.01, -20_000, x + 0.01, 20_000), z)
        for x, z in zip(x_m[1:-1], z_m[1:-1], strict=True)
    ]
    (path,) = [
        p
        for p in tracer_for(walls, max_reflections=0).paths((0, 0, 20), [(1000, 0, 15)])
        if p.length_m < 2000
    ]
    loss_db = knife_edge_db(z_m[1:-1] - (z_m[:-2] + z_m[2:]) / 2, 200, 200).sum()
    assert set(path.interactions) == {"K"}
    assert path.gain_db == pytest.approx(free_space_db(1000) + loss_db, abs=0.5)
    single = tracer_for(walls, max_reflections=0, max_diffractions=1)
    assert not single.paths((0, 0, 20), [(1000, 0, 15)])


def test_maximum_ratio_transmission_equals_the_sum_over_elements():
    walls = [Solid(shapely.box(-300, y, 300, y + 5), 60) for y in (-35, 20)]
    options = {"max_reflections": 2, "max_diffractions": 0}
    tx, point = np.array([0, 0, 30.0]), [(70, 3, 1.5)]
    antenna = Antenna(rows=4, columns=6, azimuth_deg=90)
    # Each element as a transmitter of its own.
    paths = tracer_for(walls, **options).paths(tx, point)
    steps = np.stack(np.meshgrid(0, np.arange(6) - 2.5, np.arange(4) - 1.5), -1).reshape(-1, 3)
    one = tracer_for(walls, combining="coherent", **options)
    channel_power = np.mean([one.field(tx + s * WAVELENGTH_M / 2, point).gain[0] for s in steps])
    steered = tracer_for(walls, combining="mrt", beam_paths=32, **options).field(tx, point, antenna)
    assert len(paths) >= 8
    assert 10 * np.log10(steered.gain[0] / channel_power) == pytest.approx(0, abs=0.1)


def test_a_turned_and_tilted_element_follows_its_standard():
    antenna = Antenna(element=ELEMENTS["3gpp"](), azimuth_deg=90, tilt_deg=10)
    down = np.radians([10, 10 + 32.5])
    points = np.c_[100 * np.cos(down), [0, 0], 200 - 100 * np.sin(down)]
    field = tracer_for([], max_reflections=0).field((0, 0, 200), [*points, (-100, 0, 200)], antenna)
    assert field.gain_db - free_space_db(100) == pytest.approx([0, -3, -30], abs=0.02)


def test_foliage_weakens_a_ray_by_its_depth():
    scene = Scene([], canopies=[Canopy(shapely.box(40, -30, 60, 30), 15, 3)])
    settings = TraceSettings(max_reflections=0, vegetation_db_per_m=0.02)
    tracer = Tracer(scene, settings, backend="cpu")
    for z_m, loss_db in ((8, 0.4), (2, 0), (16, 0)):
        gain_db = tracer.field((0, 0, z_m), [(100, 0, z_m)]).gain_db[0]
        assert free_space_db(100) - gain_db == pytest.approx(loss_db, abs=0.04)


def test_a_small_rough_wall_scatters_as_a_lambertian_plate():
    plate = Solid(shapely.box(-2, 100, 2, 101), 32, base_m=28, material="metal")
    tracer = tracer_for([plate], scattering=0.5, max_diffractions=0, prune_db=np.inf)
    paths = [p for p in tracer.paths((0, 0, 30), [(100, 0, 30)]) if p.interactions == "S"]
    spread = 0.5**2 * 16 * np.cos(np.pi / 4) / (np.pi * 100**2 * 2 * 100**2)
    total_db = 10 * np.log10(sum(10 ** (p.gain_db / 10) for p in paths))
    assert total_db == pytest.approx(free_space_db(spread**-0.5), abs=0.1)


def test_a_bounce_after_an_edge_is_the_path_to_the_mirrored_point_times_fresnel():
    tower = Solid(shapely.box(100, -60, 160, 0), 900)

    def around_the_corner(lift_m, z_m, kind):
        paths = tracer_for([tower]).paths((0, -20, lift_m + 30), [(400, -90, lift_m + z_m)])
        return max((p for p in paths if p.interactions == kind), key=lambda p: p.gain_db)

    bounced, mirrored = around_the_corner(0, 1.5, "DG"), around_the_corner(100, -1.5, "D")
    r = reflection("medium_dry_ground", 3.5, 31.5 / bounced.length_m, in_plane=True)
    assert bounced.length_m == pytest.approx(mirrored.length_m)
    assert bounced.gain_db == pytest.approx(mirrored.gain_db + 20 * np.log10(abs(r)), abs=0.05)
