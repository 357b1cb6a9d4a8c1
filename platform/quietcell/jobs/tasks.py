"""What each kind of job does, and what it leaves behind if it cannot be done.

A job may be interrupted anywhere and done again, even by two workers at once.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

from sqlalchemy import Connection, Select, func, literal, select, update
from sqlalchemy.dialects.postgresql import insert

from quietcell.database import transaction
from quietcell.jobs.models import comparison_failure, schedule, schedule_tick
from quietcell.jobs.submit import queue_search
from quietcell.services.ambient import compute_tile
from quietcell.services.cities import reimport_city
from quietcell.services.comparison import compare_run
from quietcell.services.lifecycle import create_run, execute_run
from quietcell.services.points import fill_request
from quietcell.services.sharing import trace_share
from quietcell.store import ambient, models
from quietcell.store.runs import fail_run
from quietcell.store.scenarios import load_scenario


@dataclass(frozen=True, kw_only=True)
class JobKind:
    """Each function also gets the job's arguments, by name."""

    #: For the log.
    label: str
    perform: Callable[..., object]
    #: Takes a connection and the cause.
    give_up: Callable[..., None]
    #: Takes a connection. The job is about to wait again.
    put_back: Callable[..., None] = lambda connection, **arguments: None


def _fail_run(connection: Connection, cause: str, *, run_id: int) -> None:
    fail_run(run_id, cause, connection=connection)


def _put_run_back(connection: Connection, *, run_id: int) -> None:
    running = update(models.run).filter_by(id=run_id, status="running")
    connection.execute(running.values(status="queued", stage="", progress=0))


def _fail_tile(connection: Connection, cause: str, *, request_id: int) -> None:
    waiting = update(models.exposure_request).filter_by(id=request_id, status="queued")
    connection.execute(waiting.values(status="failed", error=cause, finished_at=func.now()))


def _open_tick(tick_id: int) -> Select[str, bool]:
    return (
        select(schedule.c.scenario, schedule.c.reimport)
        .join_from(schedule_tick, schedule)
        .where(schedule_tick.c.id == tick_id, schedule_tick.c.run_id.is_(None))
        .with_for_update(of=schedule_tick)
    )


def _start_scheduled_run(tick_id: int) -> None:
    with transaction() as connection:
        tick = connection.execute(_open_tick(tick_id)).first()
    if tick is None:
        return
    scenario = load_scenario(tick.scenario)
    if tick.reimport:
        reimport_city(scenario.city)
    with transaction() as connection:
        if connection.execute(_open_tick(tick_id)).first():
            run_id = queue_search(connection, load_scenario(tick.scenario))
            connection.execute(update(schedule_tick).filter_by(id=tick_id).values(run_id=run_id))


def _fail_tick(connection: Connection, cause: str, *, tick_id: int) -> None:
    """It becomes a failed run where it can, as the list of runs is what people watch."""
    if (tick := connection.execute(_open_tick(tick_id)).first()) is None:
        return
    run_id = None
    # Whatever stopped the tick may stop this too, and the cause must still be recorded.
    with suppress(Exception), connection.begin_nested():
        run_id = create_run(load_scenario(tick.scenario), connection=connection)
        fail_run(run_id, cause, connection=connection)
    failed = update(schedule_tick).filter_by(id=tick_id)
    connection.execute(failed.values(run_id=run_id, error=cause))


def _fail_comparison(connection: Connection, cause: str, *, run_id: int) -> None:
    kept = select(models.run.c.id, literal(cause)).filter_by(id=run_id)
    failure = insert(comparison_failure).from_select(["run_id", "error"], kept)
    connection.execute(failure.on_conflict_do_nothing())


TASKS = {
    "ambient": JobKind(label="ambient tile {tile_id}", perform=compute_tile, give_up=ambient.fail),
    "run": JobKind(
        label="run {run_id}", perform=execute_run, give_up=_fail_run, put_back=_put_run_back
    ),
    # Its run traces whatever a share has left undone.
    "share": JobKind(label="share {share_id}", perform=trace_share, give_up=lambda *_, **__: None),
    "tile": JobKind(label="tile {request_id}", perform=fill_request, give_up=_fail_tile),
    "tick": JobKind(label="tick {tick_id}", perform=_start_scheduled_run, give_up=_fail_tick),
    "comparison": JobKind(
        label="comparison of run {run_id}", perform=compare_run, give_up=_fail_comparison
    ),
}
