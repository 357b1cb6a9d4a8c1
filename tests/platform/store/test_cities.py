"""Cities in the database are the maps that were read."""

from concurrent.futures import ThreadPoolExecutor

import pytest

import quietcell
from quietcell.maps import read_map
from quietcell.store import cities
from tests.platform.maps.made_maps import at, small_town
from tests.platform.market import count, one, write_map


def test_a_stored_city_answers_as_its_map_does(database, tmp_path):
    path = small_town().write(tmp_path / "town.osm")
    name = "O'Town %s :x; \\"
    quietcell.import_city(path, name)
    read, stored = read_map(path), cities.open_city(name)
    assert quietcell.load_city(name) == read
    for region in (at(30, 0).buffer(12), at(55, 15), at(25, 30).buffer(40), at(900, 0)):
        assert stored.near(region) == read.near(region)
    assert stored.solids_of("way/5") == read.solids_of("way/5") != ()


def test_only_a_change_makes_a_revision_and_the_view_shows_the_newest(database, tmp_path):
    assert quietcell.import_city(write_map(tmp_path), "town").is_new
    assert not quietcell.reimport_city("town").is_new
    write_map(tmp_path, tower_m=40)
    assert quietcell.reimport_city("town").revision == 2
    assert one("SELECT count(*), max(height_m) FROM buildings") == {"count": 5, "max": 40}


def test_imports_at_the_same_time_leave_one_city(database, tmp_path):
    path = write_map(tmp_path)
    with ThreadPoolExecutor(3) as pool:
        found = list(pool.map(lambda _: quietcell.import_city(path, "town"), range(3)))
    assert sorted(city.is_new for city in found) == [False, False, True]
    assert count("solid") == 5


def test_an_import_that_fails_half_way_leaves_nothing(database, tmp_path):
    quietcell.sql("ALTER TABLE map_area ADD CONSTRAINT dry CHECK (layer <> 'water')")
    with pytest.raises(Exception, match="dry"):
        quietcell.import_city(write_map(tmp_path), "town")
    assert count("city_revision") == count("solid") == 0
