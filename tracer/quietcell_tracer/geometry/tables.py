"""Lays a scene's geometry out as ``Scene`` in scene.h has it."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from quietcell_tracer.compute import Launcher
from quietcell_tracer.geometry.columns import Column, solid_heights, without
from quietcell_tracer.geometry.edges import Edges, level_edges, upright_edges
from quietcell_tracer.geometry.foliage import Foliage
from quietcell_tracer.geometry.hills import Hills
from quietcell_tracer.geometry.mesh import PlanMesh
from quietcell_tracer.geometry.skyline import skylines

StructMembers = dict[str, Any]


class SceneTables:
    """The tables on the host. They hold for any frequency and device."""

    def __init__(
        self,
        mesh: PlanMesh,
        columns: list[Column],
        foliage: Foliage | None,
        hills: Hills | None = None,
    ) -> None:
        self.mesh = mesh
        self._columns = columns
        self._foliage, self._hills = foliage, hills
        level, self._side_edges = level_edges(mesh, columns)
        upright, self._vertex_edges = upright_edges(mesh, columns)
        self._vertex_edges[:, 1] += len(level.n)
        self.edges = level + upright

    def upload(self, launch: Launcher, permittivities: NDArray[np.complex128]) -> StructMembers:
        """The members of ``Scene``, on the launcher's device, for ``Scene.permittivities``."""
        mesh, xp = self.mesh, launch.xp
        sides = mesh.wall_sides
        columns = _column_table(self._columns)
        spans = np.array([span for column in self._columns for span in column]).reshape(-1, 3)
        side_starts, side_list = _group(self._side_edges, len(mesh.twins))
        vertex_starts, vertex_list = _group(self._vertex_edges, len(mesh.vertices))
        walls = self._wall_table(columns, np.abs(permittivities).tolist())
        skies, ring_starts = skylines(
            mesh.vertices[mesh.starts[sides]],
            mesh.vertices[mesh.ends[sides]],
            np.maximum(walls["near"]["top"], walls["far"]["top"]),
            launch.source.constants["kSkyRings"],
        )
        return {
            "portals": launch.upload("Portal", len(mesh.twins), **_portal_table(mesh)),
            "triangle_columns": xp.asarray(mesh.triangle_columns),
            "columns": launch.upload("Column", len(self._columns), **columns),
            "spans": launch.upload(
                "Span", len(spans), base=spans[:, 0], top=spans[:, 1], material=spans[:, 2]
            ),
            "walls": launch.upload(
                "Wall",
                len(sides),
                first_edge=side_starts[sides],
                end_edge=side_starts[sides + 1],
                **walls,
            ),
            "edges": launch.upload("Edge", len(self.edges.n), **_edge_table(self.edges)),
            "edge_lists": xp.asarray(np.r_[side_list, vertex_list]),
            "vertex_edges": xp.asarray(vertex_starts + np.int32(len(side_list))),
            "skies": launch.upload("Sky", 4 * len(sides), top=skies.reshape(-1, skies.shape[2])),
            "ring_starts": ring_starts,
            "seed": vector(mesh.vertices[mesh.corners[0]].mean(axis=0)),
            "lowest_roof": spans[:, 1].min(initial=np.inf),
            "wall_count": len(sides),
            "edge_count": len(self.edges.n),
            "triangle_count": len(mesh.corners),
            "flat_materials": len(permittivities) // 2,
            "foliage": self._foliage and _foliage_table(self._foliage, xp),
            "hills": self._hills and self._hills.members(xp),
        }

    def _wall_table(self, columns: StructMembers, permittivities: list[float]) -> StructMembers:
        heights = [solid_heights(column) for column in self._columns]

        def extents(near: int, far: int) -> tuple[float, ...]:
            faces = without(heights[far], heights[near])
            # The near column's rims diffract too, seen from above its roof or below its base.
            rims = [z for pair in without(heights[near], heights[far]) for z in pair if z > 0]
            levels = [z for pair in faces for z in pair] + rims
            if screens := [span[:2] for span in self._columns[far] if permittivities[span[2]] == 1]:
                faces = without(faces, screens)
            return (
                faces[0][0] if faces else 0,
                faces[-1][1] if faces else 0,
                min(levels, default=0),
                max(levels, default=0),
                max((permittivities[span[2]] for span in self._columns[far]), default=1),
            )

        mesh = self.mesh
        sides = mesh.wall_sides
        near, far = mesh.side_columns[mesh.twins[sides]], mesh.side_columns[sides]
        pairs, which = np.unique(near * np.int64(len(heights)) + far, return_inverse=True)
        rows = [extents(*divmod(pair, len(heights))) for pair in pairs.tolist()]
        names = "face_base", "face_top", "low", "high", "permittivity"
        start = mesh.vertices[mesh.starts[sides]]
        way = mesh.vertices[mesh.ends[sides]] - start
        length = np.hypot(*way.T)
        levels = dict(zip(names, np.array(rows).reshape(-1, len(names))[which].T, strict=True))
        ground = np.zeros(len(sides))
        if self._hills and len(sides):
            ground = self._hills.lowest_along(start, start + way)
            levels |= {name: np.maximum(levels[name], ground) for name in ("face_base", "low")}
        return {
            "start": vector(start),
            "normal": {"x": way[:, 1] / length, "y": -way[:, 0] / length},
            "length": length,
            "near": {name: values[near] for name, values in columns.items()},
            "far": {name: values[far] for name, values in columns.items()},
            "back": mesh.twins[sides],
            "vertices": np.c_[mesh.starts[sides], mesh.ends[sides]],
            "ground": ground,
            **levels,
        }


