"""What touches a window of a large extract, found before any shape is assembled."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import osmium
from osmium.filter import EmptyTagFilter, IdFilter
from osmium.osm import NODE, RELATION, WAY

from quietcell.maps.features import Box
from quietcell.maps.osm.elements import Elements
from quietcell.maps.tags import kept, roles
from quietcell.model.projection import Floats

#: Where the points start in the hexadecimal WKB of a line.
_WKB_HEAD = 18


def _touching(
    lines: Mapping[int, Floats], relations: Mapping[int, Sequence[int]], window: Box
) -> tuple[set[int], set[int]]:
    """The ways and relations whose boxes touch a window, and all the ways of those relations."""
    lines = {key: line for key, line in lines.items() if len(line)}
    if not lines:
        return set(), set()
    points = np.concatenate(list(lines.values()))
    starts = np.cumsum([0, *map(len, lines.values())])[:-1]
    low, high = np.fmin.reduceat(points, starts), np.fmax.reduceat(points, starts)
    # A box touches the window if it reaches past each of its four sides from within.
    reaches = np.column_stack([low <= window[2:], high >= window[:2]])
    row_of = dict(zip(lines, range(len(lines)), strict=True))
    near = {
        key
        for key, refs in relations.items()
        if reaches[[row_of[ref] for ref in refs if ref in row_of]].any(axis=0).all()
    }
    ways = {
        key for key, touches in zip(lines, np.asarray(reaches.all(axis=1)), strict=True) if touches
    }
    return ways.union(*(relations[key] for key in near)), near


def clipped(elements: Elements, window: Box) -> Elements:
    """Only the elements that touch a window."""
    lines = {k: elements.positions(way.refs, way.positions) for k, way in elements.ways.items()}
    for relation in elements.relations.values():
        lines |= {
            m.ref: elements.positions((), m.positions) for m in relation.members if m.positions
        }
    members = {key: [m.ref for m in each.members] for key, each in elements.relations.items()}
    ways, relations = _touching(lines, members, window)
    places = elements.positions(list(elements.node_tags))
    inside = np.asarray(((places >= window[:2]) & (places <= window[2:])).all(axis=1))
    nodes = zip(elements.node_tags.items(), inside, strict=True)
    return replace(
        elements,
        node_tags=dict(node for node, is_inside in nodes if is_inside),
        ways={key: way for key, way in elements.ways.items() if key in ways},
        relations={key: each for key, each in elements.relations.items() if key in relations},
    )


def _read(file: Any, kinds: Any, keep: Any = None) -> Iterable[Any]:
    processor = osmium.FileProcessor(file, kinds)
    return processor if keep is None else processor.with_filter(keep)


def items_near(file: Any, window: Box) -> Iterator[Any] | None:
    """The objects of a binary file that touch a window; None if it must be read whole.

    osmium places the ways, so that Python meets only the few nodes that have tags.
    """
    if osmium.FileProcessor(file).header.has_multiple_object_versions:
        return None
    locator = osmium.NodeLocationsForWays(osmium.index.create_map("flex_mem"))
    locator.ignore_errors()
    osmium.apply(osmium.io.Reader(file, NODE), locator)
    to_wkb = osmium.geom.WKBFactory().create_linestring
    lines = {}
    for way in _read(file, WAY, locator):
        try:
            lines[way.id] = np.frombuffer(bytes.fromhex(to_wkb(way)[_WKB_HEAD:])).reshape(-1, 2)
        except (osmium.InvalidLocationError, RuntimeError):
            known = [(node.lon, node.lat) for node in way.nodes if node.location.valid()]
            lines[way.id] = np.reshape(known, (-1, 2))
    members = {
        relation.id: [member.ref for member in relation.members if member.type == "w"]
        for relation in _read(file, RELATION)
        if relation.tags.get("type") in ("multipolygon", "building", None)
        or roles(kept(relation.tags))
    }
    if min([*lines, *members], default=0) < 0 or not any(map(len, lines.values())):
        return None
    ways, relations = _touching(lines, members, window)
    return _items(file, ways, relations, window)


def _items(file: Any, ways: Iterable[int], relations: Iterable[int], window: Box) -> Iterator[Any]:
    refs: set[int] = set()
    for way in _read(file, WAY, IdFilter(w for w in ways if w >= 0)):
        refs.update(node.ref for node in way.nodes if node.ref >= 0)
        yield way
    yield from _read(file, RELATION, IdFilter(relations))
    west, south, east, north = window
    for node in _read(file, NODE, EmptyTagFilter()):
        place = node.location
        if place.valid() and west <= place.lon <= east and south <= place.lat <= north:
            refs.discard(node.id)
            yield node
    yield from _read(file, NODE, IdFilter(refs))
