"""What the estimated heights and the model's constants leave open: plausible draws of both."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from quietcell_analytics.cases import Case, SampledScene, carried
from quietcell_analytics.fields import Mast, Sources
from quietcell_analytics.height_influence import height_influences
from quietcell_analytics.location_probability import least_rise_db
from quietcell_analytics.network import decibels
from quietcell_analytics.outcome import Outcome, Uncertainty
from quietcell_analytics.search.evaluator import Needs, Walkers
from quietcell_analytics.search.sampled import CellSampler
from quietcell_analytics.skyline import Skyline
from quietcell_tracer import Solid

Floats = NDArray[np.float64]

#: The ends of an 80% range.
_ENDS = (0.1, 0.9)
#: The cells on which each draw is traced.
_CELLS = 200
#: Finalists this near the best on the map as it is, in dB, are told apart by the draws.
_TIE_DB, _MOST_TIED = 0.15, 3
#: Stands in for a change to or from no signal at all.
_MOST_DB = 100.0


@dataclass(frozen=True, kw_only=True)
class Doubts:
    """Worlds that are as plausible as the one that was studied."""

    #: Each makes the sources and the solids under one draw of the estimated heights. They may be
    #: rough, as only their changes count: the first has the heights as they are.
    heights: Sequence[Callable[[], tuple[Sources, Sequence[Solid]]]] = ()
    #: The sources under each draw of the model's constants.
    constants: Sequence[Sources] = ()
    #: The buildings between all masts and the area, with how far each height may be off.
    skyline: Skyline | None = None


class Draws:
    """Traces a few masts in each plausible world, and keeps their ``levels_db``."""

    def __init__(self, sampler: CellSampler, doubts: Doubts) -> None:
        self._evaluator, self._doubts = sampler.evaluator, doubts
        self._sample = sampler.sample(_CELLS)
        self._usual = SampledScene(self._evaluator, self._sample, self._evaluator.sources)
        self._by_heights: dict[Mast, list[Floats]] = {}

    def steadiest(self, finalists: Sequence[Mast], progress: Callable[[float], None]) -> Mast:
        """Of the finalists that tie with the first, the one that is best on average."""
        scores = self._evaluator.candidates
        best = scores[finalists[0]]
        tied = [
            mast
            for mast in finalists
            if scores[mast].feasible == best.feasible and scores[mast].behind_db(best) <= _TIE_DB
        ][:_MOST_TIED]
        self._draw_heights(tied, progress)

        def mean_db(mast: Mast) -> float:
            needed_db, unit_db, _ = _changes_db(self._by_heights[mast]).mean(axis=0)
            return float(scores[mast].behind_db(best) + needed_db + unit_db * best.feasible)

        return min(tied, key=mean_db)

    def ranges(self, outcome: Outcome, *, fixed_eirp: bool = False) -> Uncertainty:
        """Of an outcome's mast, with the buildings that matter to it."""
        evaluator, mast, skyline = self._evaluator, outcome.mast, self._doubts.skyline
        if mast not in self._by_heights:
            self._draw_heights([mast], lambda _: None)
        scenes = (SampledScene(evaluator, self._sample, each) for each in self._doubts.constants)
        by_constants = [self._levels_db(scene.case(mast)) for scene in (self._usual, *scenes)]
        found = uncertainty_of(outcome, by_constants, self._by_heights[mast], fixed_eirp=fixed_eirp)
        if skyline is None:
            return found
        needs = self._usual.case(mast).needs
        named = height_influences(
            skyline,
            evaluator.problem,
            evaluator.sources,
            self._usual.points_m,
            levels_w={mast: 1.0},
            needs=needs,
            met_dbm=min(evaluator.least_dbm(needs), evaluator.network.max_eirp_dbm),
        )
        return replace(found, buildings=named)

    def _draw_heights(self, masts: Sequence[Mast], progress: Callable[[float], None]) -> None:
        evaluator, draws = self._evaluator, self._doubts.heights
        self._by_heights |= {mast: [] for mast in masts}
        for done, make in enumerate(draws):
            progress(done / len(draws))
            sources, solids = make()
            scene = SampledScene(evaluator, self._sample, sources)
            for mast in masts:
                case = scene.case(carried(evaluator.problem.site, mast, solids))
                self._by_heights[mast].append(self._levels_db(case))

    def _levels_db(self, case: Case) -> Floats:
        walkers, required = self._evaluator.walkers, self._evaluator.network.required_coverage
        return levels_db(case.needs, case.e_squared, case.other_e_squared, walkers, required)


