"""Residents, a school's storeys and buildings' labels, from what a map says."""

from dataclasses import replace

import pytest
import shapely

from quietcell.model.city import Area, BuildingSolid, CityMap, Street
from quietcell.model.labels import building_labels
from quietcell.planning.limits import sensitive_places
from quietcell.planning.residents import residents_by_floor

ALL = shapely.box(-500, -500, 500, 500)
BLOCK = BuildingSolid("way/1", "way/1", shapely.box(0, 0, 20, 10), 12)


def city_of(*solids, **layers):
    return CityMap(32632, ALL, solids, **layers)


@pytest.mark.parametrize(
    ("changes", "on_each_floor"),
    [
        ({"use": "apartments"}, 4),
        ({"use": "apartments", "storeys": 3}, 3),
        ({"use": ""}, 2),
        ({"use": "office"}, 0),
        ({"use": "office", "residents": 100}, 25),
        ({"use": "apartments", "residents": 0}, 0),
    ],
)
def test_residents_follow_from_floor_area_and_use_unless_they_are_stated(changes, on_each_floor):
    found = residents_by_floor(city_of(replace(BLOCK, **changes)), ALL, 50)

    assert found["way/1"] == pytest.approx([on_each_floor] * 4)


def test_overlapping_parts_count_once_and_only_within_the_region():
    base = replace(BLOCK, height_m=6, residents=60)
    tower = replace(base, osm_id="way/2", footprint=shapely.box(0, 0, 10, 10), height_m=12)
    city = city_of(base, tower)

    assert residents_by_floor(city, ALL, 50)["way/1"] == pytest.approx([20, 20, 10, 10])
    assert residents_by_floor(city, shapely.box(15, 0, 30, 10), 50)["way/1"].sum() == 10


def test_a_schools_level_is_in_the_storeys_of_its_building():
    school = Area("node/1", shapely.Point(5, 5).buffer(1), "school", levels=(2,))
    city = city_of(replace(BLOCK, storeys=3), sensitive_places=(school,))

    assert sensitive_places(city, ALL)[0].storeys_m == ((8, 12),)


@pytest.mark.parametrize(
    ("changes", "label"),
    [
        ({"name": "Ateneum", "address": "Kaivokatu 2"}, "Ateneum"),
        ({"address": "Kaivokatu 2"}, "Kaivokatu 2"),
        ({}, "a building on Kaivokatu"),
        ({"footprint": shapely.box(0, 300, 10, 310)}, "building way/1"),
    ],
)
def test_a_building_is_called_by_its_name_address_or_street(changes, label):
    streets = [
        Street(f"way/{y_m}", shapely.box(-50, y_m, 50, y_m + 4), "residential", 4, name)
        for y_m, name in ((11, ""), (20, "Kaivokatu"), (-30, "Keskuskatu"))
    ]
    city = city_of(replace(BLOCK, **changes), streets=tuple(streets))

    assert building_labels(city, ["way/1"]) == {"way/1": label}
