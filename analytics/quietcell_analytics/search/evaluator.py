"""From a mast to its least EIRP and its exposure."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
import shapely
from numpy.typing import NDArray

from quietcell_analytics.fields import Mast, Sources
from quietcell_analytics.location_probability import expected_coverage, least_rise_db, sinr_error
from quietcell_analytics.network import (
    Background,
    Network,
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

_ALL = slice(None)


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
    #: The deviation of each cell's true need from ``dbm``. None takes that as exact.
    sigma_db: NDArray[np.float64] | None = None

    def least_dbm(self, spare: int) -> float:
        """The least EIRP that leaves at most ``spare`` cells uncovered."""
        if self.weights is None:
            return least_eirp_dbm(self.dbm, min(spare, len(self.dbm) - 1))
        order = np.argsort(-self.dbm, kind="stable")
        rank = np.searchsorted(np.cumsum(self.weights[order]), spare, side="right")
        return float(self.dbm[order[min(int(rank), len(order) - 1)]])

    def coverage(self, eirp_dbm: float, cells: int) -> float:
        """The share of a grid of so many cells that is covered, or is expected to be."""
        if self.sigma_db is not None:
            return expected_coverage(eirp_dbm - self.dbm, self.sigma_db, self.weights)
        missed = self.dbm > eirp_dbm
        uncovered = missed.sum() if self.weights is None else self.weights[missed].sum()
        return max(0.0, float(cells - uncovered) / cells)


class CellNeeds:
    """What a network asks of the serving cell in some cells, against their background."""

    def __init__(self, network: Network, neighbours: Sequence[Field], cells: int) -> None:
        self._network, self.background = network, Background.of(network, neighbours, cells)
        self._error = None
        if network.error:
            powers_w = map(network.interfering_w, network.neighbours)
            self._error = sinr_error(
                (w * unit.gain for w, unit in zip(powers_w, neighbours, strict=True) if w),
                np.full(cells, watts(network.noise_dbm)),
                network.error,
            )

    def __call__(
        self,
        gain: NDArray[np.float64],
        cells: NDArray[np.intp] | slice = _ALL,
        weights: NDArray[np.float64] | None = None,
    ) -> Needs:
        """From the serving cell's gain in these of them, each standing for ``weights`` cells."""
        dbm = needed_eirp_dbm(self._network, gain, self.background.unwanted_w[cells])
        if self._error is None:
            return Needs(dbm, weights)
        return Needs(dbm + self._error.loss_db[cells], weights, self._error.sigma_db[cells])


