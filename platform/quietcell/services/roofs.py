"""Ranking the roofs of an area."""

from dataclasses import replace

from quietcell.model.districts import RoofRanking
from quietcell.model.scenario.site import ANY_ROOF
from quietcell.planning.study import Study
from quietcell.services.preparing import ScenarioLike
from quietcell.services.studies import prepare_to_run
from quietcell_analytics.problem import Progress, no_progress


def roofs(
    scenario: ScenarioLike,
    *,
    seed: int | None = None,
    store: bool = True,
    progress: Progress = no_progress,
) -> RoofRanking:
    """Rank roofs by the exposure of their best single mast. Nothing is written to the database.

    A scenario that lists several roofs has those ranked. Any other has all in its area.

    Args:
        scenario: A ``Scenario``, the path of its file, or a stored one's name.
        seed: In place of the scenario's.
        store: With False, a scenario on a map file needs no database and counts no imported sites.
        progress: Called with the stage's name and the share that is done, from 0 to 1.

    Returns:
        The roofs, the best first, and the buildings that were left out, each with the reason.

    Raises:
        InputError: The scenario is faulty, or its area has no usable roof.

    Example:
        >>> small = quietcell.load_scenario("ateneum").replace(area={"size_m": [70, 70]})
        >>> quietcell.roofs(small).roofs[0].rank
        1
    """
    prepared, _ = prepare_to_run(scenario, None, seed, store, progress)
    task, study = prepared.task, prepared.task.study
    site = study.scenario.site
    if not site.any_roof and len(site.buildings) < 2:
        centre = study.projection.to_lonlat(*study.centre_m)
        area = {} if study.scenario.area.is_fixed else {"centre": centre}
        widened = study.scenario.replace(site={"building": ANY_ROOF, "near": None}, area=area)
        study = Study(widened, study.whole_city, study.inputs)
    ranked = replace(task, study=study).rank(progress)
    warnings = list(study.warnings)
    if not ranked[0].feasible:
        warnings.insert(
            0, "No roof gives the coverage with one mast: try several, or a higher one."
        )
    if site.masts > 1:
        warnings.append(f"Each roof is ranked with one mast alone, not as one of {site.masts}.")
    return RoofRanking(
        scenario=study.scenario.name,
        city=task.city,
        roofs=ranked,
        left_out=study.left_out,
        warnings=tuple(warnings),
        city_map=study.city,
        area_m=study.area_m,
        outlines=study.site.roofs,
    )
