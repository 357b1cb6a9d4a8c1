import json
import re

import pytest
import shapely
import sqlalchemy
from typer.testing import CliRunner

from quietcell.cli import build
from quietcell.database import transaction
from quietcell.maps import read_map
from quietcell.readers.scenario import read_scenario
from quietcell.store.cities import list_cities, load_city
from quietcell_tracer import InputError, QuietcellError
from tests.platform.maps.fake_osm_server import fake_osm_server, overpass_reply
from tests.platform.maps.made_maps import lonlat, small_town


def run(*arguments):
    app = build(arguments[0])
    result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result


def typed(*numbers):
    return ",".join(map(str, numbers))


@pytest.fixture
def town_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    town = small_town()
    town.way([(100, 0), None, (120, 20), (100, 0)], "building=yes")
    return town.write(tmp_path / "town.osm")


def test_import_stores_the_city_once_and_lists_what_it_skipped(module_database, cli, town_file):
    printed = json.loads(cli("import", town_file, "--city", "Our town", "--json").stdout)
    assert (printed["city"], printed["buildings"]) == ("Our town", 3)
    assert [list(each) for each in printed["skipped"]] == [["osm_id", "reason"]]
    assert load_city("Our town") == read_map(town_file)
    with transaction() as connection:
        query = "SELECT ST_AsText(geom) FROM buildings WHERE city = 'Our town' AND height_m = 12"
        outline = shapely.from_wkt(connection.scalar(sqlalchemy.text(query)))
    assert outline.contains(shapely.Point(lonlat(10, 10)))
    again = run("import", town_file, "--city", "Our town").stdout
    assert "unchanged" in again and "1 of its 4 nodes" in again


def test_a_cut_off_file_gets_one_message_and_stores_nothing(module_database, cli, town_file):
    town_file.write_bytes(town_file.read_bytes()[:-40])
    done = cli("import", town_file, "--city", "half")
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert "cut off" in done.stderr
    assert "half" not in [city.name for city in list_cities()]


def test_import_around_a_western_point_and_a_partial_reply(module_database, monkeypatch):
    elements = small_town().sorted_elements()
    for node in (element for element in elements if element["type"] == "node"):
        node["lon"] = -node["lon"]
    lon, lat = lonlat(30, 30)
    command = ("import", "--around", typed(-lon, lat), "--radius-m", 200, "--city", "west")
    with fake_osm_server() as server:
        for name, value in server.environment.items():
            monkeypatch.setenv(name, value)
        server.replies["/api/interpreter"] = [
            overpass_reply(elements),
            overpass_reply(elements[:-1], remark="runtime error: out of memory"),
        ]
        assert "3 buildings" in run(*command).stdout
        with pytest.raises(QuietcellError, match="partial"):
            run(*command)
    assert load_city("west").building_count == 3


@pytest.mark.parametrize(
    "choice",
    [
        ("--building", "way/5"),
        ("--building", "https://www.openstreetmap.org/way/5"),
        ("--building", "café süd"),
        ("--near", typed(*lonlat(-3, 10))),
    ],
)
def test_init_writes_a_scenario_that_finds_its_map(town_file, tmp_path, choice):
    (tmp_path / "studies").mkdir()
    result = run("init", "--city", "town.osm", *choice, "--out", "studies/café.toml")
    scenario = read_scenario(tmp_path / "studies/café.toml")
    assert (scenario.name, scenario.site.building) == ("café", "way/5")
    assert scenario.city == str(town_file.resolve())
    assert "Café Süd (way/5), 12.0 m tall" in result.stdout
    assert "past the map's edge" in result.stderr


def test_the_commented_settings_are_valid_and_the_defaults(module_database, town_file, tmp_path):
    run("import", town_file)
    run("init", "--city", "town", "--building", "way/5", "--name", 'a "b"')
    path = tmp_path / 'a "b".toml'
    before = read_scenario(path)
    path.write_text(re.sub(r"(?m)^# (?=\w+ = |\[\[)", "", path.read_text("utf-8")), "utf-8")
    after = read_scenario(path)
    assert (before.city, before.name, len(after.interferers)) == ("town", 'a "b"', 1)
    assert after.replace(interferers=[]) == before


def test_init_keeps_an_existing_file(town_file, tmp_path):
    (tmp_path / "study.toml").write_text("mine")
    command = ("init", "--city", town_file, "--building", "way/5")
    with pytest.raises(InputError, match="--force"):
        run(*command)
    assert "[site]" in run(*command, "--out", "-").stdout
    assert (tmp_path / "study.toml").read_text() == "mine"
    run(*command, "--force")
    assert read_scenario("study.toml").site.building == "way/5"


@pytest.mark.parametrize(
    ("choice", "message"),
    [
        ((), "either --building or --near"),
        (("--building", "way/404"), "no building 'way/404'"),
        (("--near", typed(*lonlat(10, 10)[::-1])), "swapped"),
        (("--near", typed(*lonlat(900, 10))), "no building within"),
        (("--building", "way/5", "--out", "nowhere/a.toml"), "cannot be written"),
    ],
)
def test_init_refuses_and_writes_nothing(town_file, tmp_path, choice, message):
    with pytest.raises(InputError, match=message):
        run("init", "--city", town_file, *choice)
    assert list(tmp_path.iterdir()) == [town_file]


def test_an_ascii_locale_prints_every_letter(cli, database, tmp_path):
    (path := tmp_path / "sites.csv").write_text(
        "name,lon,lat,height_m,frequency_mhz,eirp_dbm\nTöölö,8.4,49,30,800,60\n", "utf-8"
    )
    ascii_only = {"LC_ALL": "C", "PYTHONUTF8": 0, "PYTHONCOERCECLOCALE": 0}
    done = cli("sites", "import", path, "--dry-run", env=ascii_only)
    assert done.returncode == 0, done.stderr
    assert "Töölö" in done.stdout
