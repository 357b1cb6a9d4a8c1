"""CityJSON 1.0 to 2.0, and CityJSONSeq, which has one building to a line."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from quietcell.maps.models.json_stream import open_json
from quietcell.maps.models.objects import BUILDINGS, RELIEFS, CityObject, Surface
from quietcell.model.projection import Floats
from quietcell_tracer.errors import InputError

#: How many lists enclose the surfaces of each type of geometry.
_DEPTHS = {"MultiSurface": 1, "CompositeSurface": 1, "Solid": 2}
_DEPTHS |= {"MultiSolid": 3, "CompositeSolid": 3}
_MALFORMED = (LookupError, TypeError, ValueError, AttributeError, OverflowError)
_LINKS = ("type", "parents", "children")

Json = Mapping[str, Any]


def is_cityjson(path: Path) -> bool:
    """By the first key that tells, as keys may come in any order."""
    try:
        with open_json(path) as stream:
            for key in stream.keys():  # noqa: SIM118
                if key in ("CityObjects", "vertices", "features", "elements"):
                    return key in ("CityObjects", "vertices")
                value = stream.value()
                if key == "type":
                    return value in ("CityJSON", "CityJSONFeature")
    except InputError:
        pass
    return False


def parse_cityjson(path: Path) -> Iterator[CityObject]:
    """The objects, one building at a time. The vertices may come last, so it reads twice."""
    try:
        head: dict[str, Any] = {}
        links: dict[str, Json] = {}
        with open_json(path) as stream:
            for key in stream.keys():  # noqa: SIM118
                if key == "CityObjects":
                    for name in stream.keys():  # noqa: SIM118
                        links[name] = {k: v for k, v in stream.value().items() if k in _LINKS}
                elif key == "vertices":
                    head[key] = stream.points()
                else:
                    head[key] = stream.value()
            if head.get("type") == "CityJSONFeature":
                raise InputError("its first line, the CityJSON with the transform, is missing")
            if links:
                yield from _families(_objects_in(path), links, head["vertices"], head)
            while stream.peek():
                line = stream.value()
                if line["type"] == "CityJSON":  # Sequences joined end to end.
                    head = line
                objects, vertices = line["CityObjects"], np.array(line["vertices"], float)
                yield from _families(objects.items(), objects, vertices.reshape(-1, 3), head)
    except InputError:
        raise
    except _MALFORMED as error:
        raise InputError(f"it is not valid CityJSON ({error!r})") from error


def _objects_in(path: Path) -> Iterator[tuple[str, Json]]:
    with open_json(path) as stream:
        for key in stream.keys():  # noqa: SIM118
            if key == "CityObjects":
                yield from ((name, stream.value()) for name in stream.keys())  # noqa: SIM118
                return
            stream.points() if key == "vertices" else stream.value()


def _roots(links: Mapping[str, Json]) -> dict[str, str]:
    """For each object the building that it belongs to, or else itself."""
    inner = {name for name, item in links.items() if str(item.get("type")).startswith("Building")}
    parents = {c: name for name in inner for c in links[name].get("children") or ()}
    parents |= {name: p for name in inner for p in links[name].get("parents") or () if p in inner}
    roots = {}
    for name in links:
        line = [name]
        while links[line[-1]].get("type") != "Building" and line[-1] in parents and len(line) < 32:
            line.append(parents[line[-1]])
        roots[name] = line[-1] if len(line) < 32 else name
    return roots


def _families(
    items: Iterable[tuple[str, Json]], links: Mapping[str, Json], vertices: Floats, head: Json
) -> Iterator[CityObject]:
    """Each building as soon as the last of its parts has come."""
    if transform := head.get("transform"):
        scale, translate = np.array([transform["scale"], transform["translate"]], float)
        if not np.isfinite([scale, translate]).all():
            raise InputError("it is not valid CityJSON: its transform is not six numbers")
        vertices *= scale
        vertices += translate
    metadata = head.get("metadata") or {}
    crs = metadata.get("referenceSystem") or (metadata.get("crs") or {}).get("epsg")
    roots = _roots(links)
    sizes = Counter(roots.values())
    waiting: dict[str, dict[str, CityObject]] = defaultdict(dict)
    for name, item in items:
        family = waiting[roots[name]]
        family[name] = _object(name, item, vertices)
        if len(family) == sizes[roots[name]]:
            root = waiting.pop(roots[name]).pop(roots[name])
            root.children = [family[key] for key in sorted(family)]
            root.crs = str(crs) if crs else None
            yield root
    if waiting:
        raise InputError("it is not valid CityJSON: several objects have the same id")


def _object(name: str, item: Json, vertices: Floats) -> CityObject:
    found = CityObject(name, str(item.get("type")))
    if found.kind not in (*BUILDINGS, *RELIEFS):
        return found
    addresses = item.get("address") or {}
    address = addresses[0] if isinstance(addresses, list) else addresses
    for key, value in {**address, **(item.get("attributes") or {})}.items():
        value = value[0] if isinstance(value, list) and value else value
        if isinstance(value, str | int | float):
            found.attributes[key] = str(value)
    for geometry in item.get("geometry") or ():
        try:
            if geometry["type"] not in _DEPTHS:
                found.flaw = f"its geometry is a {str(geometry['type'])[:40]}, not a surface"
            elif surfaces := list(_surfaces(geometry, vertices)):
                found.surfaces.setdefault(f"{float(geometry['lod']):g}", []).extend(surfaces)
        except _MALFORMED:
            found.flaw = "its geometry is damaged, or names a vertex that the file lacks"
    return found


def _surfaces(geometry: Json, vertices: Floats) -> Iterator[Surface]:
    semantics = geometry.get("semantics") or {}
    pairs = [(geometry["boundaries"], semantics.get("values"))]
    depth = _DEPTHS[geometry["type"]]
    for left in range(depth, 0, -1):
        # Of a solid's shells, all but the first are cavities.
        pairs = [
            (inner, values[index] if values and index < len(values) else None)
            for outer, values in pairs
            for index, inner in enumerate(outer[:1] if left == 2 else outer)
        ]
    for rings, value in pairs:
        if min(map(min, rings)) < 0:
            raise IndexError
        kind = "" if value is None else str(semantics["surfaces"][value]["type"])
        yield Surface([vertices[ring].reshape(len(ring), 3) for ring in rings], kind)
