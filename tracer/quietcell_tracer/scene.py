"""A city's solids, prepared for tracing."""

import math
from collections.abc import Iterable

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray

from quietcell_tracer.errors import InputError
from quietcell_tracer.geometry.foliage import rasterise
from quietcell_tracer.geometry.mesh import triangulate
from quietcell_tracer.geometry.plan import MARGIN_M, floor_plan
from quietcell_tracer.geometry.tables import SceneTables
from quietcell_tracer.materials import material
from quietcell_tracer.solids import Canopy, Solid

MAX_HEIGHT_M = 100_000.0
MAX_EXTENT_M = 500_000.0


class Scene:
    """Solids on flat ground, in any metric coordinates. Building one costs what its walls cost."""

    def __init__(
        self,
        solids: Iterable[Solid],
        *,
        ground: str = "medium_dry_ground",
        canopies: Iterable[Canopy] = (),
    ) -> None:
        solids, canopies = list(solids), list(canopies)
        items: list[Solid | Canopy] = [*solids, *canopies]
        for item in items:
            _check(item)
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
        #: The tables' coordinates are relative to this, which keeps their precision in UTM.
        self.origin_m = np.r_[bounds.mean(axis=0), 0.0]
        spans = [
            (round(float(s.base_m), 6), round(float(s.top_m), 6), self.materials.index(s.material))
            for s in (solids[owner] for owner in owners)
        ]
        plan = floor_plan(shapely.transform(footprints, lambda xy: xy - self.origin_m[:2]), spans)
        foliage = rasterise(canopies, self.origin_m[:2])
        self.tables = SceneTables(triangulate(plan), plan.columns, foliage)
        self.has_foliage = foliage is not None
        self._reach_m = plan.half_size_m - 2000
        self._is_empty = not len(owners)

    def local(self, points_m: ArrayLike, *, what: str) -> NDArray[np.float64]:
        """Points of shape (n, 3) relative to the origin, after checking that they can be traced."""
        points = np.asarray(points_m, np.float64)
        if points.size == 0:
            points = points.reshape(0, 3)
        if points.ndim != 2 or points.shape[1] != 3:
            raise InputError(f"{what} needs x, y and z, but the array has shape {points.shape}")
        local = np.ascontiguousarray(points - self.origin_m)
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
        return local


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