def levels_db(
    needs: Needs,
    e_squared: Floats,
    other_e_squared: Floats,
    walkers: Walkers,
    required_coverage: float,
) -> Floats:
    """The EIRP needed, and the walkers' exposure to the serving cell at 1 W and to the others."""
    assert needs.sigma_db is not None
    needed_dbm = least_rise_db(-needs.dbm, needs.sigma_db, required_coverage, needs.weights)
    none = np.zeros(len(e_squared))
    v_per_m = walkers.mean_exposure(e_squared, none), walkers.mean_exposure(none, other_e_squared)
    return np.array([min(needed_dbm, 1e3), *(2 * decibels(np.maximum(v_per_m, 1e-30)))])


def uncertainty_of(
    outcome: Outcome,
    by_constants_db: Sequence[Floats],
    by_heights_db: Sequence[Floats],
    *,
    fixed_eirp: bool = False,
) -> Uncertainty:
    """Pair every draw of the heights with every draw of the constants, adding their changes.

    Both are given as ``levels_db``, the first of each in the world as it is.
    """
    usual_db = by_constants_db[0]
    by_constants, by_heights = _changes_db(by_constants_db), _changes_db(by_heights_db)

    def figures(changes_db: Floats) -> tuple[Floats, Floats]:
        """The EIRP needed, and the exposure at that or at the most allowed, in each draw."""
        needed_dbm = outcome.needed_eirp_dbm + changes_db[:, 0]
        eirp_dbm = np.minimum(needed_dbm, outcome.allowed_eirp_dbm)
        if fixed_eirp:
            eirp_dbm[:] = outcome.eirp_dbm
        drawn = _exposure(eirp_dbm, *(usual_db + changes_db).T[1:])
        usual = _exposure(np.array(outcome.eirp_dbm), *usual_db[1:])
        return needed_dbm, outcome.exposure.mean_v_per_m * drawn / usual

    def half_range_db(changes_db: Floats) -> float:
        exposure_db = 2 * decibels(np.maximum(figures(changes_db)[1], 1e-30))
        return float(np.ptp([_range(changes_db[:, 0]), _range(exposure_db)], axis=1).max() / 2)

    needed_dbm, v_per_m = figures((by_heights[:, None] + by_constants).reshape(-1, 3))
    eirp_range_dbm = needed_range_dbm = None
    if math.isfinite(outcome.needed_eirp_dbm):
        eirp_range_dbm = needed_range_dbm = _outwards(*_range(needed_dbm, outcome.needed_eirp_dbm))
        if not fixed_eirp:
            eirp_range_dbm = _outwards(min(outcome.eirp_dbm, eirp_range_dbm[0]), eirp_range_dbm[1])
    return Uncertainty(
        eirp_range_dbm=eirp_range_dbm,
        needed_range_dbm=needed_range_dbm,
        exposure_range_v_per_m=_range(v_per_m, outcome.exposure.mean_v_per_m),
        feasible_share=float(np.mean(needed_dbm <= outcome.allowed_eirp_dbm)),
        height_draws=len(by_heights_db[1:]),
        heights_db=half_range_db(by_heights),
        constants_db=half_range_db(by_constants),
    )


def _changes_db(levels_db: Sequence[Floats]) -> Floats:
    """Each against the first, shape (draws, 3). With no draws, one that changes nothing."""
    if len(levels_db) < 2:
        return np.zeros((1, 3))
    return np.asarray(np.clip(np.array(levels_db[1:]) - levels_db[0], -_MOST_DB, _MOST_DB))


def _exposure(eirp_dbm: Floats, unit_db: Floats, others_db: Floats) -> Floats:
    return np.asarray(np.sqrt(10 ** ((eirp_dbm - 30 + unit_db) / 10) + 10 ** (others_db / 10)))


def _outwards(low: float, high: float) -> tuple[float, float]:
    """Rounded to a tenth."""
    return math.floor(10 * low + 1e-9) / 10, math.ceil(10 * high - 1e-9) / 10


def _range(drawn: Floats, *held: float) -> tuple[float, float]:
    """The 80% range of stratified draws, widened if need be to hold some values."""
    low, high = np.quantile(drawn, _ENDS, method="hazen").tolist()
    return min([low, *held]), max([high, *held])
