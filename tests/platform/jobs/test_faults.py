"""Real workers, commands and servers are killed, frozen and restarted."""

import os
import signal
import subprocess

import psycopg
import pytest

import quietcell
from quietcell.database import database_url, disconnect
from quietcell.database.binaries import find_installation
from quietcell.database.cluster import Cluster
from tests.conftest import QUIETCELL, copy_of
from tests.platform.jobs.plaza import (
    answer,
    held_up_at,
    rows,
    value,
    wait_for_status,
    worker,
    write_scenario,
    write_town,
)
from tests.waiting import wait_until


def assert_finished_once(run_id, undisturbed):
    assert answer(quietcell.load_run(run_id).result) == answer(undisturbed)
    assert value("SELECT count(*) FROM cells WHERE run_id = %s", run_id) == undisturbed.cells
    assert value("SELECT count(*) FROM quietcell.field_value") == undisturbed.points_traced


def test_another_worker_finishes_a_killed_workers_run(plaza, undisturbed):
    run_id = quietcell.queue_run(plaza)
    with held_up_at("cell") as wait_for_writer, worker() as doomed:
        wait_for_writer()
        doomed.kill()
    stored = value("SELECT count(*) FROM quietcell.field_value")
    assert quietcell.run_info(run_id).status == "running"
    quietcell.run_worker(until_idle=True)
    assert_finished_once(run_id, undisturbed)
    assert stored > 0
    assert quietcell.load_run(run_id).result.points_traced == undisturbed.points_traced - stored
    assert rows("SELECT status, attempts FROM runs") == [("finished", 2)]


def test_a_frozen_worker_that_wakes_changes_nothing_and_works_on(plaza, undisturbed):
    run_id = quietcell.queue_run(plaza)
    with worker() as sleeper:
        with held_up_at("cell") as wait_for_writer:
            wait_for_writer()
            sleeper.send_signal(signal.SIGSTOP)
        # It froze inside the transaction that finishes the run, with that run's locks.
        quietcell.run_worker(until_idle=True)
        finished = rows("SELECT status, finished_at FROM runs")
        sleeper.send_signal(signal.SIGCONT)
        wait_for_status(quietcell.queue_run(plaza), "finished")
    assert rows("SELECT status, finished_at FROM runs WHERE run_id = %s", run_id) == finished
    assert_finished_once(run_id, undisturbed)


def test_a_stopped_worker_hands_its_run_back_at_no_cost(plaza):
    run_id = quietcell.queue_run(plaza)
    with held_up_at("field_value") as wait_for_writer, worker() as process:
        wait_for_writer()
        process.terminate()
        assert process.wait() == 0
    assert quietcell.run_info(run_id).status == "queued"
    assert [(job.status, job.failures) for job in quietcell.list_jobs()] == [("queued", 0)]
    assert quietcell.count_workers() == 0


def test_a_run_that_kills_every_worker_is_given_up(plaza):
    run_id = quietcell.queue_run(plaza)
    # As two earlier deaths leave it.
    quietcell.sql("UPDATE quietcell_jobs.procrastinate_jobs SET attempts = 2")
    with held_up_at("field_value") as wait_for_writer, worker():
        wait_for_writer()
    quietcell.run_worker(until_idle=True)
    info = quietcell.run_info(run_id)
    assert info.status == "failed"
    assert "its worker died; given up after 3 attempts" in info.error


@pytest.fixture
def own_server(tmp_path, monkeypatch):
    """A server that, like a remote one, nobody but the test starts."""
    server = Cluster(tmp_path / "home")
    server.start()
    monkeypatch.setenv("QUIETCELL_DATABASE_URL", server.url())
    yield server
    disconnect()
    server.stop()


