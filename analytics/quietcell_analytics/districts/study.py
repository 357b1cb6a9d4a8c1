"""Studies of a district: ranking its roofs, placing several masts, and judging given ones."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from quietcell_analytics.districts.balancing import AFRESH_DB
from quietcell_analytics.districts.conclusion import MappedPlan
from quietcell_analytics.districts.doubts import plan_ranges
from quietcell_analytics.districts.findings import District, PlanEstimate, RoofEstimate
from quietcell_analytics.districts.problem import DistrictProblem
from quietcell_analytics.districts.search import DistrictSearch
from quietcell_analytics.districts.serving import Floats
from quietcell_analytics.fields import Mast
from quietcell_analytics.outcome import Outcome
from quietcell_analytics.problem import Progress, Stages, no_progress
from quietcell_analytics.search.evaluator import Evaluator
from quietcell_analytics.study import make_evaluator
from quietcell_analytics.uncertainty import Doubts
from quietcell_tracer import Field

_NEIGHBOURS, _SCREEN, _ROOFS = "Tracing the neighbours", "Screening the roofs", "Searching the best"
_RANKING, _MAP = "Ranking the roofs", "Tracing the full grid"
_WALKERS, _DRAWS = "Simulating walkers", "Trying plausible heights"

#: The outcome, the masts, and their unit fields for a map of the limit, in that order.
Judged = tuple[Outcome, District, list[Field]]


def rank_roofs(
    district: DistrictProblem, progress: Progress = no_progress
) -> tuple[RoofEstimate, ...]:
    """Each roof with its best single mast, the best first."""
    stages = Stages(progress, _work(district, {_SCREEN: 6.0, _ROOFS: 6.0, _RANKING: 4.0}))
    search = DistrictSearch(district, _evaluator(district, stages))
    search.screen(stages[_SCREEN])
    search.best_single(stages[_ROOFS])
    return search.ranking(stages[_RANKING])


def place_masts(
    district: DistrictProblem, *, progress: Progress = no_progress, doubts: Doubts | None = None
) -> Judged:
    """Choose roofs, positions and powers together, for one mast more at a time."""
    placing = {f"Placing {count} masts": 3.0 * count for count in range(2, district.masts + 1)}
    work = {_SCREEN: 6.0, _ROOFS: 6.0, **placing, **_judging(district.masts, doubts)}
    stages = Stages(progress, _work(district, work))
    evaluator = _evaluator(district, stages)
    search = DistrictSearch(district, evaluator)
    search.screen(stages[_SCREEN])
    plans = [search.best_single(stages[_ROOFS])]
    for name in placing:
        plans.append(search.extend(plans[-1], stages[name]))
    mapped = MappedPlan(district, evaluator, plans[-1].masts, stages[_MAP])
    eirps_dbm = mapped.least_eirps_dbm(search.ceilings, plans[-1].levels_db)
    outcome, found, units = _judged(district, search, mapped, eirps_dbm, stages, doubts, False)
    last = PlanEstimate(
        masts=found.masts,
        feasible=outcome.feasible,
        coverage=outcome.counted_coverage,
        exposure_v_per_m=outcome.exposure.mean_v_per_m,
        phones=district.uplink.phone_power(outcome.serving.gain),
    )
    by_count = (*(search.estimate(plan, search.fine) for plan in plans[:-1]), last)
    return outcome, replace(found, by_count=by_count, positions=search.positions), units


def judge_masts(
    district: DistrictProblem,
    masts: Sequence[Mast],
    eirps_dbm: Sequence[float] | None = None,
    *,
    progress: Progress = no_progress,
    doubts: Doubts | None = None,
) -> Judged:
    """Judge given masts on the full grid, at their least powers unless those are given too."""
    stages = Stages(progress, _work(district, _judging(len(masts), doubts)))
    evaluator = _evaluator(district, stages)
    search = DistrictSearch(district, evaluator)
    mapped = MappedPlan(district, evaluator, masts, stages[_MAP])
    if eirps_dbm is None:
        levels_db = search.fine.settled(masts, None, AFRESH_DB).levels_db
        powers_dbm = mapped.least_eirps_dbm(search.ceilings, levels_db)
    else:
        powers_dbm = np.array(eirps_dbm, float)
    return _judged(district, search, mapped, powers_dbm, stages, doubts, eirps_dbm is not None)


def _judged(
    district: DistrictProblem,
    search: DistrictSearch,
    mapped: MappedPlan,
    eirps_dbm: Floats,
    stages: Stages,
    doubts: Doubts | None,
    given: bool,
) -> Judged:
    outcome, found, units = mapped.conclude(eirps_dbm, stages[_WALKERS], capped=not given)
    if doubts:
        matrix, tell = search.medium.matrix, stages[_DRAWS]
        ranges = plan_ranges(
            district, matrix, found.masts, outcome, doubts, fixed_eirp=given, progress=tell
        )
        outcome = replace(outcome, uncertainty=ranges)
    return outcome, found, units


def _evaluator(district: DistrictProblem, stages: Stages) -> Evaluator:
    return make_evaluator(district.problem, district.sources, district.crowd, stages[_NEIGHBOURS])


def _work(district: DistrictProblem, more: dict[str, float]) -> dict[str, float]:
    """The stages in their order, with about the seconds that each takes in the demo."""
    return {_NEIGHBOURS: 1.3 * len(district.problem.network.neighbours), **more}


def _judging(masts: int, doubts: Doubts | None) -> dict[str, float]:
    draws = 0.2 * (masts + 2) * len(doubts.heights) if doubts else 0.0
    return {_MAP: 1.3 * masts, _WALKERS: 0.5, _DRAWS: draws}
