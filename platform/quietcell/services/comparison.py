"""Making a comparison, for a scenario or for a run that has finished."""

from dataclasses import replace

from sqlalchemy import select

from quietcell.model.results import Run
from quietcell.model.scenario import Scenario
from quietcell.planning.solving import part_of
from quietcell.planning.study import Study
from quietcell.services.lifecycle import open_study, run_now
from quietcell.services.preparing import ScenarioLike
from quietcell.services.studies import prepare_to_run
from quietcell.store import answers, models
from quietcell.store.comparisons import load_comparison, write_comparison
from quietcell.store.documents import encode
from quietcell.store.queries import persistently
from quietcell.store.runs import require_finished
from quietcell_analytics import baseline
from quietcell_analytics.baseline import Comparison
from quietcell_analytics.outcome import Outcome
from quietcell_analytics.problem import Progress, no_progress
from quietcell_tracer import TRACER_VERSION, InputError

#: The share of the progress that the traced optimum takes, where it has to be found first.
_OPTIMISING = 0.75


def compare(
    scenario: ScenarioLike,
    *,
    seed: int | None = None,
    store: bool = True,
    progress: Progress = no_progress,
) -> tuple[Run, Comparison]:
    """The scenario's traced optimum, and what a plan made on the close-in model gives instead.

    A stored run of just this scenario and city is used if there is one. Otherwise one is made.

    Args:
        scenario: A ``Scenario``, the path of its file, or a stored one's name.
        seed: In place of the scenario's.
        store: Whether the run and its fields are written to the database.
        progress: Called with the stage's name and the share that is done, from 0 to 1.

    Returns:
        The traced run, and its comparison with the baseline.

    Raises:
        InputError: The scenario is faulty, or does not fit its city.

    Example:
        >>> run, comparison = quietcell.compare("ateneum")
        >>> run.run_id
        1
    """
    prepared, store = prepare_to_run(scenario, None, seed, store, progress)
    _require_one_mast(prepared.task.study.scenario)
    if store and (run_id := _finished_run_id(prepared.order())):
        return answers.load_run(run_id), compare_run(run_id, progress=progress)
    run = run_now(prepared, store=store, progress=part_of(progress, 0, _OPTIMISING))
    study = prepared.task.study
    study.cache.checkpoint = lambda: None  # the run has ended, so its cancelling stops nothing
    comparison = _against_baseline(study, run.outcome, part_of(progress, _OPTIMISING, 1))
    if run.run_id:
        prepared.cache.flush()
        write_comparison(run.run_id, comparison)
    return run, comparison


def compare_run(run_id: int, *, progress: Progress = no_progress) -> Comparison:
    """Compare a finished search with the baseline, unless that has been done, and store it.

    Args:
        run_id: The run's number.
        progress: Called with the stage's name and the share that is done, from 0 to 1.

    Returns:
        Both plans, each judged by ray tracing.

    Raises:
        InputError: The run is no finished search.

    Example:
        >>> comparison = quietcell.compare_run(1)
        >>> quietcell.load_comparison(1) is None
        False
    """
    if require_finished(run_id).kind != "optimize":
        raise InputError(f"run {run_id} judged a given position, so it has no optimum to compare")
    if stored := load_comparison(run_id):
        return stored
    _require_one_mast(answers.read_order(run_id).scenario)
    outcome = answers.read_findings(run_id)[1].outcome
    with open_study(run_id) as study:
        comparison = _against_baseline(study, outcome, progress)
    write_comparison(run_id, comparison)
    return comparison


def _require_one_mast(scenario: Scenario) -> None:
    if scenario.site.masts > 1:
        raise InputError("the baseline plans one mast, so a comparison needs site.masts = 1")


def _against_baseline(study: Study, outcome: Outcome, progress: Progress) -> Comparison:
    """Where any roof would do, both plans get the one that was chosen."""
    site = study.site.only(outcome.building) if study.scenario.site.any_roof else study.site
    return baseline.compare(
        replace(study.problem, site=site),
        study.sources,
        study.crowd,
        outcome.mast,
        optimum_v_per_m=outcome.exposure.mean_v_per_m,
        progress=progress,
    )


def _finished_run_id(order: answers.Order) -> int | None:
    """The newest search that was asked the same, on the same map, of the same tracer."""
    run = models.run
    query = select(run.c.id).where(
        run.c.kind == "optimize",
        run.c.status == "finished",
        run.c.revision_id == order.city.revision_id,
        run.c.tracer_version == TRACER_VERSION,
        run.c.document["scenario"] == order.scenario.to_dict(),
        run.c.document["inputs"] == encode(order.inputs),
    )
    newest: int | None = persistently(lambda c: c.scalar(query.order_by(run.c.id.desc()).limit(1)))
    return newest
