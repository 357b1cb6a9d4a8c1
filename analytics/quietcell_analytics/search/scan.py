"""The exhaustive search: every point of a lattice on the roof, by branch and bound."""

import heapq
from collections.abc import Callable

import numpy as np

from quietcell_analytics.fields import Mast
from quietcell_analytics.outcome import Iteration
from quietcell_analytics.problem import Search
from quietcell_analytics.search.halving import FULL_GRID, Rank, SuccessiveHalving, rank_if
from quietcell_analytics.search.history import iteration
from quietcell_analytics.search.space import Space
from quietcell_analytics.search.weak_cells import Sample

#: Ever larger samples of a mast's cells. Each gives a true lower bound on the EIRP. The exposure
#: at 1 W is only an estimate, so each comes with an allowance in dB of several standard errors.
_STEPS = (
    (Sample(weak=1.2, spread=30), 0.8),
    (Sample(weak=1.8, spread=30), 0.8),
    (Sample(weak=2.7, spread=60), 0.5),
    (Sample(weak=4.5, spread=120, rounds=2, charted=True), 0.4),
    (Sample(weak=8, spread=400, rounds=2, charted=True), 0.3),
    (Sample(weak=15, spread=1500, rounds=2, charted=True), 0.15),
)
#: One mast in so many is taken to this step at the start, to learn where the weak cells are.
_PILOT_EVERY, _PILOT_STEP = 25, 3


def search_by_scan(
    halving: SuccessiveHalving, progress: Callable[[float], None]
) -> list[Iteration]:
    """Always trace more of the mast with the best bound, until that is one traced in full."""
    first, *masts = lattice_masts(halving.sampler.space, halving.sampler.evaluator.problem.search)
    best = halving.evaluate(first, FULL_GRID)
    steps = [iteration([best], 1)]
    # Each mast's bound, its number, and the step that it has reached.
    queue: list[tuple[Rank, int, int]] = []
    lead = rank_if(best, error_db=0)
    for number, mast in enumerate(masts):
        progress(0.5 * number / len(masts))
        step = _PILOT_STEP if number <= len(masts) / _PILOT_EVERY else 0
        bound = _bound(halving, mast, step)
        # A mast that leads needs the next step anyway, and the tracer still has it at hand.
        while step < _PILOT_STEP and bound < lead:
            step += 1
            bound = _bound(halving, mast, step)
        if step == _PILOT_STEP:
            lead = min(lead, rank_if(halving.candidates[mast], error_db=0))
        heapq.heappush(queue, (bound, number, step))
    while queue and queue[0][0] < (to_beat := rank_if(best, error_db=0)):
        progress(1 - 0.5 * sum(bound < to_beat for bound, *_ in queue) / len(queue))
        _, number, step = heapq.heappop(queue)
        if step + 1 < len(_STEPS):
            heapq.heappush(queue, (_bound(halving, masts[number], step + 1), number, step + 1))
        elif (traced := halving.evaluate(masts[number], FULL_GRID)).rank < best.rank:
            best = traced
            steps.append(iteration([best], len(halving.candidates)))
    return [*steps, iteration([best], len(halving.candidates))]


def _bound(halving: SuccessiveHalving, mast: Mast, step: int) -> Rank:
    """The best rank that a mast may still turn out to have."""
    sample, allowance_db = _STEPS[step]
    shortfall_db, coverage, exposure_db = rank_if(halving.sampler.score(mast, sample), error_db=0)
    return shortfall_db, coverage, exposure_db - allowance_db


def lattice_masts(space: Space, settings: Search) -> list[Mast]:
    """All masts of the scan, in a shuffled order so that a good one turns up early."""
    places_m = np.random.default_rng(settings.seed).permutation(
        space.lattice_m(settings.scan_spacing_m)
    )
    return [space.mast(place_m) for place_m in places_m] or [space.site.middle()]
