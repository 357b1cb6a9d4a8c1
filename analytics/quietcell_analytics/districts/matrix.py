"""The gain matrix: the fields of many masts on one sample of cells."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from quietcell_analytics.districts.demand import Demand, Gains
from quietcell_analytics.districts.problem import DistrictProblem, Tell, silently
from quietcell_analytics.districts.serving import Floats
from quietcell_analytics.fields import Mast
from quietcell_analytics.montecarlo import Crowd
from quietcell_analytics.search.evaluator import Evaluator

#: Stands in for the fading of exact rays, which a sample of local means leaves out. Assumed.
_FADING_DB = 3.0
#: Stands in for no path at all.
_LEAST_GAIN = 1e-25


class SampledWalkers:
    """The search's walks, with each cell of the grid replaced by the one that stands for it."""

    def __init__(self, crowd: Crowd, owners: np.ndarray) -> None:
        occupancy, cells = crowd.occupancy, len(owners)
        fold = sparse.csr_array((np.ones(cells), (np.arange(cells), owners)))
        #: A row for each walker, and a column for each cell of the sample.
        self.serving, self._other = occupancy.serving @ fold, occupancy.other @ fold
        self._weights = occupancy.weights

    def mean_exposure(self, serving_e_squared: Floats, other_e_squared: Floats) -> float:
        e_squared = self.serving @ serving_e_squared + self._other @ other_e_squared
        return float(self._weights @ np.sqrt(e_squared))


class GainMatrix:
    """An even sample of the grid, and a row for each mast that has been traced on it."""

    def __init__(
        self, district: DistrictProblem, evaluator: Evaluator, cells: int, *, rough: bool
    ) -> None:
        problem, mesh = district.problem, evaluator.mesh
        self._district, self._rough = district, rough
        self.cells = mesh.scattered(cells, np.random.default_rng(problem.search.seed).random())
        self.points_m, owners = problem.grid.points_m[self.cells], mesh.owners(self.cells)
        self.walkers = SampledWalkers(district.crowd, owners)
        ones = np.ones(len(self.cells))
        needs = evaluator.needs(ones, self.cells, np.bincount(owners).astype(float))
        if needs.sigma_db is None:
            needs = replace(needs, sigma_db=_FADING_DB * ones)
        others = evaluator.background.mean_e_squared[self.cells]
        self.demand = Demand(problem.network, needs, others, self.walkers)
        self._rows: dict[Mast, int] = {}
        self.all = Gains((), *np.empty((2, 0, len(ones))))

    def add(self, masts: Iterable[Mast], progress: Tell = silently) -> int:
        """Trace those that are new, and count them."""
        if new := [mast for mast in dict.fromkeys(masts) if mast not in self._rows]:
            requests = [(mast, self.points_m) for mast in new]
            fields = self._district.trace(requests, rough=self._rough, progress=progress)
            self._rows |= {mast: row for row, mast in enumerate(new, len(self._rows))}
            self.all = Gains(
                tuple(self._rows),
                np.vstack([self.all.gain, *(np.maximum(f.gain, _LEAST_GAIN) for f in fields)]),
                np.vstack([self.all.e_squared, *(f.e_squared for f in fields)]),
            )
        return len(new)

    def of(self, masts: Sequence[Mast]) -> Gains:
        self.add(masts)
        rows = [self._rows[mast] for mast in masts]
        return Gains(tuple(masts), self.all.gain[rows], self.all.e_squared[rows])
