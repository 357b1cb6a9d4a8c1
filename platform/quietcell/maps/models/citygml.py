"""CityGML 1.0, 2.0 and 3.0. Elements go by their local names, which the versions mostly share."""

import copy
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from lxml import etree

from quietcell.maps.models.objects import BUILDINGS, RELIEFS, CityObject, Surface
from quietcell.model.projection import Floats
from quietcell_tracer.errors import InputError

Element = Any

_HREF = "{http://www.w3.org/1999/xlink}href"
_IDS = ("{http://www.opengis.net/gml}id", "{http://www.opengis.net/gml/3.2}id", "id")
_MEMBERS = ("cityObjectMember", "featureMember", "featureMembers", "member")
_POLYGONS = ("Polygon", "PolygonPatch", "Triangle", "Rectangle")
_GEOMETRY = re.compile(r"lod(\d)(Solid|MultiSurface|Geometry|FootPrint|RoofEdge)")
_PARTS = ("consistsOfBuildingPart", "buildingPart")
_FITTINGS = re.compile(
    r"(outer|interior)?[bB]uilding(Installation|Room|Furniture|Subdivision|ConstructiveElement)"
    r"|interiorRoom"
)
_ADDRESS = {"ThoroughfareName": "street", "NameElement": "street"}
_ADDRESS |= {"ThoroughfareNumber": "housenumber", "Number": "housenumber"}
_ADDRESS |= {"BuildingNumber": "housenumber", "PremiseNumber": "housenumber"}


def is_citygml(path: Path) -> bool:
    with path.open("rb") as file:
        head = file.read(1 << 16).replace(b"\0", b"")
    return b"<osm" not in head and bool(re.search(rb"[<:]CityModel\b|opengis.net/citygml", head))


def parse_citygml(path: Path) -> Iterator[CityObject]:
    """The objects, one at a time. One that links to another member waits for a second reading."""
    waiting, wanted = [], set()
    for number, (element, crs) in enumerate(_members(path), 1):
        reader = _Reader(_by_id(element), crs)
        found = reader.read(element, str(number))
        if reader.missing or found.kind == "BuildingPart":
            waiting.append((copy.deepcopy(element), crs, str(number)))
            wanted |= reader.missing
        else:
            yield found
    linked: dict[str, Element] = {}
    for element, _ in _members(path) if wanted else ():
        if not wanted.isdisjoint(_by_id(element)):
            linked |= _by_id(copy.deepcopy(element))
    for element, crs, name in waiting:
        if _name(element) != "BuildingPart" or _id(element) not in wanted:
            linked |= _by_id(element)
            yield _Reader(linked, crs).read(element, name)


def _name(element: Element) -> str:
    return str(element.tag).rpartition("}")[2]


def _id(element: Element) -> str:
    return next(filter(None, map(element.get, _IDS)), "")


def _by_id(element: Element) -> dict[str, Element]:
    return {str(found): found.getparent() for found in element.xpath(".//@*[local-name()='id']")}


def _members(path: Path) -> Iterator[tuple[Element, str | None]]:
    """Each top-level object with its coordinate system. It is freed once the next is asked for."""
    tags = [f"{{*}}{name}" for name in (*_MEMBERS, "appearanceMember", "Envelope")]
    options = {"resolve_entities": False, "remove_comments": True, "remove_pis": True}
    crs = None
    try:
        with path.open("rb") as file:
            for _, member in etree.iterparse(file, tag=tags, huge_tree=True, **options):
                if member.getroottree().docinfo.doctype:
                    raise InputError("it declares a document type, which CityGML does not have")
                if _name(member) == "Envelope":
                    crs = crs or member.get("srsName")
                elif (root := member.getparent()) is not None and (
                    root.getparent() is None or _name(root) == "CityModel"
                ):
                    for element in member if _name(member) in _MEMBERS else ():
                        inner = element.iter("{*}Building") if _name(element) != "Building" else ()
                        for each in (element, *inner):  # A group may hold its buildings.
                            stated = each.xpath("(.//@srsName)[1]")
                            crs = crs or (str(stated[0]) if stated else None)
                            yield each, str(stated[0]) if stated else crs
                    member.clear()
                    while member.getprevious() is not None:
                        del root[0]
    except etree.XMLSyntaxError as error:
        raise InputError(f"its XML is cut off or damaged ({error.msg})") from error


