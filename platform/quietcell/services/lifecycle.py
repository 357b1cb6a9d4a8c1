"""Creating a run, and seeing it through on any machine that reaches the database."""

import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
from sqlalchemy import Connection, func, select

from quietcell.database import transaction
from quietcell.database.errors import DatabaseUnavailable
from quietcell.files.paths import FilePath
from quietcell.model.findings import Findings, Placement
from quietcell.model.results import Result, Run
from quietcell.model.scenario import Scenario
from quietcell.model.scenario.site import MAX_MASTS
from quietcell.planning.solving import StudyRequest
from quietcell.planning.study import Study
from quietcell.services.attempt import Attempt, RunStopped
from quietcell.services.field_cache import StoredFieldCache
from quietcell.services.preparing import Prepared, prepare_run, prepare_what_if
from quietcell.services.repeats import earlier_findings
from quietcell.services.sharing import SharedFieldCache, Sharing
from quietcell.store import answers, models, runs, shares
from quietcell.store.queries import joined, persistently
from quietcell.store.scenarios import write_scenario
from quietcell_analytics.problem import Progress, no_progress
from quietcell_tracer import InputError, QuietcellError
from quietcell_tracer.compute import select_device

#: A mast's longitude and latitude, or those of several.
Positions = tuple[float, float] | Sequence[tuple[float, float]]
Powers = float | Sequence[float]


def create_run(
    scenario: Scenario | None,
    *,
    seed: int | None = None,
    at: Positions | None = None,
    eirp_dbm: Powers | None = None,
    parent_run_id: int | None = None,
    mast: int | None = None,
    connection: Connection | None = None,
    folder: FilePath | None = None,
) -> int:
    """Check the input and store a queued run: a search, with ``at`` an evaluation, or a what-if.

    A what-if takes all but the position and the power from its parent. No file that the scenario
    names is opened unless there is a ``folder``.
    """
    if at is None and (eirp_dbm is not None or parent_run_id is not None):
        raise InputError("a given EIRP or a what-if needs a position")
    if mast is not None and parent_run_id is None:
        raise InputError("mast names the one that a what-if moves, so it needs a run to vary")
    if (placement := placement_at(at, eirp_dbm)) and parent_run_id is not None:
        if placement.others:
            raise InputError("a what-if moves one mast, so it takes one position")
        position = placement.lon, placement.lat
        prepared = prepare_what_if(parent_run_id, position, placement.eirp_dbm, mast)
    elif scenario is not None:
        prepared = prepare_run(scenario, seed=seed, placement=placement, folder=folder)
    else:
        raise InputError("a run needs a scenario")
    return _register(prepared, queued=True, connection=connection)


def placement_at(at: Positions | None, eirp_dbm: Powers | None) -> Placement | None:
    """One position or several, with one EIRP for all or one for each."""
    if at is None:
        return None
    try:
        positions, powers = np.array(at, float, ndmin=2), np.array(eirp_dbm, float, ndmin=1)
    except (TypeError, ValueError):
        raise InputError("a position is a longitude and a latitude, and an EIRP a number") from None
    if positions.shape[1:] != (2,) or len(positions) > MAX_MASTS:
        raise InputError(f"give a longitude and a latitude for each of up to {MAX_MASTS} masts")
    if powers.shape not in ((1,), (len(positions),)):
        raise InputError(f"give one EIRP for all masts, or one for each of the {len(positions)}")
    first, *others = (
        Placement(kind="evaluate", lon=lon, lat=lat, eirp_dbm=None if eirp_dbm is None else power)
        for (lon, lat), power in zip(
            positions.tolist(), np.resize(powers, len(positions)).tolist(), strict=True
        )
    )
    return replace(first, others=tuple(others))


def _register(prepared: Prepared, *, queued: bool, connection: Connection | None = None) -> int:
    order = prepared.order()
    with joined(connection) as open_connection:
        if order.parent_run_id is None:
            write_scenario(open_connection, order.scenario)
        return answers.write_order(open_connection, order, queued=queued)


