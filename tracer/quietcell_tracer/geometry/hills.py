"""Lays the terrain out as ``Hills`` in hills.h has it."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from quietcell_tracer.rasters import Terrain

Floats = NDArray[np.float64]

_LEVELS = 16  # kHillLevels


class Hills:
    """Terrain in a scene's frame, with a pyramid of its greatest heights."""

    def __init__(self, terrain: Terrain, origin_m: Floats) -> None:
        self._terrain, self._origin_m = terrain, origin_m
        self._heights = terrain.heights_m.astype(np.float32, copy=False)
        tops = _pair_tops(_pair_tops(self._heights).T).T
        levels = [np.empty(0, np.float32), tops.ravel()]
        while tops.size > 1 and len(levels) < _LEVELS:
            for axis in (0, 1):
                tops = np.maximum.reduceat(tops, np.arange(0, tops.shape[axis], 2), axis)
            levels.append(tops.ravel())
        self._tops = np.concatenate(levels)
        self._starts = np.cumsum([0, *map(len, levels[:-1])])

    def lowest_along(self, starts_m: Floats, ends_m: Floats) -> Floats:
        """The lowest ground under each of some straight lines, or a little less."""
        terrain = self._terrain
        step_m = max(terrain.spacing_m / 2, 1.0)
        counts = np.minimum(np.hypot(*(ends_m - starts_m).T) / step_m, 2000).astype(np.intp) + 2
        firsts, line = np.cumsum(counts) - counts, np.repeat(np.arange(len(counts)), counts)
        shares = (np.arange(len(line)) - firsts[line]) / (counts[line] - 1)
        at_m = starts_m[line] + shares[:, None] * (ends_m - starts_m)[line] + self._origin_m[:2]
        ground_m = terrain.height_m(*at_m.T) - self._origin_m[2]
        # Between two samples it may dip as far again as it falls towards them.
        falls_m = np.abs(np.diff(ground_m, prepend=0))
        falls_m[firsts] = 0
        return np.asarray(np.minimum.reduceat(ground_m - falls_m, firsts) - 0.1)

    def members(self, xp: Any) -> dict[str, Any]:
        x, y = self._terrain.origin_m - self._origin_m[:2] - self._terrain.spacing_m
        return {
            "heights": xp.asarray(self._heights),
            "tops": xp.asarray(self._tops),
            "level_starts": np.pad(self._starts, (0, _LEVELS - len(self._starts))),
            "origin": {"x": x, "y": y},
            "cell": self._terrain.spacing_m,
            "datum": self._origin_m[2],
            "rows": self._heights.shape[0],
            "columns": self._heights.shape[1],
            "levels": len(self._starts) - 1,
        }


def _pair_tops(heights: NDArray[np.float32]) -> NDArray[np.float32]:
    """The top of each two rows of cells. Cells 2k and 2k + 1 touch the samples 2k - 1 to 2k + 1."""
    rows, last = np.arange(0, len(heights) + 1, 2), len(heights) - 1
    tops = heights[np.minimum(rows, last)]
    for step in (-1, 1):
        np.maximum(tops, heights[np.clip(rows + step, 0, last)], out=tops)
    return tops
