"""Heights on a square grid in the scene's metres: the bare ground, and the tops of trees."""

import hashlib
import math
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray

from quietcell_tracer.errors import InputError

#: 64 million samples: 8 km square at 1 m.
MAX_SAMPLES = 1 << 26
#: No ground lies outside these heights above the sea. A void such as -9999 does.
GROUND_RANGE_M = (-500.0, 9000.0)
#: The tallest tree known is 116 m.
MAX_CANOPY_M = 150.0

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Raster:
    """Samples on a square grid. Two rasters are equal if their ``digest`` is."""

    #: Where the sample ``heights_m[0, 0]`` lies: the centre of the south-western pixel.
    origin_m: tuple[float, float] = field(compare=False)
    spacing_m: float = field(compare=False)
    #: Shape (rows, columns). Rows run northwards, and columns eastwards. Read-only.
    heights_m: NDArray[np.floating[Any]] = field(compare=False, repr=False)
    #: Of the grid and the heights, to the millimetre.
    digest: str = field(init=False)

    def __post_init__(self) -> None:
        given = np.asarray(self.heights_m)
        if given.ndim != 2 or not 0 < given.size <= MAX_SAMPLES:
            raise InputError(
                f"a raster needs rows and columns of 1 to {MAX_SAMPLES:,} heights in all,"
                f" not the shape {given.shape}"
            )
        x, y = map(float, self.origin_m)
        if not (math.isfinite(x + y) and 0 < self.spacing_m < math.inf):
            raise InputError("a raster needs a finite origin, and a spacing above 0")
        heights = np.array(given, np.result_type(given.dtype, np.float32), order="C")
        self._check(heights)
        heights.flags.writeable = False
        digest = hashlib.sha256(f"{x:.3f} {y:.3f} {self.spacing_m:.6f} {heights.shape}".encode())
        digest.update(np.rint(heights * np.float64(1000)).astype(np.int32).data)
        vars(self).update(
            origin_m=(x, y),
            spacing_m=float(self.spacing_m),
            heights_m=heights,
            digest=digest.hexdigest()[:16],
        )

    def _check(self, heights_m: NDArray[np.floating[Any]]) -> None:
        """Raises InputError for heights that this kind of raster cannot have."""

    @property
    def bounds_m(self) -> tuple[float, float, float, float]:
        """West, south, east and north of the outermost samples."""
        (x, y), (rows, columns) = self.origin_m, self.heights_m.shape
        return x, y, x + (columns - 1) * self.spacing_m, y + (rows - 1) * self.spacing_m

    def crop(self, bounds_m: ArrayLike) -> Self:
        """The smallest part of the raster that gives the same heights within some bounds.

        Args:
            bounds_m: West, south, east and north.

        Returns:
            A raster of the same kind, with at least one sample.

        Example:
            >>> Terrain((0, 0), 10, np.zeros((50, 50))).crop((15, 15, 38, 22)).bounds_m
            (10.0, 10.0, 40.0, 30.0)
        """
        low, high = (np.reshape(bounds_m, (2, 2)) - np.array(self.origin_m)) / self.spacing_m
        last = np.array(self.heights_m.shape[::-1]) - 1
        (west, south), (east, north) = np.clip([np.floor(low), np.ceil(high)], 0, last).astype(int)
        x, y = self.origin_m
        return replace(
            self,
            origin_m=(x + west * self.spacing_m, y + south * self.spacing_m),
            heights_m=self.heights_m[south : north + 1, west : east + 1],
        )


