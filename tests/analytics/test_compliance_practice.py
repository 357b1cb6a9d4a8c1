"""The check as authorities make it, against closed forms and against tracing every point."""

import math
from dataclasses import replace

import numpy as np
import pytest
import shapely

from quietcell_analytics.compliance import Place, Powers, buildings_over_limit
from quietcell_analytics.entry_loss import entry_loss_db
from quietcell_analytics.facades import FACADE, MAST_ROOF, ROOF, spots_on_buildings
from quietcell_analytics.fields import Mast, TracedSource
from quietcell_analytics.grid import target_grid
from quietcell_analytics.indoors import Homes
from quietcell_analytics.limits import RULES
from quietcell_analytics.network import Neighbour, Network, watts
from quietcell_tracer import ELEMENTS, Antenna, InputError, Pattern, Scene, Solid, Terrain, Tracer
from quietcell_tracer.solids import Roof
from tests.analytics.made_fields import Formula
from tests.analytics.test_compliance import (
    AREA,
    ARRAY,
    GRID,
    MAST,
    OTHERS,
    SCHOOL,
    compliance_of,
    rule_of,
)

VENDORS = Pattern("vendor", 15, np.zeros((181, 360)))
SWISS = RULES["switzerland"]


def with_antenna(**antenna):
    return replace(MAST, antenna=Antenna(**antenna))


def squared_distances(points_m, mast=MAST):
    return np.sum((points_m - mast.position_m) ** 2, axis=1)


@pytest.mark.parametrize(
    ("rule", "antenna", "stated", "factor"),
    [
        ("fcc", {}, {}, 1),
        ("fcc", {"element": VENDORS, "rows": 8, "columns": 8}, {}, 1),
        ("fcc", {"element": VENDORS}, {"power_factor": 0.5}, 0.5),
        ("fcc", {"element": VENDORS}, {"sub_arrays": 32}, 0.163),
        ("fcc", {"rows": 8, "columns": 8}, {}, 0.163),
        ("switzerland", {"rows": 4, "columns": 4}, {}, 0.2),
        ("switzerland", {"rows": 8, "columns": 8}, {"sub_arrays": 8}, 0.4),
        ("switzerland", {}, {"power_factor": 0.5}, 1),
    ],
)
def test_the_power_that_is_held_against_the_limit(rule, antenna, stated, factor):
    found = compliance_of(RULES[rule], **stated)[1](50, with_antenna(**antenna))
    values, overruled = found.facades, stated.get("power_factor", factor) != factor

    assert values.e_v_per_m**2 == pytest.approx(
        30 * factor * watts(50) / squared_distances(values.points_m)
    )
    assert ("in place of the stated" in " ".join(found.warnings)) == overruled


def test_a_fixed_interferer_has_neither_a_reduction_nor_side_lobes():
    other = Neighbour(mast=Mast(200, 0, 30), eirp_dbm=60)
    values = compliance_of(neighbours=(other,))[1](-100).facades

    assert values.e_v_per_m**2 == pytest.approx(
        30_000 / squared_distances(values.points_m, other.mast)
    )


@pytest.mark.parametrize(("point_m", "gain_db"), [((86.6, 50, 50), 3.01), ((0, 0, 1.5), 4.77)])
def test_sectors_add_on_their_border_and_beneath_the_mast(point_m, gain_db):
    mast = Mast(0, 0, 50, Antenna(element=ELEMENTS["3gpp"](), sectors_deg=(0, 120, 240)))
    if point_m[0] == 0:
        mast = replace(mast, antenna=replace(mast.antenna, element=ELEMENTS["isotropic"]()))
    source, points_m = TracedSource(Tracer(Scene([]))), np.array([point_m], float)
    powers, best = Powers(RULES["fcc"], Network()), source.field(mast, points_m)
    (emission,) = powers.emissions({mast: 30})

    together = emission.unit_e_squared(lambda _: source, points_m)
    on_the_map = powers.street_ratio({mast: 30}, points_m, [best])

    assert 10 * np.log10(together / best.e_squared) == pytest.approx(gain_db, abs=0.03)
    assert on_the_map == pytest.approx(together / 3770, rel=0.01)


def test_three_sectors_without_a_pattern_reach_root_three_as_far():
    one, three = (
        compliance_of()[1](60, with_antenna(sectors_deg=turns)) for turns in ((0,), (0, 120, 240))
    )

    assert three.compliance_distance_m == pytest.approx(math.sqrt(3) * one.compliance_distance_m)


