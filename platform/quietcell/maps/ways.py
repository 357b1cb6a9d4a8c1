"""Streets and pedestrian areas at ground level, and the passages that they take through houses."""

from collections.abc import Sequence

import shapely
from shapely import Geometry

from quietcell.maps import tags as osm
from quietcell.maps.features import Feature, Log, polygons, valid_area, without_slivers
from quietcell.maps.quantities import parse_count, parse_length_m
from quietcell.maps.roofs import cut_to
from quietcell.model.city import Area, BuildingSolid, Footprint, Street

# Assumptions.
LANE_M = 3.25
MAX_LANES = 12
WIDTH_RANGE_M = (0.3, 100.0)
PASSAGE_HEIGHT_M = 3.5
PASSAGE_HEIGHT_RANGE_M = (2.5, 8.0)
#: Narrower passages would fall between the cells of the default grid.
MIN_PASSAGE_WIDTH_M = 2.5
#: Passages that run under cover for longer than this, together, are the corridors of a mall.
MAX_PASSAGE_M = 80.0
ARCADES = ("arcade", "colonnade")
#: These often lead indoors, to a garage or a loading bay.
DRIVEWAYS = ("service", "track")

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


def _covered_stretch(feature: Feature, walls: shapely.STRtree) -> Geometry | None:
    """Where a public way at ground level runs through buildings, if it is tagged to do so."""
    tags, line = feature.tags, feature.geometry
    tunnel, covered = osm.word(tags, "tunnel"), osm.word(tags, "covered")
    marked = tunnel in ("building_passage", "passage") or covered in ARCADES
    plain = "yes" in (tunnel, covered) and not any(osm.storeys(tags, "layer"))
    if not (marked or plain) or "highway" not in tags or _is_buried_or_indoors(tags):
        return None
    foot = osm.word(tags, "foot")
    private = foot == "private" or (osm.word(tags, "access") in ("private", "no") and not foot)
    if private or min(osm.storeys(tags, "level"), default=0) > 0 or osm.is_set(tags, "bridge"):
        return None
    crossed = shapely.union_all(walls.geometries[sorted(walls.query(line, "intersects"))])
    inside = line.intersection(crossed) if crossed else shapely.LineString()
    # Older maps tag a passage as a plain tunnel: one that is about as long as the house is deep.
    through = inside.length > line.length / 2 and not crossed.buffer(-1).intersects(line.boundary)
    return inside if marked or (through and not feature.is_area) else None


def _passages(features: Sequence[Feature], walls: shapely.STRtree, log: Log) -> dict[str, bool]:
    """For each way through a building, whether it is open air, and not a corridor indoors."""
    found = [(f, inside) for f in features if (inside := _covered_stretch(f, walls)) is not None]
    halls = [
        (feature, inside)
        for feature, inside in found
        if inside and osm.word(feature.tags, "covered") not in ARCADES
        if not osm.kind(feature.tags, "street") and not feature.is_area
    ]
    is_open = {feature.osm_id: True for feature, _ in found}
    for network in polygons(shapely.union_all([inside.buffer(0.5) for _, inside in halls])):
        members = [(feature, inside) for feature, inside in halls if network.intersects(inside)]
        length_m = sum(inside.intersection(network).length for _, inside in members)
        for feature, _ in members if length_m > MAX_PASSAGE_M else ():
            is_open[feature.osm_id] = False
            reason = f"it is part of {length_m:.0f} m of covered corridors, which count as indoors"
            log.skip(feature.osm_id, feature.tags, reason)
    return is_open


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


def _spanning(road: Feature, walls: shapely.STRtree, solids: Sequence[BuildingSolid]) -> list[int]:
    """The solids that stand on both sides of a road, which is open though no tag says so."""
    tags, line = road.tags, road.geometry
    is_road = osm.word(tags, "highway") in osm.STREET_WIDTHS_M and _kind(road) not in DRIVEWAYS
    closed = osm.word(tags, "access") in ("private", "no")
    above = osm.is_set(tags, "bridge") or max(osm.storeys(tags, "layer"), default=0) > 0
    if not is_road or closed or above or road.is_area:
        return []
    return [
        index
        for index in sorted(walls.query(line, "crosses").tolist())
        if solids[index].min_height_m < PASSAGE_HEIGHT_RANGE_M[0]
        and _is_cut_apart(solids[index].footprint, _footprint(road))
    ]


def _is_cut_apart(footprint: Footprint, ground: Footprint) -> bool:
    return any(len(polygons(piece.difference(ground))) > 1 for piece in polygons(footprint))


def lay_out(
    features: Sequence[Feature], solids: Sequence[BuildingSolid], log: Log
) -> tuple[list[Street], list[Area], list[BuildingSolid]]:
    """The streets, the pedestrian areas, and the solids with the passages cut through them."""
    walls = shapely.STRtree([solid.footprint for solid in solids])
    pieces = [[solid] for solid in solids]
    streets, walkways = [], []
    passages = _passages(features, walls, log)
    for feature in features:
        if passages.get(feature.osm_id):
            pierced = walls.query(feature.geometry, "intersects").tolist()
        elif feature.osm_id in passages or not _is_at_ground_level(feature):
            continue
        elif pierced := _spanning(feature, walls, solids):
            log.repair(feature.osm_id, feature.tags, "it runs through a building; cut a passage")
        for index in pierced:
            pieces[index] = [cut for solid in pieces[index] for cut in _pierce(solid, feature)]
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
    cut = [cut_to(solid, beside), cut_to(solid, above, min_height_m=base_m)]
    return [each for each in cut if each.footprint and each.min_height_m < each.height_m] or [solid]
