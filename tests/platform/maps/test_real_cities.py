import csv

import pytest
import shapely

from quietcell.maps import BUNDLED_HELSINKI, read_map
from tests.shared_data import shared_file


@pytest.fixture(scope="module")
def helsinki():
    return read_map(BUNDLED_HELSINKI)


def test_the_bundled_map(helsinki):
    [ateneum] = helsinki.solids_of("way/8033120")
    assert ateneum.name == "Ateneum"
    assert helsinki.extent.contains(ateneum.footprint.buffer(300))
    bay = shapely.Point(helsinki.projection.to_metres(24.944, 60.178))
    assert [water.kind for water in helsinki.near(bay).water] == ["sea"]
    assert "OpenStreetMap contributors" in helsinki.credit


def test_the_bundled_map_is_the_whole_extract(helsinki):
    assert read_map(shared_file("cities/helsinki.osm.pbf")) == helsinki


def test_every_probe():
    city = read_map(shared_file("inputs/buildings.osm"))
    with shared_file("inputs/buildings_expected.csv").open(encoding="utf-8") as file:
        for row in csv.DictReader(file):
            case = row.pop("case")
            lon, lat, top_min_m, top_max_m, base_min_m, base_max_m = map(float, row.values())
            solids = city.near(shapely.Point(city.projection.to_metres(lon, lat))).solids
            assert top_min_m <= max((s.height_m for s in solids), default=0) <= top_max_m, case
            assert base_min_m <= min((s.min_height_m for s in solids), default=0) <= base_max_m, (
                case
            )
    assert "relation/117" in [remark.osm_id for remark in city.skipped]


@pytest.mark.parametrize(
    ("name", "buildings"),
    [
        ("helsinki.osm.pbf", 446),
        ("karlsruhe.osm.gz", 1924),
        ("sydney.osm.bz2", 371),
        ("london.osm", 83),
        ("berlin.osm.pbf", 127),
    ],
)
def test_real_cities(name, buildings):
    city = read_map(shared_file(f"cities/{name}"))
    assert city.building_count == pytest.approx(buildings, rel=0.03)
    assert shapely.is_valid([item.footprint for item in city.solids + city.streets]).all()
    assert all(0 <= solid.min_height_m < solid.height_m < 400 for solid in city.solids)
    # Tunnels that were drawn as streets would run through houses.
    houses = shapely.union_all([s.footprint for s in city.solids if s.min_height_m < 2])
    streets = shapely.union_all([street.footprint for street in city.streets])
    assert streets.intersection(houses).area < 0.03 * streets.area
