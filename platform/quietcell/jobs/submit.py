"""Giving work to the workers, and taking it back."""

from collections.abc import Iterable
from pathlib import Path

from sqlalchemy import Connection, delete, func, select

from quietcell.database import transaction
from quietcell.files.paths import FilePath
from quietcell.jobs import queue
from quietcell.jobs.models import comparison_failure
from quietcell.model.coordinates import require_lon_lat
from quietcell.model.scenario import Scenario
from quietcell.services.lifecycle import Positions, Powers, create_run
from quietcell.services.lookup import newest_run_id
from quietcell.services.preparing import ScenarioLike, find_scenario
from quietcell.store import models, runs
from quietcell.store.queries import refusals_as_input_errors
from quietcell_tracer.errors import InputError

# Well within a UTM zone. The database refuses too many cells long before.
_MAX_SIZE_M = 50_000


def queue_run(
    scenario: ScenarioLike | None,
    *,
    seed: int | None = None,
    at: Positions | None = None,
    eirp_dbm: Powers | None = None,
    parent_run_id: int | None = None,
    mast: int | None = None,
    folder: FilePath | None = None,
) -> int:
    """Check a scenario, and leave it to a worker.

    Args:
        scenario: A ``Scenario``, the path of its file, or a stored one's name.
        seed: In place of the scenario's.
        at: A longitude and latitude to evaluate, or a list of them, in place of a search.
        eirp_dbm: At the beam's peak, for all or for each; else the least that gives the coverage.
        parent_run_id: With ``at``, the run that a what-if varies. It needs no scenario.
        mast: Of that run's, the number of the one that moves, from 1; else the nearest to ``at``.
        folder: Where the files that a ``Scenario`` object names are looked for. Without it, none is
            opened.

    Returns:
        The run's number.

    Raises:
        InputError: The scenario is faulty, or does not fit its city.

    Example:
        >>> quietcell.run_info(quietcell.queue_run("ateneum", seed=2)).status
        'queued'
    """
    with transaction() as connection:
        run_id = create_run(
            None if scenario is None else find_scenario(scenario),
            seed=seed,
            at=at,
            eirp_dbm=eirp_dbm,
            parent_run_id=parent_run_id,
            mast=mast,
            folder=_folder_for(scenario, folder),
            connection=connection,
        )
        queue.defer(connection, "run", run_id=run_id)
    return run_id


def queue_runs(
    scenarios: Iterable[ScenarioLike], *, seed: int | None = None, folder: FilePath | None = None
) -> list[int]:
    """Queue a search for each scenario. If one is refused, none is queued.

    Args:
        scenarios: Each a ``Scenario``, the path of its file, or a stored one's name.
        seed: In place of the scenario's.
        folder: Where the files that a ``Scenario`` object names are looked for. Without it, none is
            opened.

    Returns:
        The runs' numbers.

    Raises:
        InputError: One of them is faulty, or does not fit its city.

    Example:
        >>> quietcell.queue_runs(["ateneum"], seed=2)
        [2]
    """
    found = [(find_scenario(given), _folder_for(given, folder)) for given in scenarios]
    with transaction() as connection:
        return [queue_search(connection, one, seed=seed, folder=its) for one, its in found]


def queue_search(
    connection: Connection,
    scenario: Scenario,
    *,
    seed: int | None = None,
    folder: FilePath | None = None,
) -> int:
    run_id = create_run(scenario, seed=seed, folder=folder, connection=connection)
    queue.defer(connection, "run", run_id=run_id)
    return run_id


def _folder_for(scenario: ScenarioLike | None, folder: FilePath | None) -> FilePath | None:
    return folder if folder is not None or isinstance(scenario, Scenario) else Path()


def cancel_run(run_id: int) -> bool:
    """Stop a run. One at work stops within a few seconds, and its fields are kept.

    Args:
        run_id: The run's number.

    Returns:
        Whether it had not ended yet.

    Raises:
        InputError: There is no such run.

    Example:
        >>> quietcell.cancel_run(quietcell.queue_run("ateneum"))
        True
    """
    runs.run_info(run_id)
    with transaction() as connection:
        queue.withdraw(connection, "run", run_id=run_id)
        return runs.cancel_run(run_id, connection=connection)


