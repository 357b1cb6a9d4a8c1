"""Running a study from Python. The commands of the same names do no more than this."""

from pathlib import Path

from quietcell.database import PostgisMissing
from quietcell.files.messages import log
from quietcell.files.paths import FilePath
from quietcell.model.findings import Placement
from quietcell.model.results import Run
from quietcell.model.scenario import Scenario
from quietcell.services.lifecycle import placement_at, run_now, store_scenario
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
    """Find the mast and the EIRP that cover the area and expose pedestrians least.

    ``scenario`` is a ``Scenario``, a TOML file or a stored one's name. If the coverage cannot be
    met, the run holds the best that can be, and its result is not ``feasible``.
    """
    return _run(scenario, None, seed, store, progress)


def evaluate(
    scenario: ScenarioLike,
    *,
    at: tuple[float, float],
    eirp_dbm: float | None = None,
    seed: int | None = None,
    store: bool = True,
    progress: Progress = no_progress,
) -> Run:
    """Judge one longitude and latitude on the full grid, at its least EIRP unless one is given.

    Stored, it is the scenario's newest run, which the ``exposure`` view shows. See ``what_if``.
    """
    return _run(scenario, placement_at(at, eirp_dbm), seed, store, progress)


def what_if(
    run_id: int,
    *,
    at: tuple[float, float],
    eirp_dbm: float | None = None,
    store: bool = True,
    progress: Progress = no_progress,
) -> Run:
    """Judge another position with all else as in a finished run. It never replaces that run."""
    return run_now(prepare_what_if(run_id, at, eirp_dbm), store=store, progress=progress)


def save_scenario(scenario: ScenarioLike, *, folder: FilePath | None = None) -> Scenario:
    """Check a scenario against its city, and store it under its name. Returns it as stored.

    A ``Scenario`` may name files only if there is a ``folder`` to look from.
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
