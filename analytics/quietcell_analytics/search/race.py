"""Looking harder only at the candidates that might still win."""

import math
from collections.abc import Callable, Iterable

from quietcell_analytics.fields import Mast
from quietcell_analytics.outcome import Candidate
from quietcell_analytics.search.scout import Sample, Scout

#: The ways to score a mast, from the cheapest to the exact.
GLANCE, SURVEY, CLOSE_SURVEY, FULL_GRID = range(4)
SAMPLES = {
    GLANCE: Sample(weak=4, spread=50, share=0.2),
    SURVEY: Sample(weak=4.5, spread=120, rounds=3, charted=True),
    CLOSE_SURVEY: Sample(weak=12, spread=600, rounds=3, charted=True),
}
#: How much worse than its score a mast tends to turn out, for the weak cells that a look misses.
_DOUBTS_DB = {GLANCE: 1.0, SURVEY: 0.4, CLOSE_SURVEY: 0.1, FULL_GRID: 0.0}
#: The most masts that get the two closest looks at the end.
_CLOSE_SURVEYS, _FULL_GRIDS = 3, 2

Rank = tuple[float, float, float]


def rank_if(candidate: Candidate, *, error_db: float) -> Rank:
    """The rank that a candidate would have if it needed ``error_db`` more than it seems to."""
    exposure_db = 20 * math.log10(max(candidate.exposure_v_per_m, 1e-30)) + error_db
    if candidate.feasible or candidate.shortfall_db + error_db <= 0:
        return 0.0, 0.0, exposure_db + candidate.shortfall_db
    return candidate.shortfall_db + error_db, -candidate.coverage, exposure_db


class Race:
    """Masts, and the closest look that each has had."""

    def __init__(self, scout: Scout) -> None:
        self.scout, self.candidates = scout, scout.judge.candidates
        self.looks: dict[Mast, int] = {}

    def look(self, mast: Mast, look: int) -> Candidate:
        if self.looks.get(mast, -1) < look:
            self.looks[mast] = look
            if look == FULL_GRID:
                self.scout.trace(mast)
            else:
                self.scout.score(mast, SAMPLES[look])
        return self.candidates[mast]

    def ranked(self, doubt: float, masts: Iterable[Mast] | None = None) -> list[Mast]:
        """Best first, with each score made worse by this multiple of its doubt."""
        return sorted(self.looks if masts is None else masts, key=lambda m: self._rank(m, doubt))

    def promote(self, look: int, most: int) -> None:
        """Give this look to up to ``most`` masts from the one before, while they might win."""
        for mast in self.ranked(0, [m for m, had in self.looks.items() if had == look - 1])[:most]:
            rivals = [self._rank(m, 1) for m in self.having(look)]
            if rivals and self._rank(mast, -0.5) >= min(rivals):
                return
            self.look(mast, look)

    def finish(self, progress: Callable[[float], None]) -> Candidate:
        """The winner, traced in full."""
        self.promote(CLOSE_SURVEY, _CLOSE_SURVEYS)
        for done in range(_FULL_GRIDS):
            progress(done / _FULL_GRIDS)
            # A full grid is dear, so a second is traced only for a clear gain.
            leader = self.ranked(1 + done, self.having(CLOSE_SURVEY))[0]
            self.look(leader, FULL_GRID)
        return self.candidates[self.ranked(0, self.having(FULL_GRID))[0]]

    def having(self, look: int) -> list[Mast]:
        """The masts that have had this look or a closer one."""
        return [mast for mast, had in self.looks.items() if had >= look]

    def _rank(self, mast: Mast, doubt: float) -> Rank:
        return rank_if(self.candidates[mast], error_db=doubt * _DOUBTS_DB[self.looks[mast]])
