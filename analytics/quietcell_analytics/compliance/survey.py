"""The greatest exposure among many points, from tracing the few that could have it.

No path is shorter than the straight line, nor leaves the antenna with more than its peak. So free
space at that peak, with an allowance for several paths, bounds the field at every point.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from quietcell_analytics.compliance.points import CheckPoints
from quietcell_analytics.compliance.powers import Emission
from quietcell_analytics.fields import Mast, Sources
from quietcell_analytics.propagation.free_space import Floats
from quietcell_tracer.tracer import FREE_SPACE_OHM

#: Four paths in phase, none of them weakened: direct, by the ground, by a wall, and by both.
PATHS_ALLOWANCE = 16.0
_FIRST_BATCH = 64
#: Half a limit's field strength.
_FAR_BELOW = 0.25
#: Where values are sampled, one point in so many is traced.
_SAMPLE_STEP = 11

Indices = NDArray[np.intp]
#: From the emissions' unit E² at some points, shape (emissions, n), and the points' numbers. It
#: may not fall where an E² rises.
Score = Callable[[Floats, Indices], Floats]


def unit_bound(points: CheckPoints, mast: Mast) -> Floats:
    """The most E² that a mast's sectors can put into each point at 1 W EIRP."""
    offsets_m = points.offsets_m(mast)
    peak = len(mast.antenna.sectors_deg) * 10 ** (mast.antenna.element.relative_db.max() / 10)
    squared_m2 = np.maximum(np.einsum("ij,ij->i", offsets_m, offsets_m), 1e-6)
    return np.asarray(PATHS_ALLOWANCE * FREE_SPACE_OHM * peak / squared_m2)


class Survey:
    """The unit E² of some emissions at all points: traced where that was needed, else a bound."""

    def __init__(
        self,
        sources: Sources,
        points_m: Floats,
        emissions: Sequence[Emission],
        bounds: Floats,
        sample: NDArray[np.bool_] | None = None,
    ) -> None:
        """``sample`` marks the points that may stand for the others, far below a limit."""
        self._sources, self._points_m, self._emissions = sources, points_m, emissions
        self._sample = sample
        #: Shape (emissions, points).
        self.unit = bounds
        self._traced = np.zeros(bounds.shape, bool)

    def trace(self, row: int, which: Indices) -> None:
        """Make one emission's values exact at these points."""
        if len(which := np.sort(which[~self._traced[row, which]])):
            points_m = self._points_m[which]
            self.unit[row, which] = self._emissions[row].unit_e_squared(self._sources, points_m)
            self._traced[row, which] = True

    def worst(
        self, score: Score, among: Indices, *, limit: float, all_above: float = math.inf
    ) -> tuple[int, float]:
        """As ``greatest``, but a score far below ``limit`` may come from the sample alone."""
        if self._sample is None:
            return self.greatest(score, among, all_above=all_above)
        chosen = (self._sample | self._traced.any(axis=0))[among]
        chosen[:1] = True
        first = self.greatest(score, among[chosen], all_above=all_above)
        above = max(first[1], _FAR_BELOW * limit)
        other = self.greatest(score, among[~chosen], above=above, all_above=all_above)
        return other if other[1] > above else first

    def greatest(
        self, score: Score, among: Indices, *, above: float = 0.0, all_above: float = math.inf
    ) -> tuple[int, float]:
        """The point with the greatest score, and that score; ``above`` if none has more.

        Afterwards that point is traced, and so is each whose score exceeds ``all_above``.
        """
        best, most = int(among[0]) if len(among) else -1, above
        # One emission after the other, since a tracer is quickest while it stays with one mast.
        for row in self._strongest_first(score, among):
            batch = _FIRST_BATCH
            while len(among):
                unit = self.unit[:, among]
                least, upper = score(unit * self._traced[:, among], among), score(unit, among)
                if least.max() > most:
                    best, most = int(among[least.argmax()]), float(least.max())
                # A margin, as sums of the same terms differ in their last digits.
                matters = (upper >= min(most * (1 - 1e-9), all_above)) & (upper > 0)
                among, upper = among[matters], upper[matters]
                if not len(open_ := np.flatnonzero(~self._traced[row, among])):
                    break
                self.trace(row, among[open_[np.argsort(-upper[open_], kind="stable")[:batch]]])
                batch *= 2
        return best, most

    def _strongest_first(self, score: Score, among: Indices) -> list[int]:
        """The emissions, by the score that each could reach alone, and then by their field."""
        if not len(among):
            return []
        unit, rows = self.unit[:, among], np.arange(len(self._emissions))
        nearest = unit.argmax(axis=1)
        peaks = unit[rows, nearest]
        alone = score(np.diag(peaks), among[nearest])
        e_squared = peaks * [one.eirp_w for one in self._emissions]
        return list(np.lexsort((-e_squared, -alone)).tolist())

    def sampled(self, row: int, count: int) -> Floats:
        """An emission at the first points. One that is not traced takes the nearest that is."""
        self.trace(row, np.arange(0, count, _SAMPLE_STEP))
        points_m, known = self._points_m[:count], np.flatnonzero(self._traced[row, :count])
        if len(known) == count:
            return self.unit[row, :count]
        nearest = known[KDTree(points_m[known]).query(points_m)[1]]
        return np.asarray(np.minimum(self.unit[row, nearest], self.unit[row, :count]))
