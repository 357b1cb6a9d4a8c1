"""The convex, exposed edges that diffract."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, fields
from functools import cache

import numpy as np
import shapely
from numpy.typing import NDArray

from quietcell_tracer.geometry.columns import (
    Column,
    common,
    material_at,
    solid_heights,
    without,
)
from quietcell_tracer.geometry.mesh import PlanMesh

#: The two rims of a wall up to this thick are one knife edge. Between edges so close, ray optics
#: fails, and with one diffraction allowed no path would cross the wall at all.
THIN_WALL_M = 0.3
_LEAST_BEND_RAD = 1e-4
_UP = np.array([0.0, 0.0, 1.0])

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Edges:
    """Wedges, as ``Edge`` in scene.h has them."""

    start: Floats
    direction: Floats
    face: Floats
    length: Floats
    n: Floats
    half_width: Floats
    material: NDArray[np.intp]

    @property
    def end(self) -> Floats:
        return self.start + self.length[:, None] * self.direction

    @property
    def normal(self) -> Floats:
        return np.asarray(np.cross(self.direction, self.face))

    def __add__(self, other: "Edges") -> "Edges":
        names = [field.name for field in fields(self)]
        return Edges(*(np.concatenate([getattr(self, n), getattr(other, n)]) for n in names))


def level_edges(mesh: PlanMesh, columns: list[Column]) -> tuple[Edges, NDArray[np.intp]]:
    """The tops and raised bases of the walls, and rows of a side and an edge that is seen there."""
    heights = [solid_heights(column) for column in columns]

    @cache
    def rims(near: int, far: int) -> list[tuple[float, int, int]]:
        return [
            (z, down, material_at(columns[far], z))
            for base, top in heights[far]
            for z, down in ((top, -1), (base, 1))
            if z > 0 and not any(low <= z <= high for low, high in heights[near])
        ]

    sides, side_columns = mesh.wall_sides, mesh.side_columns
    pairs = zip(side_columns[mesh.twins[sides]].tolist(), side_columns[sides].tolist(), strict=True)
    rows = [
        (side, *rim)
        for side, pair in zip(sides.tolist(), pairs, strict=True)
        for rim in rims(*pair)
    ]
    numbers, z, face_z, material = np.array(rows, np.float64).reshape(-1, 4).T
    side = numbers.astype(np.intp)
    left, right = mesh.vertices[mesh.starts[side]], mesh.vertices[mesh.ends[side]]
    start = np.where(face_z[:, None] < 0, right, left)
    way = (right - left) * face_z[:, None]
    length = np.hypot(*way.T)
    edges = Edges(
        np.c_[start, z],
        np.c_[way / length[:, None], np.zeros_like(z)],
        face_z[:, None] * _UP,
        length,
        np.full_like(z, 1.5),
        np.zeros_like(z),
        material.astype(np.intp),
    )
    stands_for = _join_rims(edges)
    index = np.arange(len(side))
    # A ray meets a true wedge from either side, and a knife edge through either of its faces.
    wedges = edges.n[stands_for] < 2
    seen = np.r_[np.c_[side, stands_for], np.c_[mesh.twins[side], index][wedges]]
    return edges, seen


def upright_edges(mesh: PlanMesh, columns: list[Column]) -> tuple[Edges, NDArray[np.intp]]:
    """The corners of the walls, and rows of a vertex and an edge that stands there."""
    rows = list(_corners(mesh, columns))
    numbers, angle, opening, base, top, material = np.array(rows, np.float64).reshape(-1, 6).T
    vertex = numbers.astype(np.intp)
    edges = Edges(
        np.c_[mesh.vertices[vertex], base],
        np.tile(_UP, (len(rows), 1)),
        np.c_[np.cos(angle), np.sin(angle), np.zeros_like(angle)],
        top - base,
        opening / np.pi,
        np.zeros_like(angle),
        material.astype(np.intp),
    )
    return edges, np.c_[vertex, _join_corners(edges)]


def _corners(mesh: PlanMesh, columns: list[Column]) -> Iterator[tuple[float, ...]]:
    """At each vertex, the heights where more than half a turn between two walls is air."""
    heights = [solid_heights(column) for column in columns]

    @cache
    def exposed(before: int, after: int, between: tuple[int, ...]) -> list[tuple[float, ...]]:
        found = common(heights[before], heights[after])
        for column in between:
            found = without(found, heights[column])
        return [(low, high, material_at(columns[before], (low + high) / 2)) for low, high in found]

    sides = mesh.wall_sides
    way = mesh.vertices[mesh.ends[sides]] - mesh.vertices[mesh.starts[sides]]
    angles, vertices = np.arctan2(way[:, 1], way[:, 0]), mesh.starts[sides]
    order = np.lexsort((mesh.side_columns[sides], angles, vertices))
    angles, vertices = angles[order], vertices[order]
    # Each wall with every other at its vertex. A wall's column lies anticlockwise of it.
    starts, ends = (np.searchsorted(vertices, vertices, side) for side in ("left", "right"))
    first = np.repeat(np.arange(len(sides)), ends - starts)
    last = starts[first] + np.arange(len(first)) - np.searchsorted(first, first)
    openings = (angles[last] - angles[first]) % math.tau
    rows = vertices[first], angles[first], openings, first, last, starts[first], ends[first]
    sectors, is_open = (
        mesh.side_columns[sides][order].tolist(),
        openings > math.pi + _LEAST_BEND_RAD,
    )
    for vertex, angle, opening, i, j, start, end in zip(
        *(r[is_open].tolist() for r in rows), strict=True
    ):
        between = sectors[i:j] if i < j else sectors[i:end] + sectors[start:j]
        for found in exposed(sectors[(i if i > start else end) - 1], sectors[j], tuple(between)):
            yield vertex, angle, opening, *found


def _close_pairs(first: Floats, second: Floats, distance_m: float) -> NDArray[np.intp]:
    tree = shapely.STRtree(shapely.points(second[:, :2]))
    pairs = tree.query(shapely.points(first[:, :2]), "dwithin", distance=distance_m)
    return np.asarray(
        pairs[:, (pairs[0] != pairs[1]) & (first[pairs[0], 2] == second[pairs[1], 2])]
    )


def _dot(first: Floats, second: Floats) -> Floats:
    return np.asarray(np.einsum("ij,ij->i", first, second))


def _make_knives(
    edges: Edges, a: NDArray[np.intp], b: NDArray[np.intp], width: Floats
) -> NDArray[np.intp]:
    """Move each edge ``a`` to the middle of its wall, to stand for ``b`` too."""
    uses = np.bincount(np.r_[a, b], minlength=len(edges.n))
    alone = (uses[a] == 1) & (uses[b] == 1)  # all corners of a slender post pair up
    a, b, width = a[alone], b[alone], width[alone]
    edges.start[a] -= width[:, None] / 2 * edges.normal[a]
    edges.half_width[a] = width / 2
    edges.n[a] = 2
    stands_for = np.arange(len(edges.n))
    stands_for[b] = a
    return stands_for


def _join_rims(edges: Edges) -> NDArray[np.intp]:
    """Join the level edges that lie back to back on a thin wall."""
    start, end, normal = edges.start, edges.end, edges.normal
    a, b = _close_pairs(start, end, 3 * THIN_WALL_M)
    width, far_width = _dot(start[a] - end[b], normal[a]), _dot(end[a] - start[b], normal[a])
    thin = (
        (a < b)
        & (edges.face[a, 2] == edges.face[b, 2])
        & (np.linalg.norm(end[a] - start[b], axis=1) <= 3 * THIN_WALL_M)
        & (np.minimum(width, far_width) > 0)
        & (np.maximum(width, far_width) <= THIN_WALL_M + 1e-4)
        & (edges.length[a] > 3 * width)
        & (_dot(normal[a], normal[b]) < -0.99)
    )
    return _make_knives(edges, a[thin], b[thin], np.maximum(width, far_width)[thin])


def _join_corners(edges: Edges) -> NDArray[np.intp]:
    """Join the two corners at the end of a thin wall."""
    a, b = _close_pairs(edges.start, edges.start, THIN_WALL_M + 1e-4)
    across = edges.start[b] - edges.start[a]
    thin = (
        (edges.length[a] == edges.length[b])
        & (np.abs(edges.n[a] + edges.n[b] - 3) < 0.05)
        & (np.abs(edges.n[a] - 1.5) < 0.02)
        & (_dot(across, edges.face[b]) < -0.999 * np.linalg.norm(across, axis=1))
        & (_dot(across, edges.normal[a]) < 0)
    )
    a, b, across = a[thin], b[thin], across[thin]
    overhang = np.maximum(-_dot(across, edges.face[a]), 0)
    width = -_dot(across, edges.normal[a])
    stands_for = _make_knives(edges, a, b, width)
    joined = stands_for[b] == a
    edges.start[a[joined]] -= (overhang[:, None] * edges.face[a])[joined]
    return stands_for
