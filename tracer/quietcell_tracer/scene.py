"""A city's solids, trees and ground, prepared for tracing."""

import hashlib
import json
import math
from collections.abc import Iterable

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray

from quietcell_tracer.errors import InputError
from quietcell_tracer.geometry.columns import Span
from quietcell_tracer.geometry.foliage import rasterise
from quietcell_tracer.geometry.hills import Hills
from quietcell_tracer.geometry.mesh import triangulate
from quietcell_tracer.geometry.plan import MARGIN_M, floor_plan
from quietcell_tracer.geometry.ridges import prism_top_m, screens
from quietcell_tracer.geometry.tables import SceneTables
from quietcell_tracer.materials import material
from quietcell_tracer.rasters import GROUND_RANGE_M, CanopyRaster, Terrain
from quietcell_tracer.solids import Canopy, Solid

MAX_HEIGHT_M = 100_000.0
MAX_EXTENT_M = 500_000.0
#: Ground whose heights differ by no more than this is level, and is traced as a plane.
LEVEL_M = 0.002


class Scene:
    """Solids and trees on the ground, in any metric coordinates. It costs what its walls cost.

    Args:
        solids: The buildings.
        ground: The ground's material.
        canopies: Trees, as outlines or as rasters.
        terrain: The bare ground. None is a plane at z = 0.

    Raises:
        InputError: For an unknown material, or an impossible height or outline.

    Example:
        >>> hill = Terrain((0, 0), 100, np.array([[40, 50], [40, 50]]))
        >>> Scene([Solid(shapely.box(10, 10, 30, 20), top_m=12)], terrain=hill).materials
        ('medium_dry_ground', 'concrete')
    """

    def __init__(
        self,
        solids: Iterable[Solid],
        *,
        ground: str = "medium_dry_ground",
        canopies: Iterable[Canopy | CanopyRaster] = (),
        terrain: Terrain | None = None,
    ) -> None:
        solids, canopies = list(solids), list(canopies)
        for item in (*solids, *canopies):
            if not isinstance(item, CanopyRaster):
                _check(item)
        self.terrain = terrain
        #: The ground's material, and then those of the solids.
        self.materials = (ground, *sorted({solid.material for solid in solids} - {ground}))
        for name in self.materials:
            material(name)
        footprints, owners, notes = _polygons(solids)
        #: Sentences on the solids that were repaired or left out.
        self.notes = notes
        bounds = shapely.total_bounds(footprints).reshape(2, 2) if len(owners) else np.zeros((2, 2))
        if np.ptp(bounds, axis=0).max() > MAX_EXTENT_M:
            raise InputError(f"the buildings spread over more than {MAX_EXTENT_M / 1e3:g} km")
        datum_m = 0.0 if terrain is None else float(terrain.heights_m.min())
        #: The tables' coordinates are relative to this, which keeps their precision in UTM. Its z
        #: is the lowest ground above the sea.
        self.origin_m = np.r_[bounds.mean(axis=0), datum_m]
        self._hills = terrain if terrain and terrain.heights_m.max() > datum_m + LEVEL_M else None
        footprints, spans = self._prisms(solids, footprints, owners)
        plan = floor_plan(shapely.transform(footprints, lambda xy: xy - self.origin_m[:2]), spans)
        foliage = rasterise(canopies, self.origin_m, self._hills)
        hills = Hills(self._hills, self.origin_m) if self._hills else None
        self.tables = SceneTables(triangulate(plan), plan.columns, foliage, hills)
        self.has_foliage = foliage is not None
        self._reach_m = plan.half_size_m - 2000
        self._is_empty = not len(owners)

    def permittivities(self, frequency_mhz: float) -> NDArray[np.complex128]:
        """Of ``materials``, of the same again under pitched roofs, and of the ridges' screens."""
        plain = [material(name).permittivity(frequency_mhz) for name in self.materials]
        return np.array([*plain, *plain, 1])

    def _prisms(
        self, solids: list[Solid], footprints: NDArray[np.object_], owners: list[int]
    ) -> tuple[NDArray[np.object_], list[Span]]:
        """The solids' polygons and their ridges' screens, each with its span above the datum."""
        lifts, count = self._ground_levels(solids).tolist(), len(self.materials)
        prisms = []
        for footprint, owner in zip(footprints, owners, strict=True):
            solid = solids[owner]
            top_m = prism_top_m(solid)
            index = self.materials.index(solid.material) + count * bool(top_m < solid.top_m)
            parts = [(footprint, float(solid.base_m), top_m, index)]
            parts += [
                (strip, top_m, ridge_m, 2 * count) for strip, ridge_m in screens(solid, footprint)
            ]
            for outline, *levels_m, index in parts:
                base, top = (round(max(z + lifts[owner], 0), 6) if z else 0.0 for z in levels_m)
                prisms.append((outline, (base, top, index)))
        return np.array([outline for outline, _ in prisms], object), [span for _, span in prisms]

    def _ground_levels(self, solids: list[Solid]) -> NDArray[np.float64]:
        """Each solid's ground level above the datum."""
        if self.terrain is None:
            return np.zeros(len(solids))
        levels = np.array([np.nan if s.ground_m is None else s.ground_m for s in solids], float)
        unknown = np.flatnonzero(np.isnan(levels))
        levels[unknown] = self.terrain.ground_under([solids[i].footprint for i in unknown])
        levels -= self.origin_m[2]
        return np.where(np.abs(levels) > 2 * LEVEL_M, levels, 0)

    def local(self, points_m: ArrayLike, *, what: str) -> NDArray[np.float64]:
        """Points in the tables' frame, after checking that they can be traced.

        Args:
            points_m: Shape (n, 3), with z above the local ground.
            what: What to call a point in an error.

        Returns:
            The points relative to ``origin_m``.

        Raises:
            InputError: For a point that is not finite, under the ground or far from the city.

        Example:
            >>> scene = Scene([Solid(shapely.box(100, 200, 120, 220), top_m=12)])
            >>> scene.local([(130, 210, 1.5)], what="a point").tolist()
            [[20.0, 0.0, 1.5]]
        """
        points = np.asarray(points_m, np.float64)
        if points.size == 0:
            points = points.reshape(0, 3)
        if points.ndim != 2 or points.shape[1] != 3:
            raise InputError(f"{what} needs x, y and z, but the array has shape {points.shape}")
        local = np.ascontiguousarray(points - np.r_[self.origin_m[:2], 0])
        far = np.abs(local[:, :2]).max(axis=1, initial=0) > self._reach_m
        for wrong, cause in (
            (~np.isfinite(points).all(axis=1), "is not finite"),
            (points[:, 2] < 0, "is below the ground"),
            (points[:, 2] > MAX_HEIGHT_M, f"is more than {MAX_HEIGHT_M / 1e3:g} km up"),
            (
                far & (not self._is_empty),
                f"is about {MARGIN_M / 1e3:g} km or more from every building",
            ),
        ):
            if wrong.any():
                x, y, z = points[np.argmax(wrong)]
                raise InputError(f"{what} at ({x:.10g}, {y:.10g}, {z:.10g}) {cause}")
        if self._hills is not None:
            local[:, 2] += self._hills.height_m(points[:, 0], points[:, 1]) - self.origin_m[2]
        return local


