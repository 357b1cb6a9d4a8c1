"""A mast's exposure at 1 W, from cells spread over all the grid."""

import numpy as np
from numpy.typing import NDArray

from quietcell_analytics.fields import Mast
from quietcell_analytics.refinement.mesh import Cells
from quietcell_analytics.search.evaluator import Evaluator
from quietcell_analytics.search.space import Space

#: Masts take turns among so many sets of cells, so that their errors average out.
_SETS = 8
#: The standard error of the exposure is about this, over the root of the number of cells.
_ERROR_DB = 3.5
#: An assumption: how fast the exposure at 1 W changes as the mast moves.
_DRIFT_DB_PER_M = 0.1
#: Masts further apart tell nothing about each other.
_REACH_M = 8.0


class Spread:
    """Fading averages out over the grid, so masts close together can pool their samples."""

    def __init__(self, evaluator: Evaluator, space: Space, rng: np.random.Generator) -> None:
        self._evaluator, self._space = evaluator, space
        self._shifts = (rng.random() + np.arange(_SETS) / _SETS) % 1
        self._turns: dict[Mast, int] = {}
        self._sets: dict[tuple[int, int], tuple[Cells, Cells]] = {}
        #: Of each mast: its exposure in dB, the variance of that, and its point.
        self._noted: dict[Mast, NDArray[np.float64]] = {}

    def cells(self, mast: Mast, count: int) -> Cells:
        """About so many cells. A mast's larger sets hold its smaller ones."""
        return self._set(mast, count)[0]

    def e_squared(self, mast: Mast, count: int) -> NDArray[np.float64]:
        """Each cell takes the nearest sample's value, which keeps the mean as dB would not."""
        cells, owners = self._set(mast, count)
        e_squared = self._evaluator.samples(mast).at(cells).e_squared[owners]
        if not self.note(mast, e_squared, cells=len(cells)):
            return e_squared
        noted, own = np.array(list(self._noted.values())), self._noted[mast]
        apart_m = np.linalg.norm(noted[:, 2:] - own[2:], axis=1)
        weights = (apart_m <= _REACH_M) / (noted[:, 1] + (_DRIFT_DB_PER_M * apart_m) ** 2 + 1e-9)
        more_db = np.average(noted[:, 0], weights=weights) - own[0]
        return np.asarray(e_squared * 10 ** (more_db / 10))

    def note(self, mast: Mast, e_squared: NDArray[np.float64], *, cells: int | None) -> bool:
        """Keep the exposure of a map made from so many cells, or from all. False if it has none."""
        v_per_m = self._evaluator.walkers.mean_exposure(e_squared, np.zeros(len(e_squared)))
        if v_per_m > 0:
            variance = _ERROR_DB**2 * (1 / (cells or len(e_squared)) - 1 / len(e_squared))
            self._noted[mast] = np.r_[20 * np.log10(v_per_m), variance, self._space.point(mast)]
        return v_per_m > 0

    def _set(self, mast: Mast, count: int) -> tuple[Cells, Cells]:
        key = self._turns.setdefault(mast, len(self._turns) % _SETS), count
        if key not in self._sets:
            mesh = self._evaluator.mesh
            cells = mesh.scattered(count, self._shifts[key[0]])
            self._sets[key] = cells, mesh.owners(cells)
        return self._sets[key]
