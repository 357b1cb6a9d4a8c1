"""Streets and pedestrian areas at ground level, and the passages that they take through houses."""

from collections.abc import Sequence
from dataclasses import replace

import shapely
from shapely import Geometry

from quietcell.maps import tags as osm
from quietcell.maps.features import Feature, Log, valid_area, without_slivers
from quietcell.maps.model import Area, BuildingSolid, Footprint, Street
from quietcell.maps.quantities import parse_count, parse_length_m

# Assumptions.
LANE_M = 3.25
MAX_LANES = 12
WIDTH_RANGE_M = (0.3, 100.0)
PASSAGE_HEIGHT_M = 3.5
PASSAGE_HEIGHT_RANGE_M = (2.5, 8.0)
#: Narrower passages would fall between the cells of the default grid.
MIN_PASSAGE_WIDTH_M = 2.5
#: A way that is tagged as a plain tunnel is a passage if it is this short and runs in a building.
MAX_UNMARKED_PASSAGE_M = 50.0

_WIDTHS_M = osm.STREET_WIDTHS_M | osm.RAIL_WIDTHS_M | osm.FOOTWAY_WIDTHS_M


def _kind(feature: Feature) -> str:
    return osm.kind(feature.tags, "street") or osm.kind(feature.tags, "pedestrian")


def stated_width_m(tags: osm.Tags) -> float | None:
    widths_m = (parse_length_m(tags[key]) for key in osm.WIDTH_KEYS if key in tags)
    return next((w for w in widths_m if w and WIDTH_RANGE_M[0] <= w <= WIDTH_RANGE_M[1]), None)


def width_m(feature: Feature) -> float:
    """The stated width, or else that of the lanes, or else the one usual for the class."""
    if feature.is_area:
        return round(float(2 * feature.geometry.area / feature.geometry.length), 2)
    if stated_m := stated_width_m(feature.tags):
        return stated_m
    lanes = parse_count(feature.tags.get("lanes", ""))
    if lanes and 1 <= lanes <= MAX_LANES:
        return lanes * LANE_M
    usual_m = _WIDTHS_M.get(_kind(feature), osm.FOOTWAY_WIDTHS_M["footway"])
    return min(usual_m, 2 * LANE_M) if osm.is_set(feature.tags, "oneway") else usual_m


def strip(line: Geometry, width_m: float) -> Footprint:
    """The ground within half a width of a line or a point."""
    return valid_area(shapely.buffer(line, width_m / 2, quad_segs=2))


def _footprint(feature: Feature) -> Footprint:
    return feature.geometry if feature.is_area else strip(feature.geometry, width_m(feature))


def _is_buried_or_indoors(tags: osm.Tags) -> bool:
    return osm.is_below_ground(tags) or osm.is_set(tags, "indoor")


def _is_passage(feature: Feature, walls: shapely.STRtree) -> bool:
    """Whether the public may pass this way through whatever building it crosses."""
    tags = feature.tags
    foot = osm.word(tags, "foot")
    private = (foot or osm.word(tags, "access")) in ("private", "no") and foot != "no"
    upstairs = min(osm.storeys(tags, "level"), default=0) > 0 or osm.is_set(tags, "bridge")
    if private or upstairs or "highway" not in tags or _is_buried_or_indoors(tags):
        return False
    tunnel, covered = osm.word(tags, "tunnel"), osm.word(tags, "covered")
    if tunnel in ("building_passage", "passage") or covered in ("arcade", "colonnade"):
        return True
    line = feature.geometry
    if "yes" not in (tunnel, covered) or any(osm.storeys(tags, "layer")) or feature.is_area:
        return False
    crossed = shapely.union_all(walls.geometries[walls.query(line, "intersects")])
    inside_m = line.intersection(crossed).length
    ends_outside = not crossed.buffer(-1).intersects(line.boundary)
    return bool(ends_outside and line.length / 2 < inside_m <= MAX_UNMARKED_PASSAGE_M)


def _is_at_ground_level(feature: Feature) -> bool:
    """The ground is flat, so a plain bridge is at ground level, and a flyover or viaduct not."""
    tags = feature.tags
    if osm.word(tags, "tunnel") == "building_passage":
        return not _is_buried_or_indoors(tags)
    if osm.is_set(tags, "tunnel") or _is_buried_or_indoors(tags):
        return False
    kind = _kind(feature)
    flies = kind.startswith("motorway") or (kind in osm.RAIL_WIDTHS_M and kind != "tram")
    return not (osm.word(tags, "bridge") == "viaduct" or (osm.is_set(tags, "bridge") and flies))


def lay_out(
    features: Sequence[Feature], solids: Sequence[BuildingSolid], log: Log
) -> tuple[list[Street], list[Area], list[BuildingSolid]]:
    """The streets, the pedestrian areas, and the solids with the passages cut through them."""
    walls = shapely.STRtree([solid.footprint for solid in solids])
    pieces = [[solid] for solid in solids]
    streets, walkways = [], []
    for feature in features:
        if _is_passage(feature, walls):
            for index in walls.query(feature.geometry, "intersects"):
                pieces[index] = [cut for solid in pieces[index] for cut in _pierce(solid, feature)]
        elif not _is_at_ground_level(feature):
            continue
        kind, footprint = _kind(feature), _footprint(feature)
        if osm.kind(feature.tags, "street"):
            streets.append(Street(feature.osm_id, footprint, kind, width_m(feature), feature.name))
        else:
            walkways.append(Area(feature.osm_id, footprint, kind, feature.name))
    if left_out := len(features) - len(streets) - len(walkways):
        log.notes.append(f"Ways in tunnels, indoors or on viaducts are left out: {left_out:,}.")
    return streets, walkways, [solid for group in pieces for solid in group]


def _pierce(solid: BuildingSolid, passage: Feature) -> list[BuildingSolid]:
    """A solid as what stands beside a passage, and what spans it."""
    low_m, high_m = PASSAGE_HEIGHT_RANGE_M
    heights_m = (parse_length_m(passage.tags.get(key, "")) for key in osm.CLEARANCE_KEYS)
    clear_m = min(max(next(filter(None, heights_m), PASSAGE_HEIGHT_M), low_m), high_m)
    if solid.min_height_m >= low_m or passage.geometry.intersection(solid.footprint).length < 0.1:
        return [solid]
    corridor = passage.geometry
    if not passage.is_area:
        # Square ends reach through a facade that the way meets at an angle.
        half_m = max(width_m(passage), MIN_PASSAGE_WIDTH_M) / 2
        corridor = corridor.buffer(half_m, cap_style="square", join_style="mitre", mitre_limit=2)
    beside = without_slivers(solid.footprint.difference(corridor), width_m=0.05)
    above = without_slivers(solid.footprint.intersection(corridor), width_m=0.05)
    base_m = round(max(min(clear_m, solid.height_m - 0.5), low_m), 3)
    cut = [replace(solid, footprint=beside), replace(solid, footprint=above, min_height_m=base_m)]
    return [each for each in cut if each.footprint and each.min_height_m < each.height_m] or [solid]
