"""How far the answer moves: against the middle of the roof, a misplaced mast and wrong heights."""

from collections.abc import Callable, Iterator, Sequence
from typing import Literal

import numpy as np
import shapely

from quietcell_analytics.cases import Case, SampledScene, carried
from quietcell_analytics.fields import Mast, Sources
from quietcell_analytics.network import watts
from quietcell_analytics.outcome import Variation, change_db
from quietcell_analytics.search.sampled import CellSample, CellSampler
from quietcell_analytics.search.weak_cells import Sample, WeakCellSampler
from quietcell_tracer import Solid

#: The sources and the solids of the scene with every estimated height changed by so many metres.
Reshaped = Callable[[float], tuple[Sources, Sequence[Solid]]]

POSITION_ERROR_M = 1.0
HEIGHT_ERROR_M = 3.0
_COMPASS = {"north": (0, 1), "east": (1, 0), "south": (0, -1), "west": (-1, 0)}
#: What is traced of a misplaced mast.
_MOVED = Sample(weak=10, spread=1000, rounds=2)
#: Other heights mean tracing the neighbours again too, so a smaller sample is taken: cells over all
#: the grid, and up to so many of the weakest, which are this multiple of the spare ones.
_SPREAD_CELLS = 650
_WEAK_CELLS, _WEAK_MULTIPLE = 350, 4
#: Of local means, so many cells do for both.
_LOCAL_MEAN_CELLS = 200


class Sensitivity:
    """Sets changed cases against a mast whose map is known.

    The middle of the roof has a map too. The others are estimated from samples.
    """

    def __init__(self, sampler: WeakCellSampler | CellSampler, mast: Mast) -> None:
        self._sampler, self._evaluator, self._mast = sampler, sampler.evaluator, mast
        needed_dbm = self._evaluator.candidates[mast].needed_eirp_dbm
        self._eirp_dbm = min(needed_dbm, self._evaluator.allowed_dbm(mast))

    def of_position(self) -> Iterator[Variation]:
        """The middle of the roof, and a step in each direction that stays on the same roof."""
        site, mast = self._evaluator.problem.site, self._mast
        reference, middle = self._mapped(mast), self._mapped(site.middle())
        yield self._variation("mast in the middle of the roof", "middle", middle, reference)
        if isinstance(self._sampler, CellSampler):
            reference = self._moved(mast)
        roof = site.roof_at(mast.x_m, mast.y_m).outline
        for direction, (east, north) in _COMPASS.items():
            x_m, y_m = mast.x_m + east * POSITION_ERROR_M, mast.y_m + north * POSITION_ERROR_M
            if shapely.intersects_xy(roof, x_m, y_m):
                moved = self._moved(site.mast(x_m, y_m, site.settings_of(mast)))
                label = f"mast {POSITION_ERROR_M:g} m {direction}"
                yield self._variation(label, "position", moved, reference)

    def of_heights(self, reshaped: Reshaped) -> Iterator[Variation]:
        """Every estimated height raised, and then lowered."""
        evaluator, sampler = self._evaluator, self._sampler
        if isinstance(sampler, CellSampler):
            # Here the other scenes may be rough, so the reference has to be as rough.
            sample, (usual, _) = sampler.sample(_LOCAL_MEAN_CELLS), reshaped(0.0)
        else:
            sample, usual = self._stratified(), evaluator.sources
        reference = SampledScene(evaluator, sample, usual).case(self._mast)
        for change_m, word in ((HEIGHT_ERROR_M, "higher"), (-HEIGHT_ERROR_M, "lower")):
            sources, solids = reshaped(change_m)
            mast = carried(evaluator.problem.site, self._mast, solids)
            case = SampledScene(evaluator, sample, sources).case(mast)
            label = f"estimated heights {HEIGHT_ERROR_M:g} m {word}"
            # The limits at facades are not traced again on the other scene.
            yield self._variation(label, "heights", case._replace(mast=self._mast), reference)

    def _mapped(self, mast: Mast) -> Case:
        evaluator, sampler = self._evaluator, self._sampler
        if isinstance(sampler, WeakCellSampler):
            sampler.trace(mast)
        if isinstance(sampler, CellSampler) and mast == sampler.guide != self._mast:
            gain, e_squared = sampler.guiding_map.gain, sampler.guiding_map.e_squared
        else:
            values = evaluator.samples(mast).everywhere()
            gain, e_squared = values.gain, values.e_squared
        return Case(mast, evaluator.needs(gain), e_squared, evaluator.background.mean_e_squared)

    def _moved(self, mast: Mast) -> Case:
        if isinstance(self._sampler, CellSampler):
            needs, e_squared = self._sampler.estimate(mast, _LOCAL_MEAN_CELLS)
        else:
            needs, e_squared = self._sampler.sample(mast, _MOVED)
        return Case(mast, needs, e_squared, self._evaluator.background.mean_e_squared)

    def _stratified(self) -> CellSample:
        """Cells over all the grid and some of the weakest."""
        evaluator = self._evaluator
        everywhere = np.arange(len(evaluator.problem.grid))
        order = np.argsort(-evaluator.needed_dbm(self._mast, everywhere), kind="stable")
        weak = np.sort(order[: _WEAK_MULTIPLE * (evaluator.spare + 1)])
        spread = evaluator.mesh.scattered(_SPREAD_CELLS, 0.0)
        cells = np.union1d(spread, weak[:: -(-len(weak) // _WEAK_CELLS)])
        is_weak = np.isin(cells, weak)
        rest = (len(everywhere) - len(weak)) / max(1, int(np.count_nonzero(~is_weak)))
        weights = np.where(is_weak, len(weak) / is_weak.sum(), rest)
        return CellSample(cells, evaluator.mesh.owners(cells), weights)

    def _variation(
        self,
        label: str,
        kind: Literal["middle", "position", "heights"],
        case: Case,
        reference: Case,
    ) -> Variation:
        evaluator = self._evaluator
        (needed_dbm, v_per_m), (from_dbm, from_v_per_m) = map(self._solved, (case, reference))
        eirp_change_db = 0.0 if needed_dbm == from_dbm else needed_dbm - from_dbm
        answer = evaluator.candidates[self._mast]
        cells = len(evaluator.problem.grid)
        coverage, from_coverage = (
            each.needs.coverage(self._eirp_dbm, cells) for each in (case, reference)
        )
        if np.isfinite([answer.needed_eirp_dbm, from_dbm]).all():
            needed_dbm = answer.needed_eirp_dbm + eirp_change_db
        return Variation(
            label=label,
            kind=kind,
            eirp_change_db=eirp_change_db,
            exposure_change_db=change_db(v_per_m, from_v_per_m),
            feasible=needed_dbm <= self._allowed_dbm(case, needed_dbm),
            coverage=float(np.clip(answer.coverage + coverage - from_coverage, 0, 1)),
        )

    def _allowed_dbm(self, case: Case, wanted_dbm: float) -> float:
        if case.mast == self._mast:
            return self._evaluator.allowed_dbm(case.mast)
        return self._evaluator.allowed_dbm(case.mast, False, wanted_dbm)

    def _solved(self, case: Case) -> tuple[float, float]:
        """A case's least EIRP, and its exposure at that or else at the greatest allowed."""
        evaluator = self._evaluator
        needed_dbm = evaluator.least_dbm(case.needs)
        eirp_dbm = min(needed_dbm, self._allowed_dbm(case, needed_dbm))
        serving = watts(eirp_dbm) * case.e_squared
        return needed_dbm, evaluator.walkers.mean_exposure(serving, case.other_e_squared)
