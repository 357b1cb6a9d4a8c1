"""The floor plan: faces that tile the plane, each with one column above it.

The plan depends only on which space is solid, and not on how that was drawn: extra nodes, winding,
overlaps and walls between equal neighbours all vanish here.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from quietcell_tracer.geometry.columns import Column, Span, stack
from quietcell_tracer.geometry.memo import remembered

Geometries = NDArray[Any]

#: Coordinates are rounded to this.
GRID_M = 1e-5
#: A node this close to the line through its neighbours is no corner.
STRAIGHT_M = 1e-4
#: Two solids this close were meant to touch: OpenStreetMap rounds positions to about 1 cm.
TOUCH_M = 0.02
#: How far the plan reaches beyond the solids.
MARGIN_M = 100_000.0


@dataclass(frozen=True)
class Plan:
    faces: Geometries
    #: Each face's index in ``columns``. Column 0 is open ground.
    face_columns: NDArray[np.int32]
    columns: list[Column]
    #: The plan covers the square from minus this to this.
    half_size_m: float


def floor_plan(footprints: Geometries, spans: Sequence[Span]) -> Plan:
    """The plan of valid polygons around the origin, with one span for each."""
    half_size_m = float(np.ceil(np.abs(shapely.get_coordinates(footprints)).max(initial=0)))
    half_size_m += MARGIN_M
    frame = shapely.box(-half_size_m, -half_size_m, half_size_m, half_size_m).exterior
    footprints = _close_gaps(footprints)
    indices: dict[Column, int] = {(): 0}

    def divide(lines: Geometries) -> tuple[Geometries, NDArray[np.int32]]:
        faces, solids = _overlay(np.array([*lines, frame]), footprints)
        above = (stack(spans[solid] for solid in each) for each in solids)
        return faces, np.array([indices.setdefault(c, len(indices)) for c in above], np.int32)

    faces, face_columns = divide(shapely.boundary(footprints))
    sides, beside = _shared_sides(faces)
    walls = sides[face_columns[beside[0]] != face_columns[beside[1]]]
    return Plan(*divide(_true_walls(walls)), list(indices), half_size_m)


def ring_segments(polygons: Geometries) -> tuple[NDArray[np.float64], NDArray[np.intp]]:
    """The sides of all rings, shape (n, 2, 2), and the polygon that each belongs to."""
    rings, owners = shapely.get_rings(polygons, return_index=True)
    points, ring = shapely.get_coordinates(rings, return_index=True)
    starts = np.flatnonzero(ring[:-1] == ring[1:])
    return np.stack([points[starts], points[starts + 1]], axis=1), owners[ring[starts]]


def number_points(points: NDArray[np.float64]) -> tuple[NDArray[np.float64], NDArray[np.intp]]:
    """The distinct points in sorted order, and each given point's place among them."""
    distinct, places = np.unique(points[..., 0] + 1j * points[..., 1], return_inverse=True)
    return np.c_[distinct.real, distinct.imag], places.reshape(points.shape[:-1])


@remembered
def _overlay(lines: Geometries, footprints: Geometries) -> tuple[Geometries, list[list[int]]]:
    """The faces that some lines enclose, and the footprints over each."""
    noded = shapely.union_all(lines, grid_size=GRID_M)
    faces = shapely.get_parts(shapely.polygonize(shapely.get_parts(noded)))
    # The overlay leaves its grid on the geometry, where it would round every later result.
    faces = shapely.set_precision(faces, 0)
    above: list[list[int]] = [[] for _ in faces]
    pairs = shapely.STRtree(footprints).query(shapely.point_on_surface(faces), "intersects")
    for face, solid in pairs.T.tolist():
        above[face].append(solid)
    return faces, above


@remembered
def _shared_sides(faces: Geometries) -> tuple[NDArray[np.float64], NDArray[np.intp]]:
    """The segments between two faces, shape (n, 2, 2), and those faces, shape (2, n)."""
    segments, owners = ring_segments(faces)
    points, ends = number_points(segments)
    ends.sort(axis=1)
    keys = ends[:, 0] * len(points) + ends[:, 1]
    order = np.argsort(keys, kind="stable")
    pairs = np.stack([order[:-1], order[1:]])[:, keys[order][:-1] == keys[order][1:]]
    return points[ends[pairs[0]]], owners[pairs]


