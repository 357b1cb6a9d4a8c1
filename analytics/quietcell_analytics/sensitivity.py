"""How far the answer moves: against the middle of the roof, a misplaced mast and wrong heights."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from quietcell_analytics.fields import Mast, Sources, take
from quietcell_analytics.network import Background, needed_eirp_dbm, step_up_dbm, watts
from quietcell_analytics.outcome import Variation, change_db
from quietcell_analytics.refinement.mesh import Cells
from quietcell_analytics.search.evaluator import Needs
from quietcell_analytics.search.weak_cells import Sample, WeakCellSampler
from quietcell_tracer import Field, Solid

#: The sources and the solids of the scene with every estimated height changed by so many metres.
Reshaped = Callable[[float], tuple[Sources, Sequence[Solid]]]

POSITION_ERROR_M = 1.0
HEIGHT_ERROR_M = 3.0
#: An assumption: how far an antenna stands above a raised roof that would have swallowed it.
_LIFT_M = 2.0
_COMPASS = {"north": (0, 1), "east": (1, 0), "south": (0, -1), "west": (-1, 0)}
#: What is traced of a misplaced mast.
_MOVED = Sample(weak=10, spread=1000, rounds=2)
#: Other heights mean tracing the neighbours again too, so a smaller sample is taken: cells over all
#: the grid, and up to so many of the weakest, which are this multiple of the spare ones.
_SPREAD_CELLS = 650
_WEAK_CELLS, _WEAK_MULTIPLE = 350, 4


class _Case(NamedTuple):
    """A mast's needs, and the unit E² and the neighbours' E² in every cell."""

    mast: Mast
    needs: Needs
    e_squared: NDArray[np.float64]
    other_e_squared: NDArray[np.float64]


class Sensitivity:
    """Sets changed cases against a fully traced mast.

    The middle of the roof is traced in full too. The others are estimated from samples.
    """

    def __init__(self, sampler: WeakCellSampler, mast: Mast) -> None:
        self._sampler, self._evaluator, self._mast = sampler, sampler.evaluator, mast
        needed_dbm = self._evaluator.candidates[mast].needed_eirp_dbm
        self._eirp_dbm = min(needed_dbm, self._evaluator.allowed_dbm(mast))

    def of_position(self) -> Iterator[Variation]:
        """The middle of the roof, and a step in each direction that stays on the same roof."""
        site, mast = self._evaluator.problem.site, self._mast
        reference, middle = self._traced(mast), self._traced(site.middle())
        yield self._variation("mast in the middle of the roof", "middle", middle, reference)
        roof = site.roof_at(mast.x_m, mast.y_m).outline
        for direction, (east, north) in _COMPASS.items():
            x_m, y_m = mast.x_m + east * POSITION_ERROR_M, mast.y_m + north * POSITION_ERROR_M
            if shapely.intersects_xy(roof, x_m, y_m):
                moved = self._moved(site.mast(x_m, y_m, site.settings_of(mast)))
                label = f"mast {POSITION_ERROR_M:g} m {direction}"
                yield self._variation(label, "position", moved, reference)

    def of_heights(self, reshaped: Reshaped) -> Iterator[Variation]:
        """Every estimated height raised, and then lowered."""
        evaluator = self._evaluator
        cells, weights = self._stratified()
        reference = self._sampled(
            self._mast,
            evaluator.samples(self._mast).at(cells),
            [take(unit, cells) for unit in evaluator.neighbours],
            cells,
            weights,
        )
        points_m = evaluator.problem.grid.points_m[cells]
        for change_m, word in ((HEIGHT_ERROR_M, "higher"), (-HEIGHT_ERROR_M, "lower")):
            sources, solids = reshaped(change_m)
            mast = self._carried(solids)
            serving = sources(evaluator.network.band).field(mast, points_m)
            neighbours = [
                sources(evaluator.network.band_of(other)).field(
                    _clear_of(other.mast, solids), points_m
                )
                for other in evaluator.network.neighbours
            ]
            case = self._sampled(mast, serving, neighbours, cells, weights)
            label = f"estimated heights {HEIGHT_ERROR_M:g} m {word}"
            # The limits at facades are not traced again on the other scene.
            yield self._variation(label, "heights", case._replace(mast=self._mast), reference)

    def _traced(self, mast: Mast) -> _Case:
        evaluator = self._evaluator
        self._sampler.trace(mast)
        needs = Needs(evaluator.needed_dbm(mast, np.arange(len(evaluator.problem.grid))))
        e_squared = evaluator.samples(mast).everywhere().e_squared
        return _Case(mast, needs, e_squared, evaluator.background.mean_e_squared)

    def _moved(self, mast: Mast) -> _Case:
        needs, e_squared = self._sampler.sample(mast, _MOVED)
        return _Case(mast, needs, e_squared, self._evaluator.background.mean_e_squared)

    def _stratified(self) -> tuple[Cells, NDArray[np.float64]]:
        """Cells over all the grid and some of the weakest, with how many cells each stands for."""
        evaluator = self._evaluator
        everywhere = np.arange(len(evaluator.problem.grid))
        order = np.argsort(-evaluator.needed_dbm(self._mast, everywhere), kind="stable")
        weak = np.sort(order[: _WEAK_MULTIPLE * (evaluator.spare + 1)])
        spread = evaluator.mesh.scattered(_SPREAD_CELLS, 0.0)
        cells = np.union1d(spread, weak[:: -(-len(weak) // _WEAK_CELLS)])
        is_weak = np.isin(cells, weak)
        rest = (len(everywhere) - len(weak)) / max(1, int(np.count_nonzero(~is_weak)))
        return cells, np.where(is_weak, len(weak) / is_weak.sum(), rest)

    def _sampled(
        self,
        mast: Mast,
        serving: Field,
        neighbours: Sequence[Field],
        cells: Cells,
        weights: NDArray[np.float64],
    ) -> _Case:
        network = self._evaluator.network
        background = Background.of(network, neighbours, len(cells))
        needs = Needs(needed_eirp_dbm(network, serving.gain, background.unwanted_w), weights)
        nearest = self._evaluator.mesh.owners(cells)
        return _Case(mast, needs, serving.e_squared[nearest], background.mean_e_squared[nearest])

    def _carried(self, solids: Sequence[Solid]) -> Mast:
        """The mast on the other scene. One whose height is given above its roof moves with it."""
        site, mast = self._evaluator.problem.site, self._mast
        if site.above_roof:
            return replace(mast, height_m=_top_m(mast, solids) + site.settings_of(mast)[0])
        return _clear_of(mast, solids)

    def _variation(
        self,
        label: str,
        kind: Literal["middle", "position", "heights"],
        case: _Case,
        reference: _Case,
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
            feasible=needed_dbm <= evaluator.allowed_dbm(case.mast, case.mast == self._mast),
            coverage=float(np.clip(answer.coverage + coverage - from_coverage, 0, 1)),
        )

    def _solved(self, case: _Case) -> tuple[float, float]:
        """A case's least EIRP, and its exposure at that or else at the greatest allowed."""
        evaluator = self._evaluator
        needed_dbm = step_up_dbm(case.needs.least_dbm(evaluator.spare))
        eirp_dbm = min(needed_dbm, evaluator.allowed_dbm(case.mast, case.mast == self._mast))
        serving = watts(eirp_dbm) * case.e_squared
        return needed_dbm, evaluator.walkers.mean_exposure(serving, case.other_e_squared)


def _top_m(mast: Mast, solids: Sequence[Solid]) -> float:
    """The highest roof at a mast's place."""
    beneath = shapely.intersects_xy([solid.footprint for solid in solids], mast.x_m, mast.y_m)
    return max((solids[index].top_m for index in np.flatnonzero(beneath).tolist()), default=0.0)


def _clear_of(mast: Mast, solids: Sequence[Solid]) -> Mast:
    """The mast, lifted if a raised roof would swallow it."""
    top_m = _top_m(mast, solids)
    return mast if mast.height_m > top_m else replace(mast, height_m=top_m + _LIFT_M)
