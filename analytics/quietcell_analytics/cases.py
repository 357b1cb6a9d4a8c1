"""A mast in a changed world, on a sample of cells. Cases on one sample share its error."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from quietcell_analytics.fields import Mast, Sources
from quietcell_analytics.receiving import neighbour_fields
from quietcell_analytics.search.evaluator import CellNeeds, Evaluator, Needs
from quietcell_analytics.search.sampled import CellSample
from quietcell_analytics.site import Site
from quietcell_analytics.standing import Relief, roof_over_m
from quietcell_tracer import Field, Solid

#: An assumption: how far an antenna stays above a roof that has risen towards it.
_CLEARANCE_M = 2.0


class Case(NamedTuple):
    """A mast's needs, and the unit E² and the neighbours' E² in every cell."""

    mast: Mast
    needs: Needs
    e_squared: NDArray[np.float64]
    other_e_squared: NDArray[np.float64]


class SampledScene:
    """The neighbours on a sample of cells, as some sources give them."""

    def __init__(self, evaluator: Evaluator, sample: CellSample, sources: Sources) -> None:
        network = evaluator.network
        self._sample, self._source = sample, sources(network.band)
        self.points_m = evaluator.problem.grid.points_m[sample.cells]
        neighbours = neighbour_fields(network, sources, self.points_m)
        self._needs = CellNeeds(network, neighbours, len(sample.cells))
        self.background = self._needs.background

    def serving(self, mast: Mast) -> Field:
        return self._source.field(mast, self.points_m)

    def case(self, mast: Mast) -> Case:
        serving, sample = self.serving(mast), self._sample
        needs = self._needs(serving.gain, weights=sample.weights)
        others = self.background.mean_e_squared
        return Case(mast, needs, serving.e_squared[sample.owners], others[sample.owners])


def carried(site: Site, mast: Mast, solids: Sequence[Solid]) -> Mast:
    """The serving mast among other solids. One whose height is given above its roof moves too."""
    roof = site.roof_at(mast.x_m, mast.y_m)
    if not site.above_roof:
        return clear_of(mast, solids, roof.terrain, was_m=roof.surface_m(mast.x_m, mast.y_m))
    roof_m = roof_over_m(solids, roof.terrain, mast.x_m, mast.y_m)
    return replace(mast, height_m=roof_m + site.settings_of(mast)[0])


def clear_of(mast: Mast, solids: Sequence[Solid], terrain: Relief | None, *, was_m: float) -> Mast:
    """The mast, lifted if the roof beneath it has risen from ``was_m`` and would crowd it."""
    if was_m > mast.height_m:  # it hangs beneath a raised building, whose base never rises
        return mast
    roof_m = roof_over_m(solids, terrain, mast.x_m, mast.y_m)
    swallowed = roof_m >= mast.height_m
    least_m = roof_m + min(_CLEARANCE_M, math.inf if swallowed else mast.height_m - was_m)
    return replace(mast, height_m=least_m) if least_m > mast.height_m + 1e-6 else mast
