"""Points outside the windows of every floor, and on roofs.

Floors are level, and count from a building's own ground. A point's z is above the local ground.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely.geometry.base import BaseGeometry

from quietcell_analytics.standing import span_m
from quietcell_tracer import Solid, Terrain

#: Assumptions. A point is where the head of someone at an open window, or on a roof, would be.
FLOOR_HEIGHT_M = 3.0
ABOVE_FLOOR_M = 1.5
FROM_WALL_M = 0.3
FACADE_SPACING_M = 5.0
ROOF_SPACING_M = 7.5
#: Beyond this many points the spacings widen. Every floor is kept.
MAX_POINTS = 30_000
#: A slope buries a window that is nearer to the ground than this.
_BURIED_M = 0.5

FACADE, ROOF = "facade", "roof"
#: The roof beneath the mast. It is taken to be closed to the public.
MAST_ROOF = "mast roof"


@dataclass(frozen=True, kw_only=True, eq=False)
class Spots:
    """Points on buildings, with one entry for each in every array."""

    #: Shape (n, 3).
    points_m: NDArray[np.float64]
    building: NDArray[np.str_]
    #: ``FACADE``, ``ROOF`` or ``MAST_ROOF``.
    surface: NDArray[np.str_]
    #: 0 is the ground floor, and a slope may lay lower ones bare. A roof is one above the last.
    floor: NDArray[np.int64]

    def __len__(self) -> int:
        return len(self.points_m)

    def take(self, which: NDArray[np.intp] | NDArray[np.bool_]) -> Self:
        """Some of the points."""
        columns = {f.name: getattr(self, f.name) for f in fields(self)}
        return replace(self, **{k: v[which] for k, v in columns.items() if v is not None})

    @staticmethod
    def joined(parts: Sequence["Spots"]) -> "Spots":
        """The points of all parts, in their order."""
        return Spots(
            points_m=np.vstack([np.empty((0, 3)), *(part.points_m for part in parts)]),
            building=np.concatenate([np.empty(0, np.str_), *(part.building for part in parts)]),
            surface=np.concatenate([np.empty(0, np.str_), *(part.surface for part in parts)]),
            floor=np.concatenate([np.empty(0, np.int64), *(part.floor for part in parts)]),
        )


@dataclass(frozen=True, kw_only=True, eq=False)
class FacadeValues(Spots):
    """The exposure at points on buildings, each with the beam aimed at it."""

    e_v_per_m: NDArray[np.float64]
    #: The greatest share of a limit that holds there.
    limit_ratio: NDArray[np.float64]
    #: Behind a window, by the median loss of ITU-R P.2109; NaN on a roof. Older runs have neither.
    indoor_e_v_per_m: NDArray[np.float64] | None = None
    residents: NDArray[np.float64] | None = None

    def worst_of_each_building(self) -> "FacadeValues":
        """Each building's most exposed public point, the highest share of the limit first."""
        public = self.take(self.surface != MAST_ROOF)
        falling = public.take(np.lexsort((-public.e_v_per_m, -public.limit_ratio)))
        _, firsts = np.unique(falling.building, return_index=True)
        return falling.take(np.sort(firsts))


def floor_name(floor: int) -> str:
    return f"floor {floor}" if floor else "ground floor"


def spots_on_buildings(
    solids: Sequence[Solid],
    buildings: Sequence[str],
    region: BaseGeometry,
    terrain: Terrain | None = None,
) -> Spots:
    """The points within ``region`` that lie in the open air beside or on these solids.

    ``buildings`` names the building of each solid. A wall that another solid hides gets no points.
    """
    tree = shapely.STRtree([solid.footprint for solid in solids])
    near = np.sort(tree.query(region, "intersects"))
    widening = 1.0
    while True:
        rows = [np.empty((0, 6))]
        for number in near:
            for is_roof, place in enumerate((_facade_points, _roof_points)):
                found = place(solids[number], region, widening, terrain)
                rows.append(np.column_stack([found, np.tile((number, is_roof), (len(found), 1))]))
        table = np.vstack(rows)
        table = table[_in_the_open(table[:, :3], solids, tree, terrain)]
        # Each solid keeps a point or two however wide the spacing, so widening has to end.
        if len(table) <= MAX_POINTS or widening > 8:
            break
        widening *= 1.1 * len(table) / MAX_POINTS
    # Parts that share a wall or a roof give the same points.
    table = table[np.sort(np.unique(table[:, :3], axis=0, return_index=True)[1])]
    return Spots(
        points_m=np.ascontiguousarray(table[:, :3]),
        building=np.array(buildings, np.str_)[table[:, 4].astype(np.intp)],
        surface=np.where(table[:, 5], ROOF, FACADE),
        floor=table[:, 3].astype(np.int64),
    )


