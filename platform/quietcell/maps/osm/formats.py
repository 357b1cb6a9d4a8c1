"""Parsers for OpenStreetMap's binary formats, its XML and Overpass's JSON.

osmium reads the binary formats. Its XML reader hides JOSM's ``action="delete"`` and Overpass's
remarks, so XML goes through expat.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import IO, Any
from xml.parsers import expat

import osmium

from quietcell.files.messages import quoted
from quietcell.maps.features import Box
from quietcell.maps.osm.elements import (
    DECIMALS,
    NOWHERE,
    Elements,
    LonLat,
    Member,
    Relation,
    Way,
    refuse_partial,
)
from quietcell.maps.osm.window import items_near
from quietcell.maps.tags import kept
from quietcell_tracer.errors import InputError

#: What a well-formed file with a missing or mistyped field raises.
_MALFORMED = (KeyError, TypeError, ValueError, OverflowError, AttributeError)


class BadCharacterError(InputError):
    """XML that may only be in another encoding than it declares."""


def parse_binary(path: Path, osmium_format: str, window: Box | None = None) -> Elements:
    """Read a ``pbf`` or ``o5m`` file: with a window, little more than what touches it."""
    elements = Elements()
    try:
        file = osmium.io.File(str(path.resolve()), osmium_format)
        processor = osmium.FileProcessor(file)
        if (box := processor.header.box()).valid():
            low, high = box.bottom_left, box.top_right
            elements.bounds.append((low.lon, low.lat, high.lon, high.lat))
        for item in (window and items_near(file, window)) or processor:
            _add_binary(elements, item)
    except (RuntimeError, UnicodeDecodeError) as error:
        raise InputError(f"it is cut off or damaged ({error})") from error
    return elements


def _location(location: Any) -> LonLat:
    return (location.lon, location.lat) if location.valid() else NOWHERE


def _add_binary(elements: Elements, item: Any) -> None:
    tags = kept(item.tags) if len(item.tags) else {}
    if item.is_node():
        position = _location(item.location) if item.visible else NOWHERE
        elements.add_node(item.id, position, tags, item.version)
    elif item.is_way():
        nodes = list(item.nodes)
        located = bool(nodes) and nodes[0].location.valid()
        positions = [_location(node.location) for node in nodes] if located else []
        refs = [node.ref for node in nodes]
        elements.add_way(item.id, Way(refs, tags, positions, item.version, item.deleted))
    elif item.is_relation():
        members = [Member(m.ref, m.role) for m in item.members if m.type == "w"]
        elements.add_relation(item.id, Relation(members, tags, item.version, item.deleted))


def parse_json(document: Mapping[str, Any], earlier: Elements | None = None) -> Elements:
    """Read a reply of Overpass or of the OpenStreetMap API, adding to those before it."""
    if document.get("remark"):
        refuse_partial(str(document["remark"]))
    elements = earlier or Elements()
    try:
        if "bounds" in document:
            _add_bounds(elements, document["bounds"])
        for item in document["elements"]:
            _add(elements, item)
    except InputError:
        raise
    except _MALFORMED as error:
        raise InputError(f"an element is not valid OpenStreetMap JSON ({error!r})") from error
    return elements


def _position(item: Mapping[str, Any] | None) -> LonLat:
    return (float(item["lon"]), float(item["lat"])) if item and "lon" in item else NOWHERE


def _positions(item: Mapping[str, Any]) -> list[LonLat]:
    return [_position(point) for point in item.get("geometry") or ()]


def _add_bounds(elements: Elements, bounds: Mapping[str, Any]) -> None:
    keys = ("minlon", "minlat", "maxlon", "maxlat")
    west, south, east, north = (round(float(bounds[key]), DECIMALS) for key in keys)
    elements.bounds.append((west, south, east, north))


def _add(elements: Elements, item: Mapping[str, Any]) -> None:
    """Add an element that has the shape of Overpass's JSON."""
    tags = kept(
        (key, str(value)) for key, value in (item.get("tags") or {}).items() if value is not None
    )
    version = int(item.get("version", 0))
    deleted = item.get("action") == "delete" or item.get("visible") in ("false", False)
    if item["type"] == "node":
        elements.add_node(int(item["id"]), NOWHERE if deleted else _position(item), tags, version)
    elif item["type"] == "way":
        refs = [int(ref) for ref in item.get("nodes", ())]
        elements.add_way(int(item["id"]), Way(refs, tags, _positions(item), version, deleted))
    elif item["type"] == "relation":
        members = [
            Member(int(member["ref"]), member.get("role", ""), _positions(member))
            for member in item.get("members", ())
            if member["type"] == "way"
        ]
        elements.add_relation(int(item["id"]), Relation(members, tags, version, deleted))
    elif item["type"] not in ("area", "count"):
        raise InputError(f"an element has the unknown type {quoted(str(item['type']))}")


class _XmlHandler:
    """Gives each XML element the shape of Overpass's JSON."""

    def __init__(self) -> None:
        self.elements = Elements()
        self.open: list[str] = []
        self.item: dict[str, Any] = {}
        self.remark = ""

    def start(self, name: str, attributes: dict[str, str]) -> None:
        self.open.append(name)
        if len(self.open) == 1 and name != "osm":
            raise InputError(f"it is XML, but its root is <{name}> and not a map's <osm>")
        if len(self.open) == 2:
            self.item = {**attributes, "type": name, "tags": {}}
        elif name == "tag":
            self.item["tags"][attributes["k"]] = attributes.get("v", "")
        elif name == "member":
            self.item.setdefault("members", []).append({**attributes, "geometry": []})
        elif name == "nd" and self.open[-2] == "member":
            self.item["members"][-1]["geometry"].append(attributes)
        elif name == "nd":
            self.item.setdefault("geometry", []).append(attributes)
            if "ref" in attributes:
                self.item.setdefault("nodes", []).append(attributes["ref"])

    def end(self, name: str) -> None:
        self.open.pop()
        if len(self.open) != 1:
            return
        if name == "bounds":
            _add_bounds(self.elements, self.item)
        elif name == "remark":
            refuse_partial(self.remark.strip())
        elif name in ("node", "way", "relation"):
            _add(self.elements, self.item)

    def text(self, text: str) -> None:
        if self.open[-1] == "remark":
            self.remark += text


def _refuse_doctype(name: str, *_: object) -> None:
    raise InputError(f"it is a document of type {name!r}, not an OpenStreetMap file")


def parse_xml(xml: IO[bytes] | str) -> Elements:
    """Read XML as the OpenStreetMap API, JOSM or Overpass writes it."""
    handler = _XmlHandler()
    parser = expat.ParserCreate()
    parser.StartElementHandler = handler.start
    parser.EndElementHandler = handler.end
    parser.CharacterDataHandler = handler.text
    parser.StartDoctypeDeclHandler = _refuse_doctype
    try:
        if isinstance(xml, str):
            parser.Parse(xml.lstrip().encode(errors="replace").decode(), True)
        else:
            parser.ParseFile(xml)
    except InputError:
        raise
    except expat.ExpatError as error:
        bad_byte = error.code == expat.errors.codes[expat.errors.XML_ERROR_INVALID_TOKEN]
        raise (BadCharacterError if bad_byte else InputError)(
            f"its XML is cut off or damaged ({error})"
        ) from error
    except (*_MALFORMED, LookupError) as error:
        line = parser.CurrentLineNumber
        raise InputError(f"line {line} is not valid OpenStreetMap XML ({error!r})") from error
    return handler.elements
