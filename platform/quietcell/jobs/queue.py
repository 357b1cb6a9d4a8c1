"""The queue's tables. Each change is part of its caller's transaction."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from sqlalchemy import Connection, TextClause, cast, column, exists, func, select, table, update
from sqlalchemy.dialects.postgresql import JSONB
from sqlalchemy.sql import ColumnElement, literal_column

from quietcell.database import transaction
from quietcell.jobs.settings import Timing
from quietcell.store.queries import statement as store_statement

#: Waiting jobs outlive an upgrade, so these names and their arguments are a stored format.
Kind = Literal["run", "tile", "tick", "comparison", "ambient", "share"]

_SCHEMA = "quietcell_jobs"
_SIGNED = "quietcell worker "
_jobs = table("procrastinate_jobs", *map(column, ("id", "status", "attempts")), schema=_SCHEMA)
_workers = table("procrastinate_workers", column("id"), column("last_heartbeat"), schema=_SCHEMA)
_DOING: ColumnElement[Any] = literal_column("'doing'")
_TODO: ColumnElement[Any] = literal_column("'todo'")


@dataclass(frozen=True, kw_only=True)
class Job:
    """Work that waits or is being done."""

    #: A run, a tile of a run's map, a schedule's tick, a run's comparison with the baseline, a
    #: tile of a city's ambient map, or a share of the tracing of a district's run.
    kind: Kind
    scenario: str | None
    run_id: int | None
    status: Literal["queued", "running"]
    failures: int
    #: Only of a run.
    stage: str | None
    progress: float | None


@dataclass(frozen=True)
class StalledJob:
    job_id: int
    kind: Kind
    arguments: dict[str, int]
    failures: int


def statement(name: str) -> TextClause:
    return store_statement(name, Path(__file__).parent)


def list_jobs() -> list[Job]:
    """The queue.

    Returns:
        The jobs at work, then those that wait, in their order.

    Raises:
        DatabaseUnavailable: The database cannot be reached.

    Example:
        >>> run_id = quietcell.queue_run("ateneum")
        >>> len(quietcell.list_jobs())
        1
    """
    with transaction() as connection:
        return [Job(**row) for row in connection.execute(statement("list_jobs")).mappings()]


def count_workers() -> int:
    """Count the workers on all machines.

    Returns:
        How many have been heard from lately.

    Raises:
        DatabaseUnavailable: The database cannot be reached.

    Example:
        >>> quietcell.count_workers()
        0
    """
    with transaction() as connection:
        return len(live_workers(connection, Timing.from_environment()))


def live_workers(connection: Connection, timing: Timing) -> list[int]:
    silence_s = func.extract("epoch", func.now() - _workers.c.last_heartbeat)
    return list(connection.scalars(select(_workers.c.id).where(silence_s < timing.takeover_s)))


def defer(connection: Connection, kind: Kind, **arguments: int) -> None:
    connection.execute(select(func.quietcell_jobs.defer(kind, cast(arguments, JSONB))))


def withdraw(connection: Connection, kind: Kind, **arguments: int) -> None:
    """Drop a job if it has not begun."""
    connection.execute(select(func.quietcell_jobs.withdraw(kind, cast(arguments, JSONB))))


def sign(connection: Connection, worker_id: int) -> None:
    """Mark a transaction as a worker's, so that it can be ended if that worker falls silent."""
    connection.execute(select(func.set_config("application_name", f"{_SIGNED}{worker_id}", True)))


def evict_silent(connection: Connection, timing: Timing) -> None:
    given = {"takeover_s": timing.takeover_s, "prefix": _SIGNED}
    connection.execute(statement("evict_silent"), given)


def beat(connection: Connection, worker_id: int | None) -> None:
    connection.execute(update(_workers).filter_by(id=worker_id).values(last_heartbeat=func.now()))


def is_idle(connection: Connection) -> bool:
    return not connection.scalar(select(exists().where(_jobs.c.status.in_((_TODO, _DOING)))))


def stalled(connection: Connection, timing: Timing, idle_worker_id: int | None) -> list[StalledJob]:
    """Locks the jobs that nobody works on."""
    given = {"takeover_s": timing.takeover_s, "idle_worker_id": idle_worker_id}
    return [StalledJob(*row) for row in connection.execute(statement("stalled"), given)]


def runs_without_a_job(connection: Connection, timing: Timing) -> list[int]:
    """Locks the queued runs that would never end."""
    return list(connection.scalars(statement("jobless_runs"), {"takeover_s": timing.takeover_s}))


def abandon(connection: Connection, job_id: int, *, again: bool) -> None:
    """Take a job from its worker, and queue its next attempt if it gets one."""
    connection.execute(select(func.quietcell_jobs.abandon(job_id, again)))


def hold(connection: Connection, job_id: int | None, *, forgive: bool = False) -> bool:
    """Lock a job, unless it has been taken over. ``forgive`` leaves this attempt uncounted."""
    mine = update(_jobs).where(_jobs.c.id == job_id, _jobs.c.status == _DOING)
    return bool(connection.execute(mine.values(attempts=_jobs.c.attempts - int(forgive))).rowcount)
