"""The sheet, the envelope and the zones against published values, brute force and closed forms."""

import math
from dataclasses import replace

import numpy as np
import pytest
import shapely

from quietcell_analytics.installation.envelope import envelope
from quietcell_analytics.installation.remedies import cures, round_down
from quietcell_analytics.installation.sheet import Emitter, sector_erp_w, sheet_lines
from quietcell_analytics.installation.zones import exclusion_zone
from quietcell_tracer import ELEMENTS, Antenna, Scene, Tracer, TraceSettings

TURNS_DEG = (np.arange(360) + 180) % 360 - 180
ROUND = Emitter(
    position_m=(0, 0, 30),
    frequency_mhz=800,
    erp_w=1000,
    horizontal_loss_db=(0.0,) * 360,
    vertical_loss_db=(0.0,) * 360,
)
PANEL = replace(
    ROUND,
    horizontal_loss_db=tuple(np.minimum(12 * (TURNS_DEG / 65) ** 2, 28)),
    vertical_loss_db=tuple(np.minimum(12 * ((TURNS_DEG - 2) / 8) ** 2, 22)),
)


def e_squared(emitter, points_m, cap_db=30):
    return sheet_lines(emitter, np.array(points_m, float), pattern_cap_db=cap_db).e_squared


def test_the_values_of_a_published_sheet():
    rows = zip(
        (1000, 570, 1000, 2510, 1480, 1950),
        (45.3, 45.4, 45.3, 45.3, 45.4, 45.3),
        (40, 5.3, 11.8, 21, 4.6, 10.2),
        strict=True,
    )
    total = sum(
        e_squared(replace(ROUND, erp_w=w, horizontal_loss_db=(db,) * 360), [(0, m, 30)], 15)[0]
        for w, m, db in rows
    )
    assert math.sqrt(total) == pytest.approx(4.99, abs=0.005)


@pytest.mark.parametrize("seed", range(6))
def test_a_licensed_range_gives_the_worst_of_all_its_directions(seed):
    random = np.random.default_rng(seed)
    cuts = {f"{n}_loss_db": tuple(random.uniform(0, 14, 360)) for n in ("horizontal", "vertical")}
    points_m = random.uniform(-60, 60, (40, 3))
    for name, low in (("azimuth_deg", random.uniform(300, 360)), ("tilt_deg", -3.3)):
        high = low + (0.4, 1.0, 2.5, 9.7, 40.2, 75)[seed]
        ranged = replace(ROUND, **cuts, **{name: (low, high)})
        fixed = [replace(ranged, **{name: (a, a)}) for a in np.linspace(low, high, 100)]
        lines = sheet_lines(ranged, points_m, pattern_cap_db=30)
        assert (lines.e_squared * (1 + 1e-9) >= [e_squared(f, points_m) for f in fixed]).all()
        # The critical direction is a licensed one, and gives that value.
        critical = lines.critical_tilt_deg - ranged.pattern_tilt_deg
        critical = lines.critical_azimuth_deg if name == "azimuth_deg" else critical
        assert ((critical - low + 1e-9) % 360 <= high - low + 2e-9).all()
        for point_m, angle, value in zip(points_m, critical, lines.e_squared, strict=True):
            again = e_squared(replace(ranged, **{name: (angle, angle)}), [point_m])
            assert again[0] == pytest.approx(value)


def test_an_electrical_tilt_counts_from_the_one_that_the_pattern_holds():
    below_m = [(0, 100, 30 - 100 * math.tan(math.radians(6)))]
    peak = e_squared(ROUND, below_m)
    assert e_squared(replace(PANEL, electrical_tilt_deg=(6, 6)), below_m) == pytest.approx(peak)
    assert e_squared(replace(PANEL, tilt_deg=(4, 4)), below_m) == pytest.approx(peak)
    assert e_squared(replace(PANEL, electrical_tilt_deg=(2, 2)), below_m) == e_squared(
        PANEL, below_m
    )


