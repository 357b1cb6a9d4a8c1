"""The fields that a map's cells are made of, in a study's area and in tiles asked for later."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from quietcell.model.fields import Points
from quietcell.model.scenario import Scenario
from quietcell.model.scenario.section import configure
from quietcell.planning.fields import Fields
from quietcell_analytics.fields import Band, Mast, Sources, concatenate, take
from quietcell_analytics.grid import Grid
from quietcell_analytics.neighbour_maps import refinement_for
from quietcell_analytics.network import Network
from quietcell_analytics.problem import Refinement
from quietcell_analytics.refinement import Mesh, Samples, refine
from quietcell_analytics.refinement.rules import interpolated
from quietcell_tracer import Field

#: In a tile, a planned mast is traced in every cell this near, where its field is strong and costs
#: little. Further out it gets this multiple of a neighbour's share.
_ALL_TRACED_M, _PLANNED_MULTIPLE = 200.0, 3


class CellMaps:
    """Unit fields in every cell of a grid. Local means are refined adaptively.

    A tile gives ``points_m``, where its cells are traced, and which have their centres ``walled``
    in. Without them the grid is a study's, which has the planned masts traced in every cell.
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
        self._network, self._sources, self._grid = network, sources, grid
        self._settings = configure(Refinement, scenario.grid)
        self._is_tile = points_m is not None
        self._points_m = grid.points_m if points_m is None else points_m
        self._walled = np.zeros(len(grid), bool) if walled is None else walled
        #: For each transmitter, the cells that are refined, and their levels.
        self._refined: dict[tuple[Band, Mast], tuple[Mesh, NDArray[np.int8]]] = {}

    def serving(self, mast: Mast) -> Field:
        """Of a planned mast."""
        return self._planned(self._sources, mast)

    def neighbours(self) -> list[Field]:
        """As a study maps them."""
        return self._neighbours(self._sources)

    def for_limits(self, masts: Iterable[Mast]) -> list[Field]:
        """Of these planned masts and then of the neighbours, lowered by nothing that is assumed."""
        unlowered = self._sources.for_map_limits
        return [*(self._planned(unlowered, mast) for mast in masts), *self._neighbours(unlowered)]

    def _planned(self, sources: Sources, mast: Mast) -> Field:
        share = _PLANNED_MULTIPLE * self._settings.neighbour_share if self._is_tile else 1.0
        near = np.linalg.norm(self._points_m - mast.position_m, axis=1) <= _ALL_TRACED_M
        return self._map(sources, self._network.band, mast, share, self._walled | near)

    def _neighbours(self, sources: Sources) -> list[Field]:
        network, share = self._network, self._settings.neighbour_share
        return [
            self._map(sources, network.band_of(other), other.mast, share, self._walled)
            for other in network.neighbours
        ]

    def _map(
        self, sources: Sources, band: Band, mast: Mast, share: float, exact: NDArray[np.bool_]
    ) -> Field:
        """The model's own field chooses the cells, so that other sources trace no more."""
        source, cells = sources(band), int(np.count_nonzero(~exact))
        settings = refinement_for(self._network, self._settings, share=share, cells=cells)
        if settings is None:
            return source.field(mast, self._points_m)
        if (band, mast) not in self._refined:
            target = self._grid.target.copy()
            target[self._grid.target] = ~exact
            mesh = Mesh(replace(self._grid, target=target))
            guide = Samples(self._sources(band), mesh.grid, mast)
            self._refined[band, mast] = mesh, refine(guide, mesh, settings).level
        mesh, level = self._refined[band, mast]
        samples = Samples(source, mesh.grid, mast)
        parts = [interpolated(samples, mesh, level, in_power=True).as_field(samples, mesh)]
        parts += [source.field(mast, self._points_m[exact])] if exact.any() else []
        return take(concatenate(parts), np.argsort(np.argsort(exact, kind="stable")))