def lattice_m(area: BaseGeometry, *, spacing_m: float) -> NDArray[np.float64]:
    """Evenly spaced points in an area, shape (n, 2), and at least one unless it is empty."""
    if area.is_empty:
        return np.empty((0, 2))
    west, south, east, north = (edge_m / spacing_m for edge_m in area.bounds)
    rows, columns = np.mgrid[math.floor(south) : north, math.floor(west) : east]
    xy_m = (np.column_stack([columns.ravel(), rows.ravel()]) + 0.5) * spacing_m
    inside = xy_m[shapely.contains_xy(area, *xy_m.T)]
    return inside if len(inside) else np.asarray(shapely.get_coordinates(area.point_on_surface()))


def _facade_points(
    solid: Solid, region: BaseGeometry, widening: float, terrain: Terrain | None
) -> NDArray[np.float64]:
    """Rows of x, y, z and floor."""
    outline = solid.footprint.buffer(FROM_WALL_M, join_style="mitre", mitre_limit=1.5)
    around = []
    for ring in shapely.get_rings(shapely.get_parts(outline)):
        count = math.ceil(ring.length / (FACADE_SPACING_M * widening))
        along = shapely.line_interpolate_point(
            ring, (np.arange(count) + 0.5) / count, normalized=True
        )
        around.append(shapely.get_coordinates(along))
    xy_m = np.vstack([np.empty((0, 2)), *around])
    xy_m = xy_m[shapely.intersects_xy(region, *xy_m.T)]
    # How far the building's own ground lies above the ground at each window.
    lift_m = span_m(replace(solid, roof=None), terrain, *xy_m.T)[1] - solid.top_m
    lowest = -math.floor(lift_m.max(initial=0) / FLOOR_HEIGHT_M + 1e-9)
    floors = np.arange(lowest, _floors_below(solid.top_m))
    if solid.base_m:
        floors = floors[ABOVE_FLOOR_M + FLOOR_HEIGHT_M * floors > solid.base_m]
    floors = floors.repeat(len(xy_m))
    z_m = ABOVE_FLOOR_M + FLOOR_HEIGHT_M * floors + np.resize(lift_m, len(floors))
    return _rows(np.resize(xy_m, (len(floors), 2)), z_m, floors)


def _roof_points(
    solid: Solid, region: BaseGeometry, widening: float, terrain: Terrain | None
) -> NDArray[np.float64]:
    """Rows of x, y, z and floor. The edge is included, as it is nearest to a mast elsewhere."""
    deck = solid.footprint.buffer(-FROM_WALL_M, join_style="mitre")
    spacing_m = ROOF_SPACING_M * widening
    edge = deck.boundary
    along = np.arange(0, 0 if deck.is_empty else edge.length, spacing_m)
    xy_m = np.vstack(
        [
            lattice_m(deck.buffer(-spacing_m / 3) & region, spacing_m=spacing_m),
            shapely.get_coordinates(shapely.line_interpolate_point(edge, along)),
        ]
    )
    xy_m = xy_m[shapely.intersects_xy(region, *xy_m.T)]
    z_m = span_m(solid, terrain, *xy_m.T)[1] + ABOVE_FLOOR_M
    return _rows(xy_m, z_m, np.full(len(xy_m), _floors_below(solid.top_m)))


def _floors_below(top_m: float) -> int:
    return math.ceil((top_m - ABOVE_FLOOR_M) / FLOOR_HEIGHT_M)


def _rows(
    xy_m: NDArray[np.float64], z_m: NDArray[np.float64], floors: NDArray[np.intp]
) -> NDArray[np.float64]:
    # Whole centimetres, so that a stored field is found again.
    return np.column_stack([xy_m, z_m, floors])[z_m >= _BURIED_M].round(2)


def in_the_open(
    points_m: NDArray[np.float64], solids: Sequence[Solid], terrain: Terrain | None = None
) -> NDArray[np.bool_]:
    """Which points of shape (n, 3) are in no solid."""
    return _in_the_open(points_m, solids, shapely.STRtree([s.footprint for s in solids]), terrain)


def _in_the_open(
    points_m: NDArray[np.float64],
    solids: Sequence[Solid],
    tree: shapely.STRtree,
    terrain: Terrain | None,
) -> NDArray[np.bool_]:
    point, solid = tree.query(shapely.points(points_m[:, :2]), "dwithin", FROM_WALL_M / 3)
    order = np.argsort(solid, kind="stable")
    numbers, firsts = np.unique(solid[order], return_index=True)
    free = np.ones(len(points_m), bool)
    for number, near in zip(numbers.tolist(), np.split(point[order], firsts)[1:], strict=True):
        x_m, y_m, z_m = points_m[near].T
        base_m, top_m = span_m(solids[number], terrain, x_m, y_m)
        free[near[(base_m <= z_m) & (z_m <= top_m)]] = False
    return free
