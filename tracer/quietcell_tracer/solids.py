"""What a scene is made of. Metres; x east, y north, and heights above the ground."""

from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray
from shapely import Geometry, MultiPolygon, Polygon

# A side of the outline that a ridge comes this close to is a gable, and no eave.
_GABLE_M = 0.3


@dataclass(frozen=True)
class Roof:
    """A pitched roof: the uppermost ``height_m`` of its solid, as OpenStreetMap's roof:height.

    Args:
        ridges: In plan: a line, several lines, or a point for a pyramid. A line with z lies that
            many metres above the eaves, and one without at the solid's top.
        height_m: From the eaves up to the solid's top.
        faces: The roof's planes, with z in metres above the eaves, where a model has them.

    Example:
        >>> gabled = Roof(shapely.LineString([(0, 5), (20, 5)]), height_m=4)
        >>> Solid(shapely.box(0, 0, 20, 10), top_m=14, roof=gabled).eaves_m
        10
    """

    ridges: Geometry
    height_m: float
    faces: Polygon | MultiPolygon | None = None


@dataclass(frozen=True)
class Solid:
    """A prism. Solids may touch and overlap; rays pass beneath one whose base is raised.

    Args:
        footprint: The outline in plan.
        top_m: Above the solid's ground level. With a pitched roof, the highest ridge.
        base_m: Above that level too. At 0 the walls go down to the ground, wherever it lies.
        material: One of ``MATERIALS``.
        ground_m: The ground level above the sea, which the parts of one building should share.
            None takes ``Terrain.ground_under``. A scene without terrain ignores it.
        roof: None for a flat one.

    Example:
        >>> Solid(shapely.box(0, 0, 20, 10), top_m=14, material="brick").surface_m(3, 4).item()
        14.0
    """

    footprint: Polygon | MultiPolygon
    top_m: float
    base_m: float = 0.0
    material: str = "concrete"
    ground_m: float | None = None
    roof: Roof | None = None

    @property
    def eaves_m(self) -> float:
        """Where the walls end: the top, less a pitched roof."""
        return max(self.base_m, self.top_m - self.roof.height_m) if self.roof else self.top_m

    def surface_m(self, x_m: ArrayLike, y_m: ArrayLike) -> NDArray[np.float64]:
        """The roof's height above the solid's ground level, at points within the footprint.

        Without ``Roof.faces``, the roof rises evenly from each eave to the nearest ridge. That is
        exact for a gabled, hipped, pyramidal or single-pitch roof on a convex outline.

        Args:
            x_m: Eastings, which broadcast with the northings.
            y_m: Northings.

        Returns:
            Heights between ``eaves_m`` and ``top_m``.

        Example:
            >>> gabled = Roof(shapely.LineString([(0, 5), (20, 5)]), height_m=4)
            >>> Solid(shapely.box(0, 0, 20, 10), 14, roof=gabled).surface_m(1, [0, 2.5, 5]).tolist()
            [10.0, 12.0, 14.0]
        """
        x, y = np.broadcast_arrays(np.asarray(x_m, np.float64), np.asarray(y_m, np.float64))
        roof = self.roof
        if roof is None or roof.height_m <= 0 or roof.ridges.is_empty:
            return np.full(x.shape, float(self.top_m))
        points = shapely.points(x.ravel(), y.ravel())
        rises_m = _on_faces(roof.faces, points)
        between = np.isnan(rises_m)
        rises_m[between] = _from_eaves(self.footprint, roof, points[between])
        shares = np.clip(rises_m / roof.height_m, 0, 1).reshape(x.shape)
        return np.asarray(self.eaves_m + shares * (self.top_m - self.eaves_m))


@dataclass(frozen=True)
class Canopy:
    """Foliage, which weakens the rays that cross it and reflects nothing.

    Args:
        footprint: The outline in plan.
        top_m: Above the local ground, which the canopy follows.
        base_m: The same, of its underside.

    Example:
        >>> Canopy(shapely.Point(0, 0).buffer(4), top_m=12, base_m=3).top_m
        12
    """

    footprint: Polygon | MultiPolygon
    top_m: float
    base_m: float = 0.0


def _on_faces(faces: Geometry | None, points: NDArray[np.object_]) -> NDArray[np.float64]:
    """The height of the highest face over each point, or NaN."""
    heights = np.full(len(points), np.nan)
    for face in shapely.get_parts(faces):
        corners = shapely.get_coordinates(face, include_z=True)
        if face.area < 1e-6 or not face.has_z:
            continue
        middle = corners.mean(axis=0)
        slope = np.linalg.lstsq(corners[:, :2] - middle[:2], corners[:, 2] - middle[2])[0]
        under = shapely.dwithin(face, points, 1e-3)
        offsets = shapely.get_coordinates(points[under]) - middle[:2]
        heights[under] = np.fmax(heights[under], middle[2] + offsets @ slope)
    return heights


def _from_eaves(
    footprint: Geometry, roof: Roof, points: NDArray[np.object_]
) -> NDArray[np.float64]:
    """The lowest of the slopes that rise from each eave to the ridge nearest to it."""
    ridges = shapely.get_parts(roof.ridges)
    tops = ridge_heights_m(ridges, roof.height_m)
    heights = np.full(len(points), tops.max())
    for ring in shapely.get_rings(shapely.get_parts(shapely.simplify(footprint, 0.05))):
        corners = shapely.get_coordinates(ring)
        for side in shapely.linestrings(np.stack([corners[:-1], corners[1:]], axis=1)):
            runs = shapely.distance(side, ridges)
            if runs.min() > _GABLE_M:
                pitch = tops[runs.argmin()] / runs.min()
                heights = np.minimum(heights, pitch * shapely.distance(side, points))
    return heights


def ridge_heights_m(ridges: NDArray[np.object_], height_m: float) -> NDArray[np.float64]:
    """How far each single ridge lies above the eaves of a roof of this height."""
    corners, ridge = shapely.get_coordinates(ridges, include_z=True, return_index=True)
    z = np.clip(np.nan_to_num(corners[:, 2], nan=height_m), 0, height_m)
    counts = np.maximum(np.bincount(ridge, minlength=len(ridges)), 1)
    return np.asarray(np.bincount(ridge, z, len(ridges)) / counts)
