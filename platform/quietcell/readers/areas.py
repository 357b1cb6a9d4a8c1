"""An area's outline from a file: GeoJSON, KML, WKT, a GeoPackage, a shapefile, or its corners."""

import re
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from shapely.errors import ShapelyError

from quietcell.files.paths import FilePath, read_bytes
from quietcell.files.structured import MAX_DEPTH, parse_json
from quietcell.files.text import decode_text
from quietcell.readers.geojson import _in_degrees
from quietcell.readers.positions import read_located
from quietcell_tracer import InputError

MAX_BYTES = 20_000_000
#: GDAL gets only these, as some of its other formats make it open further files and addresses.
_GDAL_SUFFIXES = {b"SQLite format 3\0": ".gpkg", b"\0\0\x27\x0a": ".shp", b"fgb\x03": ".fgb"}
_DAMAGE = (LookupError, TypeError, ValueError, RuntimeError, SyntaxError, ShapelyError)


def read_area(path: FilePath) -> list[list[tuple[float, float]]]:
    """The rings of all the file's polygons together, in longitude and latitude."""
    data, source = read_bytes(path, max_bytes=MAX_BYTES), str(path)
    suffix = next((end for start, end in _GDAL_SUFFIXES.items() if data.startswith(start)), None)
    text = "" if suffix or data.startswith(b"PK") else decode_text(data, source).strip()
    try:
        if suffix:
            shapes = _by_gdal(Path(path), data, suffix)
        elif text.startswith("{"):
            document = parse_json(text, source)
            shapes = [
                shapely.transform(
                    shape, lambda xy: np.array(_in_degrees(xy.tolist(), document, source))
                )
                for shape in _of_geojson(document)
            ]
        elif text.startswith("<"):
            shapes = list(_of_kml(text, source))
        elif re.match(r"(?i)(multi)?polygon\b", text):
            with np.errstate(all="ignore"):
                shapes = [shapely.from_wkt(" ".join(text.split()), on_invalid="fix")]
        else:
            table = read_located(path, ())
            return [list(zip(*(table.numbers(n).tolist() for n in ("lon", "lat")), strict=True))]
        parts = shapely.get_parts(shapely.force_2d(shapes))
    except InputError:
        raise
    except _DAMAGE:
        raise InputError(f"{source} is damaged, or one of its polygons is") from None
    polygons = [part for part in parts if isinstance(part, shapely.Polygon) and not part.is_empty]
    if not polygons:
        raise InputError(f"{source} holds no polygon")
    if not shapely.is_valid(polygons).all():
        raise InputError(f"{source}: a polygon crosses itself or encloses nothing")
    rings = shapely.get_rings(shapely.get_parts(shapely.union_all(polygons)))
    return [list(ring.coords)[:-1] for ring in rings]


def _of_geojson(member: Any, depth: int = 0) -> Iterator[shapely.Geometry]:
    if not isinstance(member, dict) or depth > MAX_DEPTH:
        return
    if str(member.get("type")).lower() in ("polygon", "multipolygon"):
        yield shapely.geometry.shape(member)
    for inner in (
        member.get("geometry"),
        *member.get("features", ()),
        *member.get("geometries", ()),
    ):
        yield from _of_geojson(inner, depth + 1)


def _of_kml(text: str, source: str) -> Iterator[shapely.Polygon]:
    from lxml import etree

    if "<!DOCTYPE" in text:
        raise InputError(f"{source} has a DOCTYPE, which KML does not allow")
    parser = etree.XMLParser(encoding="utf-8", resolve_entities=False)
    for polygon in etree.fromstring(text.encode(errors="replace"), parser).iter("{*}Polygon"):
        outer, *holes = (
            [tuple(map(float, corner.split(",")[:2])) for corner in (ring.text or "").split()]
            for side in ("outer", "inner")
            for ring in polygon.iterfind(f"{{*}}{side}BoundaryIs//{{*}}coordinates")
        )
        yield shapely.Polygon(outer, holes)


def _by_gdal(path: Path, data: bytes, suffix: str) -> list[shapely.Geometry]:
    import pyogrio

    # Under a plain name, as pyogrio parses a path as an address.
    with tempfile.TemporaryDirectory(prefix="quietcell-") as folder:
        plain = Path(folder, f"area{suffix}")
        plain.write_bytes(data)
        for ending in (".shx", ".prj") if suffix == ".shp" else ():
            plain.with_suffix(ending).write_bytes(read_bytes(path.with_suffix(ending)))
        if len(layers := pyogrio.list_layers(plain)) > 1:
            raise InputError(f"{path} has {len(layers)} layers: save the area in a file of its own")
        frame = pyogrio.read_dataframe(plain, columns=[])
    if frame.crs is None:
        raise InputError(f"{path} does not state its coordinate system")
    return list(frame.to_crs(4326).geometry)
