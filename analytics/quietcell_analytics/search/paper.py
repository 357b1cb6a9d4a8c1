"""The paper's search: one simplex in the roof's convex hull, on adaptively refined maps."""

import math
from collections.abc import Callable
from itertools import islice

import numpy as np

from quietcell_analytics.fields import Mast
from quietcell_analytics.outcome import Candidate, Iteration
from quietcell_analytics.search.evaluator import Evaluator
from quietcell_analytics.search.halving import FULL_GRID, SuccessiveHalving
from quietcell_analytics.search.history import iteration
from quietcell_analytics.search.simplex import Cost, Point, nelder_mead
from quietcell_analytics.search.space import Space

#: The paper asks only that the penalty be large. In dB it is so whatever the exposure's scale.
PENALTY_DB_PER_M = 10.0


def search_by_simplex(
    halving: SuccessiveHalving, progress: Callable[[float], None]
) -> list[Iteration]:
    """Leave each building's winner in ``halving``, traced in full."""
    return run_simplexes(
        halving.sampler.evaluator, lambda mast: halving.evaluate(mast, FULL_GRID), progress
    )


def run_simplexes(
    evaluator: Evaluator, on_winner: Callable[[Mast], object], progress: Callable[[float], None]
) -> list[Iteration]:
    """Run one simplex on each building."""
    site, settings = evaluator.problem.site, evaluator.problem.search
    rng = np.random.default_rng(settings.seed)
    steps: list[Iteration] = []
    for number, name in enumerate(site.names):
        space = Space(site.only(name))

        def verdict(point: Point, space: Space = space) -> Candidate:
            mast = space.mast(point)
            return evaluator.candidates.get(mast) or evaluator.refined(mast)

        start = space.with_settings(space.random_places_m(settings.simplex_points, rng), rng)
        simplexes = nelder_mead(
            lambda point: penalised(verdict(point)),
            start,
            tolerance=settings.tolerance_m,
            confine=space.into_hull,
        )
        first = len(steps)
        for points in islice(simplexes, settings.max_iterations + 1):
            steps.append(iteration([verdict(point) for point in points], len(evaluator.candidates)))
            share = _shrunk(steps[first].max_spread_m, steps[-1].max_spread_m, settings.tolerance_m)
            progress((number + share) / len(site.names))
        on_winner(space.mast(space.onto_roof(points[0])))
    return steps


def penalised(candidate: Candidate) -> Cost:
    """The candidate's rank, made worse by its distance from the roof."""
    penalty_db = PENALTY_DB_PER_M * candidate.off_roof_m
    shortfall_db, coverage, exposure_v_per_m = candidate.rank
    if candidate.feasible:
        return 0.0, coverage, 20 * math.log10(max(exposure_v_per_m, 1e-30)) + penalty_db
    return shortfall_db + penalty_db, coverage + penalty_db, exposure_v_per_m


def _shrunk(first_m: float, now_m: float, last_m: float) -> float:
    """How far a simplex has come from its first size to its last, on a log scale."""
    if min(first_m, now_m) <= last_m:
        return 1.0
    return max(0.0, math.log(first_m / now_m) / math.log(first_m / last_m))
