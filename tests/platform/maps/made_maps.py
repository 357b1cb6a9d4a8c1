"""Made-up towns, drawn in metres and written as each format's documentation describes it."""

import json
from xml.sax.saxutils import quoteattr

import shapely

from quietcell.maps import read_map
from quietcell.model.projection import Projection

PROJECTION = Projection(32632)
ORIGIN_M = (456_000.0, 5_428_000.0)


def at(x, y):
    """A point of the town in its UTM zone."""
    return shapely.Point(ORIGIN_M[0] + x, ORIGIN_M[1] + y)


def lonlat(x, y):
    return tuple(round(value, 7) for value in PROJECTION.to_lonlat(*at(x, y).coords[0]))


def corners(x, y, width, depth=None):
    depth = depth or width
    return [(x, y), (x + width, y), (x + width, y + depth), (x, y + depth), (x, y)]


def over(city, x, y):
    """The base and top of each solid over a point, from the ground up."""
    return sorted((s.min_height_m, s.height_m) for s in city.near(at(x, y)).solids)


def covers(layer, x, y):
    return any(item.footprint.contains(at(x, y)) for item in layer)


def reasons(remarks):
    return {remark.osm_id: remark.reason for remark in remarks}


def _tags(text):
    """Tags from ``"building=yes|height=3"``."""
    return dict(pair.split("=", 1) for pair in text.split("|") if pair)


class Town:
    def __init__(self):
        self.elements = []
        self.bounds = None
        self._node_at = {}

    def _add(self, kind, tags, **fields):
        element = {"type": kind, "id": len(self.elements) + 1, **fields}
        self.elements.append(element | ({"tags": _tags(tags)} if tags else {}))
        return element["id"]

    def node(self, x, y, tags=""):
        if tags or (x, y) not in self._node_at:
            lon, lat = lonlat(x, y)
            self._node_at[x, y] = self._add("node", tags, lon=lon, lat=lat)
        return self._node_at[x, y]

    def way(self, points, tags=""):
        """A point that is None is a node that the file lacks."""
        nodes = [self.node(*point) if point else 999_999 for point in points]
        return self._add("way", tags, nodes=nodes)

    def box(self, x, y, width, tags="", depth=None):
        return self.way(corners(x, y, width, depth), tags)

    def relation(self, tags, **roles):
        members = [
            {"type": "way", "ref": ref, "role": role} for role in roles for ref in roles[role]
        ]
        return self._add("relation", tags, members=members)

    def sorted_elements(self):
        return sorted(self.elements, key=lambda e: ("node", "way", "relation").index(e["type"]))

    def with_geometry(self):
        """The tagged elements, as Overpass's ``out geom`` gives them."""
        by_id = {element["id"]: element for element in self.elements}

        def geometry(way):
            return [{key: by_id[ref][key] for key in ("lat", "lon")} for ref in way["nodes"]]

        found = json.loads(json.dumps([e for e in self.sorted_elements() if "tags" in e]))
        for element in found:
            if element["type"] == "way":
                element["geometry"] = geometry(element)
            for member in element.get("members", ()):
                member["geometry"] = geometry(by_id[member["ref"]])
        return found

    def xml(self, elements=None):
        lines = ['<?xml version="1.0" encoding="UTF-8"?>', '<osm version="0.6">']
        if self.bounds:
            (west, south), (east, north) = lonlat(*self.bounds[:2]), lonlat(*self.bounds[2:])
            box = {"minlon": west, "minlat": south, "maxlon": east, "maxlat": north}
            lines.append(f"<bounds{_attributes(box)}/>")
        lines += [_element_xml(element) for element in elements or self.sorted_elements()]
        return "\n".join([*lines, "</osm>\n"])

    def write(self, path, elements=None):
        path.write_text(self.xml(elements), encoding="utf-8")
        return path

    def read(self, folder, **options):
        return read_map(self.write(folder / "town.osm"), **options)


def _attributes(fields):
    plain = {key: value for key, value in fields.items() if not isinstance(value, list | dict)}
    return "".join(f" {key}={quoteattr(str(value))}" for key, value in plain.items())


def _element_xml(element):
    nodes = element.get("nodes", ())
    points = element.get("geometry", [{}] * len(nodes))
    inner = [f"<nd{_attributes({'ref': n, **p})}/>" for n, p in zip(nodes, points, strict=True)]
    for member in element.get("members", ()):
        points = "".join(f"<nd{_attributes(point)}/>" for point in member.get("geometry", ()))
        inner.append(f"<member{_attributes(member)}>{points}</member>")
    inner += [f"<tag{_attributes({'k': k, 'v': v})}/>" for k, v in element.get("tags", {}).items()]
    fields = {key: value for key, value in element.items() if key != "type"}
    return f"<{element['type']}{_attributes(fields)}>{''.join(inner)}</{element['type']}>"


def small_town():
    """One of everything."""
    town = Town()
    town.box(0, 0, 20, "building=yes|height=12|name=Café Süd")
    outer = [town.way([(40, 0), (70, 0), (70, 30)]), town.way([(40, 0), (40, 30), (70, 30)])]
    inner = [town.box(50, 10, 10)]
    town.relation("type=multipolygon|building=school|height=15", outer=outer, inner=inner)
    town.box(0, 40, 20, "building=yes|building:levels=3")
    town.way([(-20, -10), (90, -10)], "highway=residential")
    town.way([(30, -10), (30, 60)], "highway=footway")
    town.box(50, 45, 15, "natural=water")
    town.node(25, 30, "natural=tree")
    return town
