"""Canopies as a raster of heights, and their loss by Recommendation ITU-R P.833."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import NDArray

from quietcell_tracer.rasters import CanopyRaster, Terrain
from quietcell_tracer.solids import Canopy

_LEAST_CELL_M = 2.0
_MOST_CELLS = 2048

# P.833's measurements in mixed woodland: MHz, specific loss in dB/m, greatest loss in dB.
_WOODLAND = np.array(
    [
        (105.9, 0.04, 9.4),
        (466.475, 0.12, 18.0),
        (949.0, 0.17, 26.5),
        (1852.2, 0.30, 29.0),
        (2117.5, 0.34, 34.1),
    ]
)


def woodland_loss(frequency_mhz: float) -> tuple[float, float]:
    """The loss in dB/m and the greatest loss in dB, by power laws through the measurements."""
    logs = np.log(_WOODLAND)
    exponent, scale = np.polyfit(logs[:, 0], logs[:, 1:], 1)
    db_per_m, most_db = np.exp(scale) * frequency_mhz**exponent
    return float(db_per_m), float(most_db)


@dataclass(frozen=True)
class Foliage:
    #: Base and top, shape (rows, columns, 2).
    heights_m: NDArray[np.float32]
    origin_m: NDArray[np.float64]
    cell_m: float


def rasterise(
    canopies: Sequence[Canopy | CanopyRaster],
    origin_m: NDArray[np.float64],
    terrain: Terrain | None = None,
) -> Foliage | None:
    """The canopies on one raster, standing on the terrain, relative to the origin. None if bare."""
    canopies = [
        c
        for c in canopies
        if (c.heights_m.any() if isinstance(c, CanopyRaster) else not c.footprint.is_empty)
    ]
    if not canopies:
        return None
    bounds = np.array(
        [
            np.add(c.bounds_m, np.array([-1, -1, 1, 1]) * c.spacing_m / 2)
            if isinstance(c, CanopyRaster)
            else c.footprint.bounds
            for c in canopies
        ]
    )
    low, high = bounds[:, :2].min(axis=0), bounds[:, 2:].max(axis=0)
    cell_m = max(_LEAST_CELL_M, float((high - low).max()) / _MOST_CELLS)
    columns, rows = ((high - low) / cell_m).astype(int) + 1
    heights = np.zeros((rows, columns, 2), np.float32)
    heights[..., 0] = np.inf
    xs, ys = (np.arange(columns) + 0.5) * cell_m + low[0], (np.arange(rows) + 0.5) * cell_m + low[1]
    cells = ((bounds - np.tile(low, 2)) / cell_m).astype(int)
    for canopy, (west, south, east, north) in zip(canopies, cells, strict=True):
        x, y = xs[None, west : east + 1], ys[south : north + 1, None]
        base, top = np.moveaxis(heights[south : north + 1, west : east + 1], -1, 0)
        if isinstance(canopy, CanopyRaster):
            tops = _nearest(canopy, x, y)
            base[tops > 0] = 0
            np.maximum(top, tops, out=top)
        else:
            inside = shapely.contains_xy(canopy.footprint, x, y)
            base[inside] = np.minimum(base[inside], canopy.base_m)
            top[inside] = np.maximum(top[inside], canopy.top_m)
    if terrain is not None:
        row, column = np.nonzero(heights[..., 1])
        ground = terrain.height_m(xs[column], ys[row])[:, None] - origin_m[2]
        # Foliage that starts at the ground goes down to the datum, to leave no gap on a slope.
        heights[row, column] += np.where(heights[row, column] > 0, ground, 0)
    return Foliage(heights, low - origin_m[:2], cell_m)


def _nearest(
    raster: CanopyRaster, x_m: NDArray[np.float64], y_m: NDArray[np.float64]
) -> NDArray[np.float32]:
    """The pixel at each x and y, and 0 beside the raster."""
    rows, columns = raster.heights_m.shape
    column = np.floor((x_m - raster.origin_m[0]) / raster.spacing_m + 0.5).astype(int)
    row = np.floor((y_m - raster.origin_m[1]) / raster.spacing_m + 0.5).astype(int)
    inside = (column >= 0) & (column < columns) & (row >= 0) & (row < rows)
    return np.where(inside, raster.heights_m[row % rows, column % columns], 0).astype(np.float32)
