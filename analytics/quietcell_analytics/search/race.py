"""Looking harder only at the candidates that might still win."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from quietcell_analytics.fields import Mast
from quietcell_analytics.outcome import Candidate
from quietcell_analytics.search.scout import Scout


@dataclass(frozen=True)
class Look:
    """One way of scoring a mast."""

    score: Callable[[Scout, Mast], Candidate]
    #: How much better than its score a mast may turn out, about one and a half standard errors.
    doubt_db: float


#: From the cheapest to the exact.
LOOKS = (
    Look(lambda scout, mast: scout.glance(mast, weak_cells=80, spread_cells=60), 1.5),
    Look(lambda scout, mast: scout.glance(mast, weak_cells=320, spread_cells=250), 0.6),
    Look(lambda scout, mast: scout.survey(mast, spread_cells=250), 0.3),
    Look(lambda scout, mast: scout.survey(mast, spread_cells=1800), 0.1),
    Look(lambda scout, mast: scout.judge.traced(mast), 0.0),
)
GLANCE, SECOND_GLANCE, SURVEY, CLOSE_SURVEY, FULL_GRID = range(len(LOOKS))
#: The most masts that get the two closest looks at the end.
_CLOSE_SURVEYS, _FULL_GRIDS = 5, 3


def rank_if(candidate: Candidate, *, error_db: float) -> tuple[float, float, float]:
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
            LOOKS[look].score(self.scout, mast)
        return self.candidates[mast]

    def ranked(self, doubt: float, masts: Iterable[Mast] | None = None) -> list[Mast]:
        """Best first, with each score made worse by this multiple of its doubt."""
        return sorted(self.looks if masts is None else masts, key=lambda m: self._rank(m, doubt))

    def promote(self, look: int, most: int) -> None:
        """Give this look to up to ``most`` masts from the one before, while they might still win."""
        for mast in self.ranked(0, [m for m, had in self.looks.items() if had == look - 1])[:most]:
            rivals = [self._rank(m, 0) for m in self._with(max(look, SURVEY))]
            if rivals and self._rank(mast, -1) >= min(rivals):
                return
            self.look(mast, look)

    def finish(self, progress: Callable[[float], None]) -> Candidate:
        """The winner, traced in full."""
        self.promote(CLOSE_SURVEY, _CLOSE_SURVEYS)
        for done in range(_FULL_GRIDS):
            progress(done / _FULL_GRIDS)
            # A full grid is dear, so one more is traced only for a clear gain.
            leader = self.ranked(1, self._with(SURVEY))[0]
            if self.looks[leader] == FULL_GRID:
                break
            self.look(leader, FULL_GRID)
        return self.candidates[self.ranked(0, self._with(FULL_GRID))[0]]

    def _with(self, look: int) -> list[Mast]:
        """The masts that have had this look or a closer one."""
        return [mast for mast, had in self.looks.items() if had >= look]

    def _rank(self, mast: Mast, doubt: float) -> tuple[float, float, float]:
        return rank_if(self.candidates[mast], error_db=doubt * LOOKS[self.looks[mast]].doubt_db)