def execute_run(run_id: int, *, progress: Progress = no_progress) -> Run | None:
    """Do a queued run, or do it again after a crash, with the fields that were stored by then.

    Returns None if it has ended, is cancelled or is taken over. An error leaves its status alone.
    """
    began_s = time.perf_counter()
    if (number := runs.begin_attempt(run_id)) is None:
        return None
    with suppress(RunStopped), Attempt(run_id, number, progress) as attempt:
        order = answers.read_order(run_id)
        shares.drop_all(run_id)  # of an attempt that was killed
        cache = SharedFieldCache()
        study = Study(order.scenario, order.city, order.inputs, cache)
        task = StudyRequest(
            study=study,
            city=order.city.info.name,
            placement=order.placement,
            began_s=began_s,
            ahead=Sharing(run_id, study, cache),
        )
        return _carry_out(task, cache, attempt, order.parent_run_id)
    return None


def run_now(prepared: Prepared, *, store: bool, progress: Progress) -> Run:
    """Do a run in this process. A stored one that does not finish is marked with the reason."""
    task = prepared.task
    select_device(task.study.scenario.backend)  # refuses "cuda" where there is none
    if not store:
        findings = task.solve(progress)
        return _as_run(task, findings, task.result(findings, None), prepared.parent_run_id)
    with task.study.cache.timed():
        run_id = _register(prepared, queued=False)
    with _marked_if_broken(run_id):
        if (number := runs.begin_attempt(run_id)) is None:
            raise RunStopped(run_id)
        with Attempt(run_id, number, progress) as attempt:
            return _carry_out(task, prepared.cache, attempt, prepared.parent_run_id)


@contextmanager
def _marked_if_broken(run_id: int) -> Iterator[None]:
    try:
        yield
    except BaseException as error:
        # With the database away, the view shows the run as failed once its heartbeat is old.
        with suppress(DatabaseUnavailable):
            if not isinstance(error, Exception):
                runs.cancel_run(run_id)
            elif isinstance(error, QuietcellError):
                runs.fail_run(run_id, str(error))
            else:
                runs.fail_run(run_id, f"{type(error).__name__}: {error}")
        raise


def _carry_out(
    task: StudyRequest, cache: StoredFieldCache, attempt: Attempt, parent_run_id: int | None
) -> Run:
    cache.run_id, cache.checkpoint = attempt.run_id, attempt.checkpoint
    # The paper's method is there to be repeated, so it is always worked through.
    reuses = task.study.scenario.preset == "planning"
    earlier = earlier_findings(attempt.run_id, attempt.progress) if reuses else None
    findings = earlier or task.solve(attempt.progress)
    attempt.progress("Storing the run", 0.99)
    cache.flush()
    result = persistently(lambda connection: _finish(connection, task, findings, attempt))
    return _as_run(task, findings, result, parent_run_id)


def _finish(
    connection: Connection, task: StudyRequest, findings: Findings, attempt: Attempt
) -> Result:
    """One transaction, so nobody sees a part of a run."""
    run_id, table = attempt.run_id, models.run
    lock = func.pg_advisory_xact_lock(func.hashtextextended(f"quietcell run {run_id}", 0))
    connection.execute(select(lock))
    mine = (table.c.id == run_id, table.c.attempts == attempt.number)
    status = connection.scalar(select(table.c.status).where(*mine))
    if status == "finished":  # only the answer to the commit was lost
        return answers.read_findings(run_id)[0]
    if status == "running":
        with task.study.cache.timed():
            details = answers.write_findings(connection, run_id, findings, task.study.projection)
        result = task.result(findings, run_id)
        values = answers.result_columns(result) | {"details": details}
        if runs.update_attempt(connection, run_id, attempt.number, **values):
            return result
    raise RunStopped(run_id)


def _as_run(
    task: StudyRequest, findings: Findings, result: Result, parent_run_id: int | None
) -> Run:
    scenario = task.study.scenario
    return Run(
        result=result,
        scenario=scenario.model_copy(update={"city": task.city}) if result.run_id else scenario,
        city=task.study.city,
        findings=findings,
        finished_at=datetime.now(UTC),
        parent_run_id=parent_run_id,
    )


@contextmanager
def open_study(run_id: int) -> Iterator[Study]:
    """A stored run's study, for further work. What that traces is stored with the run."""
    order = answers.read_order(run_id)
    cache = StoredFieldCache(run_id)
    yield Study(order.scenario, order.city, order.inputs, cache)
    cache.flush()


def store_scenario(prepared: Prepared) -> Scenario:
    scenario = prepared.order().scenario
    with transaction() as connection:
        write_scenario(connection, scenario)
    return scenario