@pytest.mark.parametrize(
    ("azimuths", "erp_w"),
    [
        ([(0, 0), (120, 120), (240, 240)], 1000),
        ([(0, 0), (90, 90), (181, 181)], 2000),
        ([(350, 350), (20, 20), (80, 80)], 3000),
        ([(0, 0), (85, 130), (200, 200)], 2000),
        ([(0, 0), (20, 130), (200, 290)], 3000),
    ],
)
def test_the_strongest_sector_of_90_degrees(azimuths, erp_w):
    panels = [replace(PANEL, azimuth_deg=one) for one in azimuths]
    assert sector_erp_w(panels) == erp_w
    assert sector_erp_w([*panels, replace(ROUND, azimuth_deg=(160, 160))]) == erp_w + 1000


def test_the_envelope_is_the_greatest_of_the_tracers_own_settings():
    tracer = Tracer(Scene([]), TraceSettings(max_reflections=0, max_diffractions=0))
    points_m = np.random.default_rng(1).uniform((-80, -80, 1), (80, 80, 60), (200, 3))
    pattern = ELEMENTS["3gpp"]()
    ranged = replace(PANEL, azimuth_deg=(350, 375.5), tilt_deg=(2, 14))
    each = [
        tracer.field((0, 0, 30), points_m, Antenna(element=pattern, azimuth_deg=a, tilt_deg=t))
        for a in np.linspace(350, 375.5, 7)
        for t in np.linspace(2, 14, 5)
    ]
    both = tracer.field((0, 0, 30), points_m, envelope(ranged, pattern)).e_squared
    assert np.abs(10 * np.log10(both / np.max([f.e_squared for f in each], axis=0))).max() < 0.2


def test_the_zone_of_a_round_antenna_has_the_radius_of_oet_65():
    zone = exclusion_zone([ROUND], [40.0], pattern_cap_db=15, field_factor=1.6)
    radius_m = math.sqrt(1.6**2 * 1640 / (4 * math.pi * 40**2 / 377))
    for reach_m in (zone.reach_m, zone.top_m - 30, 30 - zone.bottom_m):
        assert radius_m <= reach_m <= 1.01 * radius_m


@pytest.mark.parametrize("apart_m", [0, 4, 300])
def test_a_zone_holds_every_point_over_the_limit_and_little_more(apart_m):
    random = np.random.default_rng(apart_m)
    emitters = [
        replace(PANEL, azimuth_deg=(40, 60), tilt_deg=(0, 6), erp_w=3000),
        replace(PANEL, azimuth_deg=(170, 170), position_m=(apart_m, 0, 28)),
    ]
    zone = exclusion_zone(emitters, [40, 60], pattern_cap_db=15, field_factor=1.6)
    offsets_m = random.uniform((-18, -18, -6), (18, 18, 6), (60_000, 3))
    points_m = np.vstack([offsets_m + emitter.position_m for emitter in emitters])
    ratio = sum(e_squared(e, points_m, 15) / v**2 for e, v in zip(emitters, (40, 60), strict=True))
    x_m, y_m, z_m = points_m[ratio * 1.6**2 > 1].T
    along_m = x_m * math.sin(math.radians(50)) + y_m * math.cos(math.radians(50))
    assert shapely.contains_xy(zone.plan, x_m, y_m).all()
    assert shapely.contains_xy(zone.side, along_m, z_m).all()
    edge = shapely.points(shapely.get_coordinates(zone.plan))
    assert shapely.distance(edge, shapely.multipoints(np.c_[x_m, y_m])).max() < 1.5


@pytest.mark.parametrize("seed", range(8))
def test_all_the_power_cures_together_bring_every_point_to_the_limit(seed):
    shares = np.random.default_rng(seed).exponential(0.25, (6, 30)) ** 2 * (1 + seed)
    found = cures([PANEL] * 6, shares, lambda index, _: shares[index])
    changed = [index for cure in found for index in cure.antennas]
    assert len(changed) == len(set(changed)) > 0
    kept = np.ones(6)
    for cure in found:
        kept[list(cure.antennas)] = round_down(cure.power_share)
        assert cure.tilted is None
    assert (kept @ shares).max() <= 1
