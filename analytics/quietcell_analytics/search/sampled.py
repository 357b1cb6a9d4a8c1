"""Scoring a mast's local means from a sample of cells.

Local means are smooth, so a few hundred cells can stand for the grid. They are drawn where a
refined map shows that the result is decided: in the weak cells, which set the EIRP, and in the
strong ones, which set the exposure. All masts meet the same cells, so most of the error cancels.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from quietcell_analytics.fields import Mast
from quietcell_analytics.location_probability import location_probability
from quietcell_analytics.outcome import Candidate
from quietcell_analytics.refinement.mesh import Cells
from quietcell_analytics.search.evaluator import Evaluator, Needs

#: The shares of a sample that follow the chance of a miss, follow the exposure, and lie evenly.
_WEAK, _STRONG, _EVEN = 0.4, 0.3, 0.3
#: Shadows move with the mast, so the guiding map is blurred over so many steps from each cell.
_BLUR_STEPS = 12


@dataclass(frozen=True, eq=False)
class CellSample:
    """Cells that each stand for those nearest to them."""

    cells: Cells
    #: For every cell of the grid, the place in ``cells`` of the one that stands for it.
    owners: Cells
    #: How many cells each stands for.
    weights: NDArray[np.float64]


class CellSampler:
    """Samples that follow one mast's refined map. A larger one holds all smaller ones."""

    def __init__(self, evaluator: Evaluator, guide: Mast) -> None:
        self.evaluator, mesh = evaluator, evaluator.mesh
        self.guide, self.guiding_map = guide, evaluator.refined_map(guide)
        values = self.guiding_map
        needs = evaluator.needs(values.gain)
        assert needs.sigma_db is not None
        eirp_dbm = min(evaluator.least_dbm(needs), evaluator.network.max_eirp_dbm)
        missed = location_probability(needs.dbm - eirp_dbm, needs.sigma_db)
        self._density = np.full(len(missed), _EVEN / len(missed))
        for share, importance in ((_WEAK, missed), (_STRONG, np.sqrt(values.e_squared))):
            blurred = mesh.smoothed(importance, _BLUR_STEPS) + 1e-300
            self._density += share * blurred / blurred.sum()
        self._shift = np.random.default_rng(evaluator.problem.search.seed).random()
        self._samples: dict[int, CellSample] = {}

    def sample(self, count: int) -> CellSample:
        """About so many cells."""
        if count not in self._samples:
            mesh = self.evaluator.mesh
            cells = mesh.scattered(count, self._shift, self._density)
            owners = mesh.owners(cells)
            self._samples[count] = CellSample(cells, owners, np.bincount(owners).astype(float))
        return self._samples[count]

    def estimate(self, mast: Mast, count: int) -> tuple[Needs, NDArray[np.float64]]:
        """What a sample of this size needs, and the unit E² in every cell."""
        evaluator, sample = self.evaluator, self.sample(count)
        values = evaluator.samples(mast).at(sample.cells)
        needs = evaluator.needs(values.gain, sample.cells, sample.weights)
        return needs, values.e_squared[sample.owners]

    def score(self, mast: Mast, count: int, *, exact_ceiling: bool = False) -> Candidate:
        """The verdict from a sample of this size."""
        estimate = self.estimate(mast, count)
        return self.evaluator.verdict(mast, *estimate, "estimate", exact_ceiling=exact_ceiling)
