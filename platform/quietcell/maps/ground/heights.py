"""Buildings' heights from a surface model, a raster of heights or a point cloud."""

import math
from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import shapely

from quietcell.maps.ground import roofs
from quietcell.maps.ground.frames import Setting
from quietcell.maps.ground.sheets import Heights, HeightSource, Lattice, Mask, widened
from quietcell.model.city import BuildingSolid, CityMap, Remark
from quietcell.model.rasters import by_square
from quietcell_tracer import InputError

#: A coarser raster blurs a house into its street.
COARSEST_M = 10.0
FINEST_M = 0.5
# Assumptions.
#: A footprint and a survey may be this far apart, so cells this near a wall set no height.
MISALIGNMENT_M = 1.0
#: What is lower is no building.
LOWEST_M = 1.8
#: A survey shows a building if this share of its footprint has a roof.
SHOWN_SHARE = 0.3
#: Open ground this high in a raster of building heights means that it counts from the sea.
SUSPECT_GROUND_M = 3.0
#: A raised solid that is no thicker is a canopy, which moves as a whole.
SLAB_M = 1.0

#: The surroundings of a footprint, in which a tree that hangs over it shows.
_AROUND_M = 6.0
_MAX_WINDOW_CELLS = 1 << 22
_NOT_SHOWN = "the survey does not show it"

#: Above the sea and with trees; above the sea and only buildings; above the ground.
Kind = Literal["surface", "buildings", "heights"]


class _UnmeasuredError(Exception):
    """Why a solid keeps its height."""


@dataclass(frozen=True)
class _Patch:
    """A window of a survey."""

    lattice: Lattice
    #: Above the ground beneath each cell.
    heights_m: Heights
    ground_m: Heights
    unbuilt: Mask

    def around(self, footprint: shapely.Geometry) -> "_Patch":
        whole = self.lattice
        part = whole & Lattice.over(
            widened(footprint.bounds, _AROUND_M), whole.spacing_m, whole.anchor_m
        )
        where = whole.index_of(part)
        return _Patch(part, self.heights_m[where], self.ground_m[where], self.unbuilt[where])


def require_fine(source: HeightSource) -> None:
    if source.pixel_m > COARSEST_M:
        raise InputError(
            f"{source.name} has pixels of {source.pixel_m:.0f} m, which is too coarse to measure a"
            f" building: the limit is {COARSEST_M:g} m. For the ground alone, give it as --terrain"
        )


def with_heights(city: CityMap, source: HeightSource, kind: Kind, setting: Setting) -> CityMap:
    """The city with each solid as high as the survey shows it.

    A solid that was surveyed already, or has a city model's roof, stays as it is.
    """
    require_fine(source)
    solids = city.solids
    built = shapely.STRtree([solid.footprint for solid in solids])
    is_open = [s.height_source != "survey" and not (s.roof and s.roof.faces) for s in solids]
    corners_m = shapely.bounds(built.geometries)[:, :2]
    corners_m[~np.array(is_open)] = np.nan
    on_survey = shapely.intersects(built.geometries, shapely.box(*source.bounds_m))
    if not on_survey.any():
        raise InputError(f"{source.name} does not cover the map: it reaches none of the buildings")
    reasons = dict.fromkeys(
        np.flatnonzero(is_open & ~on_survey).tolist(), "it lies beyond the survey"
    )
    corners_m[~on_survey] = np.nan
    margin_m = MISALIGNMENT_M + max(source.pixel_m, FINEST_M)
    walls = shapely.STRtree(shapely.buffer(built.geometries, margin_m, quad_segs=1))
    measured: dict[int, list[BuildingSolid]] = {}
    streets_m = []
    for which in by_square(corners_m, 400 * max(source.pixel_m, FINEST_M)):
        patch = _patch(city, source, kind, shapely.total_bounds(built.geometries[which]), walls)
        if patch.unbuilt.any():
            streets_m.append(np.quantile(np.nan_to_num(patch.heights_m[patch.unbuilt]), 0.1))
        for number in which.tolist():
            solid = solids[number]
            if (visible := _visible(solid, solids, built)).area < 0.1 * solid.footprint.area:
                continue
            try:
                measured[number] = _measured(solid, visible, patch.around(solid.footprint), kind)
            except _UnmeasuredError as reason:
                reasons[number] = str(reason)
    if kind != "buildings" and streets_m and (street_m := np.median(streets_m)) > SUSPECT_GROUND_M:
        raise InputError(
            f"{source.name} puts the open ground {street_m:.0f} m high: "
            + (
                "give heights above the sea with --surface"
                if kind == "heights"
                else "it and the terrain differ in datum or unit"
            )
        )
    return _with_measured(city, measured, reasons, source.name, setting)


def _patch(
    city: CityMap, source: HeightSource, kind: Kind, bounds_m: np.ndarray, walls: shapely.STRtree
) -> _Patch:
    wanted_m = widened(bounds_m, _AROUND_M)
    least_m = max(FINEST_M, math.sqrt(shapely.box(*wanted_m).area / _MAX_WINDOW_CELLS))
    cell_m = source.pixel_m * math.ceil(least_m / source.pixel_m - 0.01)
    lattice = Lattice.over(wanted_m, cell_m, source.anchor_m)
    ground_m = np.zeros(lattice.shape, np.float32)
    if terrain := city.terrain_in(lattice.bounds_m):
        ground_m += terrain.height_m(lattice.x_m, lattice.y_m)
    heights_m = source.read(lattice) - (0 if kind == "heights" else ground_m)
    heights_m[heights_m > 1000] = np.nan
    return _Patch(lattice, heights_m, ground_m, ~lattice.inside_any(walls))


