import pytest
import shapely

from tests.platform.maps.made_maps import Town, at, corners, covers, over, reasons


@pytest.fixture
def town():
    town = Town()
    town.box(0, 0, 20, "building=yes|height=15")
    return town


@pytest.mark.parametrize(
    ("tags", "width_m"),
    [
        ("highway=residential", 6),
        ("highway=residential|width=30 ft|lanes=1", 9.144),
        ("highway=primary|lanes=4", 13),
        ("highway=primary|width=wide|oneway=yes", 6.5),
        ("highway=service|width=5000", 3.5),
        ("highway=service|tunnel=no|layer=-1", 3.5),
        ("highway=service|bridge=yes|layer=1", 3.5),
        ("railway=tram", 3),
    ],
)
def test_street_widths(town, tmp_path, tags, width_m):
    town.way([(-50, -20), (50, -20)], tags)
    [street] = town.read(tmp_path).streets
    across = shapely.LineString([at(0, -50), at(0, 0)])
    assert street.width_m == pytest.approx(width_m)
    assert street.footprint.intersection(across).length == pytest.approx(width_m, abs=0.01)


@pytest.mark.parametrize(
    "tags",
    [
        "highway=primary|tunnel=yes",
        "highway=primary|tunnel=yes|layer=-1",
        "highway=service|location=underground",
        "highway=footway|level=-1",
        "highway=footway|indoor=yes|tunnel=building_passage",
        "highway=motorway|bridge=yes",
        "railway=light_rail|bridge=viaduct",
        "railway=subway|tunnel=yes",
        "highway=proposed",
        "waterway=stream|tunnel=culvert",
    ],
)
def test_what_is_not_on_the_ground(town, tmp_path, tags):
    town.way([(-50, 10), (70, 10)], tags)
    city = town.read(tmp_path)
    assert not city.streets + city.pedestrian_areas + city.water
    assert over(city, 10, 10) == [(0, 15)]
    assert any("all open ground counts as pedestrian" in note for note in city.notes)


def test_a_ring_road_is_a_line_and_a_square_an_area(town, tmp_path):
    town.box(40, 0, 40, "highway=residential")
    town.box(100, 0, 40, "highway=pedestrian|area=yes")
    town.box(115, 15, 5, "amenity=fountain")
    city = town.read(tmp_path)
    assert covers(city.streets, 40, 20) and not covers(city.streets, 60, 20)
    assert covers(city.pedestrian_areas, 130, 30) and not covers(city.pedestrian_areas, 117, 17)
    assert covers(city.water, 117, 17)


def test_a_clipped_street_does_not_jump_its_gap(town, tmp_path):
    way = town.way([(0, 40), (20, 40), None, (80, 40), (100, 40)], "highway=residential")
    city = town.read(tmp_path)
    assert [covers(city.streets, x, 40) for x in (10, 50, 90)] == [True, False, True]
    assert f"way/{way}" in reasons(city.repaired)


@pytest.mark.parametrize(
    ("tags", "clear_m"),
    [
        ("highway=footway|tunnel=building_passage", 3.5),
        ("highway=service|tunnel=building_passage|maxheight=4.2", 4.2),
        ("highway=service|tunnel=building_passage|access=private|foot=yes", 3.5),
        ("highway=footway|covered=arcade", 3.5),
        ("highway=footway|covered=yes", 3.5),
        ("highway=footway|tunnel=yes", 3.5),
        ("highway=residential", 3.5),
    ],
)
def test_a_slanting_passage_is_open_from_end_to_end(town, tmp_path, tags, clear_m):
    town.way([(0, 4), (20, 16)], tags)
    city = town.read(tmp_path)
    assert (over(city, 10, 10), over(city, 10, 2)) == ([(clear_m, 15)], [(0, 15)])
    walk = shapely.LineString([at(-5, 1), at(25, 19)]).buffer(1.2)
    assert all(solid.min_height_m > 2 for solid in city.near(walk).solids)
    roof = shapely.union_all([solid.footprint for solid in city.solids])
    assert roof.area == pytest.approx(400, rel=2e-3)


@pytest.mark.parametrize("tags", ["access=private", "level=1", "level=-1"])
def test_a_private_passage_or_one_on_another_floor_stays_shut(town, tmp_path, tags):
    town.way([(0, 10), (20, 10)], f"highway=footway|tunnel=building_passage|{tags}")
    assert over(town.read(tmp_path), 10, 10) == [(0, 15)]


@pytest.mark.parametrize(
    ("points", "tags", "is_cut"),
    [
        ([(-9, 10), (29, 10)], "highway=residential", True),
        ([(-9, 1), (29, 1)], "highway=residential", False),
        ([(-9, 10), (12, 10)], "highway=residential", False),
        ([(-9, 10), (29, 10)], "highway=residential|bridge=yes|layer=1", False),
        ([(-9, 10), (29, 10)], "highway=service", False),
        ([(-9, 10), (29, 10)], "highway=footway", False),
    ],
)
def test_only_a_road_right_through_a_house_needs_no_tag(town, tmp_path, points, tags, is_cut):
    way = town.way(points, tags)
    city = town.read(tmp_path)
    assert any(solid.min_height_m for solid in city.solids) == is_cut
    assert (f"way/{way}" in reasons(city.repaired)) == is_cut


def test_the_corridors_of_a_mall_are_indoors(town, tmp_path):
    town.box(100, 0, 60, "building=retail|height=12")
    tags = "highway=footway|tunnel=building_passage"
    ways = [town.way([(130, 30), end], tags) for end in ((100, 30), (160, 30), (130, 0))]
    city = town.read(tmp_path)
    assert over(city, 130, 30) == [(0, 12)]
    assert set(reasons(city.skipped)) == {f"way/{way}" for way in ways}


