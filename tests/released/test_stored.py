"""What users stored with the release opens whole, and what they queued gets done."""

import json
import shutil

import pytest

import quietcell
from quietcell.database import disconnect
from quietcell_tracer import TRACER_VERSION
from tests.conftest import copy_of, keep_as
from tests.released import commands, database, records, routes

RELEASED_TRACER_VERSION = 2


@pytest.fixture(scope="module")
def _restored(cluster, _template):
    """The release's backup, put in place of today's schema as the manual says, and migrated."""
    with copy_of(cluster, _template):
        quietcell.sql(
            "DROP SCHEMA quietcell, quietcell_jobs CASCADE;"
            "CREATE SCHEMA quietcell; CREATE SCHEMA quietcell_jobs"
        )
        options = ("--single-transaction", "--no-owner", "--no-privileges", *database.SCHEMAS)
        database.client("pg_restore", *options, database.STORED / "database.dump")
        disconnect()
        commands.run("db upgrade")
        keep_as(cluster, "released")


@pytest.fixture(autouse=True)
def _stored(cluster, _restored, monkeypatch, tmp_path):
    monkeypatch.chdir(shutil.copytree(database.STORED, tmp_path / "stored"))
    with copy_of(cluster, "released"):
        yield


def assert_gives_the_stored_answer(result):
    """To the last digits with the release's tracer, and to a planner's eye with a later one."""
    stored = quietcell.load_run(1).result
    within_db = 0.02 if TRACER_VERSION == RELEASED_TRACER_VERSION else 2
    assert (result.feasible, result.cells) == (stored.feasible, stored.cells)
    for key in ("eirp_dbm", "mean_exposure_dbuv_per_m"):
        assert getattr(result, key) == pytest.approx(getattr(stored, key), abs=within_db)


def test_every_released_view_column_and_function_is_still_there():
    today = database.sql_names()
    records.assert_none(records.differences(records.read("sql"), today, database.sql_fits))


def test_the_views_show_all_that_was_stored():
    record, today = records.read("views"), database.view_contents()
    records.assert_none(records.differences(record, today, database.fingerprint_fits))


def test_python_reads_all_that_was_stored():
    record, names, today = records.read("objects"), database.loaded(), {}
    for expression in record:
        try:
            today[expression] = database.fingerprint(eval(expression, names))
        except (AttributeError, LookupError, TypeError):
            continue  # and is named as gone
    records.assert_none(records.differences(record, today, database.fingerprint_fits))


def test_every_released_address_of_the_dashboard_answers():
    """Among them are the stored run's report and every export."""
    record = records.read("routes")
    records.assert_none(records.differences(record, routes.visit(record)))


def test_the_commands_give_every_released_key_and_column():
    record, today = records.read("outputs"), commands.outputs()
    records.assert_none(records.differences(record, today, commands.type_fits))


def test_the_queued_jobs_get_done_and_the_schedule_fires():
    assert {job.kind for job in quietcell.list_jobs()} == {"run", "tile", "comparison"}
    quietcell.sql("UPDATE quietcell.schedule SET next_at = now()")
    quietcell.run_worker(until_idle=True)
    assert [run.status for run in quietcell.list_runs()] == ["finished"] * 4
    assert_gives_the_stored_answer(quietcell.load_run(3).result)
    assert quietcell.load_comparison(2) is not None
    assert quietcell.sql("SELECT DISTINCT status FROM exposure_requests").rows == [("finished",)]


def test_the_scenario_as_it_was_run_gives_its_answer_again():
    assert quietcell.read_scenario("scenario-as-run.toml") == quietcell.load_run(1).scenario
    quietcell.sql("DELETE FROM quietcell.field_map")
    printed = json.loads(commands.run("optimize scenario-as-run.toml --out out --json"))
    assert printed["points_traced"] > 0
    assert_gives_the_stored_answer(quietcell.load_run(printed["run_id"]).result)
