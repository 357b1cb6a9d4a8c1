"""Facades, roofs, limits and caps in free space, where every value has a closed form."""

import math
from dataclasses import replace

import numpy as np
import pytest
import shapely

from quietcell_analytics import facades
from quietcell_analytics.compliance import LEAST_CEILING_DBM, Compliance, Place
from quietcell_analytics.facades import FACADE, MAST_ROOF, ROOF, spots_on_buildings
from quietcell_analytics.fields import Mast
from quietcell_analytics.grid import target_grid
from quietcell_analytics.limits import RULES
from quietcell_analytics.network import Neighbour, Network, watts
from quietcell_tracer import Antenna, Solid
from tests.analytics.made_fields import Formula

AREA = shapely.box(-60, -60, 60, 60)
BUILDINGS = {
    "site": Solid(shapely.box(-10, -10, 10, 10), 15),
    "tower": Solid(shapely.box(30, -10, 50, 10), 40),
    "shed": Solid(shapely.box(-22, -5, -14, 5), 15),
    "school": Solid(shapely.box(-10, 40, 10, 50), 9),
    "outside": Solid(shapely.box(-100, -10, -80, 10), 30),
}
SOLIDS = list(BUILDINGS.values())
GRID = target_grid(AREA, SOLIDS, spacing_m=4)
ARRAY = Antenna(rows=8, columns=8)
MAST = Mast(0, 0, 19.5, ARRAY)
SCHOOL = Place(name="School", footprint=shapely.box(-15, 30, 15, 55))


def rule_of(e_v_per_m, **changes):
    rule = RULES["icnirp-1998"]
    return replace(rule, bands=(replace(rule.bands[-1], e_v_per_m=e_v_per_m),), **changes)


def compliance_of(rule=RULES["icnirp-1998"], neighbours=(), region=AREA, **options):
    network = Network(neighbours=neighbours)
    scene = {"grid": GRID, "solids": SOLIDS, "buildings": list(BUILDINGS), "region": region}
    compliance = Compliance(rule, network, options.pop("source", Formula()), **scene | options)

    def assess(eirp_dbm, mast=MAST):
        return compliance.assess(mast, eirp_dbm=eirp_dbm)

    return compliance, assess


def free_space_v_per_m(eirp_dbm, distance_m):
    return np.sqrt(30 * 0.163 * watts(eirp_dbm)) / distance_m


def spots_of(*solids, region=AREA):
    return spots_on_buildings(solids, [f"way/{n}" for n in range(len(solids))], region)


def test_every_floor_of_every_wall_gets_points():
    tower = BUILDINGS["tower"]
    spots = spots_of(tower)
    walls, roof = spots.take(spots.surface == FACADE), spots.take(spots.surface == ROOF)

    assert set(zip(walls.floor, walls.points_m[:, 2], strict=True)) == {
        (floor, 1.5 + 3 * floor) for floor in range(13)
    }
    from_wall_m = shapely.distance(tower.footprint, shapely.points(walls.points_m))
    assert ((from_wall_m > 0.29) & (from_wall_m < 0.45)).all()
    outline = shapely.points(shapely.get_coordinates(tower.footprint.segmentize(0.5)))
    assert shapely.distance(outline, shapely.multipoints(walls.points_m)).max() < 3
    assert set(roof.points_m[:, 2]) == {41.5}
    assert shapely.contains_xy(tower.footprint, *roof.points_m[:, :2].T).all()


def test_a_party_wall_has_points_only_above_its_neighbour():
    spots = spots_of(Solid(shapely.box(0, 0, 20, 20), 21), Solid(shapely.box(20, 0, 40, 20), 9))
    x_m, y_m, z_m = spots.take(spots.surface == FACADE).points_m.T

    assert set(z_m[(np.abs(x_m - 20) < 0.5) & (y_m > 1) & (y_m < 19)]) == {10.5, 13.5, 16.5, 19.5}


def test_courtyards_have_windows_and_raised_parts_begin_at_their_base():
    yard = shapely.box(-10, -10, 10, 10)
    spots = spots_of(Solid(yard.buffer(8) - yard, 12), Solid(shapely.box(30, 0, 40, 10), 15, 8))

    assert shapely.contains_xy(yard, *spots.points_m[:, :2].T).sum() >= 4 * 15
    assert spots.points_m[spots.building == "way/1", 2].min() == 10.5


def test_too_many_points_thin_out_but_keep_every_floor(monkeypatch):
    monkeypatch.setattr(facades, "MAX_POINTS", 100)
    spots = spots_of(BUILDINGS["tower"])

    assert 50 < len(spots) <= 100
    assert set(spots.floor) == set(range(14))


def test_no_building_no_points():
    assert len(spots_of()) == len(spots_of(*SOLIDS, region=shapely.Polygon())) == 0


