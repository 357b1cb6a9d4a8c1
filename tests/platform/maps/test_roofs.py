import math

import pytest

from tests.platform.maps.made_maps import Town, at


def surfaces_m(city, *places):
    return [
        max(s.for_tracer().surface_m(*at(*p).coords[0]).item() for s in city.near(at(*p)).solids)
        for p in places
    ]


@pytest.mark.parametrize(
    ("tags", "expected"),
    [
        ("roof:shape=gabled|roof:height=4", [14, 12, 14]),
        ("roof:shape=gabled|roof:height=4|roof:orientation=across", [14, 14, 11]),
        ("roof:shape=gabled|roof:height=4|roof:direction=E", [14, 14, 11]),
        ("roof:shape=gabled|roof:angle=45", [14, 11.5, 14]),
        ("roof:shape=gabled|roof:levels=1", [14, 12.35, 14]),
        ("roof:shape=gabled", [14, 14 - 2.5 * math.tan(math.radians(30)), 14]),
        ("roof:shape=hipped|roof:height=4", [14, 12, 12]),
        ("roof:shape=pyramidal|roof:height=4", [14, 12, 11]),
        ("roof:shape=skillion|roof:height=4|roof:direction=183", [12, 11, 12]),
        ("roof:shape=skillion|roof:height=4", [14, 14, 14]),
        ("roof:shape=flat|roof:height=4", [14, 14, 14]),
    ],
)
def test_the_surface_in_the_middle_towards_an_eave_and_towards_an_end(tmp_path, tags, expected):
    town = Town()
    town.box(0, 0, 20, f"building=yes|height=14|{tags}", 10)
    city = town.read(tmp_path)
    assert surfaces_m(city, (10, 5), (10, 2.5), (2.5, 5)) == pytest.approx(expected, abs=0.03)
    assert city.solids[0].height_m == 14


def test_a_passage_leaves_the_roof_as_it_was(tmp_path):
    town = Town()
    town.box(0, 0, 20, "building=yes|height=14|roof:shape=hipped|roof:height=4", 10)
    places = [(1, 5), (3, 5), (10, 5), (10, 1)]
    whole = surfaces_m(town.read(tmp_path), *places)
    town.way([(3, 0), (3, 10)], "highway=footway|tunnel=building_passage")
    city = town.read(tmp_path)
    assert surfaces_m(city, *places) == pytest.approx(whole, abs=0.01)
    assert [s.footprint.buffer(0.02).covers(s.roof.ridges) for s in city.solids] == [True, True]


def test_levels_end_at_the_eaves(tmp_path):
    town = Town()
    town.box(0, 0, 20, "building=yes|building:levels=2|roof:shape=gabled|roof:height=3", 10)
    town.box(50, 0, 20, "building=yes|building:levels=2|roof:shape=gabled", 10)
    solids = town.read(tmp_path).tracer_solids()
    assert [solid.eaves_m for solid in solids] == pytest.approx([6.6, 6.6])