@dataclass(frozen=True)
class Terrain(Raster):
    """The bare ground: bilinear between its samples, and as at its edge beyond them.

    Args:
        origin_m: x and y of the sample ``heights_m[0, 0]``, the south-western one.
        spacing_m: Between samples, in x and in y.
        heights_m: Above the sea, shape (rows, columns), with rows running northwards.

    Raises:
        InputError: If a height is a void, such as NaN or -9999. Fill those first.

    Example:
        >>> slope = Terrain((0, 0), 100, np.array([[40, 50], [40, 50]]))
        >>> slope.height_m([25, 500], [0, 0]).tolist()
        [42.5, 50.0]
    """

    def _check(self, heights_m: NDArray[np.floating[Any]]) -> None:
        low, high = GROUND_RANGE_M
        if (wrong := ~((heights_m >= low) & (heights_m <= high))).any():
            raise InputError(
                f"{wrong.sum():,} of the terrain's heights, such as {heights_m[wrong][0]:g}, are"
                f" not between {low:g} and {high:g} m: fill its voids first"
            )

    def height_m(self, x_m: ArrayLike, y_m: ArrayLike) -> Floats:
        """The ground's height.

        Args:
            x_m: Eastings, which broadcast with the northings.
            y_m: Northings.

        Returns:
            Metres above the sea. NaN where either coordinate is NaN.

        Example:
            >>> Terrain((0, 0), 10, np.array([[0, 4], [2, 6]])).height_m(5, 5).item()
            3.0
        """

        def between(at_m: ArrayLike, axis: int) -> tuple[NDArray[np.intp], NDArray[np.intp], Any]:
            last = self.heights_m.shape[1 - axis] - 1
            at = (np.asarray(at_m, np.float64) - self.origin_m[axis]) / self.spacing_m
            at = np.clip(at, 0, last)
            first = np.nan_to_num(at).astype(np.intp)
            return first, np.minimum(first + 1, last), at - first

        (west, east, u), (south, north, v) = between(x_m, 0), between(y_m, 1)
        a, b, c, d = (
            np.asarray(self.heights_m[row, column], np.float64)
            for row in (south, north)
            for column in (west, east)
        )
        return np.asarray(a + u * (b - a) + v * (c - a + u * (a - b - c + d)))

    def ground_under(self, footprints: ArrayLike) -> Floats:
        """The level that each building's heights count from: the mean ground along its outline.

        Args:
            footprints: A sequence of polygons or multipolygons.

        Returns:
            Metres above the sea, to the millimetre. NaN for an empty footprint.

        Example:
            >>> slope = Terrain((0, 0), 100, np.array([[40, 50], [40, 50]]))
            >>> slope.ground_under([shapely.box(10, 10, 30, 20)]).tolist()
            [42.0]
        """
        shapes = np.asarray(footprints, object)
        polygons, owners = shapely.get_parts(shapes, return_index=True)
        rings = shapely.segmentize(shapely.get_exterior_ring(polygons), max(self.spacing_m, 1.0))
        points, ring = shapely.get_coordinates(rings, return_index=True)
        sides = np.flatnonzero(ring[:-1] == ring[1:])
        starts, ends, owner = points[sides], points[sides + 1], owners[ring[sides]]
        lengths = np.hypot(*(ends - starts).T) + 1e-12
        sums = np.bincount(owner, lengths * self.height_m(*(starts + ends).T / 2), len(shapes))
        with np.errstate(invalid="ignore"):
            return np.round(sums / np.bincount(owner, lengths, len(shapes)), 3)


@dataclass(frozen=True)
class CanopyRaster(Raster):
    """Trees, each pixel filled with foliage from the ground up to its height.

    Args:
        origin_m: x and y of the centre of the pixel ``heights_m[0, 0]``, the south-western one.
        spacing_m: The side of a pixel.
        heights_m: Above the local ground, with rows running northwards. 0 where there is no tree.

    Raises:
        InputError: If a height is NaN, negative or above 150 m.

    Example:
        >>> CanopyRaster((0, 0), 2, np.array([[0, 12], [0, 14]])).bounds_m
        (0.0, 0.0, 2.0, 2.0)
    """

    def _check(self, heights_m: NDArray[np.floating[Any]]) -> None:
        if (wrong := ~((heights_m >= 0) & (heights_m <= MAX_CANOPY_M))).any():
            raise InputError(
                f"{wrong.sum():,} of the canopy's heights, such as {heights_m[wrong][0]:g}, are"
                f" not between 0 and {MAX_CANOPY_M:g} m above the ground"
            )


def above_local_ground(
    terrain: Terrain | None, points_m: ArrayLike, ground_m: ArrayLike | None
) -> Floats:
    """Points on a building, as the tracer takes them: with z above the ground beneath each.

    Args:
        terrain: None for flat ground, which leaves the points as they are.
        points_m: Shape (3,) or (n, 3), with z above the building's own ground level.
        ground_m: That level above the sea, one for all points or one for each.

    Returns:
        The same shape. z is negative where the slope buries a point, which the tracer refuses.

    Raises:
        InputError: If there is terrain and no ground level.

    Example:
        >>> slope = Terrain((0, 0), 100, np.array([[40, 50], [40, 50]]))
        >>> above_local_ground(slope, (10, 15, 20), ground_m=42).tolist()
        [10.0, 15.0, 21.0]
    """
    points = np.array(points_m, np.float64)
    if terrain is not None:
        if ground_m is None:
            raise InputError("on terrain a building needs a ground level: see Terrain.ground_under")
        points[..., 2] += np.asarray(ground_m) - terrain.height_m(points[..., 0], points[..., 1])
    return points
