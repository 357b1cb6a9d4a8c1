"""A deleted city leaves no row behind, and takes none of another city's."""

import json

import pytest

import quietcell
from quietcell import InputError
from quietcell.jobs.deleting import delete_city
from quietcell.store.runs import begin_attempt
from tests.platform.maps.ground.made_ground import geotiff, slope
from tests.platform.maps.made_maps import lonlat
from tests.platform.market import HALL, count, evaluate, write_map


def rows_by_table():
    tables = quietcell.sql(
        "SELECT schemaname || '.' || tablename FROM pg_tables WHERE schemaname LIKE 'quietcell%'"
    ).rows
    return {table: rows for (table,) in tables if (rows := count(table))}


def test_nothing_of_a_city_is_left_but_what_is_said_to_stay(market_run, tmp_path):
    terrain = geotiff(tmp_path / "t.tif", slope, bounds=(-300, -300, 300, 300), pixel=(20, 20))
    quietcell.import_city(quietcell.MapSource(path=write_map(tmp_path), terrain=terrain), "town")
    quietcell.correct_heights("town", {HALL: 13})
    sites = tmp_path / "masts.csv"
    sites.write_text("lon,lat,height_m,mhz,eirp_dbm\n{},{},20,800,50".format(*lonlat(0, 30)))
    quietcell.import_sites(sites)
    quietcell.queue_ambient("town", spacing_m=50)
    quietcell.queue_map("market", size_m=100)
    quietcell.queue_comparison(market_run.run_id)
    quietcell.queue_run("market", seed=3)
    schedule_id = quietcell.add_schedule("market", "@weekly").schedule_id
    quietcell.sql(
        "INSERT INTO quietcell.schedule_tick (schedule_id, due_at, run_id)"
        " VALUES (%s, now(), NULL), (%s, now() - interval '1 day', %s)",
        [schedule_id, schedule_id, market_run.run_id],
    )
    before = rows_by_table()

    told = delete_city("town", dry_run=True)
    assert rows_by_table() == before
    assert (told.revisions, told.runs, told.corrections, told.schedules) == (3, 2, 1, 1)
    assert (told.scenarios, told.site_lists_kept, told.has_terrain) == (("market",), ("masts",), 1)
    assert told.queued_jobs == len(quietcell.list_jobs())
    assert told.field_maps == before["quietcell.field_map"]

    assert delete_city("town") == told
    left = {table for table in rows_by_table() if "version" not in table}
    assert left == {"quietcell.site", "quietcell.site_element", "quietcell.site_list"}


def test_another_city_keeps_its_runs_its_fields_and_its_scenario(market_run, tmp_path):
    before = rows_by_table()
    quietcell.import_city(write_map(tmp_path), "copy")
    evaluate(market_run.scenario.replace(city="copy"))
    assert quietcell.load_scenario("market").city == "copy"
    assert delete_city("copy").scenarios_reset == ("market",)
    assert quietcell.load_scenario("market") == market_run.scenario
    after = rows_by_table()
    # The two cities are alike, so the second run has added points to fields that the first needs.
    assert after.pop("quietcell.field_value") >= before.pop("quietcell.field_value")
    assert after == before


def test_a_run_at_work_keeps_its_city(market_run):
    begin_attempt(run_id := quietcell.queue_run("market", seed=3))
    with pytest.raises(InputError, match=f"run {run_id} is at work"):
        delete_city("town")
    assert len(quietcell.list_runs()) == 2


def test_the_command_deletes_only_when_told_to(market_run, command):
    unasked = command("delete", "town")
    assert unasked.returncode == 2
    assert "1 run, with all results" in unasked.stderr
    assert "“market”" in command("delete", "town", "--dry-run").stdout
    assert "did you mean 'town'" in command("delete", "twon", "--yes").stderr
    assert quietcell.list_cities()
    assert json.loads(command("delete", "town", "--yes", "--json").stdout)["runs"] == 1
    assert not quietcell.list_cities()