def test_queued_and_direct_runs_outlive_a_crash_of_postgresql(own_server, tmp_path, undisturbed):
    plaza = write_scenario(tmp_path)
    quietcell.queue_run(plaza)
    command = [QUIETCELL, "optimize", plaza, "--out", tmp_path / "out"]
    with worker() as process:
        with held_up_at("field_value") as wait_for_writers:
            direct = subprocess.Popen(command)
            wait_until(lambda: value("SELECT count(*) FROM runs WHERE status = 'running'") == 2)
            wait_for_writers()
            os.kill(own_server.pid(), signal.SIGQUIT)  # no checkpoint: the next start recovers
            wait_until(lambda: own_server.pid() is None)
        own_server.start()
        assert direct.wait() == 0
        wait_until(lambda: not quietcell.list_jobs())
        assert rows("SELECT status FROM runs") == [("finished",)] * 2
        for info in quietcell.list_runs():
            assert_finished_once(info.run_id, undisturbed)
        wait_for_status(quietcell.queue_run(plaza), "finished")
        assert process.poll() is None


def test_ctrl_c_during_an_import_leaves_no_city(database, tmp_path):
    town = write_town(tmp_path)
    command = [QUIETCELL, "import", town, "--city", "town"]
    with held_up_at("solid") as wait_for_writer:
        process = subprocess.Popen(command, stderr=subprocess.PIPE, text=True)
        wait_for_writer()
        process.send_signal(signal.SIGINT)
        _, complaints = process.communicate(timeout=60)
    assert process.returncode != 0
    assert "Traceback" not in complaints
    assert value("SELECT count(*) FROM quietcell.city_revision") == 0
    assert quietcell.import_city(town, "town").revision == 1


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL], ids=lambda ending: ending.name)
def test_a_command_that_is_ended_leaves_no_run_running(plaza, ending):
    with held_up_at("cell") as wait_for_writer:
        command = [QUIETCELL, "optimize", plaza]
        process = subprocess.Popen(command, stderr=subprocess.PIPE, text=True)
        wait_for_writer()
        process.send_signal(ending)
        assert "Traceback" not in process.communicate(timeout=60)[1]
    quietcell.sql("UPDATE quietcell.run SET heartbeat_at = heartbeat_at - interval '61 s'")
    assert rows("SELECT status FROM runs") == [
        ("cancelled" if ending == signal.SIGINT else "failed",)
    ]
    assert value("SELECT count(*) FROM cells") == 0 < value("SELECT count(*) FROM field_value")


def contents(url):
    """Every row of every table of ours."""
    tables = "SELECT schemaname, tablename FROM pg_tables WHERE schemaname LIKE 'quietcell%'"
    with psycopg.connect(url) as connection:
        return {
            name: connection.execute(f"SELECT t::text FROM {schema}.{name} t ORDER BY 1").fetchall()
            for schema, name in connection.execute(tables).fetchall()
        }


def test_a_dump_and_restore_keeps_everything_and_the_work_goes_on(plaza, cluster, undisturbed):
    quietcell.optimize(plaza)
    quietcell.add_schedule("plaza", "0 0 29 2 *")
    quietcell.queue_map("plaza", size_m=70)
    waiting = quietcell.queue_run("plaza")
    programs, dump = find_installation().folder, plaza.with_name("quietcell.dump")
    subprocess.run([programs / "pg_dump", "-Fc", "-f", dump, database_url()], check=True)
    before = contents(database_url())
    assert before["field_value"] and before["procrastinate_jobs"]

    with copy_of(cluster, "template0") as url:
        restore = [programs / "pg_restore", "--no-owner", "--exit-on-error", "-d", url, dump]
        subprocess.run(restore, check=True)
        assert contents(url) == before
        later = quietcell.queue_run("plaza")
        quietcell.run_worker(until_idle=True)
        assert rows("SELECT DISTINCT status FROM exposure_requests") == [("finished",)]
        for run_id in (waiting, later):
            result = quietcell.load_run(run_id).result
            assert (answer(result), result.points_traced) == (answer(undisturbed), 0)
        assert quietcell.queue_map("plaza", size_m=70) > 0
