"""A city's terrain or canopy, held in tiles so that only the windows in use take memory."""

import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from quietcell_tracer import Terrain
from quietcell_tracer.rasters import Raster

#: Samples along a tile's side, as in the SQL function ``_ground_m``.
TILE_SAMPLES = 128
#: A larger window is thinned out: this is 8 km square at 2 m.
MAX_WINDOW_SAMPLES = 1 << 24

#: West, south, east and north, in the city's metres.
Bounds: TypeAlias = tuple[float, float, float, float]
#: A tile's column and row, counted from the south-west.
TileKey: TypeAlias = tuple[int, int]
#: Whole millimetres, ``TILE_SAMPLES`` square, with rows running northwards.
Tile: TypeAlias = NDArray[np.int32]

_R = TypeVar("_R", bound=Raster)


@dataclass(frozen=True, kw_only=True)
class TiledRaster:
    """Heights on a square grid. Two are equal if their ``digest`` is."""

    #: Where the south-western sample lies.
    origin_m: tuple[float, float] = field(compare=False)
    spacing_m: float = field(compare=False)
    rows: int = field(compare=False)
    columns: int = field(compare=False)
    #: In a file or a database, and read on demand. A tile that is absent is 0 throughout.
    tiles: Mapping[TileKey, Tile] = field(compare=False, repr=False)
    digest: str

    @property
    def bounds_m(self) -> Bounds:
        """Of the outermost samples."""
        (x, y), step = self.origin_m, self.spacing_m
        return x, y, x + (self.columns - 1) * step, y + (self.rows - 1) * step

    def window(
        self, kind: type[_R], bounds_m: ArrayLike, *, max_samples: int = MAX_WINDOW_SAMPLES
    ) -> _R:
        """The part that covers some bounds, as a ``Terrain`` or a ``CanopyRaster``.

        Past ``max_samples`` it holds only every second sample, or third, and so on.
        """
        low, high = (np.reshape(bounds_m, (2, 2)) - np.array(self.origin_m)) / self.spacing_m
        last = [self.columns - 1, self.rows - 1]
        (west, south), (east, north) = np.clip([np.floor(low), np.ceil(high)], 0, last).astype(int)
        step = math.ceil(math.sqrt((east - west + 1) * (north - south + 1) / max_samples))
        columns = np.arange(west, east + step, step).clip(max=last[0])
        rows = np.arange(south, north + step, step).clip(max=last[1])
        heights_m = np.zeros((len(rows), len(columns)), np.float32)
        for (row, down), (column, across) in itertools.product(_runs(rows), _runs(columns)):
            if (tile := self.tiles.get((column, row))) is not None:
                within = np.ix_(rows[down] % TILE_SAMPLES, columns[across] % TILE_SAMPLES)
                heights_m[down, across] = tile[within] / 1000
        x, y = self.origin_m
        origin_m = x + west * self.spacing_m, y + south * self.spacing_m
        return kind(origin_m, step * self.spacing_m, heights_m)

    def height_m(self, x_m: ArrayLike, y_m: ArrayLike) -> NDArray[np.float64]:
        """As ``Terrain.height_m``, for points that may be spread over the whole raster."""
        x, y = np.broadcast_arrays(np.asarray(x_m, np.float64), np.asarray(y_m, np.float64))
        points, heights_m = np.column_stack([x.ravel(), y.ravel()]), np.full(x.size, np.nan)
        for which in by_square(points, 4 * TILE_SAMPLES * self.spacing_m):
            bounds_m = np.r_[points[which].min(axis=0), points[which].max(axis=0)]
            heights_m[which] = self.window(Terrain, bounds_m).height_m(*points[which].T)
        return heights_m.reshape(x.shape)


def by_square(points_m: NDArray[np.float64], side_m: float) -> Iterator[NDArray[np.intp]]:
    """The indices of the finite points, grouped by the square of a grid that each lies in."""
    finite = np.flatnonzero(np.isfinite(points_m).all(axis=1))
    squares = np.floor(points_m[finite] / side_m)
    order = np.lexsort(squares.T)
    starts = np.flatnonzero(np.diff(squares[order], axis=0).any(axis=1)) + 1
    if len(finite):
        yield from np.split(finite[order], starts)


def _runs(indices: NDArray[np.int_]) -> list[tuple[int, slice]]:
    """For rising sample indices: each tile that they reach, and which of them lie in it."""
    tiles, starts = np.unique(indices // TILE_SAMPLES, return_index=True)
    return list(zip(tiles.tolist(), map(slice, starts, [*starts[1:], None]), strict=True))
