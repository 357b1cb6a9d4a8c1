"""The floor plan's triangles, and how they adjoin."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from quietcell_tracer.errors import QuietcellError
from quietcell_tracer.geometry.memo import remembered
from quietcell_tracer.geometry.plan import Geometries, Plan, number_points


@dataclass(frozen=True)
class PlanMesh:
    """Side ``3t + k`` of triangle ``t`` runs anticlockwise from its corner ``k`` to the next."""

    vertices: NDArray[np.float64]
    corners: NDArray[np.intp]
    triangle_columns: NDArray[np.int32]
    #: The same side in the neighbouring triangle, or -1 on the frame.
    twins: NDArray[np.intp]

    @cached_property
    def starts(self) -> NDArray[np.intp]:
        return self.corners.ravel()

    @cached_property
    def ends(self) -> NDArray[np.intp]:
        return np.roll(self.corners, -1, axis=1).ravel()

    @cached_property
    def side_columns(self) -> NDArray[np.int32]:
        return np.repeat(self.triangle_columns, 3)

    @cached_property
    def wall_sides(self) -> NDArray[np.intp]:
        """The sides that have another column on their other side."""
        columns = self.side_columns
        return np.flatnonzero((self.twins >= 0) & (columns != columns[self.twins]))


def triangulate(plan: Plan) -> PlanMesh:
    """The constrained Delaunay triangulation of every face."""
    vertices, corners, twins, faces = _triangles(plan.faces)
    return PlanMesh(vertices, corners, plan.face_columns[faces], twins)


@remembered
def _triangles(polygons: Geometries) -> tuple[NDArray[Any], ...]:
    triangles, faces = shapely.get_parts(
        shapely.constrained_delaunay_triangles(polygons), return_index=True
    )
    points = shapely.get_coordinates(triangles).reshape(-1, 4, 2)[:, :3]
    first, second = points[:, 1] - points[:, 0], points[:, 2] - points[:, 0]
    twice_area = first[:, 0] * second[:, 1] - first[:, 1] * second[:, 0]
    # GEOS winds all triangles one way, which also settles those too thin to tell.
    if twice_area.sum() < 0:
        points = points[:, ::-1]
    # Walks start in triangle 0, so it is the largest.
    order = np.roll(np.arange(len(points)), -int(np.argmax(np.abs(twice_area))))
    vertices, corners = number_points(points[order])
    starts, ends = corners.ravel(), np.roll(corners, -1, axis=1).ravel()
    keys, wanted = starts * len(vertices) + ends, ends * len(vertices) + starts
    by_key = np.argsort(keys)
    twins = by_key[np.searchsorted(keys, wanted, sorter=by_key) % len(keys)]
    twins[keys[twins] != wanted] = -1
    if np.count_nonzero(twins < 0) != 4 or np.any(np.diff(keys[by_key]) == 0):
        raise QuietcellError("the buildings could not be triangulated; please report this map")
    return vertices, corners, twins, faces[order]
