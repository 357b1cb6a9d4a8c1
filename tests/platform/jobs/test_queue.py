import json
import threading
from dataclasses import replace

import pytest

import quietcell
from quietcell import InputError
from quietcell.database import DatabaseLost, transaction
from quietcell.jobs import queue
from quietcell.jobs.tasks import TASKS
from tests.platform.jobs.plaza import (
    answer,
    held_up_at,
    rows,
    value,
    worker,
    write_scenario,
)
from tests.platform.maps.made_maps import lonlat
from tests.waiting import wait_until

CELLS = """
    SELECT grid_row, grid_column, e_v_per_m, sinr_db FROM quietcell.cell
    WHERE run_id = %s ORDER BY 1, 2
"""


def work():
    quietcell.run_worker(until_idle=True)


def break_task(monkeypatch, kind, errors):
    """Makes a kind of job raise these errors in turn, and then work. Returns the calls."""
    task, calls = TASKS[kind], []

    def perform(**arguments):
        calls.append(arguments)
        if len(calls) <= len(errors):
            raise errors[len(calls) - 1]
        task.perform(**arguments)

    monkeypatch.setitem(TASKS, kind, replace(task, perform=perform))
    monkeypatch.setenv("QUIETCELL_TAKEOVER_S", "1")
    return calls


def test_a_queued_run_needs_no_file_and_gives_the_direct_answer(plaza, undisturbed, command, cli):
    queued = command("optimize", plaza, "--queue", "--json")
    assert "No worker is running" in queued.stderr
    run_id = json.loads(queued.stdout)["run_id"]
    assert [(job.kind, job.run_id, job.status) for job in quietcell.list_jobs()] == [
        ("run", run_id, "queued")
    ]
    for file in plaza.parent.iterdir():
        file.unlink()
    done = cli("worker", "--until-idle")
    assert (done.returncode, done.stdout) == (0, "")
    assert answer(quietcell.load_run(run_id).result) == answer(undisturbed)
    assert (quietcell.list_jobs(), quietcell.count_workers()) == ([], 0)


def test_a_batch_is_queued_whole_or_not_at_all(plaza):
    other, bad = write_scenario(plaza.parent, "other"), plaza.with_name("bad.toml")
    bad.write_text('city = "town.osm"\nsite.building = "way/404"')
    with pytest.raises(InputError, match="way/404"):
        quietcell.queue_runs([plaza, other, bad])
    assert (quietcell.list_runs(), quietcell.list_jobs(), quietcell.list_scenarios()) == (
        [],
        [],
        [],
    )
    quietcell.queue_runs([plaza, other], seed=5)
    work()
    assert rows("SELECT scenario, status, seed FROM runs ORDER BY run_id") == [
        ("plaza", "finished", 5),
        ("other", "finished", 5),
    ]


def test_a_run_is_cancelled_while_it_waits_and_while_it_works(plaza):
    waiting, working = quietcell.queue_runs([plaza, plaza])
    assert quietcell.cancel_run(waiting)
    assert [job.run_id for job in quietcell.list_jobs()] == [working]
    thread = threading.Thread(target=work)
    with held_up_at("field_value") as wait_for_writer:
        thread.start()
        wait_for_writer()
        wait_until(lambda: quietcell.list_jobs()[0].stage not in ("", "Starting"))
        assert quietcell.cancel_run(working)
    thread.join()
    assert rows("SELECT status, attempts FROM runs ORDER BY run_id") == [
        ("cancelled", 0),
        ("cancelled", 1),
    ]
    assert value("SELECT count(*) FROM cells") == 0
    assert not quietcell.cancel_run(working)
    with pytest.raises(InputError, match="no run 99"):
        quietcell.cancel_run(99)


@pytest.mark.parametrize(
    ("errors", "calls", "status", "error"),
    [
        ([OSError("busy")] * 2, 3, "finished", None),
        ([MemoryError("no\0 room")] * 9, 3, "failed", "MemoryError: no room"),
        ([InputError("no GPU")] * 9, 1, "failed", "no GPU"),
        ([DatabaseLost("away")] * 99, 18, "failed", "away"),
    ],
)
def test_retries_are_bounded_and_a_failure_shows_its_cause(
    plaza, monkeypatch, errors, calls, status, error
):
    made = break_task(monkeypatch, "run", errors)
    run_id = quietcell.queue_run(plaza)
    work()
    info = quietcell.run_info(run_id)
    assert (len(made), info.status, info.error) == (calls, status, error)