@pytest.mark.parametrize(("away_m", "limit_v_per_m"), [(17, 5), (18, 6)])
def test_an_antenna_within_the_swiss_perimeter_belongs_to_the_installation(away_m, limit_v_per_m):
    """100 W ERP on one high band have a perimeter of 17.6 m."""
    other = Neighbour(mast=Mast(0, away_m, 25), eirp_dbm=50, frequency_mhz=800, beamformed=False)
    found = compliance_of(SWISS, (other,))[1](10 * math.log10(164e3), with_antenna())
    at_m = np.array([[found.worst.x_m, found.worst.y_m, found.worst.height_m]])
    e_squared = 30 * 164 / squared_distances(at_m)
    e_squared += (away_m < 17.6) * 30 * 100 / squared_distances(at_m, other.mast)

    assert found.worst.limit_v_per_m == limit_v_per_m
    assert found.worst.e_v_per_m**2 == pytest.approx(e_squared)
    assert found.max_limit_ratio == pytest.approx(e_squared / limit_v_per_m**2)


def test_the_ceiling_stops_short_of_a_perimeter_that_takes_in_a_strong_neighbour():
    other = Neighbour(mast=Mast(0, 5, 25), eirp_dbm=58, beamformed=False)
    compliance, assess = compliance_of(SWISS, (other,), enforce=True)
    ceiling_dbm = compliance.eirp_ceiling_dbm(MAST)

    assert compliance.powers.perimeter_m(MAST, ceiling_dbm) == pytest.approx(5, abs=0.01)
    assert assess(ceiling_dbm).max_limit_ratio < 1 < assess(ceiling_dbm + 0.01).max_limit_ratio


def test_swiss_roofs_are_held_against_the_ordinary_limit():
    found = compliance_of(SWISS)[1](62)
    values = found.facades
    limits_v_per_m = np.where(values.surface == FACADE, 6, 61)
    windows = values.take((values.surface == FACADE) & (values.e_v_per_m > 6))

    assert values.limit_ratio == pytest.approx((values.e_v_per_m / limits_v_per_m) ** 2)
    assert set(buildings_over_limit(SWISS, values).building) == set(windows.building)
    assert f"at {len(set(windows.building))} of the buildings" in found.warnings[0]


def test_the_swiss_street_is_held_against_the_ordinary_limit():
    found = compliance_of(SWISS, (Neighbour(mast=Mast(-50, -50, 3), eirp_dbm=62),))[1](30)

    assert found.max_limit_ratio > 1
    assert (found.worst.where, found.worst.limit_v_per_m) == ("street level", 61)


@pytest.mark.parametrize(
    ("mast", "roof", "where", "limit_v_per_m"),
    [
        (Mast(0, 0, 4), None, "ground level in a courtyard", 15),
        (Mast(-38, 0, 16), None, "the roof of block", 15),
        (Mast(-38, 0, 16), Roof(shapely.Point(0, 0), 0.1), "floor 3 of block", 15),
    ],
)
def test_italys_value_covers_courtyards_and_terraces(mast, roof, where, limit_v_per_m):
    block = Solid(shapely.box(-30, -30, 30, 30) - shapely.box(-20, -20, 20, 20), 12, roof=roof)
    pole = Solid(shapely.Point(mast.x_m, mast.y_m).buffer(0.1), 1)
    scene = {"solids": [block, pole], "buildings": ["block", "pole"]}
    worst = compliance_of(RULES["italy"], **scene)[1](50, mast).worst

    assert (worst.where, worst.limit_v_per_m) == (where, limit_v_per_m)


def test_a_rules_own_wall_lowers_the_value_indoors():
    open_window, behind_a_wall = (
        compliance_of(rule_of(6, only_where_people_stay=True, attenuation_db=loss_db))[1](60)
        for loss_db in (0, 10)
    )

    assert behind_a_wall.max_limit_ratio == pytest.approx(open_window.max_limit_ratio / 10)


@pytest.mark.parametrize(("eirp_dbm", "is_atypical"), [(50, False), (61, True)])
def test_france_points_out_what_is_atypical(eirp_dbm, is_atypical):
    found = compliance_of(RULES["france"])[1](eirp_dbm)

    assert found.max_limit_ratio < 1
    assert (found.worst.e_v_per_m > 6) == is_atypical == ("atypical" in "".join(found.warnings))


@pytest.mark.parametrize(("storeys_m", "height_m"), [(((3, 6),), 4.5), (((90, 93),), 19.5)])
def test_a_school_in_a_tower_is_on_its_own_level_if_the_tower_has_that(storeys_m, height_m):
    school = Place(name="School", footprint=shapely.Point(40, 0).buffer(1), storeys_m=storeys_m)
    (found,) = compliance_of(region=None, places=[school])[1](70).places

    assert found.height_m == height_m


def test_floors_stay_level_on_a_slope():
    slope = Terrain((-100, -100), 200, np.array([[0, 80], [0, 80]]))
    house = Solid(shapely.box(-10, -10, 10, 10), 12, ground_m=40)
    spots = spots_on_buildings([house], ["house"], AREA, slope)
    x_m, y_m, z_m = spots.points_m.T
    levels_m = np.where(spots.surface == ROOF, 53.5, 41.5 + 3 * spots.floor)

    assert z_m + slope.height_m(x_m, y_m) == pytest.approx(levels_m, abs=0.02)
    assert z_m.min() >= 0.5
    assert (spots.floor[x_m < -10].min(), spots.floor[x_m > 10].min()) == (-1, 2)


