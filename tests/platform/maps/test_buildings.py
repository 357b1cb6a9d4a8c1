import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from quietcell_tracer import InputError
from tests.platform.maps.made_maps import Town, corners, covers, over, reasons


def one(tmp_path, tags):
    town = Town()
    town.box(0, 0, 20, tags)
    town.box(900, 0, 20, "building=yes|height=10")
    return town.read(tmp_path)


@pytest.mark.parametrize(
    ("tags", "base_m", "top_m", "source"),
    [
        ("building=yes|height=40 ft", 0, 12.192, "height"),
        ("building=yes|building:height=9", 0, 9, "height"),
        ("building=yes|height=20|roof:height=5|building:levels=2", 0, 20, "height"),
        ("building=yes|building:levels=4", 0, 13.2, "levels"),
        ("building=yes|building:levels=4|roof:levels=1", 0, 16.5, "levels"),
        ("building=yes|building:levels=4|roof:levels=1|roof:height=2", 0, 15.2, "levels"),
        ("building=yes|height=9999|building:levels=2", 0, 6.6, "levels"),
        ("building=yes|height=20|min_height=5", 5, 20, "height"),
        ("building=yes|building:levels=4|building:min_level=1", 3.3, 13.2, "levels"),
        ("building=yes|height=20|building:levels=4|building:min_level=1", 5, 20, "height"),
        ("building=yes|building:levels=1|building:min_level=2", 6.6, 9.9, "levels"),
        ("building=yes|height=5|min_height=8", 0, 5, "height"),
        ("building=garage|min_height=10", 10, 13.3, "type"),
        ("building=yes|layer=-1|height=8", 0, 8, "height"),
        ("building=garage|height=0", 0, 3, "type"),
        ("building=roof", 4, 4.5, "type"),
        ("building=roof|height=6", 5.5, 6, "height"),
        ("building=bridge", 5, 8.3, "default"),
        ("building:part=yes|height=7", 0, 7, "height"),
    ],
)
def test_one_building(tmp_path, tags, base_m, top_m, source):
    city = one(tmp_path, tags)
    assert over(city, 10, 10) == [(base_m, top_m)]
    assert {s.height_source for s in city.solids if s.osm_id == "way/5"} == {source}


@pytest.mark.parametrize(
    "tags",
    [
        "building=yes|location=underground|height=5",
        "building=yes|level=-2;-1",
        "building=parking|parking=underground",
        "building=yes|building:levels=0|building:levels:underground=2",
        "building=demolished",
    ],
)
def test_what_does_not_stand_is_listed(tmp_path, tags):
    city = one(tmp_path, tags)
    assert not over(city, 10, 10)
    assert list(reasons(city.skipped)) == ["way/5"]


@pytest.mark.parametrize("tags", ["building=no", "building=No|height=9", "building:part=no"])
def test_no_means_no(tmp_path, tags):
    assert not over(one(tmp_path, tags), 10, 10)


def test_an_unusable_tag_is_reported(tmp_path):
    assert "height='-1'" in reasons(one(tmp_path, "building=yes|height=-1").repaired)["way/5"]


@pytest.mark.parametrize(
    ("stated", "material"),
    [("Brick", "brick"), ("mirror", "glass"), ("steel;glass", "metal"), ("plaster", "concrete")],
)
def test_a_part_takes_the_material_and_name_of_its_building(tmp_path, stated, material):
    town = Town()
    outline = town.box(0, 0, 20, f"building=yes|height=9|name=A\tB|building:material={stated}")
    town.box(0, 0, 10, "building:part=yes|height=20")
    town.box(10, 10, 10, "building:part=yes|height=20|building:material=wood")
    city = town.read(tmp_path)
    solids = city.solids_of(f"way/{outline}")
    assert [(s.material, s.name) for s in solids] == [
        (m, "A B") for m in (material, "wood", material)
    ]
    assert city.building_count == 1
    assert [solid.material for solid in city.tracer_solids()] == [material, "wood", material]


