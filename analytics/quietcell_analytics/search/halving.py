"""Successive halving: only the candidates that might still win are scored at a higher fidelity."""

import math
from collections.abc import Callable, Iterable

from quietcell_analytics.fields import Mast
from quietcell_analytics.outcome import Candidate
from quietcell_analytics.search.weak_cells import Sample, WeakCellSampler

#: The fidelities at which a mast is scored, from the cheapest to the exact.
COARSE, MEDIUM, FINE, FULL_GRID = range(4)
SAMPLES = {
    COARSE: Sample(weak=4, spread=50, share=0.2),
    MEDIUM: Sample(weak=4.5, spread=120, rounds=3, charted=True),
    FINE: Sample(weak=12, spread=600, rounds=3, charted=True),
}
#: How much worse than its score a mast tends to turn out, for the weak cells that a sample misses.
_DOUBTS_DB = {COARSE: 1.0, MEDIUM: 0.4, FINE: 0.1, FULL_GRID: 0.0}
#: The most masts that reach the two highest fidelities at the end.
_FINE_SAMPLES, _FULL_GRIDS = 3, 2

Rank = tuple[float, float, float]


def rank_if(candidate: Candidate, *, error_db: float) -> Rank:
    """The rank that a candidate would have if it needed ``error_db`` more than it seems to."""
    exposure_db = 20 * math.log10(max(candidate.objective_v_per_m, 1e-30)) + error_db
    if candidate.feasible or candidate.shortfall_db + error_db <= 0:
        return 0.0, 0.0, exposure_db + candidate.shortfall_db
    return candidate.shortfall_db + error_db, -candidate.coverage, exposure_db


class SuccessiveHalving:
    """Masts, and the highest fidelity at which each has been scored."""

    def __init__(self, sampler: WeakCellSampler) -> None:
        self.sampler, self.candidates = sampler, sampler.evaluator.candidates
        self.fidelities: dict[Mast, int] = {}

    def evaluate(self, mast: Mast, fidelity: int) -> Candidate:
        if self.fidelities.get(mast, -1) < fidelity:
            self.fidelities[mast] = fidelity
            if fidelity == FULL_GRID:
                self.sampler.trace(mast)
            else:
                self.sampler.score(mast, SAMPLES[fidelity])
        return self.candidates[mast]

    def ranked(self, doubt: float, masts: Iterable[Mast] | None = None) -> list[Mast]:
        """Best first, with each score made worse by this multiple of its doubt."""
        return sorted(
            self.fidelities if masts is None else masts, key=lambda m: self._rank(m, doubt)
        )

    def promote(self, fidelity: int, most: int) -> None:
        """Raise up to ``most`` masts to this fidelity from the one below, while they might win."""
        for mast in self.ranked(
            0, [m for m, had in self.fidelities.items() if had == fidelity - 1]
        )[:most]:
            rivals = [self._rank(m, 1) for m in self.having(fidelity)]
            if rivals and self._rank(mast, -0.5) >= min(rivals):
                return
            self.evaluate(mast, fidelity)

    def finish(self, progress: Callable[[float], None]) -> Candidate:
        """The winner, traced in full."""
        self.promote(FINE, _FINE_SAMPLES)
        for done in range(_FULL_GRIDS):
            progress(done / _FULL_GRIDS)
            # A full grid is dear, so a second is traced only for a clear gain.
            leader = self.ranked(1 + done, self.having(FINE))[0]
            self.evaluate(leader, FULL_GRID)
        return self.candidates[self.ranked(0, self.having(FULL_GRID))[0]]

    def having(self, fidelity: int) -> list[Mast]:
        """The masts that have been scored at this fidelity or a higher one."""
        return [mast for mast, had in self.fidelities.items() if had >= fidelity]

    def _rank(self, mast: Mast, doubt: float) -> Rank:
        return rank_if(self.candidates[mast], error_db=doubt * _DOUBTS_DB[self.fidelities[mast]])
