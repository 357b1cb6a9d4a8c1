"""The cells that have been traced for one mast."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from quietcell_analytics.fields import FieldSource, Mast, concatenate, take
from quietcell_analytics.grid import Grid
from quietcell_tracer import Field

#: A map whose progress is shown is traced in batches of at least this size, and no more than these.
_BATCH_CELLS, _MOST_BATCHES = 8000, 20


class Samples:
    """Asks the source for each cell once. It holds only what it has been asked for."""

    def __init__(self, source: FieldSource, grid: Grid, mast: Mast) -> None:
        self.source, self.grid, self.mast = source, grid, mast
        #: The cells traced so far, in ascending order.
        self.cells: NDArray[np.intp] = np.empty(0, np.intp)
        flags = np.empty(0, bool)
        self.values = Field(np.empty(0), np.empty(0), flags, flags, flags)

    def at(self, cells: NDArray[np.intp]) -> Field:
        """The unit field in these cells."""
        missing = np.setdiff1d(cells, self.cells)
        if len(missing):
            new = self.source.field(self.mast, self.grid.points_m[missing])
            known = np.concatenate([self.cells, missing])
            order = np.argsort(known, kind="stable")
            self.cells, self.values = known[order], take(concatenate([self.values, new]), order)
        return take(self.values, np.searchsorted(self.cells, cells))

    def everywhere(self, progress: Callable[[float], None] | None = None) -> Field:
        cells = np.arange(len(self.grid))
        if progress:
            count = int(np.clip(len(cells) // _BATCH_CELLS, 1, _MOST_BATCHES))
            for done, batch in enumerate(np.array_split(cells, count)):
                progress(done / count)
                self.at(batch)
            progress(1.0)
        return self.at(cells)