class _Reader:
    """Reads one member, and follows its links."""

    def __init__(self, by_id: dict[str, Element], crs: str | None) -> None:
        self.by_id, self.crs = by_id, crs
        self.missing: set[str] = set()
        self.seen: set[Element] = set()

    def read(self, element: Element, default_id: str) -> CityObject:
        found = CityObject(_id(element) or default_id, _name(element), crs=self.crs)
        # By convention the short form, EPSG:4326, has east first whatever the register says.
        found.official_axes = bool(re.match(r"urn:(x-)?ogc|http.*/def/crs", self.crs or ""))
        if found.kind in RELIEFS:
            with suppress(ValueError, IndexError):
                found.surfaces["1"] = [Surface(_rings(t)) for t in element.iter("{*}Triangle")]
        if found.kind not in BUILDINGS:
            return found
        self.seen.add(element)
        kinds: dict[str, dict[Element, str]] = {}
        missing = len(self.missing)
        try:
            for child in element:
                self._property(child, found, kinds)
            found.surfaces = {
                lod: [Surface(_rings(polygon), kind) for polygon, kind in polygons.items()]
                for lod, polygons in kinds.items()
                if polygons
            }
        except (ValueError, IndexError):
            found.flaw = "its coordinates are damaged"
        if len(self.missing) > missing:
            found.flaw = "it links to geometry that the file lacks"
        return found

    def _property(
        self, child: Element, found: CityObject, kinds: dict[str, dict[Element, str]]
    ) -> None:
        name = _name(child)
        if geometry := _GEOMETRY.fullmatch(name):
            for polygon in self._polygons(child):
                kinds.setdefault(geometry[1], {}).setdefault(polygon, "")
        elif name in ("boundedBy", "boundary"):
            for surface in self._values(child):
                for inner in surface.iter():
                    if "}lod" in inner.tag and (geometry := _GEOMETRY.fullmatch(_name(inner))):
                        labelled = dict.fromkeys(self._polygons(inner), _name(surface))
                        kinds.setdefault(geometry[1], {}).update(labelled)
        elif name in _PARTS or _FITTINGS.fullmatch(name):
            for each in (value for value in self._values(child) if value not in self.seen):
                part = self.read(each, f"{found.id}.{len(found.children) + 1}")
                found.children += [part, *part.children]
                part.children = []
        elif "TerrainIntersection" in name:
            lines = [_points(line) for line in child.iter("{*}LineString", "{*}LineStringSegment")]
            found.terrain_z = min((float(line[:, 2].min()) for line in lines), default=None)
        else:
            for key, text in _attributes(child):
                found.attributes.setdefault(key, text)

    def _values(self, holder: Element) -> list[Element]:
        """What a property holds, or links to."""
        if len(holder) or not (link := holder.get(_HREF)):
            return list(holder)
        if (key := link.rpartition("#")[2]) in self.by_id:
            return [self.by_id[key]]
        self.missing.add(key)
        return []

    def _polygons(self, holder: Element) -> list[Element]:
        polygons, queue, visited = [], [holder], {holder}
        for element in queue:
            if (name := _name(element)) in _POLYGONS:
                polygons.append(element)
            elif name != "interior":  # The cavity of a solid.
                fresh = [value for value in self._values(element) if value not in visited]
                visited.update(fresh)
                queue += fresh
        return polygons


def _rings(polygon: Element) -> list[Floats]:
    outer = [_points(ring) for ring in polygon if _name(ring) in ("exterior", "outerBoundaryIs")]
    holes = [_points(ring) for ring in polygon if _name(ring) in ("interior", "innerBoundaryIs")]
    return [outer[0], *holes]


def _points(holder: Element) -> Floats:
    """The positions within an element, (n, 3). Those in two dimensions get a z of 0."""
    blocks = []
    for element in holder.iter("{*}posList", "{*}pos", "{*}coordinates"):
        text = element.text or ""
        numbers = np.array(text.replace(",", " ").split(), dtype=float)
        if _name(element) == "pos":
            size = len(numbers)
        elif _name(element) == "coordinates":
            size = text.split()[0].count(",") + 1
        else:
            stated = (each.get("srsDimension") for each in (element, *element.iterancestors()))
            closes_in_pairs = len(numbers) % 3 or (
                (numbers[:2] == numbers[-2:]).all() and (numbers[:3] != numbers[-3:]).any()
            )
            size = int(next(filter(None, stated), 2 if closes_in_pairs else 3))
        if size not in (2, 3):
            raise ValueError(size)
        points = numbers.reshape(-1, size)
        blocks.append(points if size == 3 else np.pad(points, ((0, 0), (0, 1))))
    return np.concatenate(blocks)


def _attributes(element: Element) -> Iterator[tuple[str, str]]:
    """Names and values, with a length's unit after its number."""
    name, value = _name(element), element
    if name == "address":
        for part in element.iter(*(f"{{*}}{tag}" for tag in _ADDRESS)):
            in_street = _name(part) != "NameElement" or _name(part.getparent()) == "Thoroughfare"
            if in_street and (text := (part.text or "").strip()):
                yield _ADDRESS[_name(part)], text
        return
    if name == "height":  # Version 3 has it for measuredHeight.
        name, value = "measuredHeight", element.find(".//{*}value")
    elif name.endswith("Attribute"):
        name = element.get("name") or element.findtext(".//{*}name", "")
        value = element.find(".//{*}value")
    if value is not None and (text := (value.text or "").strip()):
        feet = re.search(r"(?i)ft|foot|feet|:900[23]$", value.get("uom", ""))
        yield name, f"{text} ft" if feet else text
