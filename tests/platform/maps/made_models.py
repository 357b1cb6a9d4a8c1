"""Made-up houses as CityJSON and CityGML, written as the standards describe them."""

import json

import numpy as np

from tests.platform.maps.made_maps import ORIGIN_M

URN = "urn:ogc:def:crs:EPSG::32632"


def house(x, y, *, width=20, depth=10, foot=110, eaves=6, ridge=None, floor="GroundSurface"):
    """The kinds and corners of its surfaces. A ridge runs east."""
    plan = [(x, y), (x + width, y), (x + width, y + depth), (x, y + depth)]
    low, high = ([(*corner, foot + z) for corner in plan] for z in (0, eaves))
    surfaces = [(floor, low[::-1])]
    surfaces += [("WallSurface", [low[i - 1], low[i], high[i], high[i - 1]]) for i in range(4)]
    if ridge is None:
        surfaces.append(("RoofSurface", high))
    else:
        west, east = ((each, y + depth / 2, foot + ridge) for each in (x, x + width))
        surfaces += [
            ("RoofSurface", [*high[:2], east, west]),
            ("RoofSurface", [*high[2:], west, east]),
        ]
        surfaces += [("WallSurface", [*high[1:3], east]), ("WallSurface", [high[3], high[0], west])]
    return [(kind, np.add(corners, (*ORIGIN_M, 0))) for kind, corners in surfaces]


def building(name, lods=None, parts=(), **attributes):
    return {"id": name, "lods": lods or {}, "parts": parts, "attributes": attributes}


def triangulated(surfaces):
    return [(k, ring[[0, i, i + 1]]) for k, ring in surfaces for i in range(1, len(ring) - 1)]


def _city_objects(buildings, labelled):
    objects, vertices = {}, []

    def add(item, kind, **links):
        geometry = []
        for lod, surfaces in item["lods"].items():
            shell = []
            for _, ring in surfaces:
                shell.append([list(range(len(vertices), len(vertices) + len(ring)))])
                vertices.extend(np.rint((ring - (*ORIGIN_M, 100)) * 1000).astype(int).tolist())
            semantics = {
                "surfaces": [{"type": k} for k, _ in surfaces],
                "values": [list(range(len(shell)))],
            }
            geometry.append({"type": "Solid", "lod": lod, "boundaries": [shell]})
            geometry[-1] |= {"semantics": semantics} if labelled else {}
        objects[item["id"]] = {
            "type": kind,
            "geometry": geometry,
            "attributes": item["attributes"],
            **links,
        }

    for each in buildings:
        for part in each["parts"]:
            add(part, "BuildingPart", parents=[each["id"]])
        add(each, "Building", children=[part["id"] for part in each["parts"]])
    return {"CityObjects": objects, "vertices": vertices}


def cityjson(buildings, *, labelled=True, sequence=False, crs=URN):
    head = {
        "type": "CityJSON",
        "version": "2.0",
        "transform": {"scale": [0.001] * 3, "translate": [*ORIGIN_M, 100]},
        "metadata": {"referenceSystem": crs} if crs else {},
    }
    if not sequence:
        return json.dumps(_city_objects(buildings, labelled) | head, indent=1)
    features = [
        {"type": "CityJSONFeature", "id": each["id"], **_city_objects([each], labelled)}
        for each in buildings
    ]
    return "\n".join(map(json.dumps, [head | _city_objects([], labelled), *features]))


def citygml(buildings, *, version=2, crs=URN, move=lambda ring: ring, more=""):
    """LoD1 as a solid. LoD2 as labelled surfaces, and a solid that links to them."""
    boundary, has_part = (
        ("boundary", "buildingPart") if version == 3 else ("boundedBy", "consistsOfBuildingPart")
    )

    def polygon(name, ring):
        points = [" ".join(map(repr, point)) for point in move(np.vstack([ring, ring[0]])).tolist()]
        positions = f"<gml:posList>{' '.join(points)}</gml:posList>"
        if version == 1:
            positions = "".join(f"<gml:pos>{point}</gml:pos>" for point in points)
        return (
            f'<gml:surfaceMember><gml:Polygon gml:id="{name}"><gml:exterior><gml:LinearRing>'
            f"{positions}</gml:LinearRing></gml:exterior></gml:Polygon></gml:surfaceMember>"
        )

    def element(item, kind):
        xml = "".join(f"<b:{key}>{value}</b:{key}>" for key, value in item["attributes"].items())
        for lod, surfaces in item["lods"].items():
            shell = ""
            for index, (label, ring) in enumerate(surfaces):
                name = f"{item['id']}-{lod}-{index}"
                if lod == "1":
                    shell += polygon(name, ring)
                    continue
                shell += f'<gml:surfaceMember xlink:href="#{name}"/>'
                xml += (
                    f"<b:{boundary}><b:{label}><b:lod2MultiSurface><gml:MultiSurface>"
                    f"{polygon(name, ring)}</gml:MultiSurface></b:lod2MultiSurface></b:{label}>"
                    f"</b:{boundary}>"
                )
            xml += (
                f"<b:lod{lod}Solid><gml:Solid><gml:exterior><gml:CompositeSurface>{shell}"
                f"</gml:CompositeSurface></gml:exterior></gml:Solid></b:lod{lod}Solid>"
            )
        xml += "".join(
            f"<b:{has_part}>{element(p, 'BuildingPart')}</b:{has_part}>" for p in item["parts"]
        )
        return f'<b:{kind} gml:id="{item["id"]}">{xml}</b:{kind}>'

    members = "".join(
        f"<cityObjectMember>{element(b, 'Building')}</cityObjectMember>" for b in buildings
    )
    envelope = f'<gml:boundedBy><gml:Envelope srsName="{crs}"/></gml:boundedBy>' if crs else ""
    return (
        f'<CityModel xmlns="http://www.opengis.net/citygml/{version}.0"'
        f' xmlns:b="http://www.opengis.net/citygml/building/{version}.0"'
        f' xmlns:gml="http://www.opengis.net/gml{"/3.2" * (version == 3)}"'
        f' xmlns:xlink="http://www.w3.org/1999/xlink">{envelope}{members}{more}</CityModel>'
    )
