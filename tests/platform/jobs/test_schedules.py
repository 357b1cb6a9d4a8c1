import json
import math
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime

import pytest

import quietcell
from quietcell import InputError
from quietcell.jobs.schedules import fire_due_schedules
from tests.platform.jobs.plaza import rows, value, worker, write_town
from tests.platform.maps.made_maps import PROJECTION
from tests.waiting import wait_until

# So rare that the clock never makes it due during a test.
LEAP_DAY = "0 0 29 2 *"


def fall_behind(interval="1 minute"):
    quietcell.sql("UPDATE quietcell.schedule SET next_at = now() - %s::interval", [interval])


def tick(schedule):
    fall_behind()
    quietcell.run_worker(until_idle=True)
    return quietcell.schedule_history(schedule.schedule_id)[-1]


def test_after_downtime_many_workers_catch_up_once(plaza):
    quietcell.add_schedule(plaza, "* * * * *")
    fall_behind("3 days")
    began = datetime.now(UTC)
    with ThreadPoolExecutor(6) as pool:
        list(pool.map(lambda _: fire_due_schedules(), range(30)))
    assert [job.kind for job in quietcell.list_jobs()] == ["tick"]
    assert 0 < (quietcell.list_schedules()[0].next_at - began).total_seconds() < 180

    fall_behind()
    fire_due_schedules()
    assert len(quietcell.list_jobs()) == 1, "a schedule waits for its previous run"


def test_running_workers_pick_a_schedule_up_and_fire_it_once(plaza, patient):
    with worker(), worker():
        wait_until(lambda: quietcell.count_workers() == 2)
        quietcell.add_schedule(plaza, LEAP_DAY)
        fall_behind()
        wait_until(lambda: quietcell.list_schedules()[0].last_status == "finished")
        wait_until(lambda: not quietcell.list_jobs())
    assert rows("SELECT status, attempts FROM runs") == [("finished", 1)]


def test_reimport_makes_a_revision_only_on_a_change_and_drift_is_recorded(plaza):
    schedule = quietcell.add_schedule(plaza, LEAP_DAY, reimport=True)
    first, same = tick(schedule), tick(schedule)
    assert (first.previous_run_id, first.moved_m, first.city_revision) == (None, None, 1)
    assert (same.previous_run_id, same.city_revision) == (first.run_id, 1)
    assert (same.moved_m, same.eirp_change_db, same.exposure_change_db) == (0, 0, 0)

    write_town(plaza.parent, neighbour_m=30)
    changed = tick(schedule)
    before, after = (quietcell.load_run(one.run_id).result for one in (same, changed))
    assert (changed.city_revision, changed.previous_run_id) == (2, same.run_id)
    places = [PROJECTION.to_metres(one.lon, one.lat) for one in (before, after)]
    assert changed.moved_m == pytest.approx(math.dist(*places), rel=1e-3)
    assert changed.eirp_change_db == after.eirp_dbm - before.eirp_dbm != 0
    ratio = after.mean_exposure_v_per_m / before.mean_exposure_v_per_m
    assert changed.exposure_change_db == pytest.approx(20 * math.log10(ratio))

    (plaza.parent / "town.osm").unlink()
    failed = tick(schedule)
    assert failed.status == "failed"
    assert "town.osm" in quietcell.run_info(failed.run_id).error
    assert value("SELECT run_id FROM scenarios") == changed.run_id


def test_a_pause_is_not_made_up_for_and_removal_drops_the_waiting_tick(plaza):
    number = quietcell.add_schedule(plaza, LEAP_DAY).schedule_id
    quietcell.pause_schedule(number)
    fall_behind()
    fire_due_schedules()
    assert quietcell.list_schedules()[0].next_at is None
    quietcell.resume_schedule(number)
    fire_due_schedules()
    assert quietcell.list_jobs() == []

    fall_behind()
    fire_due_schedules()
    quietcell.remove_schedule(number)
    quietcell.run_worker(until_idle=True)
    assert (quietcell.list_runs(), rows("SELECT * FROM scheduled_runs")) == ([], [])
    with pytest.raises(InputError, match=f"no schedule {number}"):
        quietcell.pause_schedule(number)


def test_the_commands(plaza, command):
    with pytest.raises(InputError, match="five fields"):
        quietcell.add_schedule(plaza, "nightly")
    assert quietcell.list_scenarios() == []

    when = ["--cron", "30 2 * * *", "--timezone", "asia/kathmandu"]
    added = json.loads(command("schedule", "add", plaza, *when, "--json").stdout)
    assert added["next_at"].endswith("T02:30:00+05:45")
    again = quietcell.add_schedule("plaza", "30 2 * * *", timezone="Asia/Kathmandu", reimport=True)
    assert (again.schedule_id, again.reimport) == (added["schedule_id"], True)
    assert "1,plaza,30 2 * * *,Asia/Kathmandu,True,False," in command("schedule", "list").stdout
    assert command("schedule", "remove", "plaza").returncode == 0
    assert quietcell.list_schedules() == []
