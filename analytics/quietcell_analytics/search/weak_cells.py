"""Scoring a mast from the few cells that decide its EIRP.

The weakest cells set the EIRP, and interpolation, which smooths fading away, is worst just there.
But they are much the same cells for masts that stand close together. So the sampler keeps maps of
the masts that it knows well, and traces for a new mast the cells that those show to be weak.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from quietcell_analytics.fields import Mast
from quietcell_analytics.network import decibels
from quietcell_analytics.outcome import Candidate
from quietcell_analytics.refinement.mesh import Cells
from quietcell_analytics.search.evaluator import Evaluator, Needs
from quietcell_analytics.search.space import Space
from quietcell_analytics.search.spread import Spread

#: A cell's chance of being among the weakest falls by e for every so many dB that it had to spare.
_CHANCE_SCALE_DB = 2.5
#: Fading moves with the mast, so a kept map averages over so many steps from each cell, and gives
#: the cell's own value only this share of its chance.
_SMOOTHING_STEPS, _OWN_SHARE = 3, 0.3
#: The kept maps that inform a mast, and the distance within which they count alike.
_NEAREST_MAPS, _ALIKE_M = 4, 3.0
#: Samples are sized for at least so many uncovered cells. Where there are more than the second
#: number, only a share of the weak cells is traced.
_FEWEST_SPARE, _MOST_SPARE = 40, 250
#: Stands in for "no path" in a kept map. It is far below any usable signal.
_FLOOR_DB = -200.0


@dataclass(frozen=True, kw_only=True)
class Sample:
    """Which cells of a mast's map to trace."""

    #: The likeliest of the weakest cells, as a multiple of those that may stay uncovered. Cells
    #: that an earlier sample traced count toward it.
    weak: float
    #: Cells from all over the grid, which give the exposure and show where the maps are wrong.
    spread: int
    #: The weak cells are chosen in so many rounds, each knowing what the last one found.
    rounds: int = 1
    #: Only this share of the weak cells is traced, and each stands for those left out.
    share: float = 1.0
    #: Whether what is found is kept as a map, to guide the samples of masts nearby.
    charted: bool = False


class _KeptMap(NamedTuple):
    point: NDArray[np.float64]
    #: In every cell: the gain without its fading, and the chance of being among the weakest.
    gain_db: NDArray[np.float32]
    chance: NDArray[np.float32]


