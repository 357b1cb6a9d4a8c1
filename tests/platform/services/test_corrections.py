"""Corrected heights, through the command and in the database."""

import json
from dataclasses import replace

import pytest

import quietcell
from quietcell.maps import CityMap
from quietcell.model.corrections import corrected, correction_notes
from tests.platform.maps.ground.made_ground import box, house
from tests.platform.market import HALL, SCHOOL, TOWER, count, evaluate, market, one, write_map


@pytest.fixture
def town(database, tmp_path):
    return quietcell.import_city(write_map(tmp_path), "town")


def height(osm_id):
    return tuple(
        one("SELECT height_m, height_source FROM buildings WHERE osm_id = %s", osm_id).values()
    )


def test_a_correction_outlasts_an_import_and_is_undone_to_the_newest_map(town, command, tmp_path):
    assert command("correct", "town", TOWER, "--height-m", 33).returncode == 0
    assert not quietcell.reimport_city("town").is_new
    quietcell.import_city(write_map(tmp_path, tower_m=40), "town")
    assert height(TOWER) == (33, "user")
    assert [
        c["osm_id"] for c in json.loads(command("correct", "town", "--json").stdout)["corrections"]
    ] == [TOWER]
    assert command("correct", "town", TOWER, "--undo").returncode == 0
    assert height(TOWER) == (40, "height") and count("corrections") == 0
    assert not quietcell.reimport_city("town").is_new


def test_a_table_corrects_all_or_nothing(town, command, tmp_path):
    table = tmp_path / "heights.csv"
    for rows, cause in (
        (f"{TOWER};21,5\n15;9", "did you mean way/15"),
        (f"{TOWER};21,5\n{TOWER};22", "line 3"),
        (f"{TOWER};21,5\n{SCHOOL};-4", "line 3"),
    ):
        table.write_text(f"osm_id;height_m\n{rows}\n")
        done = command("correct", "town", "--file", table)
        assert (done.returncode, count("corrections")) == (2, 0) and cause in done.stderr
    table.write_text(f"osm_id;height_m\n{TOWER};21,5\n{SCHOOL};14\n")
    assert command("correct", "town", "--file", table).returncode == 0
    assert (height(TOWER), height(SCHOOL)) == ((21.5, "user"), (14, "user"))
    assert quietcell.load_city("town").estimated_height_share == 0
    assert command("correct", "town", "--file", table, "--undo").returncode == 0
    assert height(SCHOOL) == (9.9, "levels")


def test_what_cannot_be_meant_is_refused(town, command):
    for arguments in (
        ("nowhere", TOWER, "--height-m", 5),
        ("town", TOWER),
        ("town", TOWER, "--height-m", "nan"),
        ("town", TOWER, "--undo"),
        ("town", "--undo"),
    ):
        assert command("correct", *arguments).returncode == 2
    assert count("city_revision") == 1


def test_the_report_lists_the_corrections(town, tmp_path):
    quietcell.correct_heights("town", {TOWER: 33})
    run = evaluate(market(tmp_path, city="town"))
    assert f"{TOWER} from 18 to 33 m" in quietcell.report_html(run)
    assert run.city.solids_of(HALL)[0].height_source == "height"


def test_parts_stay_stacked_and_a_vanished_building_is_named():
    body = house("a", 0, 0, 20, height_m=10.0)
    top = replace(house("top", 0, 0, 5, height_m=30.0), building_id="a", min_height_m=10.0)
    city = CityMap(32632, box(0, 0, 20), (body, top))
    lower = corrected(city, {"a": 15, "gone": 4})
    assert [(s.min_height_m, s.height_m) for s in lower.solids] == [(0, 5), (5, 15)]
    assert "gone" in lower.notes[0] and "a from 30 to 15 m" in correction_notes(lower)[0]
    assert [s.height_m for s in corrected(lower, {"top": 18}).solids] == [10, 18]
    assert corrected(lower, {}) == city
