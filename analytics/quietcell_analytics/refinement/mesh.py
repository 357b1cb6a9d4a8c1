"""Target cells as a graph: distances and interpolation that go round buildings, never through."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import splu
from scipy.spatial import Delaunay, QhullError

from quietcell_analytics.grid import Grid

Cells = NDArray[np.intp]

#: The inverse powers of the plastic number, whose multiples fill a square most evenly.
_LOT_STEPS = 1.324717957244746 ** np.array([-1.0, -2.0])


class Mesh:
    """Lengths are in cells. Two cells are linked where they share a side."""

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        #: Each cell's row and column within the grid, shape (cells, 2).
        self.places = np.argwhere(grid.target)
        self._lattices: dict[int, Cells] = {}

    def stride(self, spacing_m: float) -> int:
        """The whole number of cells nearest to a spacing."""
        return max(1, round(spacing_m / self.grid.spacing_m))

    @cached_property
    def links(self) -> sparse.csr_array:
        """The symmetric adjacency matrix."""
        index = self.grid.index
        first = np.concatenate([index[:, :-1].ravel(), index[:-1].ravel()])
        second = np.concatenate([index[:, 1:].ravel(), index[1:].ravel()])
        linked = (first >= 0) & (second >= 0)
        one_way = sparse.csr_array(
            (np.ones(linked.sum()), (first[linked], second[linked])), shape=(len(self.grid),) * 2
        )
        return sparse.csr_array(one_way + one_way.T)

    def nearest(self, cells: Cells) -> tuple[NDArray[np.float64], Cells]:
        """For every cell, the walk to the nearest of ``cells``, and which one that is (or < 0)."""
        steps, _, origin = csgraph.dijkstra(
            self.links, indices=cells, min_only=True, return_predecessors=True
        )
        return steps, origin

    def owners(self, cells: Cells) -> Cells:
        """For every cell, the place in ``cells`` of the nearest. Each piece of ground needs one."""
        return np.searchsorted(cells, self.nearest(cells)[1])

    def smoothed(self, values: NDArray[np.float64], steps: int) -> NDArray[np.float64]:
        """Each cell averaged with its neighbours, so many times over."""
        for _ in range(steps):
            values = (values + self.links @ values) / (1 + np.diff(self.links.indptr))
        return values

    def lots(self, shift: float) -> NDArray[np.float64]:
        """A number from 0 to 1 for each cell. Those below any bound are evenly spread."""
        return np.asarray((shift + self.places @ _LOT_STEPS) % 1)

    def scattered(
        self, count: int, shift: float, density: NDArray[np.float64] | None = None
    ) -> Cells:
        """About ``count`` cells, and one on each piece of ground that they miss.

        Unlike a lattice, they never line up with a street. ``density`` adds up to 1 over the cells.
        """
        lots = self.lots(shift)
        if density is not None:
            lots = lots / (density * len(lots))
        pieces, labels = csgraph.connected_components(self.links, directed=False)
        least = ndimage.minimum(lots, labels, np.arange(pieces))
        return np.flatnonzero((lots < count / len(lots)) | (lots == least[labels]))

    def lattice(self, stride: int) -> Cells:
        """Every ``stride``-th cell in both directions, and a seed in each passage between them."""
        if stride not in self._lattices:
            on_lattice = np.ones(len(self.grid), bool)
            for along, size in zip(
                (self.grid.rows, self.grid.columns), self.grid.shape, strict=True
            ):
                # A strip one cell wide is a profile, and is sampled along its length alone.
                on_lattice &= (along % stride == stride // 2) | (size == 1)
            self._lattices[stride] = self._seeded(np.flatnonzero(on_lattice), stride)
        return self._lattices[stride]

    def _seeded(self, cells: Cells, stride: int) -> Cells:
        # On open ground a walk to the lattice takes up to one stride, and beside a wall half more.
        reach = 1.5 * stride
        clearance = ndimage.distance_transform_edt(np.pad(self.grid.target, 1))[1:-1, 1:-1]
        while True:
            steps = self.nearest(cells)[0] if len(cells) else np.full(len(self.grid), np.inf)
            missed = self.grid.raster(steps) > reach
            if not missed.any():
                return np.sort(cells)
            labels, count = ndimage.label(missed)
            score = np.minimum(np.nan_to_num(self.grid.raster(steps)), 2 * reach) + clearance
            seeds = np.array(ndimage.maximum_position(score, labels, np.arange(1, count + 1)))
            cells = np.concatenate([cells, self.grid.index[tuple(seeds.T)]])

    def clear(self, first: Cells, second: Cells) -> NDArray[np.bool_]:
        """Whether the straight line between each pair of cells stays on target cells."""
        start, span = self.places[first], self.places[second] - self.places[first]
        probes = 2 * np.abs(span).max(axis=1, initial=0) + 1
        pair = np.repeat(np.arange(len(first)), probes)
        along = (np.arange(len(pair)) - (np.cumsum(probes) - probes)[pair] + 0.5) / probes[pair]
        row, column = np.rint(start[pair] + along[:, None] * span[pair]).astype(np.intp).T
        blocked = np.bincount(pair, ~self.grid.target[row, column], len(first))
        return np.asarray(blocked == 0)

    def interpolate(self, cells: Cells, values: NDArray[np.float64]) -> NDArray[np.float64]:
        """Extend ``values`` (cells, columns) to the whole grid.

        It is linear inside each triangle of samples that no building cuts. Along walls and through
        passages each cell is the mean of its neighbours, which along a passage is linear too. Every
        connected piece of ground needs a sample, as any lattice gives it.
        """
        result = np.full((len(self.grid), values.shape[1]), np.nan)
        if len(cells) < len(self.grid):
            self._fill_triangles(result, cells, values)
        result[cells] = values
        unknown = np.isnan(result[:, 0])
        if unknown.any():
            rows = self.links[unknown]
            laplacian = sparse.diags_array(rows.sum(axis=1)) - rows[:, unknown]
            result[unknown] = splu(laplacian.tocsc()).solve(rows[:, ~unknown] @ result[~unknown])
        return result

    def _fill_triangles(
        self, result: NDArray[np.float64], cells: Cells, values: NDArray[np.float64]
    ) -> None:
        try:
            mesh = Delaunay(self.places[cells])
        except QhullError:  # Under three samples, or all on one line.
            return
        corners = mesh.simplices
        sides_clear = self.clear(cells[corners].ravel(), cells[np.roll(corners, 1, 1)].ravel())
        usable = np.append(sides_clear.reshape(-1, 3).all(axis=1), False)
        triangle = mesh.find_simplex(self.places)
        # A building may also stand wholly inside a triangle.
        usable[mesh.find_simplex(self._wall_squares)] = False
        inside = np.flatnonzero(usable[triangle])
        transform = mesh.transform[triangle[inside]]
        two = np.einsum("nij,nj->ni", transform[:, :2], self.places[inside] - transform[:, 2])
        weights = np.column_stack([two, 1 - two.sum(axis=1)])
        result[inside] = np.einsum("nk,nkc->nc", weights, values[corners[triangle[inside]]])

    @cached_property
    def _wall_squares(self) -> NDArray[np.intp]:
        """The squares that are no target and border on one."""
        target = self.grid.target
        return np.argwhere(ndimage.binary_dilation(target) & ~target)