def test_the_window_opposite_the_mast_gets_the_most_of_its_building():
    found = compliance_of()[1](70)
    values, worst = found.facades, found.facades.worst_of_each_building()
    distances_m = np.linalg.norm(values.points_m - MAST.position_m, axis=1)

    assert values.e_v_per_m == pytest.approx(free_space_v_per_m(70, distances_m))
    assert values.limit_ratio == pytest.approx((values.e_v_per_m / 61) ** 2)
    assert list(worst.building) == ["site", "shed", "tower", "school"]
    assert list(worst.surface) == [FACADE, ROOF, FACADE, ROOF]
    assert (worst.floor[2], worst.points_m[2, 0]) == (6, 29.7)
    assert set(values.building[values.surface == MAST_ROOF]) == {"site"}
    assert found.max_limit_ratio == worst.limit_ratio[0]
    assert free_space_v_per_m(70, found.compliance_distance_m) == pytest.approx(61)
    assert math.sqrt(30 * watts(70)) / found.full_power_distance_m == pytest.approx(61)
    assert not found.warnings


OTHERS = (
    Neighbour(mast=Mast(200, 0, 30, ARRAY), eirp_dbm=75),
    Neighbour(mast=Mast(0, 150, 30), eirp_dbm=62, frequency_mhz=900, beamformed=False),
)


@pytest.mark.parametrize("neighbours", [(), OTHERS], ids=["alone", "with others"])
@pytest.mark.parametrize("rule", RULES.values(), ids=RULES)
def test_the_ceiling_is_the_last_eirp_that_keeps_to_the_limit(rule, neighbours):
    compliance, assess = compliance_of(rule, neighbours, places=[SCHOOL], enforce=True)
    ceiling_dbm = compliance.eirp_ceiling_dbm(MAST)
    at, above = assess(ceiling_dbm), assess(ceiling_dbm + 0.01)

    assert at.max_limit_ratio <= 1 < above.max_limit_ratio
    assert not [warning for warning in at.warnings if "exceeded" in warning]
    assert above.compliant_eirp_dbm == min(ceiling_dbm, Network().max_eirp_dbm)
    assert "is exceeded" in above.warnings[0]
    assert compliance.eirp_ceiling_dbm(MAST, exact=False) == ceiling_dbm


def test_other_sources_count_unless_the_rule_is_for_one_installation():
    def ceiling_dbm(name, neighbours):
        return compliance_of(RULES[name], neighbours, enforce=True)[0].eirp_ceiling_dbm(MAST)

    assert ceiling_dbm("italy", OTHERS) < ceiling_dbm("italy", ())
    assert ceiling_dbm("switzerland", OTHERS) == ceiling_dbm("switzerland", ())


def test_a_limit_for_where_people_stay_leaves_out_roofs_and_the_street():
    beside_the_shed = AREA - BUILDINGS["site"].footprint.buffer(1)
    everywhere, indoors = (
        compliance_of(rule_of(6, only_where_people_stay=stay), region=beside_the_shed)[1](60)
        for stay in (False, True)
    )
    values = indoors.facades

    assert everywhere.max_limit_ratio == values.limit_ratio[values.surface == ROOF].max()
    assert indoors.max_limit_ratio == values.limit_ratio[values.surface == FACADE].max()


@pytest.mark.parametrize("neighbours", [(), OTHERS], ids=["alone", "with others"])
def test_a_cap_holds_on_the_grounds_and_at_the_windows_of_its_place(neighbours):
    capped = replace(SCHOOL, cap_v_per_m=3)
    compliance, assess = compliance_of(neighbours=neighbours, region=None, places=[capped])
    ceiling_dbm = compliance.eirp_ceiling_dbm(MAST)
    at, above = assess(ceiling_dbm), assess(ceiling_dbm + 0.01)

    assert compliance.binds
    assert at.places[0].e_v_per_m <= 3 < above.places[0].e_v_per_m
    assert above.warnings == ("The cap of 3 V/m at School is exceeded: 3 V/m.",)
    if not neighbours:
        nearest_m = math.hypot(30, 19.5 - 1.5)
        assert free_space_v_per_m(ceiling_dbm, nearest_m) == pytest.approx(3, rel=0.05)


def test_a_place_inside_a_building_takes_that_buildings_windows():
    ward = Place(name="Ward", footprint=shapely.Point(40, 0).buffer(1))
    (found,) = compliance_of(region=None, places=[ward])[1](70).places

    assert (found.x_m, found.height_m) == (29.7, 19.5)


def test_nothing_binds_unless_asked():
    compliance, _ = compliance_of(rule_of(0.1), places=[SCHOOL])

    assert not compliance.binds
    assert compliance.eirp_ceiling_dbm(MAST) == math.inf


def test_no_power_is_allowed_where_others_alone_exceed_a_cap():
    compliance, _ = compliance_of(neighbours=OTHERS, places=[replace(SCHOOL, cap_v_per_m=0.1)])

    assert compliance.eirp_ceiling_dbm(MAST) == LEAST_CEILING_DBM


def test_all_that_exceeds_the_limit_is_named_and_so_is_what_was_out_of_reach():
    warnings = "\n".join(compliance_of(rule_of(2), places=[SCHOOL])[1](70).warnings)

    assert "exceeded at 4 of the buildings, most at site" in warnings
    assert f"exceeded in {len(GRID):,} of the ground cells" in warnings
    assert "exceeded at School" in warnings
    assert "up to 177 m from the mast" in warnings
