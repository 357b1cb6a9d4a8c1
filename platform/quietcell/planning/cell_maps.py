"""The fields that a map's cells are made of, in a study's area and in tiles asked for later."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from quietcell.model.fields import Points
from quietcell.model.scenario import Scenario
from quietcell.model.scenario.section import configure
from quietcell.planning.fields import Fields
from quietcell_analytics.fields import Mast, Sources, concatenate, take
from quietcell_analytics.grid import Grid
from quietcell_analytics.neighbour_maps import map_neighbours
from quietcell_analytics.network import Network
from quietcell_analytics.problem import Refinement
from quietcell_analytics.receiving import neighbour_fields
from quietcell_analytics.refinement import Mesh
from quietcell_tracer import Field


class CellMaps:
    """Unit fields in every cell of a grid.

    Where a cell's centre is ``walled`` in, ``points_m`` has the place to trace it.
    """

    def __init__(
        self,
        scenario: Scenario,
        network: Network,
        sources: Fields,
        grid: Grid,
        *,
        points_m: Points | None = None,
        walled: NDArray[np.bool_] | None = None,
    ) -> None:
        self._network, self._sources = network, sources
        self._settings = configure(Refinement, scenario.grid)
        self._points_m = grid.points_m if points_m is None else points_m
        self._walled = np.zeros(len(grid), bool) if walled is None else walled
        in_the_open = grid.target.copy()
        in_the_open[grid.target] = ~self._walled
        self._mesh = Mesh(replace(grid, target=in_the_open))

    def neighbours(self) -> list[Field]:
        """As a study maps them."""
        return self._neighbours(self._sources, None)

    def for_limits(self, masts: Iterable[Mast]) -> list[Field]:
        """Of these planned masts and then of the neighbours, lowered by nothing that is assumed."""
        unlowered = self._sources.for_map_limits
        planned = [unlowered(self._network.band).field(mast, self._points_m) for mast in masts]
        return [*planned, *self._neighbours(unlowered, self._sources)]

    def _neighbours(self, sources: Sources, guide: Sources | None) -> list[Field]:
        network, walled = self._network, self._walled
        if network.error is None or walled.all():
            return neighbour_fields(network, sources, self._points_m)
        mapped = map_neighbours(network, sources, self._mesh, self._settings, guide=guide)
        if not walled.any():
            return mapped
        traced = neighbour_fields(network, sources, self._points_m[walled])
        order = np.argsort(np.argsort(walled, kind="stable"))
        return [take(concatenate(parts), order) for parts in zip(mapped, traced, strict=True)]
