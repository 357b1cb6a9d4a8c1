"""A run's row, from queued to its end."""

from dataclasses import fields
from typing import Any

from sqlalchemy import Connection, RowMapping, column, delete, func, select, table, update

from quietcell.database import transaction
from quietcell.model.results import Result, RunInfo
from quietcell.store.documents import decode
from quietcell.store.models import SCHEMA, run
from quietcell.store.queries import joined, persistently
from quietcell_tracer.errors import InputError

_VIEW = table("runs", *(column(field.name) for field in fields(RunInfo)), schema=SCHEMA)
_UNFINISHED = run.c.status.in_(("queued", "running"))
_MAX_ID = 2**63 - 1


def list_runs(scenario: str | None = None, limit: int | None = None) -> list[RunInfo]:
    """Runs of every status.

    Args:
        scenario: Only those of the scenario with this name.
        limit: At most so many.

    Returns:
        Their rows, the newest first.

    Raises:
        DatabaseUnavailable: The database cannot be reached.

    Example:
        >>> [run.status for run in quietcell.list_runs("ateneum")]
        ['finished']
    """
    query = select(_VIEW).order_by(_VIEW.c.run_id.desc()).limit(limit)
    if scenario is not None:
        query = query.where(_VIEW.c.scenario == scenario)
    with transaction() as connection:
        return [_info(row) for row in connection.execute(query).mappings()]


def run_info(run_id: int) -> RunInfo:
    """One run's status and progress.

    Args:
        run_id: The run's number.

    Returns:
        Its row, with the answer as ``result`` once it has finished.

    Raises:
        InputError: There is no such run.

    Example:
        >>> quietcell.run_info(1).status
        'finished'
    """
    if 0 < run_id <= _MAX_ID:
        with transaction() as connection:
            found = connection.execute(select(_VIEW).where(_VIEW.c.run_id == run_id))
            if row := found.mappings().first():
                return _info(row)
    raise InputError(f"there is no run {run_id}; 'quietcell runs' lists them")


def require_finished(run_id: int) -> RunInfo:
    info = run_info(run_id)
    if info.status != "finished":
        state = "failed" if info.status == "failed" else f"is {info.status}"
        cause = f": {info.error}" if info.error else ""
        raise InputError(f"run {run_id} has no result, as it {state}{cause}")
    return info


def cancel_run(run_id: int, *, connection: Connection | None = None) -> bool:
    """Whether it had not ended yet. Its process notices within a few seconds."""
    return _end(run_id, connection, status="cancelled", error=None)


def fail_run(run_id: int, error: str, *, connection: Connection | None = None) -> bool:
    """Whether it had not ended yet."""
    readable = error.replace("\0", "").encode(errors="replace").decode()
    return _end(run_id, connection, status="failed", error=readable)


def _end(run_id: int, connection: Connection | None, **values: Any) -> bool:
    ending = update(run).where(run.c.id == run_id, _UNFINISHED)
    with joined(connection) as open_connection:
        return bool(
            open_connection.execute(ending.values(finished_at=func.now(), **values)).rowcount
        )


def delete_run(run_id: int) -> None:
    """Remove a run that has ended. ``prune`` then frees the fields that only it needed.

    Args:
        run_id: The run's number.

    Raises:
        InputError: There is no such run, or it has not ended.

    Example:
        >>> quietcell.delete_run(1)
        >>> quietcell.list_runs()
        []
    """
    if (status := run_info(run_id).status) in ("queued", "running"):
        raise InputError(f"run {run_id} is {status}: cancel it first")
    with transaction() as connection:
        connection.execute(delete(run).where(run.c.id == run_id))


def begin_attempt(run_id: int) -> int | None:
    """Take a run up, also from a process that is thought dead. None if it has ended.

    Only the latest attempt may report progress or finish, so a run finishes once.
    """
    taking = (
        update(run)
        .where(run.c.id == run_id, _UNFINISHED)
        .values(
            status="running",
            attempts=run.c.attempts + 1,
            stage="Starting",
            progress=0,
            started_at=func.coalesce(run.c.started_at, func.now()),
            heartbeat_at=func.now(),
        )
        .returning(run.c.attempts)
    )
    number: int | None = persistently(lambda connection: connection.scalar(taking))
    return number


def update_attempt(connection: Connection, run_id: int, attempt: int, **values: Any) -> bool:
    """Change a running run, unless it has been cancelled or taken over."""
    mine = (run.c.id == run_id, run.c.status == "running", run.c.attempts == attempt)
    changed = update(run).where(*mine).values(heartbeat_at=func.clock_timestamp(), **values)
    return bool(connection.execute(changed).rowcount)


def _info(row: RowMapping) -> RunInfo:
    return RunInfo(**{**row, "result": row["result"] and decode(Result, row["result"])})
