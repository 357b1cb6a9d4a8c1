"""How high the city rises around each wall, so that a beam knows when it has cleared it all."""

import numpy as np
from numpy.typing import NDArray

_LEAST_CELL_M = 6.0
_MOST_CELLS = 384

Floats = NDArray[np.float64]


def skylines(
    starts: Floats, ends: Floats, tops: Floats, rings: int
) -> tuple[NDArray[np.float32], Floats]:
    """Upper bounds on the heights near each wall, shape (walls, 4, rings), and each ring's start.

    Quadrant ``(x < 0) + 2·(y < 0)`` of ring ``k`` covers everything in those directions from any
    point of the wall, out to the start of the next ring. The last ring covers the whole scene.
    """
    if not len(starts):
        return np.zeros((0, 4, rings), np.float32), np.zeros(rings)
    low = starts.min(axis=0)
    cell_m = max(_LEAST_CELL_M, float(np.ptp(starts, axis=0).max()) / _MOST_CELLS)
    # Every point of a wall is within half a cell of a sample.
    counts = (np.hypot(*(ends - starts).T) / cell_m).astype(np.intp) + 1
    firsts = np.cumsum(counts) - counts
    wall = np.repeat(np.arange(len(counts)), counts)
    share = (np.arange(len(wall)) - firsts[wall] + 0.5) / counts[wall]
    samples = starts[wall] + share[:, None] * (ends - starts)[wall]
    x, y = ((samples - low) / cell_m).astype(np.intp).T
    heights = np.zeros((x.max() + 1, y.max() + 1), np.float32)
    np.maximum.at(heights, (x, y), tops[wall].astype(np.float32))

    table = np.full((len(counts), 4, rings), heights.max(), np.float32)
    for quadrant in range(4):
        flip = np.s_[:: -1 if quadrant & 1 else 1, :: -1 if quadrant & 2 else 1]
        # One cell behind and one ahead make up for the sampling of both walls.
        ahead = _look_ahead(_look_ahead(heights[flip][::-1, ::-1], 1)[::-1, ::-1], 1)
        for ring in range(rings - 1):
            ahead = _look_ahead(ahead, 2 ** max(ring - 1, 0))
            table[:, quadrant, ring] = np.maximum.reduceat(ahead[flip][x, y], firsts)
    return table, cell_m * np.r_[0, 2 ** np.arange(rings - 1)]


def _look_ahead(heights: NDArray[np.float32], cells: int) -> NDArray[np.float32]:
    """Each cell's maximum with those this far ahead in x, in y and in both."""
    result = heights.copy()
    np.maximum(heights[:-cells], heights[cells:], out=result[:-cells])
    result[:, :-cells] = np.maximum(result[:, :-cells], result[:, cells:])
    return result
