"""Solids as someone on the ground meets them.

A solid's heights count from its own ground level, and those of a mast or a phone from the ground
beneath it. On a slope, and under a pitched roof, the two differ from point to point.
"""

from collections.abc import Sequence
from typing import Protocol

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray

from quietcell_tracer import Solid

Floats = NDArray[np.float64]


class Relief(Protocol):
    """The ground above the sea: a ``Terrain``, or a whole city's."""

    def height_m(self, x_m: ArrayLike, y_m: ArrayLike) -> Floats: ...


def span_m(
    solid: Solid, terrain: Relief | None, x_m: ArrayLike, y_m: ArrayLike
) -> tuple[Floats, Floats]:
    """A solid's underside and its roof at points of its footprint, above the ground at each.

    >>> from quietcell_tracer import Terrain
    >>> slope = Terrain((0, 0), 100, np.array([[40, 50], [40, 50]]))
    >>> house = Solid(shapely.box(10, 10, 30, 20), top_m=12, ground_m=42)
    >>> span_m(house, slope, [10, 30], 15)[1].tolist()
    [13.0, 11.0]
    """
    top_m = solid.surface_m(x_m, y_m)
    lift_m = np.zeros_like(top_m)
    if terrain is not None and solid.ground_m is not None:
        lift_m += solid.ground_m - terrain.height_m(x_m, y_m)
    return (solid.base_m + lift_m) * bool(solid.base_m), top_m + lift_m


def roof_over_m(solids: Sequence[Solid], terrain: Relief | None, x_m: float, y_m: float) -> float:
    """The highest roof at a point, above the ground there. 0 in the open."""
    beneath = shapely.intersects_xy([solid.footprint for solid in solids], x_m, y_m)
    tops_m = [span_m(solids[i], terrain, x_m, y_m)[1] for i in np.flatnonzero(beneath).tolist()]
    return float(np.max(tops_m, initial=0.0))


def indoors(solids: Sequence[Solid], terrain: Relief | None, points_m: Floats) -> NDArray[np.bool_]:
    """Which points, of shape (n, 3) and with z above the ground, lie in a solid or on it."""
    inside = np.zeros(len(points_m), bool)
    outlines = np.array([solid.footprint for solid in solids], object)
    owners, points = shapely.STRtree(shapely.points(points_m[:, :2])).query(outlines, "intersects")
    for owner in np.unique(owners).tolist():
        which = points[owners == owner]
        x_m, y_m, z_m = points_m[which].T
        base_m, top_m = span_m(solids[owner], terrain, x_m, y_m)
        inside[which] |= (base_m <= z_m) & (z_m <= top_m)
    return inside
