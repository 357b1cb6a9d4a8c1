"""The exclusion zones as KML 2.2, with the antennas and the places."""

import re
from html import escape
from typing import Any

import numpy as np
import shapely
from lxml import etree

from quietcell.model.assessment import Assessment, Frame
from quietcell.model.projection import Projection
from quietcell.present.assessment import text

_NAMESPACE = "http://www.opengis.net/kml/2.2"
#: Blue, green and red, as KML has them.
_COLOURS = {"public": "0677d9", "workers": "1823b4"}
_NOT_XML = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")


def zones_kml(done: Assessment) -> str:
    """An assessment's exclusion zones, antennas and places, for Google Earth or QGIS.

    Each zone is there twice: as its outline on the ground, and as the upright body that holds it.

    Args:
        done: From ``assess`` or ``load_assessment``.

    Returns:
        The text of a KML file. Local metres without an origin are drawn at 0°, 0°.

    Example:
        >>> from pathlib import Path
        >>> _ = Path("a.csv").write_text("lon,lat,height_m,mhz,erp_w\\n24.944,60.17,40,800,400")
        >>> "the public" in quietcell.zones_kml(quietcell.assess("a.csv", map="helsinki"))
        True
    """
    frame = done.frame if done.frame.epsg else Frame.at(0, 0, Projection(32631))

    def coordinates(parent: Any, points_m: Any, mode: str | None = None) -> None:
        points_m = np.asarray(points_m, float)
        lonlat = frame.to_lonlat(points_m[:, :2])
        assert lonlat is not None
        if mode:
            _add(parent, "altitudeMode", mode)
        rows = np.column_stack([lonlat, np.maximum(points_m[:, 2], 0)]).tolist()
        _add(parent, "coordinates", " ".join("{:.8f},{:.8f},{:.2f}".format(*row) for row in rows))

    def polygon(parent: Any, rings_m: list[Any], mode: str) -> None:
        shape = _add(parent, "Polygon")
        _add(shape, "altitudeMode", mode)
        for index, ring_m in enumerate(rings_m):
            boundary = _add(shape, "innerBoundaryIs" if index else "outerBoundaryIs")
            coordinates(_add(boundary, "LinearRing"), ring_m)

    root = etree.Element(f"{{{_NAMESPACE}}}kml", nsmap={None: _NAMESPACE})
    about = text.headline(done) + "." + ("" if done.frame.epsg else f" {text.UNPLACED}")
    document = _feature(root, "Document", done.name, about)
    for people, colour in _COLOURS.items():
        style = _add(document, "Style")
        style.set("id", people)
        _add(_add(style, "LineStyle"), "color", f"ff{colour}")
        _add(_add(style, "PolyStyle"), "color", f"55{colour}")

    outlines = _feature(document, "Folder", "Exclusion zones")
    bodies = _feature(document, "Folder", "Exclusion zones in 3D")
    for one, sentence in zip(done.zones, text.zones(done), strict=False):
        name, zone = f"Exclusion zone for {text.PEOPLE[one.people]}", one.zone
        flat, body = (
            _add(_feature(folder, "Placemark", name, sentence, one.people), "MultiGeometry")
            for folder in (outlines, bodies)
        )
        for part in shapely.get_parts(shapely.orient_polygons(zone.plan)):
            floor, bottom, top = (
                [shapely.get_coordinates(ring, include_z=True) for ring in shapely.get_rings(level)]
                for level in shapely.force_3d(part, [0, zone.bottom_m, zone.top_m])
            )
            polygon(flat, floor, "clampToGround")
            for cap in (bottom, top):
                polygon(body, cap, "relativeToGround")
            for low, high in zip(bottom, top, strict=True):
                for i in range(len(low) - 1):
                    wall = [low[i], low[i + 1], high[i + 1], high[i], low[i]]
                    polygon(body, [wall], "relativeToGround")

    folder = _feature(document, "Folder", "Antennas")
    for antenna in done.antennas:
        about = f"{antenna.emitter.frequency_mhz:g} MHz, {text.watts(antenna.erp_w)} W ERP"
        mark = _feature(folder, "Placemark", antenna.name, f"{about} {antenna.operator}".strip())
        point_m = (*antenna.emitter.position_m[:2], antenna.height_m)
        coordinates(_add(mark, "Point"), [point_m], "relativeToGround")
    folder = _feature(document, "Folder", "Places")
    for place in done.places:
        field = text.field(place.checked_e_v_per_m, place.limit_v_per_m)
        about = f"{field} V/m against {place.limit_v_per_m:.4g} V/m ({place.kind})"
        point = _add(_feature(folder, "Placemark", place.name, about), "Point")
        coordinates(point, [(place.x_m, place.y_m, place.height_m)], "relativeToGround")
    return str(etree.tostring(root, encoding="UTF-8", xml_declaration=True).decode())


def _add(parent: Any, tag: str, content: str | None = None) -> Any:
    element = etree.SubElement(parent, f"{{{_NAMESPACE}}}{tag}")
    element.text = content and _NOT_XML.sub("\ufffd", content)
    return element


def _feature(parent: Any, tag: str, name: str, about: str = "", style: str = "") -> Any:
    feature = _add(parent, tag)
    _add(feature, "name", name)
    if about:
        # Viewers read a description as HTML, so it is escaped for that as well as for XML.
        _add(feature, "description", escape(about))
    if style:
        _add(feature, "styleUrl", f"#{style}")
    return feature
