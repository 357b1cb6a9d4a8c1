"""Open water: lakes, rivers and the sea, also where the map's edge cuts through them."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import shapely
from shapely import Geometry, LineString, Point, Polygon

from quietcell.maps import tags as osm
from quietcell.maps.features import Feature, Log, valid_area, without_slivers
from quietcell.maps.ways import stated_width_m, strip
from quietcell.model.city import Area, BuildingSolid, Footprint
from quietcell.model.projection import Floats

# Assumptions.
#: A clipped shore that ends this near the edge that it heads for is joined to it.
SHORE_GAP_M = 150.0
#: One that ends this near is joined whichever way it heads.
AT_EDGE_M = 10.0
#: Any other goes straight on, for up to this many times its own length.
MAX_GUESS = 3.0
#: The stretch that shows the course of a coast.
COURSE_M = 1000.0
#: Water may hold some boathouses. With more of its area built on, or of the map's buildings in
#: it, it is land.
MAX_BUILT_SHARE = 0.05
MAX_SHARE_OF_BUILDINGS = 0.5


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


def _faces(lines: Sequence[LineString], frame: Polygon) -> list[Polygon]:
    """The pieces into which lines cut the frame."""
    faces = shapely.get_parts(shapely.polygonize([shapely.union_all([frame.exterior, *lines])]))
    return [face for face in faces if frame.contains(face.point_on_surface())]


def _loose_ends(shores: Sequence[LineString], frame: Polygon) -> Iterator[tuple[LineString, bool]]:
    """Each shore that stops inside the frame, turned to end there, and whether it was turned."""
    ends = shapely.boundary(shapely.multilinestrings(shores)) if len(shores) else Polygon()
    for shore in shores:
        for line, turned in ((shore, False), (shore.reverse(), True)):
            if frame.contains(end := Point(line.coords[-1])) and ends.intersects(end):
                yield line, turned


def _ray(start: Floats, heading: Floats, frame: Polygon) -> LineString:
    """To just beyond the edge."""
    step = heading / max(np.hypot(*heading), 1e-9)
    inside = LineString([start, start + step * frame.length]).intersection(frame)
    return LineString([start, start + step * (inside.length + 1)])


def _heading(line: LineString, stretch_m: float = SHORE_GAP_M) -> Floats:
    """Over its last stretch, as the very last segment may be the side of a pier."""
    behind = line.interpolate(max(line.length - stretch_m, 0))
    return np.asarray(np.subtract(line.coords[-1], behind.coords[0]))


def _coast_heading(line: LineString, *, turned: bool) -> Floats:
    """A coast that has just turned inland resumes its course, lest land be taken for sea."""
    last, course = _heading(line), _heading(line, COURSE_M)
    leftwards = course[0] * last[1] - course[1] * last[0]
    ahead = max(float(course @ last), 0.0)
    return course if (-leftwards if turned else leftwards) > ahead / 2 else last


def _onwards(
    line: LineString, frame: Polygon, built: shapely.STRtree, heading: Floats
) -> LineString | None:
    """A shore's way to the edge: the shortest if it heads there, else straight on if it can."""
    end, edge = shapely.get_coordinates(
        shapely.shortest_line(Point(line.coords[-1]), frame.exterior)
    )
    shortest, ahead = _ray(end, edge - end, frame), _ray(end, heading, frame)
    is_near = shortest.length <= SHORE_GAP_M + 1
    heads_there = _heading(line) @ (edge - end) >= np.hypot(*_heading(line)) * shortest.length / 2
    if is_near and (heads_there or shortest.length <= AT_EDGE_M):
        return shortest
    if ahead.length <= MAX_GUESS * line.length and not len(built.query(ahead, "intersects")):
        return ahead
    return shortest if is_near else None


def _coast_closures(
    shores: Sequence[LineString], frame: Polygon, built: shapely.STRtree
) -> list[LineString]:
    """Lines across the gaps in a coast, and from its loose ends to the edge."""
    loose = list(_loose_ends(shores, frame))
    ends = shapely.points(np.reshape([line.coords[-1] for line, _ in loose], (-1, 2)))
    onwards = [
        # Where nothing tells how it goes on, only the water off the known shore is sea.
        _onwards(line, frame, built, heading)
        or _ray(np.array(line.coords[-1]), heading[::-1] * (1, -1) * (-1) ** turned, frame)
        for line, turned in loose
        for heading in [_coast_heading(line, turned=turned)]
    ]
    starts = [index for index, (_, turned) in enumerate(loose) if turned]
    tree = shapely.STRtree(ends[starts])
    closures, left = [], set(range(len(loose)))
    for index in sorted(left - set(starts)) if starts else ():
        start = starts[tree.nearest(ends[index])]
        link = shapely.shortest_line(ends[index], ends[start])
        own = loose[start][0].equals(loose[index][0]) and link.length > loose[index][0].length / 3
        is_shorter = link.length < onwards[index].length + onwards[start].length
        if start in left and is_shorter and not own and not len(built.query(link, "intersects")):
            closures.append(link)
            left -= {index, start}
    return closures + [onwards[index] for index in sorted(left)]


def _built_share(area: Geometry, built: shapely.STRtree) -> float:
    inside = built.geometries[built.query(area, "contains")]
    return float(shapely.area(inside).sum() / area.area) if area.area else 1.0


def _between_shores(
    feature: Feature, frame: Polygon, built: shapely.STRtree, log: Log
) -> Footprint:
    """Land and water alternate across each shore, and the side with the buildings is the land."""
    shores = list(shapely.get_parts(feature.geometry))
    onwards = [
        _onwards(line, frame, built, _heading(line))
        for line, _ in _loose_ends(shores, frame)
        if frame.exterior.distance(Point(line.coords[-1])) <= SHORE_GAP_M
    ]
    faces = _faces([*shores, *filter(None, onwards)], frame)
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
    closures = _coast_closures(list(shores), frame, built)
    seaward = [
        face
        for face in _faces([*shores, *closures], frame)
        if shapely.contains_xy(face, right).sum() > 4 * shapely.contains_xy(face, left).sum()
    ]
    sea = [
        face
        for face in seaward
        if _built_share(face, built) <= MAX_BUILT_SHARE
        and len(built.query(face, "contains"))
        < MAX_SHARE_OF_BUILDINGS * (len(built.geometries) or 1)
    ]
    area = valid_area(shapely.union_all(sea))
    for feature in coast:
        inland = feature.geometry.intersection(frame)
        if inland and (not area or Point(inland.point_on_surface()).distance(area) > 1):
            on_land = shapely.dwithin(inland.point_on_surface(), seaward, 1).any()
            reason = "the sea beside it would hold the buildings, so it is taken for land"
            reason = reason if on_land else "it has gaps or lies inland, so no sea is beside it"
            log.skip(feature.osm_id, feature.tags, reason)
        elif guess_m := sum(line.length for line in closures if line.dwithin(inland, 0.01)):
            reason = f"it stops inside the map; continued it by {guess_m:.0f} m"
            log.repair(feature.osm_id, feature.tags, reason)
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