def scene_digest(
    solids: Iterable[Solid],
    *,
    ground: str = "medium_dry_ground",
    canopies: Iterable[Canopy | CanopyRaster] = (),
    terrain: Terrain | None = None,
) -> str:
    """A hash of all that a ``Scene`` is made of, for the key of a cache. It builds no scene.

    Args:
        solids: The buildings, whose order counts.
        ground: The ground's material.
        canopies: Trees, as outlines or as rasters.
        terrain: The bare ground.

    Returns:
        64 hexadecimal digits.

    Example:
        >>> scene_digest([]) == scene_digest([], terrain=Terrain((0, 0), 1, np.eye(2)))
        False
    """
    digest = hashlib.sha256(ground.encode())
    for shape in (*solids, *canopies, *([terrain] if terrain else [])):
        signature: list[object]
        if isinstance(shape, CanopyRaster | Terrain):
            signature = [isinstance(shape, Terrain), shape.digest]
        else:
            signature = [shape.footprint.wkb_hex, float(shape.top_m), float(shape.base_m)]
            signature.append(shape.material if isinstance(shape, Solid) else "foliage")
        if isinstance(shape, Solid) and terrain and shape.ground_m is not None:
            signature.append(float(shape.ground_m))
        if isinstance(shape, Solid) and shape.roof:
            signature += [shape.roof.ridges.wkb_hex, float(shape.roof.height_m)]
        digest.update(json.dumps(signature).encode())
    return digest.hexdigest()


def _check(item: Solid | Canopy) -> None:
    if not 0 <= item.base_m <= item.top_m <= MAX_HEIGHT_M:
        raise InputError(
            f"a solid from {item.base_m:g} m up to {item.top_m:g} m is impossible: its base must be"
            f" at least 0, and its top between the base and {MAX_HEIGHT_M:g} m"
        )
    if not isinstance(item.footprint, shapely.Polygon | shapely.MultiPolygon):
        raise InputError(f"a footprint must be a polygon, not a {type(item.footprint).__name__}")
    if not item.footprint.is_empty and not math.isfinite(item.footprint.length):
        raise InputError("a footprint has a coordinate that is not finite")
    if isinstance(item, Canopy):
        return
    low, high = GROUND_RANGE_M
    if item.ground_m is not None and not low <= item.ground_m <= high:
        raise InputError(
            f"a solid's ground_m must be between {low:g} and {high:g}, not {item.ground_m:g}"
        )
    if item.roof is not None:
        if not 0 <= item.roof.height_m <= MAX_HEIGHT_M:
            raise InputError(f"a roof cannot be {item.roof.height_m:g} m high")
        ridges = item.roof.ridges
        is_linear = isinstance(ridges, shapely.Geometry) and shapely.get_dimensions(ridges) < 2
        if not (is_linear and np.isfinite(shapely.get_coordinates(ridges)).all()):
            raise InputError("a roof's ridges must be lines or points, with finite coordinates")


def _polygons(solids: list[Solid]) -> tuple[NDArray[np.object_], list[int], tuple[str, ...]]:
    """Valid single polygons, the solid that each belongs to, and notes on what had to change."""
    footprints = shapely.force_2d(np.array([solid.footprint for solid in solids], object))
    invalid = ~shapely.is_valid(footprints)
    footprints[invalid] = shapely.make_valid(
        footprints[invalid], method="structure", keep_collapsed=False
    )
    flat = shapely.is_empty(footprints) | np.array(
        [s.top_m - s.base_m < 1e-5 for s in solids], bool
    )
    polygons, owners = shapely.get_parts(footprints[~flat], return_index=True)
    notes = tuple(
        f"{count} of the solids {what}."
        for which, what in (
            (invalid & ~flat, "had an outline that crossed itself, and were repaired"),
            (flat, "had no area or no height, and were left out"),
        )
        if (count := np.count_nonzero(which))
    )
    return polygons, np.flatnonzero(~flat)[owners].tolist(), notes