def test_a_bridge_is_not_water(town, tmp_path):
    town.box(40, 0, 40, "natural=water")
    town.way([(30, 20), (90, 20)], "highway=footway|bridge=yes")
    water = town.read(tmp_path).water
    assert covers(water, 60, 10) and not covers(water, 60, 20)


def test_the_sea_is_on_the_right_of_a_clipped_coastline(town, tmp_path):
    town.bounds = (-200, -200, 200, 200)
    town.way([None, (100, -170), (100, 0)], "natural=coastline")
    town.way([(100, 0), (100, 250)], "natural=coastline")
    town.box(130, 0, 20, "natural=coastline")
    water = town.read(tmp_path).water
    assert [covers(water, x, 10) for x in (50, 110, 140, 180)] == [False, True, False, True]


def test_a_river_whose_ends_are_not_in_the_file(town, tmp_path):
    town.bounds = (-200, -200, 200, 200)
    banks = [town.way([(x, -300), (x, 300)]) for x in (50, 100)]
    town.relation("type=multipolygon|natural=water", outer=[*banks, 77_777])
    water = town.read(tmp_path).water
    assert [covers(water, x, 0) for x in (30, 75, 150)] == [False, True, False]


def test_canopies(town, tmp_path):
    town.node(50, 50, "natural=tree|height=16|diameter_crown=10")
    town.way([(0, 80), (50, 80)], "natural=tree_row")
    town.box(-30, -30, 40, "landuse=forest")
    tree, row, wood = town.read(tmp_path).tracer_canopies()
    assert (tree.base_m, tree.top_m, row.top_m, wood.base_m, wood.top_m) == (4, 16, 10, 0, 18)
    assert tree.footprint.contains(at(54, 50)) and not tree.footprint.contains(at(56, 50))
    assert row.footprint.contains(at(25, 82))
    assert wood.footprint.area == pytest.approx(1600 - 100, rel=2e-3)


def test_sensitive_places(town, tmp_path):
    town.node(5, 5, "amenity=kindergarten|name=Ducklings")
    town.node(200, 0, "amenity=hospital")
    town.box(50, 0, 50, "amenity=school")
    indoors, alone, grounds = town.read(tmp_path).sensitive_places
    assert (indoors.name, alone.kind, grounds.kind) == ("Ducklings", "hospital", "school")
    assert indoors.footprint.area == pytest.approx(400, rel=2e-3)
    assert alone.footprint.contains(at(210, 0))


@pytest.mark.parametrize(
    ("bounds", "area_m2"), [((-50, -50, 50, 50), 10_000), (None, 400), ((900, 0, 999, 99), 400)]
)
def test_the_extent_is_the_declared_one_if_that_is_plausible(town, tmp_path, bounds, area_m2):
    town.bounds = bounds
    assert town.read(tmp_path).extent.area == pytest.approx(area_m2, rel=0.01)


@pytest.mark.parametrize(
    "pieces",
    [
        [[(-600, -60), (100, -60)]],
        [[(-350, -60), (300, -60)]],
        [[(-600, -60), (-200, -60)], [(200, -60), (600, -60)]],
    ],
    ids=["short", "both ends", "gap"],
)
def test_a_coast_that_stops_goes_on_the_way_it_heads(town, tmp_path, pieces):
    town.bounds = (-500, -180, 500, 200)
    ways = [town.way(piece, "natural=coastline") for piece in pieces]
    city = town.read(tmp_path)
    assert city.water[0].footprint.area == pytest.approx(1000 * 120, rel=0.05)
    assert set(reasons(city.repaired)) == {f"way/{way}" for way in ways}


@pytest.mark.parametrize("end", [[(250, 100)], [(250, 0), (100, 0)]], ids=["inlet", "hook"])
def test_a_coast_that_stops_in_an_inlet_floods_no_land(town, tmp_path, end):
    town.bounds = (-500, -500, 500, 500)
    town.way([(-600, -60), (250, -60), *end], "natural=coastline")
    water = town.read(tmp_path).water
    assert covers(water, 0, -200) and not covers(water, 350, 300)


def test_a_scrap_of_coast_gives_only_the_sea_off_it(town, tmp_path):
    town.bounds = (-900, -900, 900, 900)
    town.way([(-50, -60), (50, -60)], "natural=coastline")
    water = town.read(tmp_path).water
    assert [covers(water, *p) for p in ((0, -100), (0, -40), (300, -100))] == [True, False, False]


@pytest.mark.parametrize("points", [corners(90, 90, 30), [(600, -60), (-600, -60)]])
def test_a_sea_that_holds_every_building_is_land(town, tmp_path, points):
    town.bounds = (-500, -500, 500, 500)
    way = town.way(points, "natural=coastline")
    city = town.read(tmp_path)
    assert not city.water and "hold the buildings" in reasons(city.skipped)[f"way/{way}"]


def test_a_room_below_the_street_is_not_in_it(town, tmp_path):
    way = town.box(50, 0, 10, "building:part=yes|indoor=room|level=-2|height=3")
    city = town.read(tmp_path)
    assert not over(city, 55, 5) and "underground" in reasons(city.skipped)[f"way/{way}"]


def test_addresses_and_the_floors_of_a_school(town, tmp_path):
    town.node(5, 5, "addr:street=Hill Road|addr:housenumber=3")
    town.node(6, 6, "amenity=school|level=1-3;5")
    city = town.read(tmp_path)
    assert city.solids[0].address == "Hill Road 3"
    assert city.sensitive_places[0].levels == (1, 2, 3, 5)
