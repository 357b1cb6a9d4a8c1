"""Stand buildings on the terrain, and square the feet that a city model states with it."""

from collections import defaultdict
from dataclasses import replace

import numpy as np
import shapely

from quietcell.model.city import BuildingSolid, CityMap, Remark
from quietcell.model.projection import Floats
from quietcell.model.rasters import TiledRaster, by_square
from quietcell_tracer import Terrain

# Assumptions.
#: Feet that are this far off the terrain as a whole are in another datum.
DATUM_OFFSET_M = 2.0
#: A single foot is wrong if it is this far off: no basement explains it.
WRONG_FOOT_M = 10.0
#: A building stands at least this far out of the ground.
LOWEST_M = 2.0


def standing(city: CityMap, terrain: TiledRaster) -> CityMap:
    """The city on a terrain, with each building's ground level set and wrong feet repaired.

    A building of a city model keeps its foot as that level, so its roof stays where it was
    surveyed. Any other stands on the mean ground along its outline.
    """
    buildings: dict[str, list[BuildingSolid]] = defaultdict(list)
    for solid in city.solids:
        buildings[solid.building_id].append(solid)
    groups = list(buildings.values())
    outlines = np.array(
        [
            shapely.union_all([s.footprint for s in own]) if own[1:] else own[0].footprint
            for own in groups
        ]
    )
    feet_m = np.array([np.nan if own[0].foot_m is None else own[0].foot_m for own in groups])
    tops_m = np.array([max(solid.height_m for solid in own) for own in groups])
    ground_m, lowest_m, highest_m = _ground_along(outlines, terrain)
    feet_m, notes = _in_terrain_datum(feet_m, lowest_m, highest_m)
    is_deep = feet_m < lowest_m - WRONG_FOOT_M
    is_buried = (feet_m + tops_m < lowest_m + LOWEST_M) & (feet_m < lowest_m - LOWEST_M)
    is_wrong = is_deep | is_buried | (feet_m > highest_m + WRONG_FOOT_M)
    # If the roof is where it should be, only the foot is wrong. Else the whole building is.
    keeps_roof = is_deep & (feet_m + tops_m >= ground_m + LOWEST_M)
    levels_m = np.where(np.isnan(feet_m) | is_wrong, ground_m, feet_m).round(3)
    cuts_m = np.where(keeps_roof, ground_m - feet_m, 0)
    repaired = [
        Remark(groups[i][0].building_id, _repair(feet_m[i] - ground_m[i], keeps_roof[i]))
        for i in np.flatnonzero(is_wrong).tolist()
    ]
    placed = dict(zip(buildings, zip(levels_m.tolist(), cuts_m.tolist(), strict=True), strict=True))
    solids = []
    for solid in city.solids:
        level_m, cut_m = placed[solid.building_id]
        if solid.height_m > cut_m:
            solids.append(replace(_cut(solid, cut_m) if cut_m else solid, ground_m=level_m))
    return replace(
        city,
        terrain=terrain,
        solids=tuple(solids),
        repaired=(*repaired, *city.repaired),
        notes=(*city.notes, *notes),
    )


def _ground_along(outlines: Floats, terrain: TiledRaster) -> Floats:
    """The mean, the lowest and the highest ground along each outline, shape (3, n)."""
    found_m, boxes_m = np.empty((3, len(outlines))), shapely.bounds(outlines)
    for which in by_square(boxes_m[:, :2], 1000):
        window = terrain.window(Terrain, shapely.total_bounds(outlines[which]))
        corners_m, owner = shapely.get_coordinates(outlines[which], return_index=True)
        heights_m, firsts = window.height_m(*corners_m.T), np.unique(owner, return_index=True)[1]
        extremes_m = (each.reduceat(heights_m, firsts) for each in (np.minimum, np.maximum))
        found_m[:, which] = window.ground_under(outlines[which]), *extremes_m
    return found_m


def _in_terrain_datum(
    feet_m: Floats, lowest_m: Floats, highest_m: Floats
) -> tuple[Floats, list[str]]:
    """The feet less the offset that they share, and a note on it."""
    stated = ~np.isnan(feet_m)
    if not stated.any():
        return feet_m, []
    # A foot is right anywhere between the lowest and the highest ground along its walls.
    gaps_m = feet_m - np.clip(feet_m, lowest_m, highest_m)
    if np.ptp(feet_m[stated]) < 0.01 and np.ptp(lowest_m[stated]) > DATUM_OFFSET_M:
        offset_m = np.median((feet_m - lowest_m)[stated])
        note = (
            f"The model's feet all lie at one level, with a median offset of {offset_m:+.1f} m from"
            " the terrain. Each building keeps its height and stands on the terrain."
        )
        return np.full(len(feet_m), np.nan), [note]
    if abs(np.median(gaps_m[stated])) <= DATUM_OFFSET_M:
        return feet_m, []
    offset_m = np.median((feet_m - lowest_m)[stated])
    note = (
        f"The model's feet lie {abs(offset_m):.1f} m {'above' if offset_m > 0 else 'below'} the"
        " terrain, as when one counts from the geoid and one from the ellipsoid. That offset is"
        " removed, and the buildings keep their heights."
    )
    return feet_m - offset_m, [note]


def _repair(off_m: float, keeps_roof: bool) -> str:
    where = f"{abs(off_m):.0f} m {'above' if off_m > 0 else 'under'} the ground"
    remedy = "cut it off there" if keeps_roof else "stood it on the ground"
    return f"building: its foot is {where}; {remedy}"


def _cut(solid: BuildingSolid, cut_m: float) -> BuildingSolid:
    """A solid whose building loses so much at its foot."""
    assert solid.foot_m is not None
    return replace(
        solid,
        height_m=round(solid.height_m - cut_m, 3),
        min_height_m=round(max(solid.min_height_m - cut_m, 0.0), 3),
        foot_m=round(solid.foot_m + cut_m, 3),
    )
