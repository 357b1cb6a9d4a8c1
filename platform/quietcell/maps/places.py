"""Vegetation, addresses, and the places where exposure matters most."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely

from quietcell.maps import tags as osm
from quietcell.maps.features import Feature, printable, valid_area, without_slivers
from quietcell.maps.quantities import parse_length_m
from quietcell.maps.ways import strip
from quietcell.model.city import Area, BuildingSolid, Vegetation
from quietcell_analytics.propagation.trees import TREE_HEIGHT_M

# Assumptions, for plants whose size is not stated.
PLANT_HEIGHTS_M = {"tree": TREE_HEIGHT_M, "tree_row": 10.0, "wood": 18.0, "scrub": 2.0}
MAX_PLANT_SIZE_M = 120.0
CROWN_PER_HEIGHT = 0.6
#: The bare trunk of a street tree. Woods and scrub have undergrowth.
TRUNK_PER_HEIGHT = 0.25
#: The ground that a sensitive place takes if it is only a point, outside any building.
POINT_PLACE_RADIUS_M = 15.0


def _size_m(tags: osm.Tags, key: str) -> float | None:
    size_m = parse_length_m(tags.get(key, ""))
    return size_m if size_m and 0.1 <= size_m <= MAX_PLANT_SIZE_M else None


def vegetation(features: Sequence[Feature], solids: Sequence[BuildingSolid]) -> list[Vegetation]:
    """Canopies, which stop at the walls of the buildings among them."""
    built = shapely.STRtree([solid.footprint for solid in solids])
    canopies = []
    for feature in features:
        kind = osm.kind(feature.tags, "vegetation").replace("forest", "wood")
        height_m = _size_m(feature.tags, "height") or PLANT_HEIGHTS_M[kind]
        crown_m = _size_m(feature.tags, "diameter_crown") or CROWN_PER_HEIGHT * height_m
        footprint = feature.geometry if feature.is_area else strip(feature.geometry, crown_m)
        if len(hits := sorted(built.query(footprint, "intersects"))):
            clear = footprint.difference(shapely.union_all(built.geometries[hits]))
            footprint = without_slivers(clear, width_m=0.5)
        base_m = round(TRUNK_PER_HEIGHT * height_m, 3) if kind.startswith("tree") else 0.0
        if footprint:
            canopies.append(Vegetation(feature.osm_id, footprint, kind, height_m, base_m))
    return canopies


def sensitive_places(features: Sequence[Feature], solids: Sequence[BuildingSolid]) -> list[Area]:
    """Schools, kindergartens and hospitals. A point stands for the building that it lies in."""
    built = shapely.STRtree([solid.footprint for solid in solids])
    buildings = defaultdict(list)
    for solid in solids:
        buildings[solid.building_id].append(solid.footprint)
    places = []
    for feature in features:
        footprint = feature.geometry
        if not feature.is_area:
            around = sorted({solids[i].building_id for i in built.query(footprint, "intersects")})
            whole = shapely.union_all([part for key in around for part in buildings[key]])
            disc = footprint.centroid.buffer(POINT_PLACE_RADIUS_M, quad_segs=4)
            footprint = valid_area(whole) if around else disc
        kind = osm.kind(feature.tags, "sensitive").replace("childcare", "kindergarten")
        levels = () if osm.kind(feature.tags, "building") else _levels(feature.tags)
        places.append(Area(feature.osm_id, footprint, kind, feature.name, levels))
    return places


def _levels(tags: osm.Tags) -> tuple[float, ...]:
    """The floors that ``level`` lists, as in ``0;2``, or spans, as in ``1-3``."""
    levels: set[float] = set()
    for item in tags.get("level", "").split(";"):
        ends = osm.storeys({"level": item}, "level")
        is_span = len(ends) == 2 and "," not in item
        levels.update(ends, range(math.ceil(min(ends)), int(max(ends))) if is_span else ())
    return tuple(sorted(map(float, levels)))


def with_addresses(
    solids: Sequence[BuildingSolid], points: Sequence[Feature]
) -> list[BuildingSolid]:
    """A building that states no address takes that of the first address point in it."""
    built = shapely.STRtree([solid.footprint for solid in solids])
    places = np.array([point.geometry for point in points], dtype=object)
    found: dict[str, str] = {}
    for point, solid in sorted(built.query(places, "dwithin", distance=0.05).T.tolist()):
        found.setdefault(solids[solid].building_id, printable(osm.address(points[point].tags)))
    return [
        replace(solid, address=found[solid.building_id])
        if not solid.address and solid.building_id in found
        else solid
        for solid in solids
    ]
