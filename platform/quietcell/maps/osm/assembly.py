"""Points, lines and areas from OpenStreetMap elements, whole or clipped."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import shapely
from shapely import Geometry, LineString, MultiLineString, Point, Polygon

from quietcell.maps.features import Feature, Log, RawMap, valid_area
from quietcell.maps.osm.elements import Elements, Member, Relation, Way
from quietcell.maps.tags import DESCRIBING_KEYS, Tags, address, is_area, is_solid, roles, word
from quietcell.model.projection import Floats


def assemble(elements: Elements, log: Log) -> RawMap:
    """A feature for each element that has a role, in the order of the ids."""
    _lend_tags_to_outlines(elements)
    areas, absorbed = _multipolygons(elements, log)
    features = list(_points(elements, log))
    for way_id, way in sorted(elements.ways.items()):
        if not way.deleted and way_id not in absorbed and roles(way.tags):
            geometry = _way_geometry(f"way/{way_id}", way, elements, log)
            features += [Feature(f"way/{way_id}", way.tags, geometry)] if geometry else []
    boxes = [shapely.box(*box) for box in elements.bounds if np.isfinite(box).all()]
    return RawMap(features + areas, valid_area(shapely.union_all(boxes)) or None)


def _points(elements: Elements, log: Log) -> Iterator[Feature]:
    for node_id, tags in sorted(elements.node_tags.items()):
        [position] = elements.positions([node_id])
        if np.isnan(position[0]):
            continue
        is_place = word(tags, "natural") == "tree" or "sensitive" in roles(tags)
        if is_place:
            yield Feature(f"node/{node_id}", tags, Point(position))
        elif address(tags):
            yield Feature(f"node/{node_id}", {"addr:full": address(tags)}, Point(position))
        if not is_place and is_solid(tags) and word(tags, "building") != "entrance":
            log.skip(f"node/{node_id}", tags, "it is mapped as a point, with no outline")


def _runs(positions: Floats) -> list[Floats]:
    """The stretches of a way between the nodes that are missing."""
    pieces = np.split(positions, np.flatnonzero(np.isnan(positions[:, 0])))
    return [run for piece in pieces if len(run := piece[~np.isnan(piece[:, 0])]) >= 2]


def _is_ring(positions: Floats) -> bool:
    return len(positions) >= 4 and positions[0].tolist() == positions[-1].tolist()


def _way_geometry(osm_id: str, way: Way, elements: Elements, log: Log) -> Geometry | None:
    positions = elements.positions(way.refs, way.positions)
    present = positions[~np.isnan(positions[:, 0])]
    missing = len(positions) - len(present)
    flaw = f"{missing} of its {len(positions)} nodes are not in the file" if missing else ""
    closed = way.refs[0] == way.refs[-1] if len(way.refs) > 2 else _is_ring(positions)
    if not is_area(way.tags, closed=closed):
        if lines := _runs(positions) if missing or len(positions) < 2 else [positions]:
            if missing:
                log.repair(osm_id, way.tags, f"{flaw}; kept the rest")
            return MultiLineString(lines) if len(lines) > 1 else LineString(lines[0])
    # A wall that is guessed would reflect rays, so a clipped building is left out.
    elif len(present) >= 3 and not (missing and is_solid(way.tags)):
        if missing or not _is_ring(present):
            log.repair(osm_id, way.tags, f"{flaw or 'its outline is open'}; closed it straight")
        return shapely.polygons(present if _is_ring(present) else np.vstack([present, present[0]]))
    log.skip(osm_id, way.tags, flaw or f"it has only {len(positions)} nodes")
    return None


def _lend_tags_to_outlines(elements: Elements) -> None:
    """A ``type=building`` relation may carry the tags that belong on its outline."""
    for relation in elements.relations.values():
        if word(relation.tags, "type") == "building" and not relation.deleted:
            for member in relation.members:
                if member.role in ("outline", "outer") and member.ref in elements.ways:
                    way = elements.ways[member.ref]
                    tags = {"building": "yes", **relation.tags, **way.tags}
                    elements.ways[member.ref] = way._replace(tags=tags)


def _multipolygons(elements: Elements, log: Log) -> tuple[list[Feature], set[int]]:
    """The areas, and the ways that only repeat one and would fill its holes."""
    features, absorbed = [], set()
    for relation_id, relation in sorted(elements.relations.items()):
        osm_id, tags, kind = f"relation/{relation_id}", relation.tags, word(relation.tags, "type")
        if relation.deleted or kind == "building":
            continue
        if kind not in ("multipolygon", ""):
            if is_solid(tags):
                log.skip(osm_id, tags, f"its type is {kind[:40]!r}, not multipolygon")
            continue
        outer = _tagged_outer_ways(relation, elements)
        if outer and kind and set(tags) <= {"type", "name", *DESCRIBING_KEYS}:
            # Older maps keep the tags of a multipolygon on its outer way.
            osm_id, tags = f"way/{min(outer)}", {**tags, **outer[min(outer)]}
        if roles(tags) and (geometry := _relation_geometry(osm_id, tags, relation, elements, log)):
            for ref in [ref for ref in outer if _repeats(outer[ref], tags, relation)]:
                absorbed.add(ref)
                tags = {**outer[ref], **tags}
                if osm_id != f"way/{ref}":
                    log.repair(f"way/{ref}", tags, f"it repeats {osm_id}; merged the two")
            features.append(Feature(osm_id, tags, geometry))
    return features, absorbed


def _tagged_outer_ways(relation: Relation, elements: Elements) -> dict[int, Tags]:
    return {
        member.ref: way.tags
        for member in relation.members
        if member.role != "inner" and (way := elements.ways.get(member.ref))
        if not way.deleted and roles(way.tags) and is_area(way.tags, closed=True)
    }


def _repeats(way_tags: Tags, tags: Tags, relation: Relation) -> bool:
    """Whether an outer way is the relation again. Stacked parts share an outline and are not."""
    only_outer = sum(member.role != "inner" for member in relation.members) == 1
    agrees = all(tags.get(k) == v for k, v in way_tags.items() if k not in DESCRIBING_KEYS)
    same = agrees or (only_outer and "part" not in roles(tags))
    return same and roles(way_tags) == roles(tags)


def _member_positions(member: Member, elements: Elements) -> Floats:
    way = elements.ways.get(member.ref)
    if way is None or member.positions:
        return elements.positions((), member.positions)
    return np.empty((0, 2)) if way.deleted else elements.positions(way.refs, way.positions)


def _chains(runs: list[Floats]) -> list[Floats]:
    """Join stretches end to end, in either direction, until they close or run out."""
    left = dict(enumerate(runs))
    ends = defaultdict(list)
    for index, run in left.items():
        ends[tuple(run[0])].append(index)
        ends[tuple(run[-1])].append(index)
    chains = []
    while left:
        chain = left.pop(next(iter(left)))
        for _ in ("forwards", "backwards"):
            while not _is_ring(chain) and (
                following := [index for index in ends[tuple(chain[-1])] if index in left]
            ):
                run = left.pop(following[0])
                chain = np.vstack([chain, run[1:] if (run[0] == chain[-1]).all() else run[-2::-1]])
            chain = chain[::-1]
        chains.append(chain)
    return chains


def _relation_geometry(
    osm_id: str, tags: Tags, relation: Relation, elements: Elements, log: Log
) -> Geometry | None:
    members = {member.ref: member for member in relation.members}.values()
    positions = [_member_positions(member, elements) for member in members]
    broken = sum(len(found) < 2 or np.isnan(found).any() for found in positions)
    chains = _chains([run for found in positions for run in _runs(found)])
    holes = {
        tuple(point)
        for member, found in zip(members, positions, strict=True)
        if member.role == "inner"
        for point in found.tolist()
    }
    rings = [chain for chain in chains if _is_ring(chain)]
    # Roles are often wrong, so they only tell whether a clipped relation kept an outer ring.
    has_outer = any(not holes.issuperset(map(tuple, ring.tolist())) for ring in rings)
    whole = len(rings) == len(chains) and not broken
    flaw = (
        f"{broken} of its {len(members)} ways are missing or clipped"
        if broken
        else "its ways do not close into a ring"
    )
    if rings and (whole or has_outer):
        if not whole:
            log.repair(osm_id, tags, f"{flaw}; kept the whole rings")
        if not all(Polygon(ring).is_valid for ring in rings):
            log.repair(osm_id, tags, "a ring crosses itself; kept all that it encloses")
        return _nested([valid_area(Polygon(ring)) for ring in rings]) or Polygon(rings[0])
    if chains and "water" in roles(tags):
        return MultiLineString(chains)  # Shores, to be closed along the map's edge.
    if len(chains) == 1 and len(chains[0]) > 3 and not broken:
        log.repair(osm_id, tags, f"{flaw}; closed it straight")
        return Polygon(chains[0])
    log.skip(osm_id, tags, flaw)
    return None


def _nested(rings: list[Geometry]) -> Geometry:
    """A ring inside the area so far is a hole in it, and any other adds to it."""
    area = Polygon()
    for ring in sorted(rings, key=lambda ring: -ring.area):
        inside = area.intersection(ring).area > ring.area / 2 and not area.equals(ring)
        area = valid_area(area.difference(ring) if inside else area.union(ring))
    return area
