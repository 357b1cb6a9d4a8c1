"""The ground as walkers see it: a raster, finer than the grid, of building, street and pavement."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy import ndimage
from shapely.geometry.base import BaseGeometry

from quietcell_analytics.grid import Grid
from quietcell_analytics.launch import SOURCE
from quietcell_tracer import InputError, Solid

#: An assumption: no walker comes nearer to a wall. As a step probes the ground at least every two
#: clearances, a step across a wall, however thin, always has a probe that is too near to it.
CLEARANCE_M = 0.35
#: Nobody walks beneath a solid whose base is lower.
HEADROOM_M = 2.0
#: Fine enough for a pavement, and small enough to keep a study's raster in a processor's cache.
PIXEL_M = 0.42
#: Larger areas get coarser pixels, to bound the memory.
MAX_PIXELS = 16_000_000
#: Positions are 32-bit integers with 16 bits of fraction, and the raster gets a rim.
MAX_PIXELS_PER_SIDE = 30_000
#: The width over which an edge's direction is averaged, which hides the raster's staircase.
_EDGE_SMOOTHING_PIXELS = 2.0


class Surface(IntEnum):
    """What a pixel is to a walker."""

    PEDESTRIAN = SOURCE.constants["kPedestrian"]
    STREET = SOURCE.constants["kStreet"]
    #: With the clearance around it.
    BUILDING = SOURCE.constants["kBuilding"]
    #: Open, but no target cell: water, a closed courtyard, or beyond the area.
    OUTSIDE = SOURCE.constants["kOutside"]


@dataclass(frozen=True, eq=False)
class Ground:
    """A surface for each pixel. A grid square is a whole number of pixels wide."""

    grid: Grid
    #: Values of ``Surface``, shape (rows, columns); row 0 is the southernmost.
    surface: NDArray[np.uint8]

    @classmethod
    def build(
        cls,
        grid: Grid,
        solids: Iterable[Solid] = (),
        *,
        streets: Iterable[BaseGeometry] = (),
    ) -> "Ground":
        """Classify the ground of a grid. All open ground that is no street is pedestrian."""
        split = _pixels_per_square(grid)
        pixel_m = grid.spacing_m / split
        target = grid.target.repeat(split, axis=0).repeat(split, axis=1)
        surface = np.where(target, np.uint8(Surface.PEDESTRIAN), np.uint8(Surface.OUTSIDE))
        surface[_rasterise(streets, grid, split) & target] = Surface.STREET
        # A pixel is barred if any part of it is within the clearance. The 1% covers the chords
        # that stand in for a buffer's arcs.
        reach_m = 1.01 * (CLEARANCE_M + pixel_m / math.sqrt(2))
        near = shapely.box(*grid.bounds_m).buffer(reach_m)
        barriers = (
            solid.footprint.buffer(reach_m)
            for solid in solids
            if solid.base_m < HEADROOM_M and near.intersects(solid.footprint)
        )
        surface[_rasterise(barriers, grid, split)] = Surface.BUILDING
        if not (surface <= Surface.STREET).any():
            raise InputError("the area holds no ground wide enough to walk on: make it larger")
        return cls(grid, surface)

    @property
    def pixels_per_square(self) -> int:
        return len(self.surface) // self.grid.shape[0]

    @property
    def pixel_m(self) -> float:
        return self.grid.spacing_m / self.pixels_per_square

    def surface_at(self, xy_m: NDArray[np.float64]) -> NDArray[np.uint8]:
        """The surface under points of shape (..., 2), which lie within the grid's bounds."""
        pixel = ((xy_m - self.grid.bounds_m[:2]) // self.pixel_m).astype(np.int64)
        return self.surface[pixel[..., 1], pixel[..., 0]]

    def packed(self, rim: int) -> NDArray[np.int32]:
        """The pixels as the kernel reads them, inside a rim of this many outside pixels."""
        constants = SOURCE.constants
        split = self.pixels_per_square
        cells = np.maximum(self.grid.index, 0).repeat(split, axis=0).repeat(split, axis=1)
        surface = np.pad(self.surface, rim, constant_values=Surface.OUTSIDE)
        pixels = np.pad(cells, rim) << constants["kCellShift"]
        pixels |= _edge_directions(surface) << constants["kEdgeShift"]
        pixels |= surface
        return np.asarray(pixels, np.int32)


def _pixels_per_square(grid: Grid) -> int:
    if max(grid.shape) > MAX_PIXELS_PER_SIDE:
        raise InputError(f"the area is more than {MAX_PIXELS_PER_SIDE:,} cells long")
    affordable = min(
        math.isqrt(MAX_PIXELS // grid.target.size), MAX_PIXELS_PER_SIDE // max(grid.shape)
    )
    return max(1, min(math.ceil(grid.spacing_m / PIXEL_M), affordable))


def _rasterise(shapes: Iterable[BaseGeometry], grid: Grid, split: int) -> NDArray[np.bool_]:
    """The pixels whose centres lie in any of the shapes."""
    west_m, south_m, _, _ = grid.bounds_m
    rows, columns = (side * split for side in grid.shape)
    x_m = west_m + (np.arange(columns) + 0.5) * grid.spacing_m / split
    y_m = south_m + (np.arange(rows) + 0.5) * grid.spacing_m / split
    inside = np.zeros((rows, columns), bool)
    for shape in shapes:
        across = slice(*np.searchsorted(x_m, shape.bounds[0::2]))
        along = slice(*np.searchsorted(y_m, shape.bounds[1::2]))
        inside[along, across] |= shapely.intersects_xy(shape, x_m[across], y_m[along, None])
    return inside


def _edge_directions(surface: NDArray[np.uint8]) -> NDArray[np.int32]:
    """The direction of the nearest border between surfaces, in steps of a half turn.

    It comes from the structure tensor, which also finds a thin wall's, where gradients cancel.
    """
    level = surface.clip(max=Surface.BUILDING).astype(np.float32)
    north = ndimage.gaussian_filter(level, 1.0, order=(1, 0))
    east = ndimage.gaussian_filter(level, 1.0, order=(0, 1))
    cosine = ndimage.gaussian_filter(north**2 - east**2, _EDGE_SMOOTHING_PIXELS)
    sine = ndimage.gaussian_filter(-2 * east * north, _EDGE_SMOOTHING_PIXELS)
    directions = SOURCE.constants["kEdgeDirections"]
    steps = np.rint(np.arctan2(sine, cosine) * (directions / (2 * math.pi))).astype(np.int32)
    return np.asarray(steps % directions, np.int32)