def vector(values: NDArray[np.float64]) -> StructMembers:
    """The members of a ``Vec2`` or ``Vec3``, from the last axis."""
    return dict(zip("xyz", np.moveaxis(values, -1, 0), strict=False))


def _group(rows: NDArray[np.intp], count: int) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
    """From rows of key and value: where each key's values start, and the values."""
    rows = rows[np.argsort(rows[:, 0], kind="stable")]
    starts = np.searchsorted(rows[:, 0], np.arange(count + 1))
    return starts.astype(np.int32), rows[:, 1].astype(np.int32)


def _column_table(columns: list[Column]) -> StructMembers:
    def levels(column: Column) -> tuple[float, float, float]:
        heights = solid_heights(column) or [(0, 0)]
        floor = heights[0][1] if heights[0][0] == 0 else 0
        return floor, max(floor, heights[-1][0]), heights[-1][1]

    floor, ceiling, top = np.array([levels(column) for column in columns]).T
    counts = np.array([len(column) for column in columns])
    ends = np.cumsum(counts)
    return {
        "floor": floor,
        "ceiling": ceiling,
        "top": top,
        "first_span": ends - counts,
        "end_span": ends,
    }


def _portal_table(mesh: PlanMesh) -> StructMembers:
    twins, apex = mesh.twins.reshape(-1, 3), np.roll(mesh.corners, -2, axis=1).ravel()
    wall = np.full(len(mesh.twins), -1)
    sides = mesh.wall_sides
    wall[sides] = np.arange(len(sides))
    return {
        "apex": vector(mesh.vertices[apex]),
        "left": np.roll(twins, -2, axis=1).ravel(),
        "right": np.roll(twins, -1, axis=1).ravel(),
        "wall": wall,
        "vertex": apex,
    }


def _edge_table(edges: Edges) -> StructMembers:
    opening, normal = edges.n * np.pi, edges.normal
    outward = np.cos(opening / 2)[:, None] * edges.face + np.sin(opening / 2)[:, None] * normal
    return {
        "start": vector(edges.start),
        "direction": vector(edges.direction),
        "face": vector(edges.face),
        "normal": vector(normal),
        "outward": vector(outward),
        "length": edges.length,
        "n": edges.n,
        "half_width": edges.half_width,
        "cos_open": np.cos(opening),
        "sin_open": np.sin(opening),
        "material": edges.material,
    }


def _foliage_table(foliage: Foliage, xp: Any) -> StructMembers:
    return {
        "heights": xp.asarray(foliage.heights_m),
        "origin": vector(foliage.origin_m),
        "cell": foliage.cell_m,
        "top": foliage.heights_m[..., 1].max(),
        "rows": foliage.heights_m.shape[0],
        "columns": foliage.heights_m.shape[1],
    }
