import shapely

from quietcell.maps import BUNDLED_HELSINKI, read_map
from tests.platform.maps.made_maps import covers, lonlat, small_town


def test_a_window_of_a_binary_file_has_the_shapes_of_the_whole():
    window = (24.942, 60.169, 24.946, 60.171)
    whole, part = read_map(BUNDLED_HELSINKI), read_map(BUNDLED_HELSINKI, window=window)
    region = whole.projection.geometry_to_metres(shapely.box(*window)).buffer(-5)
    for layer in ("streets", "sensitive_places"):
        assert getattr(part.near(region), layer) == getattr(whole.near(region), layer)
    built = [
        shapely.union_all([s.footprint for s in city.solids]) & region for city in (whole, part)
    ]
    assert (built[0] ^ built[1]).area < 1 < built[0].area
    assert len(part.solids) < len(whole.solids) / 4


def test_what_crosses_or_surrounds_a_window_is_kept(tmp_path):
    town = small_town()
    shores = [[(-90, -90), (200, -90), (200, 200)], [(200, 200), (-90, 200), (-90, -90)]]
    town.relation("type=multipolygon|natural=wood", outer=list(map(town.way, shores)))
    city = town.read(tmp_path, window=(*lonlat(5, -15), *lonlat(10, 5)))
    assert (city.building_count, len(city.streets), city.water) == (1, 1, ())
    assert covers(city.vegetation, 100, 100)
