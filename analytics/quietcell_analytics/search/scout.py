"""Scoring a mast from the few cells that decide its EIRP.

The weakest cells set the EIRP, and interpolation, which smooths fading away, is worst just there.
But they are much the same cells for masts that stand close together. So a *survey* hunts down one
mast's weakest cells and traces them all, and a *glance* at another mast traces a sample of the cells
that the nearest surveys found weak.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, special

from quietcell_analytics.fields import Mast
from quietcell_analytics.network import needed_eirp_dbm
from quietcell_analytics.outcome import Basis, Candidate
from quietcell_analytics.refinement.mesh import Cells
from quietcell_analytics.search.judge import Judge, Needs
from quietcell_analytics.search.space import Space

#: A survey traces every cell that may come this close to setting the EIRP.
_MARGIN_DB = 3.0
#: Its rounds close in on those cells at these strides.
_STRIDES = (4, 2, 1, 1)
#: A cell's chance of being among the weakest falls by e for every so many dB that it had to spare.
_CHANCE_SCALE_DB = 2.5
#: The surveys that inform a glance, and the distance within which they count alike.
_NEAREST_SURVEYS, _ALIKE_M = 4, 3.0
#: Where more cells than this may stay uncovered, a survey traces only a share of the weak ones.
_MOST_WEAK_CELLS = 250
#: Keeps "no path" finite where it is only compared.
_FAR_DB = 300.0


class Scout:
    """Its estimates draw on earlier surveys, so they depend on the order of the calls."""

    def __init__(self, judge: Judge, *, thorough: bool = False) -> None:
        """A ``thorough`` survey never thins the weak cells, so its EIRP is a true lower bound."""
        self.judge, self.space = judge, Space(judge.problem.site)
        self._mesh, self._cells = judge.mesh, len(judge.problem.grid)
        # One lot for each cell, whatever the mast: samples nest, and their errors mostly cancel.
        rng = np.random.default_rng(judge.problem.search.seed)
        self._lots = (rng.random() + np.arange(self._cells) * (np.sqrt(5) - 1) / 2) % 1
        self._share = 1.0 if thorough else min(1.0, _MOST_WEAK_CELLS / (judge.spare + 1))
        self._surveys: dict[Mast, tuple[NDArray[np.float64], NDArray[np.float32]]] = {}
        self._nearest_on_lattice: dict[int, Cells] = {}

    def glance(self, mast: Mast, *, weak_cells: int, spread_cells: int) -> Candidate:
        """Estimate from about so many of the likely weakest cells, and so many over all the grid."""
        # Sampling in proportion to the root of the chance makes the count of weak cells vary least.
        appeal = np.sqrt(self.chances(mast))
        drawn = np.minimum(1, appeal * (weak_cells / appeal.sum()))
        cells = np.flatnonzero(self._lots < drawn)
        # No single cell, however unlikely, decides alone.
        weights = np.minimum(1 / drawn[cells], max(1, self.judge.spare / 4))
        return self._verdict(mast, cells, weights, spread_cells)

    def bound(self, mast: Mast, *, weak_cells: int, spread_cells: int) -> Candidate:
        """Trace the likeliest of the weakest cells. The true EIRP is at least the one found."""
        cells = np.argsort(-self.chances(mast), kind="stable")[:weak_cells]
        return self._verdict(mast, cells, None, spread_cells)

    def _verdict(
        self, mast: Mast, cells: Cells, weights: NDArray[np.float64] | None, spread_cells: int
    ) -> Candidate:
        stride = self.stride_for(spread_cells)
        self.judge.samples(mast).at(np.union1d(cells, self._mesh.lattice(stride)))
        needs = Needs(self.judge.needed_dbm(mast, cells), weights)
        basis: Basis = "bound" if weights is None else "estimate"
        return self.judge.verdict(mast, needs, self._e_squared(mast, stride), basis)

    def survey(self, mast: Mast, *, spread_cells: int) -> Candidate:
        return self.judge.verdict(mast, *self.hunt(mast, spread_cells=spread_cells), "estimate")

    def hunt(self, mast: Mast, *, spread_cells: int) -> tuple[Needs, NDArray[np.float64]]:
        """Start from so many cells over all the grid, and trace all that may be among the weakest.

        Returns their needs, and the unit E² in every cell.
        """
        stride = self.stride_for(spread_cells)
        known = np.zeros(self._cells, bool)
        known[self._mesh.lattice(stride)] = True
        eligible = self._lots < self._share
        if self._surveys:
            # Pockets that the lattice misses.
            known |= self._lots < self._share * self.chances(mast)
        for step in _STRIDES:
            suspect = eligible & (self._beyond_db(mast, known, wary=True) > -_MARGIN_DB)
            added = np.intersect1d(np.flatnonzero(suspect), self._mesh.lattice(step))
            known[added] = True
        chances = special.expit(self._beyond_db(mast, known, wary=False) / _CHANCE_SCALE_DB)
        self._surveys[mast] = self.space.point(mast), self._blurred(chances).astype(np.float32)
        cells = np.flatnonzero(known & eligible)
        weights = None if self._share == 1 else np.full(len(cells), 1 / self._share)
        needs = Needs(self.judge.needed_dbm(mast, cells), weights)
        return needs, self._e_squared(mast, stride)

    def chances(self, mast: Mast) -> NDArray[np.float64]:
        """How likely each cell is to be among this mast's weakest. It needs one earlier survey."""
        points, chances = zip(*self._surveys.values(), strict=True)
        apart_m = np.linalg.norm(np.array(points) - self.space.point(mast), axis=1)
        nearest = np.argsort(apart_m, kind="stable")[:_NEAREST_SURVEYS]
        weights = (apart_m[nearest] + _ALIKE_M) ** -2
        return np.asarray(np.average([chances[i] for i in nearest], axis=0, weights=weights))

    def stride_for(self, cells: int) -> int:
        """The stride of a lattice with about so many cells."""
        return max(1, round(float(np.sqrt(self._cells / cells))))

    def _beyond_db(
        self, mast: Mast, known: NDArray[np.bool_], *, wary: bool
    ) -> NDArray[np.float64]:
        """How far each cell's need lies above the least EIRP, as far as the known cells tell.

        The others take the gain of the nearest known cell or, if ``wary``, the least gain around.
        Their interference is known exactly.
        """
        judge, cells = self.judge, np.flatnonzero(known)
        gain = np.zeros(self._cells)
        gain[cells] = judge.samples(mast).at(cells).gain
        gain = gain[self._mesh.nearest(cells)[1]]

        def needed_dbm(gain: NDArray[np.float64]) -> NDArray[np.float64]:
            unwanted_w = judge.background.unwanted_w
            return np.minimum(needed_eirp_dbm(judge.network, gain, unwanted_w), _FAR_DB)

        least_dbm = Needs(needed_dbm(gain)).least_dbm(judge.spare)
        if wary:
            image = np.nan_to_num(self._mesh.grid.raster(gain), nan=np.inf)
            gain = ndimage.minimum_filter(image, 3)[self._mesh.grid.target]
        return needed_dbm(gain) - least_dbm

    def _blurred(self, chances: NDArray[np.float64]) -> NDArray[np.float64]:
        """Fading moves with the mast, so a cell shares its chance with its neighbours."""
        links = self._mesh.links
        return np.asarray((2 * chances + links @ chances) / (2 + links.sum(axis=1))) + 1e-12

    def _e_squared(self, mast: Mast, stride: int) -> NDArray[np.float64]:
        """Each cell takes the nearest sample's value, which keeps the mean as dB would not."""
        lattice = self._mesh.lattice(stride)
        if stride not in self._nearest_on_lattice:
            nearest = self._mesh.nearest(lattice)[1]
            self._nearest_on_lattice[stride] = np.searchsorted(lattice, nearest)
        return self.judge.samples(mast).at(lattice).e_squared[self._nearest_on_lattice[stride]]
