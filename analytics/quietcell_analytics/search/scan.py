"""The exhaustive search: every point of a lattice on the roof, by branch and bound."""

from collections.abc import Callable

import numpy as np

from quietcell_analytics.fields import Mast
from quietcell_analytics.outcome import Candidate, Iteration
from quietcell_analytics.search.history import iteration
from quietcell_analytics.search.race import CLOSE_SURVEY, FULL_GRID, SURVEY, Race, rank_if
from quietcell_tracer import InputError

MAX_POSITIONS = 100_000
#: A mast is dropped once a lower bound on its EIRP puts it behind the best. That bound is rigorous,
#: but its exposure at 1 W comes from a sample, so it is given an allowance of several standard
#: errors. Each step has its weak cells (as a multiple of the spare ones), spread cells and allowance.
_STEPS = ((1.1, 60, 1.5), (1.6, 60, 1.5), (2.5, 250, 0.6))
_SURVEY_ALLOWANCES_DB = {SURVEY: 0.6, CLOSE_SURVEY: 0.2}
#: So many masts are surveyed first, which gives the bounds their weak cells and a best to beat.
_PILOTS = 16


def search_by_scan(race: Race, progress: Callable[[float], None]) -> list[Iteration]:
    """Leave every mast in ``race`` that could not be ruled out, the best of them fully traced."""
    masts = _lattice(race)
    for mast in masts[:_PILOTS]:
        race.look(mast, SURVEY)
    best = race.look(race.ranked(0)[0], CLOSE_SURVEY)
    steps = [iteration([best], len(race.candidates))]
    for done, mast in enumerate(masts):
        progress(done / len(masts))
        # Until it is traced in full, the best so far may be a little worse than it seems.
        to_beat = rank_if(best, error_db=_SURVEY_ALLOWANCES_DB[CLOSE_SURVEY])
        if not _ruled_out(race, mast, to_beat) and race.candidates[mast].rank < best.rank:
            best = race.candidates[mast]
            steps.append(iteration([best], len(race.candidates)))
    best = race.look(best.mast, FULL_GRID)
    for mast in race.ranked(0):
        if not _ruled_out(race, mast, rank_if(best, error_db=0)):
            best = min(best, race.look(mast, FULL_GRID), key=lambda candidate: candidate.rank)
    return [*steps, iteration([best], len(race.candidates))]


def _ruled_out(race: Race, mast: Mast, to_beat: tuple[float, float, float]) -> bool:
    def behind(candidate: Candidate, allowance_db: float) -> bool:
        return rank_if(candidate, error_db=-allowance_db) > to_beat

    if mast not in race.looks:
        for multiple, spread_cells, allowance_db in _STEPS:
            weak_cells = int(multiple * (race.scout.judge.spare + 1)) + 1
            bound = race.scout.bound(mast, weak_cells=weak_cells, spread_cells=spread_cells)
            if behind(bound, allowance_db):
                return True
    return any(
        behind(race.look(mast, look), allowance_db)
        for look, allowance_db in _SURVEY_ALLOWANCES_DB.items()
    )


def _lattice(race: Race) -> list[Mast]:
    """All masts of the scan, in a shuffled order so that a good one turns up early."""
    space, settings = race.scout.space, race.scout.judge.problem.search
    if space.dimensions > 2:
        raise InputError('the "scan" search takes no range of height, azimuth or tilt')
    if space.site.region.area > MAX_POSITIONS * settings.scan_spacing_m**2:
        raise InputError(f"a scan takes at most {MAX_POSITIONS:,} positions: raise scan_spacing_m")
    places_m = np.random.default_rng(settings.seed).permutation(
        space.lattice_m(settings.scan_spacing_m)
    )
    return [space.mast(place_m) for place_m in places_m] or [space.site.middle()]
