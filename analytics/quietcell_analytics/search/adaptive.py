"""The searches on local means: many masts on a small sample of cells, the best on larger ones."""

import math
from collections.abc import Callable, Iterable, Sequence

import numpy as np
from shapely import MultiPolygon

from quietcell_analytics.fields import Mast
from quietcell_analytics.outcome import Candidate, Iteration
from quietcell_analytics.search.evaluator import Evaluator
from quietcell_analytics.search.good_region import good_region
from quietcell_analytics.search.history import iteration
from quietcell_analytics.search.multistart import best_apart, effort_of, ring, starts_of
from quietcell_analytics.search.paper import run_simplexes
from quietcell_analytics.search.sampled import CellSampler
from quietcell_analytics.search.scan import lattice_masts
from quietcell_analytics.search.space import Space

#: The fidelities, as the cells in a sample.
COARSE, MEDIUM, FINE = 80, 200, 700
#: The places that get a coarse sample, and how many of them a medium one.
_STARTS, _PROMOTED = 24, 6
#: Each round tries a ring round each of the best spots: how many spots, and the ring's radius as a
#: share of the starts' spacing.
_ROUNDS, _TRIES_PER_SPOT = ((2, 0.5), (1, 0.25), (1, 0.12)), 4
#: Each step in a roof casts shadows with narrow optima, and so adds this much to the effort.
_PER_STEP, _MOST_STEPS = 1.0, 2
_FINALISTS, _MOST_MAPS = 4, 3
#: Masts this near the best so far, in dB, may win on the larger sample: some standard errors.
_MARGINS_DB = {MEDIUM: 1.2, FINE: 0.5}


class SampledSearch:
    """Scores masts at rising fidelity, and compares only those that met the same cells."""

    def __init__(self, evaluator: Evaluator, progress: Callable[[float], None]) -> None:
        self.evaluator, self.space = evaluator, Space(evaluator.problem.site)
        self.steps: list[Iteration] = []
        #: By the size of the sample.
        self.scores: dict[int, dict[Mast, Candidate]] = {COARSE: {}, MEDIUM: {}, FINE: {}}
        self._progress = progress
        self._done, self._planned = 0.0, math.inf
        progress(0.0)
        self.sampler = CellSampler(evaluator, self.space.site.middle())

    def run(self) -> list[Mast]:
        """The problem's own method. Returns the finalists, best first."""
        method = self.evaluator.problem.search.method
        if method != "nelder-mead":
            return self._by_scan() if method == "scan" else self._from_many_starts()
        winners: list[Mast] = []
        self.steps += run_simplexes(self.evaluator, winners.append, self._progress)
        return self.finalists(winners)

    def _from_many_starts(self) -> list[Mast]:
        """Spread over the roofs, then close in on the best spots. Returns the finalists."""
        space, settings = self.space, self.evaluator.problem.search
        rng, effort = np.random.default_rng(settings.seed), effort_of(space, settings)
        steps = len(space.site.roofs) - len(space.site.names)
        effort *= 1 + _PER_STEP * min(steps, _MOST_STEPS)
        starts, spacing_m = starts_of(space, math.ceil(_STARTS * effort), rng)
        promoted, tries = math.ceil(_PROMOTED * effort), math.ceil(_TRIES_PER_SPOT * effort)
        medium = promoted + tries * sum(spots for spots, _ in _ROUNDS)
        self._planned = COARSE * len(starts) + MEDIUM * medium + FINE * _FINALISTS
        self._score([space.site.middle(), *map(space.mast, starts)], COARSE)
        self._score(self._ranked(COARSE)[:promoted], MEDIUM)
        for spots, share in _ROUNDS:
            self._take_stock(MEDIUM, spots)
            radius_m = share * spacing_m
            for centre in best_apart(space, self._ranked(MEDIUM), spots, radius_m):
                around = centre + ring(space, tries, radius_m, rng)
                self._score((space.mast(space.onto_roof(point)) for point in around), MEDIUM)
        # The best two, and the best of other spots, which may stand up better to wrong heights.
        ranked = self._ranked(MEDIUM)
        apart = map(space.mast, best_apart(space, ranked, _FINALISTS, spacing_m / 2))
        near_best = set(self._within(MEDIUM, _MARGINS_DB[FINE]))
        chosen = dict.fromkeys([*ranked[:2], *(mast for mast in apart if mast in near_best)])
        return self.finalists(list(chosen)[:_FINALISTS])

    def _by_scan(self) -> list[Mast]:
        """Every point of the lattice, and at a higher fidelity all that might win."""
        masts = lattice_masts(self.space, self.evaluator.problem.search)
        self._planned = 2 * COARSE * len(masts)
        self._score(masts, COARSE)
        self._take_stock(COARSE, 1)
        self._score(self._within(COARSE, _MARGINS_DB[MEDIUM]), MEDIUM)
        self._take_stock(MEDIUM, 1)
        return self.finalists(self._within(MEDIUM, _MARGINS_DB[FINE]))

    def finalists(self, masts: Sequence[Mast]) -> list[Mast]:
        """These masts on the largest sample and under their exact ceilings, best first."""
        self._score(masts, FINE)
        self._take_stock(FINE, _FINALISTS)
        return self._ranked(FINE)

    def confirmed(self, finalists: Sequence[Mast]) -> Mast:
        """The first finalist, unless its whole map shows that it falls short and another's not."""
        mapped = [self.evaluator.traced(finalists[0])]
        for mast in finalists[1:_MOST_MAPS]:
            if not mapped[-1].feasible and self.scores[FINE][mast].feasible:
                mapped.append(self.evaluator.traced(mast))
        return min(mapped, key=lambda verdict: verdict.rank).mast

    def good_region(self, winner: Mast) -> MultiPolygon | None:
        """None for a simplex, which sees too little of the roof."""
        return good_region(self.space, self.scores, winner) if self.scores[COARSE] else None

    def _score(self, masts: Iterable[Mast], count: int) -> None:
        for mast in masts:
            if mast not in self.scores[count]:
                scored = self.sampler.score(mast, count, exact_ceiling=count == FINE)
                self.scores[count][mast] = scored
            self._done += count
            self._progress(min(1.0, self._done / self._planned))

    def _ranked(self, count: int) -> list[Mast]:
        return sorted(self.scores[count], key=lambda mast: self.scores[count][mast].rank)

    def _within(self, count: int, margin_db: float) -> list[Mast]:
        ranked, scores = self._ranked(count), self.scores[count]
        return [mast for mast in ranked if scores[mast].behind_db(scores[ranked[0]]) <= margin_db]

    def _take_stock(self, count: int, spots: int) -> None:
        leaders = [self.scores[count][mast] for mast in self._ranked(count)[:spots]]
        self.steps.append(iteration(leaders, len(self.evaluator.candidates)))