def rough_source(seed):
    """From 30 dB below free space to 11 dB above it, fixed for each mast and point."""

    def loss_db(mast, points_m):
        return 9.5 + 20.5 * np.sin(points_m @ (12.9, 78.2, 37.7) + mast.x_m + seed)

    return Formula(loss_db)


@pytest.mark.parametrize("sampled", [False, True])
@pytest.mark.parametrize("seed", range(6))
def test_screening_finds_what_tracing_every_point_does(seed, sampled):
    random, source = np.random.default_rng(seed), rough_source(seed)
    plan = {Mast(*random.uniform(-9, 9, 2), 20, ARRAY): random.uniform(55, 75) for _ in range(2)}
    compliance, _ = compliance_of(rule_of(30), OTHERS, source=source, enforce=True, sampled=sampled)
    found, headroom_db = compliance.assess_together(plan), compliance.headroom_db(plan)
    public = found.facades.take(found.facades.surface != MAST_ROOF)
    points_m = np.vstack([public.points_m, GRID.points_m])

    def shares(eirps_w):
        return sum(w * source.field(mast, points_m).e_squared for mast, w in eirps_w.items()) / 900

    own = shares({mast: 0.163 * watts(eirp_dbm) for mast, eirp_dbm in plan.items()})
    others = shares({OTHERS[0].mast: 0.163 * 0.045 * watts(75), OTHERS[1].mast: watts(62)})
    assert found.max_limit_ratio == pytest.approx((own + others).max())
    assert ((own + others)[: len(public)] > 1).tolist() == (public.limit_ratio > 1).tolist()
    assert (own * 10 ** (headroom_db / 10) + others).max() == pytest.approx(1)


def test_a_mast_that_cannot_reach_the_limit_is_not_traced():
    source = Formula()
    compliance, _ = compliance_of(source=source, places=[SCHOOL], enforce=True)

    assert compliance.eirp_ceiling_dbm(MAST, enough_dbm=55) == 55
    assert not source.asked
    compliance.eirp_ceiling_dbm(MAST)
    assert source.asked[MAST] < len(GRID)


HOMES = Homes(by_floor={"tower": np.full(13, 8.0), "school": np.array([0.0, 6.0])}, weight=0.25)


@pytest.mark.parametrize("building_type", ["traditional", "efficient"])
def test_residents_get_the_field_at_their_windows_less_the_entry_loss(building_type):
    compliance, assess = compliance_of(homes=replace(HOMES, building_type=building_type))
    found = assess(70)
    values = found.facades.take(found.facades.surface == FACADE)
    rise = (values.points_m[:, 2] - MAST.height_m) / np.sqrt(squared_distances(values.points_m))
    loss_db = entry_loss_db(
        3500, building_type=building_type, elevation_deg=np.degrees(np.arcsin(rise))
    )
    at_mean_load = values.indoor_e_v_per_m * math.sqrt(0.123 / 0.163)
    mean_v_per_m = np.average(at_mean_load, weights=values.residents)

    assert 20 * np.log10(values.e_v_per_m / values.indoor_e_v_per_m) == pytest.approx(loss_db)
    assert np.isnan(found.facades.indoor_e_v_per_m[found.facades.surface != FACADE]).all()
    assert values.residents[(values.building == "school") & (values.floor == 1)].sum() == (
        pytest.approx(6)
    )
    assert (found.residents.count, found.residents.mean_v_per_m) == pytest.approx(
        (110, mean_v_per_m)
    )
    assert compliance.mixed_exposure(MAST, 70, 2.0) == pytest.approx(
        1.5 + mean_v_per_m / 4, abs=0.02 * mean_v_per_m / 4
    )


def test_residents_cannot_be_weighed_where_nobody_lives():
    compliance, assess = compliance_of(homes=Homes(weight=1))

    assert (assess(60).residents.count, assess(60).residents.mean_v_per_m) == (0, None)
    with pytest.raises(InputError, match="nobody is taken to live"):
        compliance.mixed_exposure(MAST, 60, 1.0)


@pytest.mark.parametrize(("eirp_dbm", "is_exact"), [(40, False), (72, True)])
def test_the_street_is_sampled_only_far_below_the_limit(eirp_dbm, is_exact):
    """One cell, which the sample leaves out, gets 10 dB more than free space."""
    grid, mast = target_grid(AREA, []), Mast(0.5, 0.5, 20, ARRAY)
    source = Formula(lambda _, points_m: -10.0 * (points_m[:, :2] == (3.125, 1.875)).all(axis=1))
    worst = compliance_of(source=source, region=None, grid=grid, sampled=True)[1](
        eirp_dbm, mast
    ).worst

    assert ((worst.x_m, worst.y_m) == (3.125, 1.875)) == is_exact