class WeakCellSampler:
    """Its estimates draw on earlier ones, so they depend on the order of the calls.

    Weak cells that it misses make a mast look better than it is, never worse.
    """

    def __init__(self, evaluator: Evaluator, *, thorough: bool = False) -> None:
        """A ``thorough`` sampler never thins the weak cells, so its EIRP is a true lower bound."""
        self.evaluator, self.space, self._thorough = (
            evaluator,
            Space(evaluator.problem.site),
            thorough,
        )
        self._mesh = evaluator.mesh
        rng = np.random.default_rng(evaluator.problem.search.seed)
        self._spread = Spread(evaluator, self.space, rng)
        # One lot for each cell, whatever the mast: thinned samples nest, and their errors cancel.
        self._lots = evaluator.mesh.lots(rng.random())
        self._spare = max(evaluator.spare + 1, _FEWEST_SPARE)
        self._unwanted_db = evaluator.coverage_edge.unwanted_db
        self._kept: dict[Mast, _KeptMap] = {}

    def trace(self, mast: Mast) -> Candidate:
        """The verdict on the full grid. One mast needs it before any other can be sampled."""
        values = self.evaluator.samples(mast).everywhere()
        self._keep(mast, _in_db(values.gain))
        self._spread.note(mast, values.e_squared, cells=None)
        return self.evaluator.traced(mast)

    def score(self, mast: Mast, sample: Sample) -> Candidate:
        needs, e_squared = self.sample(mast, sample)
        return self.evaluator.verdict(
            mast, needs, e_squared, "bound" if self._thorough else "estimate"
        )

    def sample(self, mast: Mast, sample: Sample) -> tuple[Needs, NDArray[np.float64]]:
        """What the traced cells need, and the unit E² in every cell."""
        share = 1.0 if self._thorough else sample.share * min(1.0, _MOST_SPARE / self._spare)
        eligible = self._lots < share
        expected_db, expected_chance = self._expected(mast)
        traced, spread = self.evaluator.samples(mast), self._spread.cells(mast, sample.spread)
        known = np.zeros(len(eligible), bool)
        known[traced.cells] = known[spread] = True
        total = len(spread) + sample.weak * self._spare * share
        for rounds_left in range(sample.rounds, 0, -1):
            chance = expected_chance
            if len(traced.cells):
                chance = (chance + self._chance(self._mapped(mast, expected_db))) / 2
            count = max(0, math.ceil((total - np.count_nonzero(known)) / rounds_left))
            known[_greatest(chance, np.flatnonzero(eligible & ~known), count)] = True
            traced.at(np.flatnonzero(known))
        if sample.charted:
            self._keep(mast, self._mapped(mast, expected_db))
        cells = np.flatnonzero(known & eligible)
        weights = None if share == 1 else np.full(len(cells), 1 / share)
        needs = Needs(self.evaluator.needed_dbm(mast, cells), weights)
        if not self._thorough and needs.least_dbm(self.evaluator.spare) == math.inf:
            # Masts then rank by their coverage, which the weakest cells alone do not tell.
            cells = traced.cells
            needs = Needs(self.evaluator.needed_dbm(mast, cells)[self._mesh.owners(cells)])
        return needs, self._spread.e_squared(mast, sample.spread)

    def _expected(self, mast: Mast) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Each cell's gain and its chance of being among the weakest, from the nearest maps."""
        points, gains_db, chances = zip(*self._kept.values(), strict=True)
        apart_m = np.linalg.norm(np.array(points) - self.space.point(mast), axis=1)
        nearest = np.argsort(apart_m, kind="stable")[:_NEAREST_MAPS]
        weights = (apart_m[nearest] + _ALIKE_M) ** -2
        gain_db, chance = (
            np.average([maps[i] for i in nearest], axis=0, weights=weights)
            for maps in (gains_db, chances)
        )
        return gain_db, chance

    def _mapped(self, mast: Mast, expected_db: NDArray[np.float64]) -> NDArray[np.float64]:
        """The expected gain, put right by how far the nearest traced cell departs from it."""
        traced = self.evaluator.samples(mast)
        departure_db = _in_db(traced.values.gain) - expected_db[traced.cells]
        return np.asarray(expected_db + departure_db[self._mesh.owners(traced.cells)])

    def _keep(self, mast: Mast, gain_db: NDArray[np.float64]) -> None:
        maps = self._mesh.smoothed(gain_db, _SMOOTHING_STEPS), self._chance(gain_db)
        self._kept[mast] = _KeptMap(self.space.point(mast), *(m.astype(np.float32) for m in maps))

    def _chance(self, gain_db: NDArray[np.float64]) -> NDArray[np.float64]:
        """Interference is known exactly in every cell, and does not move with the mast."""
        least_db = Needs(self._unwanted_db - gain_db).least_dbm(self.evaluator.spare)
        own, around = (
            special.expit((self._unwanted_db - each_db - least_db) / _CHANCE_SCALE_DB)
            for each_db in (gain_db, self._mesh.smoothed(gain_db, _SMOOTHING_STEPS))
        )
        return np.asarray(_OWN_SHARE * own + (1 - _OWN_SHARE) * around)


def _in_db(gain: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.maximum(decibels(gain), _FLOOR_DB)


def _greatest(values: NDArray[np.float64], among: Cells, count: int) -> Cells:
    return among[np.argsort(-values[among], kind="stable")[:count]]