@pytest.mark.parametrize(
    ("outline", "parts", "in_corner", "elsewhere"),
    [
        ("building:levels=4", [(6, "height=60")], [(0, 60)], [(0, 13.2)]),
        ("height=60", [(20, "height=20"), (6, "height=60")], [(0, 20), (0, 60)], [(0, 20)]),
        ("height=60", [(12, "height=20"), (6, "height=60")], [(0, 20), (0, 60)], [(0, 20)]),
        ("height=60|building:levels=3", [(6, "height=60")], [(0, 60)], [(0, 9.9)]),
        ("height=15", [(6, "height=15")], [(0, 15)], [(0, 15)]),
        ("height=15", [(6, "height=4")], [(0, 4)], [(0, 15)]),
        ("height=15", [(6, "")], [(0, 15)], [(0, 15)]),
        ("", [(14, "height=18")], [(0, 18)], [(0, 18)]),
        ("height=20", [(6, "height=20|min_height=4")], [(4, 20)], [(0, 20)]),
        ("height=20", [(6, "height=30|min_height=18")], [(0, 18), (18, 30)], [(0, 20)]),
        ("height=20", [(20, "height=20|min_height=8")], [(8, 20)], [(8, 20)]),
        ("height=9", [(20, "height=20|min_height=9")], [(0, 9), (9, 20)], [(0, 9), (9, 20)]),
        ("height=9", [(20, "height=9|min_height=6|roof:height=3")], [(0, 6), (6, 9)], None),
        ("height=9|building:part=yes", [(6, "height=4")], [(0, 4), (0, 9)], [(0, 9)]),
    ],
)
def test_outlines_and_parts(tmp_path, outline, parts, in_corner, elsewhere):
    town = Town()
    town.box(0, 0, 20, f"building=yes|{outline}")
    for width, tags in parts:
        town.box(0, 0, width, f"building:part=yes|{tags}")
    city = town.read(tmp_path)
    assert (over(city, 3, 3), over(city, 17, 17)) == (in_corner, elsewhere or in_corner)


def test_a_lone_tower_does_not_lend_its_height_to_the_nave(tmp_path):
    town = Town()
    town.box(0, 0, 30, "building=church|height=70")
    town.box(0, 0, 6, "building:part=yes|height=70")
    assert over(town.read(tmp_path), 20, 20) == [(0, 18)]


def test_a_wide_storey_does_not_float(tmp_path):
    town = Town()
    town.box(0, 0, 60, "building=yes")
    part = town.box(0, 0, 60, "building:part=yes|height=20|min_height=7")
    city = town.read(tmp_path)
    assert over(city, 30, 30) == [(0, 7), (7, 20)]
    assert "holds it up" in reasons(city.repaired)[f"way/{part}"]


def test_a_courtyard_with_an_island_from_ways_in_any_direction_and_role(tmp_path):
    town = Town()
    sides = [[(0, 0), (50, 0)], [(50, 50), (50, 0)], [(0, 0), (0, 50), (50, 50)]]
    ways = [town.way(side) for side in sides] + [town.box(10, 10, 30), town.box(20, 20, 10)]
    town.relation("type=multipolygon|building=yes|height=9", outer=ways + ways[:1])
    city = town.read(tmp_path)
    assert [covers(city.solids, d, d) for d in (5, 15, 25)] == [True, False, True]
    assert city.solids[0].footprint.area == pytest.approx(2500 - 900 + 100, rel=1e-3)


@pytest.mark.parametrize("on_relation", ["", "|building=yes"])
def test_tags_on_the_outer_way_do_not_fill_the_courtyard(tmp_path, on_relation):
    town = Town()
    outer, inner = town.box(0, 0, 30, "building=yes|height=9"), town.box(10, 10, 10)
    town.relation(f"type=multipolygon{on_relation}", outer=[outer], inner=[inner])
    city = town.read(tmp_path)
    assert (over(city, 5, 5), over(city, 15, 15)) == ([(0, 9)], [])