@remembered
def _true_walls(segments: NDArray[np.float64]) -> Geometries:
    """The segments as lines, with no node that is neither corner nor junction."""
    if not len(segments):
        return np.empty(0, object)
    points, walls = number_points(segments)
    merged = shapely.line_merge(shapely.multilinestrings(shapely.linestrings(segments)))
    lines = shapely.get_parts(merged)
    junctions = {tuple(p) for p in points[np.flatnonzero(np.bincount(walls.ravel()) > 2)].tolist()}
    # Simplifying keeps a line's ends, so a ring with no junction has to start at a true corner.
    for index in np.flatnonzero(shapely.is_closed(lines)):
        ring = shapely.get_coordinates(lines[index])[:-1]
        if tuple(ring[0]) not in junctions:
            first = int(np.argmax(np.square(ring - ring[0]).sum(axis=1)))
            lines[index] = shapely.linestrings(np.concatenate([ring[first:], ring[: first + 1]]))
    return np.asarray(shapely.simplify(lines, STRAIGHT_M, preserve_topology=False))


@remembered
def _close_gaps(footprints: Geometries) -> Geometries:
    """Make solids that almost touch share their nodes, so that no slit or ledge lies between."""
    near = shapely.STRtree(footprints).query(footprints, "dwithin", distance=TOUCH_M)
    near = near[:, near[0] != near[1]]
    if not near.size:
        return footprints
    footprints = footprints.copy()
    involved = np.unique(near)
    joined = _insert_nodes(_merge_nodes(footprints[involved]))
    broken = ~shapely.is_valid(joined)
    joined[broken] = shapely.make_valid(joined[broken], method="structure", keep_collapsed=False)
    footprints[involved] = np.where(shapely.is_empty(joined), footprints[involved], joined)
    return footprints


def _merge_nodes(polygons: Geometries) -> Geometries:
    """Move each node onto a close one of another polygon, unless they share a node there."""
    coordinates, owners = shapely.get_coordinates(polygons, return_index=True)
    points, places = number_points(coordinates)
    users: list[set[int]] = [set() for _ in points]
    for place, owner in zip(places.tolist(), owners.tolist(), strict=True):
        users[place].add(owner)
    nodes = shapely.points(points)
    pairs = shapely.STRtree(nodes).query(nodes, "dwithin", distance=TOUCH_M)
    pairs = pairs[:, pairs[0] < pairs[1]]
    distances = np.hypot(*(points[pairs[0]] - points[pairs[1]]).T)
    targets = np.arange(len(points))
    for kept, moved in pairs[:, np.argsort(distances, kind="stable")].T.tolist():
        if targets[kept] == kept and targets[moved] == moved and not users[kept] & users[moved]:
            targets[targets == moved] = kept
            users[kept] |= users[moved]
    return np.asarray(shapely.set_coordinates(polygons.copy(), points[targets[places]]))


def _insert_nodes(polygons: Geometries) -> Geometries:
    """Bend each side through the nodes of other polygons that lie next to it."""
    rings, ring_owners = shapely.get_rings(polygons, return_index=True)
    coordinates, ring = shapely.get_coordinates(rings, return_index=True)
    points, places = number_points(coordinates)
    starts = np.flatnonzero(ring[:-1] == ring[1:])
    sides = shapely.linestrings(np.stack([coordinates[starts], coordinates[starts + 1]], axis=1))
    nodes = shapely.points(points)
    node, side = shapely.STRtree(sides).query(nodes, "dwithin", distance=TOUCH_M)
    pair = ring_owners[ring[starts[side]]] * len(points) + node
    foreign = ~np.isin(pair, ring_owners[ring] * len(points) + places)
    node, side, pair = node[foreign], side[foreign], pair[foreign]
    nearest_first = np.argsort(shapely.distance(nodes[node], sides[side]), kind="stable")
    chosen = nearest_first[np.unique(pair[nearest_first], return_index=True)[1]]
    node, side = node[chosen], side[chosen]
    share = shapely.line_locate_point(sides[side], nodes[node], normalized=True)
    within = (share > 0) & (share < 1)
    node, start, share = node[within], starts[side[within]], share[within]
    order = np.argsort(np.r_[np.arange(len(ring)), start + share], kind="stable")
    rings = shapely.linearrings(
        np.r_[coordinates, points[node]][order], indices=np.r_[ring, ring[start]][order]
    )
    return np.asarray(shapely.polygons(rings, indices=ring_owners))
