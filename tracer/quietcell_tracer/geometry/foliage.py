"""Canopies as a raster of heights, and their loss by Recommendation ITU-R P.833."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import NDArray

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


def rasterise(canopies: Sequence[Canopy], origin_m: NDArray[np.float64]) -> Foliage | None:
    """The canopies on a raster, relative to the origin. None if there are none."""
    canopies = [canopy for canopy in canopies if not canopy.footprint.is_empty]
    if not canopies:
        return None
    bounds = shapely.bounds([canopy.footprint for canopy in canopies])
    low, high = bounds[:, :2].min(axis=0), bounds[:, 2:].max(axis=0)
    cell_m = max(_LEAST_CELL_M, float((high - low).max()) / _MOST_CELLS)
    columns, rows = ((high - low) / cell_m).astype(int) + 1
    heights = np.zeros((rows, columns, 2), np.float32)
    heights[..., 0] = np.inf
    cells = ((bounds - np.tile(low, 2)) / cell_m).astype(int)
    for canopy, (west, south, east, north) in zip(canopies, cells, strict=True):
        window = np.s_[south : north + 1, west : east + 1]
        y, x = (np.mgrid[window] + 0.5) * cell_m + low[::-1, None, None]
        inside = shapely.contains_xy(canopy.footprint, x, y)
        base, top = np.moveaxis(heights[window], -1, 0)
        base[inside] = np.minimum(base[inside], canopy.base_m)
        top[inside] = np.maximum(top[inside], canopy.top_m)
    return Foliage(heights, low - origin_m, cell_m)