def _visible(
    solid: BuildingSolid, solids: tuple[BuildingSolid, ...], built: shapely.STRtree
) -> shapely.Geometry:
    """The part of a solid's roof that no higher one covers."""
    near = (solids[i] for i in built.query(solid.footprint).tolist())
    above = [other.footprint for other in near if other.height_m > solid.height_m]
    return solid.footprint.difference(shapely.union_all(above)) if above else solid.footprint


def _measured(
    solid: BuildingSolid, visible: shapely.Geometry, patch: _Patch, kind: Kind
) -> list[BuildingSolid]:
    cell_m = patch.lattice.spacing_m
    own = patch.lattice.inside(visible)
    inner = patch.lattice.inside(visible.buffer(-MISALIGNMENT_M, join_style="mitre"))
    if own.sum() < 2:
        raise _UnmeasuredError("it is too small for the survey's pixels")
    cells = own & (patch.heights_m >= LOWEST_M)
    core = inner if inner.sum() >= 4 else own
    if (cells & core).sum() < SHOWN_SHARE * core.sum():
        raise _UnmeasuredError(_NOT_SHOWN)
    heights_m = patch.heights_m + (patch.ground_m - np.float32(solid.ground_m or 0))
    # Some rasters hold one height for a whole building, which on a slope is no level roof.
    if kind == "heights" and np.std(patch.heights_m[cells]) < np.std(heights_m[cells]):
        heights_m = patch.heights_m
    if kind != "buildings":
        clear = cells & roofs.planar(heights_m, cell_m)
        if clear.sum() >= 0.15 * cells.sum():
            cells = clear
        elif kind == "surface" and cells.sum() > 16:
            raise _UnmeasuredError("the survey shows only trees or clutter there")
        cells &= ~roofs.overhanging(heights_m, cells, patch.unbuilt, cell_m)
    found = roofs.levels(heights_m, cells, inner, cell_m)
    if len(found) == 1 or solid.roof or visible.area < 0.9 * solid.footprint.area:
        return [_at_height(solid, max(found, key=lambda level: level[0].sum())[1])]
    pieces = roofs.divided(solid.footprint, patch.lattice, [part for part, _ in found])
    solids = []
    for piece, (part, height_m) in zip(pieces, found, strict=True):
        # Downhill, a low wing may not reach the building's ground level. It then gets its own.
        drop_m = 0.0 if height_m >= LOWEST_M else float(np.median(patch.heights_m[part])) - height_m
        ground_m = solid.ground_m if solid.ground_m is None else round(solid.ground_m - drop_m, 3)
        wing = replace(solid, footprint=piece, storeys=None, ground_m=ground_m)
        solids += [] if piece.is_empty else [_at_height(wing, height_m + drop_m)]
    return solids


def _at_height(solid: BuildingSolid, height_m: float) -> BuildingSolid:
    top_m, base_m = round(max(height_m, LOWEST_M), 1), solid.min_height_m
    thickness_m = solid.height_m - base_m
    if base_m and (thickness_m <= SLAB_M or top_m < base_m + SLAB_M):
        base_m = round(max(top_m - thickness_m, 0.0), 3)
    roof = solid.roof if solid.roof and solid.roof.height_m < top_m - base_m else None
    return replace(solid, height_m=top_m, min_height_m=base_m, height_source="survey", roof=roof)


def _with_measured(
    city: CityMap,
    measured: dict[int, list[BuildingSolid]],
    reasons: dict[int, str],
    name: str,
    setting: Setting,
) -> CityMap:
    """Puts the measured solids in, and lists the others."""
    tops_m: dict[str, float] = defaultdict(float)
    for piece in (piece for pieces in measured.values() for piece in pieces):
        tops_m[piece.building_id] = max(tops_m[piece.building_id], piece.height_m)
    solids = []
    for number, solid in enumerate(city.solids):
        top_m = tops_m.get(solid.building_id, math.inf)
        # A part that lay hidden under others must not come to stand out of them.
        is_hidden = number not in reasons and solid.height_is_estimated and solid.height_m > top_m
        solids += measured.get(number) or [_at_height(solid, top_m) if is_hidden else solid]
    kept = {
        city.solids[number].osm_id: f"building: {reason}; it keeps its own height"
        for number, reason in sorted(reasons.items())
    }
    split = {pieces[0].building_id for pieces in measured.values() if len(pieces) > 1}
    setting.note(
        f"The heights of {len(tops_m):,} of the {city.building_count:,} buildings are from {name}."
        + f" {len(split):,} are split where the roof steps." * bool(split)
        + f" {len(kept):,} that it does not show keep their own height." * bool(kept)
    )
    # An earlier survey's remarks are outdated: this one measured those solids, or lists them again.
    others = (r for r in city.repaired if not r.reason.endswith("it keeps its own height"))
    repaired = (*(Remark(*item) for item in kept.items()), *others)
    return replace(city, solids=tuple(solids), repaired=repaired)