def queue_map(
    scenario: str,
    *,
    size_m: float | None = None,
    bbox: tuple[float, float, float, float] | None = None,
    height_m: float | None = None,
) -> int:
    """Queue the missing cells of a scenario's newest run, a job for each tile.

    Args:
        scenario: A stored scenario's name.
        size_m: The side of a square around the mast.
        bbox: In its place: west, south, east and north, in degrees.
        height_m: Above the ground; else the scenario's phone height.

    Returns:
        How many cells were queued.

    Raises:
        InputError: The scenario has no finished run, or the map is too large.

    Example:
        >>> quietcell.queue_map("ateneum", size_m=300) > 0
        True
    """
    if (size_m is None) == (bbox is None):
        raise InputError("give either the map's size or its bounding box")
    if size_m is not None and not 0 < size_m <= _MAX_SIZE_M:
        raise InputError(
            f"the map's size must be above 0 and at most {_MAX_SIZE_M:,} m, not {size_m:g}"
        )
    newest_run_id(scenario)
    with refusals_as_input_errors(), transaction() as connection:
        if bbox is None:
            given = {"scenario": scenario, "size_m": size_m, "height_m": height_m}
            return int(connection.execute(queue.statement("request_square"), given).scalar_one())
        west, south, east, north = bbox
        for lon, lat in ((west, south), (east, north)):
            require_lon_lat(lon, lat, what="the bounding box")
        if west >= east or south >= north:
            raise InputError("a bounding box is west, south, east and north, in that order")
        box = func.ST_MakeEnvelope(west, south, east, north, 4326)
        request = func.quietcell.request_exposure(box, scenario, height_m)
        return int(connection.execute(select(request)).scalar_one())


def cancel_map(scenario: str) -> int:
    """Drop a scenario's tiles that are not finished.

    Args:
        scenario: A stored scenario's name.

    Returns:
        How many tiles were dropped.

    Raises:
        InputError: The scenario has no finished run.

    Example:
        >>> quietcell.cancel_map("ateneum")
        0
    """
    newest_run_id(scenario)
    requests, its_runs = models.exposure_request, models.run.c.scenario == scenario
    waiting = delete(requests).where(
        requests.c.status == "queued", requests.c.run_id == models.run.c.id, its_runs
    )
    with transaction() as connection:
        request_ids = connection.scalars(waiting.returning(requests.c.id)).all()
        for request_id in request_ids:
            queue.withdraw(connection, "tile", request_id=request_id)
    return len(request_ids)


def queue_comparison(run_id: int) -> None:
    """Have a worker compare a finished run with the empirical baseline, unless one is doing so.

    Args:
        run_id: The run's number.

    Raises:
        InputError: There is no such run, or it has not finished.

    Example:
        >>> quietcell.queue_comparison(1)
        >>> len(quietcell.list_jobs())
        1
    """
    runs.require_finished(run_id)
    with transaction() as connection:
        connection.execute(
            select(models.run.c.id).where(models.run.c.id == run_id).with_for_update()
        )
        if not _is_being_compared(run_id):
            connection.execute(delete(comparison_failure).filter_by(run_id=run_id))
            queue.defer(connection, "comparison", run_id=run_id)


def comparison_error(run_id: int) -> str | None:
    """Why a run's queued comparison failed.

    Args:
        run_id: The run's number.

    Returns:
        The cause, or None if none has failed.

    Raises:
        DatabaseUnavailable: The database cannot be reached.

    Example:
        >>> print(quietcell.comparison_error(1))
        None
    """
    with transaction() as connection:
        error = connection.scalar(select(comparison_failure.c.error).filter_by(run_id=run_id))
    return None if error is None else str(error)


def _is_being_compared(run_id: int) -> bool:
    return any(job.kind == "comparison" and job.run_id == run_id for job in queue.list_jobs())
