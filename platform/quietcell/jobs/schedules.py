"""Optimising a stored scenario again and again. Workers look for due schedules every second."""

from dataclasses import dataclass, fields
from datetime import datetime
from typing import TYPE_CHECKING, Any

from sqlalchemy import Connection, Select, column, delete, func, select, table, update
from sqlalchemy.dialects.postgresql import insert

from quietcell.database import transaction
from quietcell.files.paths import FilePath
from quietcell.jobs import queue
from quietcell.jobs.cron import check_cron, check_timezone, next_due
from quietcell.jobs.models import schedule, schedule_tick
from quietcell.model.results import Status
from quietcell.store.models import SCHEMA
from quietcell_tracer.errors import InputError

if TYPE_CHECKING:
    from quietcell.services.preparing import ScenarioLike

_MAX_ID = 2**31 - 1


@dataclass(frozen=True, kw_only=True)
class Schedule:
    """A row of the ``schedules`` view."""

    schedule_id: int
    scenario: str
    cron: str
    timezone: str
    reimport: bool
    paused: bool
    #: None while it is paused.
    next_at: datetime | None
    last_status: Status | None


@dataclass(frozen=True, kw_only=True)
class ScheduledRun:
    """A row of the ``scheduled_runs`` view. Changes are since the scenario's previous optimum."""

    schedule_id: int
    due_at: datetime
    #: None until a worker has made the run.
    run_id: int | None
    status: Status
    error: str | None
    city_revision: int | None
    eirp_dbm: float | None
    mean_exposure_v_per_m: float | None
    previous_run_id: int | None
    moved_m: float | None
    eirp_change_db: float | None
    exposure_change_db: float | None


def add_schedule(
    scenario: "ScenarioLike",
    cron: str,
    *,
    timezone: str = "UTC",
    reimport: bool = False,
    folder: FilePath | None = None,
) -> Schedule:
    """Store a scenario and optimise it at the given times. ``reimport`` first reads its city again.

    Adding the same scenario and times again changes only ``reimport``.

    Args:
        scenario: A ``Scenario``, the path of its file, or a stored one's name.
        cron: Five fields, or an alias such as ``@daily``.
        timezone: An IANA name, which the times are in.
        reimport: Whether the city's source is read again before each run.
        folder: Where the files that a ``Scenario`` object names are looked for. Without it, none is
            opened.

    Returns:
        The schedule, with its next time.

    Raises:
        InputError: The scenario, the times or the zone are faulty.

    Example:
        >>> quietcell.add_schedule("ateneum", "30 2 * * mon", timezone="Europe/Helsinki").paused
        False
    """
    from quietcell.services.studies import save_scenario  # listing schedules needs no tracer

    cron, timezone = check_cron(cron), check_timezone(timezone)
    name = save_scenario(scenario, folder=folder).name
    with transaction() as connection:
        next_at = next_due(cron, timezone, _now(connection))
        key = {"scenario": name, "cron": cron, "timezone": timezone}
        row = insert(schedule).values(**key, reimport=reimport, next_at=next_at)
        row = row.on_conflict_do_update(index_elements=list(key), set_={"reimport": reimport})
        return _find(connection, connection.execute(row.returning(schedule.c.id)).scalar_one())


def list_schedules() -> list[Schedule]:
    """The schedules, paused ones too.

    Returns:
        Each with its next time, the oldest first.

    Raises:
        DatabaseUnavailable: The database cannot be reached.

    Example:
        >>> number = quietcell.add_schedule("ateneum", "@weekly").schedule_id
        >>> [schedule.scenario for schedule in quietcell.list_schedules()]
        ['ateneum']
    """
    with transaction() as connection:
        rows = connection.execute(_view("schedules", Schedule).order_by("schedule_id"))
        return [Schedule(**row) for row in rows.mappings()]


