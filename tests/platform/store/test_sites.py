import json

import pytest

import quietcell
from quietcell.readers.sites import read_sites
from quietcell.store.sites import list_site_lists, remove_site_list, sites_near
from tests.platform.maps.made_maps import lonlat, small_town
from tests.platform.readers.made_patterns import msi

pytestmark = pytest.mark.usefixtures("database")


@pytest.fixture
def sites(tmp_path):
    (tmp_path / "vendor.msi").write_text(msi())
    rows = [
        "name,lon,lat,height_m,frequency_mhz,eirp_w,azimuth_deg,antenna",
        "=1+1\\N,{},{},20,3500,100,200,vendor.msi".format(*lonlat(100, 0)),
        "far,{},{},30,800,400,,".format(*lonlat(0, 510)),
    ]
    (path := tmp_path / "operator.csv").write_text("\n".join(rows))
    return path


def test_sites_come_back_as_they_were_read(sites):
    quietcell.import_sites(sites)
    read = read_sites(sites).sites
    assert sites_near(*lonlat(0, 0), radius_m=520) == read
    assert sites_near(*lonlat(0, 0), radius_m=500) == read[:1]


def test_a_list_is_replaced_but_not_by_a_bad_file(sites):
    quietcell.import_sites(sites)
    quietcell.import_sites(sites)
    sites.write_text(sites.read_text().replace(",800,", ",high,"))
    with pytest.raises(quietcell.InputError, match="line 3"):
        quietcell.import_sites(sites)
    assert [(one.name, one.sites) for one in list_site_lists()] == [("operator", 2)]
    remove_site_list("operator")
    assert sites_near(*lonlat(0, 0)) == ()
    with pytest.raises(quietcell.InputError, match="no list of sites is named"):
        remove_site_list("operator")


def test_sites_that_two_lists_share_are_pointed_out(sites):
    quietcell.import_sites(sites, name="one")
    assert "would count twice" in quietcell.import_sites(sites, name="two").notes[-1]
    assert len(sites_near(*lonlat(0, 0), lists=["two"])) == 1


def test_the_command_imports_and_notices_swapped_columns(sites, cli, tmp_path):
    quietcell.import_city(small_town().write(tmp_path / "town.osm"), name="town")
    done = cli("sites", "import", sites, "--city", "town", "--json")
    assert json.loads(done.stdout)["sites"] == 2
    rows = quietcell.sql("SELECT name, antenna, eirp_dbm FROM sites ORDER BY fid").rows
    assert tuple(rows[0]) == ("=1+1\\N", "Lopsided", 50)
    refused = cli("sites", "import", sites, "--column", "lon=lat", "--column", "lat=lon")
    assert (refused.returncode, refused.stdout) == (2, "")
    assert "look swapped" in refused.stderr


def test_a_dry_run_checks_the_masts_against_the_roofs_and_stores_nothing(sites, tmp_path):
    quietcell.import_city(small_town().write(tmp_path / "town.osm"), name="town")
    assert not quietcell.import_sites(sites, dry_run=True).reading.warnings
    sites.write_text(sites.read_text().replace(",20,", ",110,"))
    (warning,) = quietcell.import_sites(sites, dry_run=True).reading.warnings
    assert "1 of the sites at 'town'" in warning and "not above the sea" in warning
    assert not list_site_lists()
