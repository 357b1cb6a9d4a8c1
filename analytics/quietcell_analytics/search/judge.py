"""From a mast to its least EIRP and its exposure."""

import math
from collections.abc import Sequence
from typing import Protocol

import numpy as np
import shapely
from numpy.typing import NDArray

from quietcell_analytics.fields import Mast, Sources
from quietcell_analytics.network import (
    Background,
    least_eirp_dbm,
    needed_eirp_dbm,
    spare_cells,
    step_up_dbm,
    watts,
)
from quietcell_analytics.outcome import Basis, Candidate
from quietcell_analytics.problem import Problem
from quietcell_analytics.refinement import Mesh, Samples, refine
from quietcell_tracer import Field

#: Stands in for the EIRP of a mast that the limits allow nothing at all: a nanowatt.
SILENT_DBM = -60.0


class Walkers(Protocol):
    """All that a search asks of the pedestrians."""

    def mean_exposure(
        self, serving_e_squared: NDArray[np.float64], other_e_squared: NDArray[np.float64]
    ) -> float: ...


class Judge:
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
        #: The latest verdict on each mast, in the order of their first.
        self.candidates: dict[Mast, Candidate] = {}
        self._source = sources(self.network.band)
        self._samples: dict[Mast, Samples] = {}
        self._allowed_dbm: dict[Mast, float] = {}

    def samples(self, mast: Mast) -> Samples:
        if mast not in self._samples:
            self._samples[mast] = Samples(self._source, self.problem.grid, mast)
        return self._samples[mast]

    def needed_dbm(self, mast: Mast, cells: NDArray[np.intp]) -> NDArray[np.float64]:
        """The EIRP that each of these cells needs."""
        gain = self.samples(mast).at(cells).gain
        return needed_eirp_dbm(self.network, gain, self.background.unwanted_w[cells])

    def allowed_dbm(self, mast: Mast) -> float:
        """The most that a mast may radiate."""
        if mast not in self._allowed_dbm:
            ceiling = self.problem.eirp_ceiling_dbm
            ceiling_dbm = max(ceiling(mast), SILENT_DBM) if ceiling else math.inf
            held_down = ceiling_dbm < self.network.max_eirp_dbm
            self._allowed_dbm[mast] = (
                math.floor(ceiling_dbm * 100) / 100 if held_down else self.network.max_eirp_dbm
            )
        return self._allowed_dbm[mast]

    def exposure_v_per_m(self, e_squared: NDArray[np.float64], *, eirp_dbm: float) -> float:
        """J on the search's walks, from the serving cell's unit E² in every cell."""
        serving = watts(eirp_dbm) * e_squared
        return self.walkers.mean_exposure(serving, self.background.mean_e_squared)

    def traced(self, mast: Mast) -> Candidate:
        """The verdict on the fully traced grid."""
        values = self.samples(mast).everywhere()
        return self._on_map(mast, values.gain, values.e_squared, "traced")

    def refined(self, mast: Mast) -> Candidate:
        """The verdict on the adaptively refined map."""
        values = refine(self.samples(mast), self.mesh, self.problem.refinement)
        return self._on_map(mast, values.gain, values.e_squared, "estimate")

    def _on_map(
        self, mast: Mast, gain: NDArray[np.float64], e_squared: NDArray[np.float64], basis: Basis
    ) -> Candidate:
        cells_dbm = needed_eirp_dbm(self.network, gain, self.background.unwanted_w)
        needed_dbm = step_up_dbm(least_eirp_dbm(cells_dbm, self.spare))
        allowed_dbm = self.allowed_dbm(mast)
        eirp_dbm = min(needed_dbm, allowed_dbm)
        return self.record(
            Candidate(
                mast=mast,
                needed_eirp_dbm=needed_dbm,
                shortfall_db=max(0.0, needed_dbm - allowed_dbm),
                exposure_v_per_m=self.exposure_v_per_m(e_squared, eirp_dbm=eirp_dbm),
                coverage=float(np.mean(cells_dbm <= eirp_dbm)),
                off_roof_m=self._off_roof_m(mast),
                basis=basis,
            )
        )

    def record(self, candidate: Candidate) -> Candidate:
        self.candidates[candidate.mast] = candidate
        return candidate

    def _off_roof_m(self, mast: Mast) -> float:
        roof = self.problem.site.roof_at(mast.x_m, mast.y_m)
        return float(roof.outline.distance(shapely.Point(mast.x_m, mast.y_m)))