def schedule_history(schedule_id: int) -> list[ScheduledRun]:
    """What a schedule has started.

    Args:
        schedule_id: The schedule's number.

    Returns:
        Each run with its change since the one before, the oldest first.

    Raises:
        InputError: There is no such schedule.

    Example:
        >>> number = quietcell.add_schedule("ateneum", "@weekly").schedule_id
        >>> quietcell.schedule_history(number)
        []
    """
    query = _view("scheduled_runs", ScheduledRun).filter_by(schedule_id=schedule_id)
    with transaction() as connection:
        _find(connection, schedule_id)
        return [
            ScheduledRun(**row) for row in connection.execute(query.order_by("due_at")).mappings()
        ]


def pause_schedule(schedule_id: int) -> None:
    """Start no more runs. One that has been started goes on.

    Args:
        schedule_id: The schedule's number.

    Raises:
        InputError: There is no such schedule.

    Example:
        >>> number = quietcell.add_schedule("ateneum", "@weekly").schedule_id
        >>> quietcell.pause_schedule(number)
    """
    with transaction() as connection:
        _find(connection, schedule_id)
        connection.execute(update(schedule).filter_by(id=schedule_id).values(paused=True))


def resume_schedule(schedule_id: int) -> None:
    """Go on from now. The times that passed during the pause are not made up for.

    Args:
        schedule_id: The schedule's number.

    Raises:
        InputError: There is no such schedule.

    Example:
        >>> number = quietcell.add_schedule("ateneum", "@weekly").schedule_id
        >>> quietcell.pause_schedule(number)
        >>> quietcell.resume_schedule(number)
    """
    with transaction() as connection:
        found = _find(connection, schedule_id)
        next_at = next_due(found.cron, found.timezone, _now(connection))
        paused = update(schedule).filter_by(id=schedule_id, paused=True)
        connection.execute(paused.values(paused=False, next_at=next_at))


def remove_schedule(schedule_id: int) -> None:
    """Delete a schedule. Its runs stay.

    Args:
        schedule_id: The schedule's number.

    Raises:
        InputError: There is no such schedule.

    Example:
        >>> number = quietcell.add_schedule("ateneum", "@weekly").schedule_id
        >>> quietcell.remove_schedule(number)
    """
    with transaction() as connection:
        _find(connection, schedule_id)
        # In this order, a tick that is being fired just now is seen.
        connection.execute(
            select(schedule.c.id).filter_by(id=schedule_id).with_for_update(key_share=True)
        )
        connection.execute(delete(schedule_tick).filter_by(schedule_id=schedule_id, run_id=None))
        connection.execute(delete(schedule).filter_by(id=schedule_id))


def fire_due_schedules() -> None:
    """Queue one tick for each schedule that is due, however many of its times have passed.

    All workers go by the database's clock.
    """
    with transaction() as connection:
        for due in connection.execute(queue.statement("due_schedules")).all():
            next_at = next_due(due.cron, due.timezone, due.now)
            connection.execute(update(schedule).filter_by(id=due.id).values(next_at=next_at))
            tick = insert(schedule_tick).values(schedule_id=due.id, due_at=due.next_at)
            if tick_id := connection.scalar(
                tick.on_conflict_do_nothing().returning(schedule_tick.c.id)
            ):
                queue.defer(connection, "tick", tick_id=tick_id)


def _view(name: str, kind: Any) -> Select[Any]:
    return select(table(name, *(column(field.name) for field in fields(kind)), schema=SCHEMA))


def _find(connection: Connection, schedule_id: int) -> Schedule:
    query = _view("schedules", Schedule).filter_by(schedule_id=schedule_id)
    if 0 < schedule_id <= _MAX_ID and (row := connection.execute(query).mappings().first()):
        return Schedule(**row)
    raise InputError(f"there is no schedule {schedule_id}; 'quietcell schedule list' lists them")


def _now(connection: Connection) -> datetime:
    return connection.execute(select(func.now())).scalar_one()
