"""From a mast to its least EIRP and its exposure."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
import shapely
from numpy.typing import NDArray

from quietcell_analytics.fields import Mast, Sources
from quietcell_analytics.network import (
    Background,
    decibels,
    least_eirp_dbm,
    needed_eirp_dbm,
    spare_cells,
    step_up_dbm,
    watts,
)
from quietcell_analytics.outcome import Basis, Candidate
from quietcell_analytics.problem import Problem
from quietcell_analytics.refinement import CoverageEdge, Mesh, RefinedMap, Samples, refine
from quietcell_tracer import Field


class Walkers(Protocol):
    """All that a search asks of the pedestrians."""

    def mean_exposure(
        self, serving_e_squared: NDArray[np.float64], other_e_squared: NDArray[np.float64]
    ) -> float: ...


@dataclass(frozen=True, eq=False)
class Needs:
    """The EIRP that some cells need. Cells that none of them stands for are taken as covered."""

    dbm: NDArray[np.float64]
    #: How many cells of the grid each stands for. None is itself alone.
    weights: NDArray[np.float64] | None = None

    def least_dbm(self, spare: int) -> float:
        """The least EIRP that leaves at most ``spare`` cells uncovered."""
        if self.weights is None:
            return least_eirp_dbm(self.dbm, min(spare, len(self.dbm) - 1))
        order = np.argsort(-self.dbm, kind="stable")
        rank = np.searchsorted(np.cumsum(self.weights[order]), spare, side="right")
        return float(self.dbm[order[min(int(rank), len(order) - 1)]])

    def coverage(self, eirp_dbm: float, cells: int) -> float:
        missed = self.dbm > eirp_dbm
        uncovered = missed.sum() if self.weights is None else self.weights[missed].sum()
        return max(0.0, float(cells - uncovered) / cells)


class Evaluator:
    """Scores masts against one background, and remembers all that it has traced and found."""

    def __init__(
        self, problem: Problem, sources: Sources, walkers: Walkers, neighbours: Sequence[Field]
    ) -> None:
        """``neighbours`` are the unit fields of the network's neighbours in every cell."""
        self.problem, self.network, self.walkers = problem, problem.network, walkers
        self.neighbours = tuple(neighbours)
        self.background = Background.of(self.network, neighbours, len(problem.grid))
        self.mesh = Mesh(problem.grid)
        self.spare = spare_cells(len(problem.grid), self.network.required_coverage)
        self.coverage_edge = CoverageEdge(
            unwanted_db=decibels(self.background.unwanted_w), spare=self.spare
        )
        #: The latest verdict on each mast, in the order of their first.
        self.candidates: dict[Mast, Candidate] = {}
        self._source = sources(self.network.band)
        self._samples: dict[Mast, Samples] = {}
        self._allowed_dbm: dict[tuple[Mast, bool], float] = {}

    def samples(self, mast: Mast) -> Samples:
        if mast not in self._samples:
            self._samples[mast] = Samples(self._source, self.problem.grid, mast)
        return self._samples[mast]

    def needed_dbm(self, mast: Mast, cells: NDArray[np.intp]) -> NDArray[np.float64]:
        """The EIRP that each of these cells needs."""
        gain = self.samples(mast).at(cells).gain
        return needed_eirp_dbm(self.network, gain, self.background.unwanted_w[cells])

    def allowed_dbm(self, mast: Mast, exact: bool = True) -> float:
        """The most that a mast may radiate. Unless ``exact``, it may come out too high."""
        if (mast, exact) not in self._allowed_dbm:
            ceiling = self.problem.eirp_ceiling_dbm
            ceiling_dbm = ceiling(mast, exact) if ceiling else math.inf
            self._allowed_dbm[mast, exact] = min(ceiling_dbm, self.network.max_eirp_dbm)
        return self._allowed_dbm[mast, exact]

    def exposure_v_per_m(self, e_squared: NDArray[np.float64], *, eirp_dbm: float) -> float:
        """J on the search's walks, from the serving cell's unit E² in every cell."""
        serving = watts(eirp_dbm) * e_squared
        return self.walkers.mean_exposure(serving, self.background.mean_e_squared)

    def traced(self, mast: Mast) -> Candidate:
        """The verdict on the fully traced grid."""
        values = self.samples(mast).everywhere()
        return self._on_map(mast, values.gain, values.e_squared, "traced")

    def refined_map(self, mast: Mast) -> RefinedMap:
        return refine(self.samples(mast), self.mesh, self.problem.refinement, self.coverage_edge)

    def refined(self, mast: Mast) -> Candidate:
        """The verdict on the adaptively refined map."""
        values = self.refined_map(mast)
        return self._on_map(mast, values.gain, values.e_squared, "estimate")

    def _on_map(
        self, mast: Mast, gain: NDArray[np.float64], e_squared: NDArray[np.float64], basis: Basis
    ) -> Candidate:
        cells_dbm = needed_eirp_dbm(self.network, gain, self.background.unwanted_w)
        return self.verdict(mast, Needs(cells_dbm), e_squared, basis)

    def verdict(
        self, mast: Mast, needs: Needs, e_squared: NDArray[np.float64], basis: Basis
    ) -> Candidate:
        """Record what follows from what a mast's cells need, and its unit E² in every cell."""
        needed_dbm = step_up_dbm(needs.least_dbm(self.spare))
        allowed_dbm = self.allowed_dbm(mast, basis == "traced")
        eirp_dbm = min(needed_dbm, allowed_dbm)
        self.candidates[mast] = Candidate(
            mast=mast,
            needed_eirp_dbm=needed_dbm,
            shortfall_db=max(0.0, needed_dbm - allowed_dbm),
            exposure_v_per_m=self.exposure_v_per_m(e_squared, eirp_dbm=eirp_dbm),
            coverage=needs.coverage(eirp_dbm, len(self.problem.grid)),
            off_roof_m=self._off_roof_m(mast),
            basis=basis,
        )
        return self.candidates[mast]

    def _off_roof_m(self, mast: Mast) -> float:
        roof = self.problem.site.roof_at(mast.x_m, mast.y_m)
        return float(roof.outline.distance(shapely.Point(mast.x_m, mast.y_m)))