def test_a_job_that_was_taken_over_during_an_outage_is_not_started_again(plaza, monkeypatch):
    failures_seen = []

    def perform(run_id):
        failures_seen.append(quietcell.list_jobs()[0].failures)
        if len(failures_seen) == 1:
            with transaction() as connection:
                job_id = value("SELECT id FROM quietcell_jobs.procrastinate_jobs")
                queue.abandon(connection, job_id, again=True)
            raise DatabaseLost("away")

    monkeypatch.setitem(TASKS, "run", replace(TASKS["run"], perform=perform))
    quietcell.queue_run(plaza)
    work()
    assert failures_seen == [0, 1]


def test_a_run_whose_job_is_gone_does_not_wait_for_ever(plaza):
    lost, kept = quietcell.queue_runs([plaza, plaza])
    quietcell.sql("UPDATE quietcell.run SET heartbeat_at = now() - interval '1 day'")
    with transaction() as connection:
        queue.withdraw(connection, "run", run_id=lost)
    work()
    assert quietcell.run_info(lost).error == "its job is no longer in the queue"
    assert quietcell.run_info(kept).status == "finished"


def test_two_workers_and_two_requests_leave_one_copy_of_a_map(plaza, patient):
    alone = quietcell.optimize(plaza).result.run_id
    missing = quietcell.queue_map("plaza", size_m=160)
    work()
    assert value("SELECT sum(points_traced) FROM exposure_requests") == missing > 5000

    # Without the stored fields, the two trace them anew.
    quietcell.sql("DELETE FROM quietcell.field_value")
    shared = quietcell.optimize(plaza).result.run_id
    assert [quietcell.queue_map("plaza", size_m=160) for _ in range(2)] == [missing] * 2
    with (
        worker("--until-idle") as first,
        worker("--until-idle") as second,
    ):
        with held_up_at("cell") as wait_for_writers:
            wait_for_writers(2)
        assert (first.wait(), second.wait()) == (0, 0)
    assert rows(CELLS, shared) == rows(CELLS, alone)
    assert rows("SELECT DISTINCT status FROM exposure_requests") == [("finished",)]
    assert quietcell.queue_map("plaza", bbox=(*lonlat(-60, -60), *lonlat(60, 60))) == 0


def test_tiles_are_cancelled_or_fail_with_their_cause(plaza, monkeypatch):
    quietcell.optimize(plaza)
    quietcell.queue_map("plaza", size_m=100)
    tiles = len(quietcell.list_jobs())
    assert quietcell.cancel_map("plaza") == tiles > 0
    assert quietcell.list_jobs() == []
    break_task(monkeypatch, "tile", [InputError("no GPU")] * tiles)
    quietcell.queue_map("plaza", size_m=100)
    work()
    assert rows("SELECT DISTINCT status, error FROM exposure_requests") == [("failed", "no GPU")]
    for wrong in [{}, {"size_m": -1}, {"size_m": 1e9}, {"bbox": (9, 49, 8, 50)}]:
        with pytest.raises(InputError):
            quietcell.queue_map("plaza", **wrong)


def test_a_comparison_is_queued_once_and_can_be_asked_for_again(plaza, monkeypatch):
    run_id = quietcell.optimize(plaza).result.run_id
    calls = break_task(monkeypatch, "comparison", [InputError("no GPU")])
    quietcell.queue_comparison(run_id)
    quietcell.queue_comparison(run_id)
    work()
    assert (len(calls), quietcell.comparison_error(run_id)) == (1, "no GPU")
    quietcell.queue_comparison(run_id)
    work()
    assert quietcell.comparison_error(run_id) is None
    assert quietcell.load_comparison(run_id) is not None


def test_a_worker_stops_when_a_newer_program_upgrades_the_database(database, tmp_path, capfd):
    health = tmp_path / "healthy"
    with worker("--health-file", health) as process:
        wait_until(quietcell.count_workers)
        health.unlink()
        wait_until(health.exists)
        quietcell.sql("UPDATE quietcell.alembic_version SET version_num = '9999'")
        assert process.wait() == 2
    assert "newer than this program" in capfd.readouterr().err
