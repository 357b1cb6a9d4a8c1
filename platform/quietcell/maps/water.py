"""Open water: lakes, rivers and the sea, also where the map's edge cuts through them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely
from shapely import Geometry, LineString, Point, Polygon

from quietcell.maps import tags as osm
from quietcell.maps.features import Feature, Log, valid_area, without_slivers
from quietcell.maps.ways import stated_width_m, strip
from quietcell.model.city import Area, BuildingSolid, Footprint

#: A clipped shore that ends this near the map's edge is continued to it. An assumption.
SHORE_GAP_M = 150.0
#: Water may hold some boathouses. More built-up than this, it is land. An assumption.
MAX_BUILT_SHARE = 0.05


def water_areas(
    features: Sequence[Feature], solids: Sequence[BuildingSolid], frame: Polygon, log: Log
) -> list[Area]:
    """All water on the surface. ``frame`` is the convex ground within which shores are whole."""
    built = shapely.STRtree([solid.footprint for solid in solids])
    areas = []
    for feature in features:
        tags, kind = feature.tags, osm.kind(feature.tags, "water")
        hidden = ("tunnel", "covered", "indoor", "building")
        if not kind or osm.is_below_ground(tags) or any(osm.is_set(tags, key) for key in hidden):
            continue
        if feature.is_area:
            footprint = feature.geometry
        elif feature.osm_id.startswith("relation/") and osm.is_area(tags, closed=True):
            footprint = _between_shores(feature, frame, built, log)
        else:
            usual_m = osm.WATERWAY_WIDTHS_M.get(kind, osm.WATERWAY_WIDTHS_M["stream"])
            footprint = strip(feature.geometry, stated_width_m(tags) or usual_m)
        areas.append(Area(feature.osm_id, footprint, kind, feature.name))
    coast = [f for f in features if osm.kind(f.tags, "coastline") and not f.is_area]
    if coast:
        areas.append(Area(coast[0].osm_id, _sea(coast, frame, built, log), "sea"))
    return [area for area in areas if area.footprint]


def _faces(shores: Sequence[LineString], frame: Polygon) -> list[Polygon]:
    """The pieces into which shores cut the frame."""
    lines = [frame.exterior, *shores]
    for end in shapely.get_parts(shapely.boundary(shapely.multilinestrings(shores))):
        if frame.contains(end) and 0 < end.distance(frame.exterior) <= SHORE_GAP_M:
            start, edge = shapely.get_coordinates(shapely.shortest_line(end, frame.exterior))
            lines.append(LineString([start, edge + (edge - start) / np.hypot(*(edge - start))]))
    faces = shapely.get_parts(shapely.polygonize([shapely.union_all(lines)]))
    return [face for face in faces if frame.contains(face.point_on_surface())]


def _built_share(area: Geometry, built: shapely.STRtree) -> float:
    inside = built.geometries[built.query(area, "contains")]
    return float(shapely.area(inside).sum() / area.area) if area.area else 1.0


def _between_shores(
    feature: Feature, frame: Polygon, built: shapely.STRtree, log: Log
) -> Footprint:
    """Land and water alternate across each shore, and the side with the buildings is the land."""
    faces = _faces(list(shapely.get_parts(feature.geometry)), frame)
    wet = {0: False}
    queue = [0]
    for index in queue:
        for other, face in enumerate(faces):
            if other not in wet and face.intersection(faces[index]).length > 0:
                wet[other] = not wet[index]
                queue.append(other)
    sides = [shapely.union_all([faces[i] for i in wet if wet[i] == side]) for side in (False, True)]
    water = min(sides, key=lambda side: _built_share(side, built))
    land_share = max(_built_share(side, built) for side in sides)
    if len(faces) < 2 or _built_share(water, built) > min(MAX_BUILT_SHARE, land_share / 4):
        log.skip(feature.osm_id, feature.tags, "its shores are clipped and enclose nothing")
        return Polygon()
    log.repair(feature.osm_id, feature.tags, "its shores are clipped; closed them along the edge")
    return valid_area(water)


def _sea(coast: Sequence[Feature], frame: Polygon, built: shapely.STRtree, log: Log) -> Footprint:
    """A coastline has the land on its left and the sea on its right."""
    lines = shapely.get_parts([feature.geometry for feature in coast])
    shores = shapely.get_parts(shapely.line_merge(shapely.multilinestrings(lines), directed=True))
    points = [shapely.get_coordinates(shore) for shore in shores]
    starts = np.vstack([each[:-1] for each in points])
    steps = np.vstack([np.diff(each, axis=0) for each in points])
    # A hair's breadth to either side of the middle of each segment.
    to_right = steps[:, ::-1] * (1e-3, -1e-3)
    right, left = starts + steps / 2 + to_right, starts + steps / 2 - to_right
    sea = [
        face
        for face in _faces(list(shores), frame)
        if shapely.contains_xy(face, right).sum() > 4 * shapely.contains_xy(face, left).sum()
        and _built_share(face, built) <= MAX_BUILT_SHARE
    ]
    area = valid_area(shapely.union_all(sea))
    for feature in coast:
        inland = feature.geometry.intersection(frame)
        if inland and (not area or Point(inland.point_on_surface()).distance(area) > 1):
            log.skip(feature.osm_id, feature.tags, "it has gaps, so the sea beside it is unknown")
    return area


def without(areas: Sequence[Area], cover: Sequence[Footprint]) -> list[Area]:
    """What is left of areas where nothing covers them."""
    tree = shapely.STRtree(cover)
    left = []
    for area in areas:
        if len(hits := np.sort(tree.query(area.footprint, "intersects"))):
            rest = area.footprint.difference(shapely.union_all(tree.geometries[hits]))
            area = replace(area, footprint=without_slivers(rest, width_m=0.1))
        left += [area] if area.footprint else []
    return left