def test_a_building_relation_lends_its_tags_to_its_outline(tmp_path):
    town = Town()
    town.relation("type=building|height=9", outline=[town.box(0, 0, 20)])
    assert over(town.read(tmp_path), 5, 5) == [(0, 9)]


def test_each_broken_object_is_repaired_or_skipped(tmp_path):
    town, tags = Town(), "building=yes|height=9"
    area = f"type=multipolygon|{tags}"
    mendable = {
        f"way/{town.way([(0, 0), (20, 20), (20, 0), (0, 20), (0, 0)], tags)}": "crosses itself",
        f"way/{town.way(corners(30, 0, 20)[:-1], tags)}": "open",
        f"relation/{town.relation(area, outer=[town.box(60, 0, 20)], inner=[77_777])}": "missing",
    }
    hopeless = {
        f"way/{town.way([(0, 40), (20, 40), None, (0, 60), (0, 40)], tags)}": "1 of its 5 nodes",
        f"way/{town.way([(30, 40), (50, 40)], tags)}": "only 2 nodes",
        f"way/{town.way([(30, 50), (50, 50), (30, 50)], tags)}": "no ground",
        f"way/{town.way([], tags)}": "only 0 nodes",
        f"way/{town.box(400_000, 0, 20, tags)}": "far from the rest",
        f"node/{town.node(90, 90, tags)}": "point",
        f"relation/{town.relation(area, outer=[77_777], inner=[town.box(60, 40, 9)])}": "missing",
        f"relation/{town.relation(area)}": "ring",
    }
    for row in range(10):
        town.box(0, 100 + 30 * row, 20, tags)
    city = town.read(tmp_path)
    for expected, remarks in ((mendable, city.repaired), (hopeless, city.skipped)):
        assert set(reasons(remarks)) == set(expected)
        assert all(words in reasons(remarks)[osm_id] for osm_id, words in expected.items())
    assert all(over(city, x, 10) == [(0, 9)] for x in (2, 18, 40, 70))


_points = st.lists(st.tuples(st.integers(0, 5), st.integers(0, 5)), max_size=7)
_kinds = st.sampled_from(
    [
        *("building=yes", "building=roof", "building=yes|height=9|min_height=9", ""),
        *("building:part=yes|min_height=6", "building:part=yes|height=30", "natural=wood"),
        *("highway=footway|tunnel=building_passage", "highway=service|tunnel=yes"),
        *("natural=water", "natural=coastline", "amenity=school", "highway=pedestrian|area=yes"),
    ]
)
_areas = st.sampled_from(
    ["building=yes", "natural=water", "natural=coastline", "amenity=school", ""]
)


@settings(derandomize=True, deadline=None, max_examples=120)
@given(st.lists(st.tuples(_points, st.booleans(), _kinds), min_size=1, max_size=6), _areas)
def test_scribbles_give_a_valid_city_and_no_building_vanishes(tmp_path_factory, ways, area):
    town = Town()
    town.box(-30, -30, 20, "building=yes")
    ids = {
        town.way([(8 * x, 8 * y) for x, y in points + points[:closed]], tags): tags
        for points, closed, tags in ways
    }
    town.relation(f"type=multipolygon|{area}", outer=[i for i, tags in ids.items() if not tags])
    city = town.read(tmp_path_factory.getbasetemp())
    layers = (city.solids, city.streets, city.pedestrian_areas, city.water, city.vegetation)
    for item in (item for layer in (*layers, city.sensitive_places) for item in layer):
        assert item.footprint.is_valid and item.footprint.area > 0
    assert all(0 <= solid.min_height_m < solid.height_m for solid in city.solids)
    for way in (f"way/{i}" for i, tags in ids.items() if tags.startswith("building")):
        assert city.solids_of(way) or way in reasons(city.skipped)


def test_a_map_without_a_usable_building_says_why(tmp_path):
    town = Town()
    town.way([(0, 0), None, (9, 9), (0, 0)], "building=yes")
    with pytest.raises(InputError, match=r"no usable building.*not in the file"):
        town.read(tmp_path)
