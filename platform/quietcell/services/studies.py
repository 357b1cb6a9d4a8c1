"""Running a study from Python. The commands of the same names do no more than this."""

from pathlib import Path

from quietcell.database import PostgisMissing
from quietcell.files.messages import log
from quietcell.files.paths import FilePath
from quietcell.model.findings import Placement
from quietcell.model.results import Run
from quietcell.model.scenario import Scenario
from quietcell.services.lifecycle import Positions, Powers, placement_at, run_now, store_scenario
from quietcell.services.preparing import (
    Prepared,
    ScenarioLike,
    find_scenario,
    prepare_run,
    prepare_what_if,
)
from quietcell_analytics.problem import Progress, no_progress


def optimize(
    scenario: ScenarioLike,
    *,
    seed: int | None = None,
    store: bool = True,
    progress: Progress = no_progress,
) -> Run:
    """Find the mast, or the masts, and the EIRP that cover the area and expose people least.

    Args:
        scenario: A ``Scenario``, the path of its file, or a stored one's name.
        seed: In place of the scenario's.
        store: Whether the run and its fields are written to the database.
        progress: Called with the stage's name and the share that is done, from 0 to 1.

    Returns:
        The run. If the coverage cannot be met, it holds the best that can be, and its ``result`` is
        not ``feasible``.

    Raises:
        InputError: The scenario is faulty, or does not fit its city.

    Example:
        >>> result = quietcell.optimize("ateneum").result
        >>> result.feasible, result.building
        (True, 'way/8033120')
    """
    return _run(scenario, None, seed, store, progress)


def evaluate(
    scenario: ScenarioLike,
    *,
    at: Positions,
    eirp_dbm: Powers | None = None,
    seed: int | None = None,
    store: bool = True,
    progress: Progress = no_progress,
) -> Run:
    """Judge one longitude and latitude on the full grid, at its least EIRP unless one is given.

    Stored, it is the scenario's newest run, which the ``exposure`` view shows. See ``what_if``.

    Args:
        scenario: A ``Scenario``, the path of its file, or a stored one's name.
        at: The mast's longitude and latitude, in degrees, or a list of those of several masts.
        eirp_dbm: At the beam's peak, for all or for each; else the least that gives the coverage.
        seed: In place of the scenario's.
        store: Whether the run and its fields are written to the database.
        progress: Called with the stage's name and the share that is done, from 0 to 1.

    Returns:
        The run, which holds the answer as ``result``.

    Raises:
        InputError: The scenario is faulty, or the position is on none of its roofs.

    Example:
        >>> at = quietcell.run_info(1).lon, quietcell.run_info(1).lat
        >>> quietcell.evaluate("ateneum", at=at, eirp_dbm=50.0).result.eirp_dbm
        50.0
    """
    return _run(scenario, placement_at(at, eirp_dbm), seed, store, progress)


def what_if(
    run_id: int,
    *,
    at: tuple[float, float],
    eirp_dbm: float | None = None,
    mast: int | None = None,
    store: bool = True,
    progress: Progress = no_progress,
) -> Run:
    """Judge another position with all else as in a finished run. It never replaces that run.

    Args:
        run_id: The run's number.
        at: The mast's longitude and latitude, in degrees.
        eirp_dbm: At the beam's peak; else the least that gives the coverage. Other masts keep their
            power if it is given, and are otherwise set anew too.
        mast: Of several, the number of the one that moves, from 1; else the nearest to ``at``.
        store: Whether the run and its fields are written to the database.
        progress: Called with the stage's name and the share that is done, from 0 to 1.

    Returns:
        A run of its own, which names its parent.

    Raises:
        InputError: The run has not finished, or the position is on none of its roofs.

    Example:
        >>> at = quietcell.run_info(1).lon, quietcell.run_info(1).lat
        >>> quietcell.what_if(1, at=at, eirp_dbm=50).parent_run_id
        1
    """
    return run_now(prepare_what_if(run_id, at, eirp_dbm, mast), store=store, progress=progress)


def save_scenario(scenario: ScenarioLike, *, folder: FilePath | None = None) -> Scenario:
    """Check a scenario against its city, and store it under its name.

    Args:
        scenario: A ``Scenario``, the path of its file, or a stored one's name.
        folder: Where the files that a ``Scenario`` object names are looked for. Without it, none is
            opened.

    Returns:
        The scenario as it is stored.

    Raises:
        InputError: The scenario is faulty, or does not fit its city.

    Example:
        >>> wide = quietcell.load_scenario("ateneum").replace(name="wide", area={"water": True})
        >>> quietcell.save_scenario(wide).name
        'wide'
    """
    if folder is None and not isinstance(scenario, Scenario):
        folder = Path()
    return store_scenario(prepare_run(find_scenario(scenario), folder=folder))


def _run(
    given: ScenarioLike,
    placement: Placement | None,
    seed: int | None,
    store: bool,
    progress: Progress,
) -> Run:
    prepared, store = prepare_to_run(given, placement, seed, store, progress)
    return run_now(prepared, store=store, progress=progress)


def prepare_to_run(
    given: ScenarioLike,
    placement: Placement | None,
    seed: int | None,
    store: bool,
    progress: Progress,
) -> tuple[Prepared, bool]:
    """The checked task, and whether it is to be stored."""
    scenario = find_scenario(given)
    progress("Reading the map", 0.0)
    try:
        prepared = prepare_run(scenario, seed=seed, placement=placement, folder=Path(), store=store)
    except PostgisMissing:
        prepared = prepare_run(scenario, seed=seed, placement=placement, folder=Path(), store=False)
        log.warning("Nothing is stored, as PostgreSQL with PostGIS is not installed.")
        store = False
    return prepared, store