class Evaluator:
    """Scores masts against one background, and remembers all that it has traced and found."""

    def __init__(
        self,
        problem: Problem,
        sources: Sources,
        walkers: Walkers,
        neighbours: Sequence[Field],
        mesh: Mesh | None = None,
    ) -> None:
        """``neighbours`` are the unit fields of the network's neighbours in every cell."""
        self.problem, self.network, self.walkers = problem, problem.network, walkers
        self.sources, self.neighbours = sources, tuple(neighbours)
        self.needs = CellNeeds(self.network, neighbours, len(problem.grid))
        self.background = self.needs.background
        self.mesh = mesh or Mesh(problem.grid)
        self.spare = spare_cells(len(problem.grid), self.network.required_coverage)
        self.coverage_edge = CoverageEdge(
            unwanted_db=decibels(self.background.unwanted_w), spare=self.spare
        )
        #: The latest verdict on each mast, in the order of their first.
        self.candidates: dict[Mast, Candidate] = {}
        self._source = sources(self.network.band)
        self._samples: dict[Mast, Samples] = {}
        self._refined: tuple[Mast, RefinedMap] | None = None
        self._allowed_dbm: dict[tuple[Mast, bool, float], float] = {}

    def samples(self, mast: Mast) -> Samples:
        if mast not in self._samples:
            self._samples[mast] = Samples(self._source, self.problem.grid, mast)
        return self._samples[mast]

    def needed_dbm(self, mast: Mast, cells: NDArray[np.intp]) -> NDArray[np.float64]:
        """The EIRP that each of these cells needs."""
        gain = self.samples(mast).at(cells).gain
        return needed_eirp_dbm(self.network, gain, self.background.unwanted_w[cells])

    def least_dbm(self, needs: Needs, coverage: float | None = None) -> float:
        """The least settable EIRP for a coverage, by default the required one; inf if none does."""
        coverage = coverage or self.network.required_coverage
        if needs.sigma_db is None:
            return step_up_dbm(needs.least_dbm(spare_cells(len(self.problem.grid), coverage)))
        return step_up_dbm(least_rise_db(-needs.dbm, needs.sigma_db, coverage, needs.weights))

    def allowed_dbm(self, mast: Mast, exact: bool = True, wanted_dbm: float = math.inf) -> float:
        """The most that a mast may radiate, though perhaps no more than is wanted.

        Unless ``exact``, it may come out too high.
        """
        ceiling, up_to = self.problem.eirp_ceiling_dbm, self.problem.eirp_ceiling_up_to_dbm
        most_dbm = min(wanted_dbm if ceiling and up_to else math.inf, self.network.max_eirp_dbm)
        if ceiling is None:
            return most_dbm
        if (key := (mast, exact, most_dbm)) not in self._allowed_dbm:
            self._allowed_dbm[key] = min(up_to(*key) if up_to else ceiling(mast, exact), most_dbm)
        return self._allowed_dbm[key]

    def exposure_v_per_m(self, e_squared: NDArray[np.float64], *, eirp_dbm: float) -> float:
        """J on the search's walks, from the serving cell's unit E² in every cell."""
        serving = watts(eirp_dbm) * e_squared
        return self.walkers.mean_exposure(serving, self.background.mean_e_squared)

    def traced(self, mast: Mast) -> Candidate:
        """The verdict on the fully traced grid."""
        values = self.samples(mast).everywhere()
        needs = self.needs(values.gain)
        return self.verdict(mast, needs, values.e_squared, "traced", exact_ceiling=True)

    def refined_map(self, mast: Mast) -> RefinedMap:
        if self._refined is None or self._refined[0] != mast:
            settings, edge = self.problem.refinement, self.coverage_edge
            self._refined = mast, refine(self.samples(mast), self.mesh, settings, edge)
        return self._refined[1]

    def refined(self, mast: Mast) -> Candidate:
        """The verdict on the search's adaptively refined map."""
        values = self.refined_map(mast)
        return self.verdict(mast, self.needs(values.gain), values.e_squared, "estimate")

    def verdict(
        self,
        mast: Mast,
        needs: Needs,
        e_squared: NDArray[np.float64],
        basis: Basis,
        *,
        exact_ceiling: bool = False,
    ) -> Candidate:
        """Record what follows from what a mast's cells need, and its unit E² in every cell."""
        needed_dbm = self.least_dbm(needs)
        allowed_dbm = self.allowed_dbm(mast, exact_ceiling, needed_dbm)
        eirp_dbm, mixed = min(needed_dbm, allowed_dbm), self.problem.mixed_exposure
        v_per_m = self.exposure_v_per_m(e_squared, eirp_dbm=eirp_dbm)
        self.candidates[mast] = Candidate(
            mast=mast,
            needed_eirp_dbm=needed_dbm,
            shortfall_db=max(0.0, needed_dbm - allowed_dbm),
            exposure_v_per_m=v_per_m,
            coverage=needs.coverage(eirp_dbm, len(self.problem.grid)),
            off_roof_m=self._off_roof_m(mast),
            basis=basis,
            mixed_exposure_v_per_m=mixed(mast, eirp_dbm, v_per_m) if mixed else None,
        )
        return self.candidates[mast]

    def _off_roof_m(self, mast: Mast) -> float:
        roof = self.problem.site.roof_at(mast.x_m, mast.y_m)
        return float(roof.outline.distance(shapely.Point(mast.x_m, mast.y_m)))
