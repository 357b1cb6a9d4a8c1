import pytest

from quietcell.model.sites import ExistingSite
from quietcell.planning.neighbours import neighbours_of
from tests.platform.maps.made_maps import at, lonlat, small_town


@pytest.fixture(scope="module")
def city(tmp_path_factory):
    return small_town().read(tmp_path_factory.mktemp("town"))


def site(x, y, **changes):
    usual = {"height_m": 25, "frequency_mhz": 3500, "bandwidth_mhz": 100, "eirp_dbm": 50}
    lon, lat = lonlat(x, y)
    return ExistingSite(name=f"{x},{y}", lon=lon, lat=lat, **usual | changes)


def neighbours(city, sites, **options):
    return neighbours_of(sites, city, area=at(30, 20).buffer(20), frequency_mhz=3500, **options)


def test_a_site_interferes_by_its_overlap_with_our_channel(city):
    sites = [site(100, 0, frequency_mhz=mhz) for mhz in (3500, 3550, 3600, 800)]
    assert [n.in_band_share for n in neighbours(city, sites)[0]] == [1, 0.5, 0, 0]


def test_azimuths_are_from_true_north(city):
    """West of the zone's meridian, true north lies clockwise from the grid's."""
    (placed,), _ = neighbours(city, [site(100, 0, azimuth_deg=90)])
    assert placed.mast.antenna.azimuth_deg == pytest.approx(90.45, abs=0.02)


def test_a_site_inside_a_building_is_raised_and_named(city):
    (inside, above), notes = neighbours(city, [site(10, 10, height_m=8), site(5, 5, height_m=13)])
    assert (inside.mast.height_m, above.mast.height_m) == (15, 13)
    assert notes[-1].endswith("above its roof: '10,10'.")


def test_the_strongest_are_kept_with_room_for_interferers(city):
    others = [site(x, 0, frequency_mhz=800) for x in (300, 100, 200)]
    kept, notes = neighbours(city, [*others, site(400, 0)], max_sites=2)
    assert [n.name for n in kept] == ["100,0", "400,0"]
    assert "left out: 2, of which 0 on our band" in notes[1]
