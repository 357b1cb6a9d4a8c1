"""Building models from surveys: GeoJSON, GeoPackage, FlatGeobuf and Shapefile, in any CRS."""

import re
import tempfile
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pyproj
import shapely
from shapely import Geometry

from quietcell.files.messages import quoted
from quietcell.maps import tags as osm
from quietcell.maps.features import Feature, Log, RawMap, polygons, valid_area
from quietcell.maps.options import MapOptions
from quietcell.maps.quantities import METRES_PER_FOOT, parse_length_m
from quietcell.model.city import OSM_CREDIT
from quietcell.model.coordinates import require_lon_lat
from quietcell.model.projection import WGS84_EPSG
from quietcell_tracer.errors import InputError

MAX_ROWS = 2_000_000
SHAPEFILE_SIDECARS = (".shx", ".dbf", ".prj", ".cpg")
#: Column names in lower case and without punctuation.
HEIGHT_COLUMN = re.compile(
    r"(building|bldg|measured|geb)?(height|hoehe|höhe|hauteur|hoogte|altura|altezza|korkeus)"
    r"(roof)?(m|ft|feet)?"
)
TAG_COLUMNS = {
    "name": ("name",),
    "min_height": ("minheight", "minheightm", "minheightft"),
    "building:levels": ("levels", "floors", "numfloors", "storeys", "storeysaboveground"),
    "building:material": ("material", "facadematerial"),
}
ID_COLUMNS = ("osmid", "id", "buildingid", "gmlid", "objectid", "fid")
#: Few districts have a greater median height. An assumption.
SUSPECT_MEDIAN_M = 45.0
_OSM_ID = re.compile(r"(node|way|relation)/-?\d+")


@dataclass(frozen=True)
class FeatureTable:
    """One geometry and one row of text for each object. Empty cells are left out."""

    columns: list[str]
    rows: list[dict[str, str]]
    geometries: list[Geometry | None]
    crs: str | None


def _row(cells: Mapping[str, Any]) -> dict[str, str]:
    def text(value: Any) -> str:
        return f"{value:.15g}" if isinstance(value, float) else str(value).strip()

    row = {key: text(value) for key, value in cells.items() if value is not None}
    return {key: value for key, value in row.items() if value not in ("", "nan")}


def read_geojson(document: Mapping[str, Any], source: MapOptions, log: Log) -> RawMap:
    """Longitude and latitude, unless a ``crs`` member says otherwise, as older GeoJSON may."""
    if source.layer is not None:
        raise InputError("GeoJSON has no layers: leave out --layer")
    try:
        items = [document] if document.get("type") == "Feature" else document["features"]
        rows = [_row({"id": item.get("id"), **(item.get("properties") or {})}) for item in items]
        columns = dict.fromkeys(key for item in items for key in item.get("properties") or {})
        crs = (document.get("crs") or {}).get("properties", {}).get("name")
    except (KeyError, TypeError, AttributeError):
        raise InputError(
            "it is JSON, but neither GeoJSON features nor a reply of Overpass"
        ) from None
    geometries = [_shape(item.get("geometry")) for item in items]
    table = FeatureTable(
        list(dict.fromkeys([*columns, "id"])), rows, geometries, crs or "OGC:CRS84"
    )
    return _raw_map(table, source, log)


def _shape(geometry: Any) -> Geometry | None:
    try:
        return shapely.geometry.shape(geometry)
    except (AttributeError, LookupError, TypeError, ValueError, shapely.errors.ShapelyError):
        return None


def read_gdal(path: Path, suffix: str, source: MapOptions, log: Log) -> RawMap:
    """Read a file whose content is that of a ``.gpkg``, ``.shp`` or ``.fgb``."""
    import pyogrio

    if suffix == ".shp":
        _require_whole_shapefile(path)
    try:
        with _under_a_plain_name(path, suffix) as name, warnings.catch_warnings():
            # GDAL warns of an open ring, which is mended and listed here.
            warnings.simplefilter("ignore")
            # Only a GeoPackage has layers. The others name theirs after the file.
            wanted = source.layer if suffix == ".gpkg" else None
            layer = _layer(pyogrio.list_layers(name), wanted)
            count = pyogrio.read_info(name, layer=layer)["features"]
            if count > MAX_ROWS:
                raise InputError(f"it has over {MAX_ROWS:,} rows: cut out the area that you need")
            meta, fids, wkb, values = pyogrio.raw.read(name, layer=layer, return_fids=True)
    except (RuntimeError, UnicodeError) as error:
        raise InputError(f"it is cut off or damaged ({error})") from error
    if len(fids) < count:
        raise InputError(f"it is cut off: {len(fids):,} of its {count:,} rows can be read")
    columns = [str(column) for column in meta["fields"]]
    cells = zip(fids.tolist(), *(column.tolist() for column in values), strict=True)
    rows = [_row(dict(zip(["fid", *columns], row, strict=True))) for row in cells]
    geometries = [_from_wkb(each) for each in wkb]
    columns = list(dict.fromkeys([*columns, "fid"]))
    return _raw_map(FeatureTable(columns, rows, geometries, meta["crs"]), source, log)


@contextmanager
def _under_a_plain_name(path: Path, suffix: str) -> Iterator[str]:
    """pyogrio parses a path as an address, in which ``!`` or ``.zip`` would mean an archive."""
    with tempfile.TemporaryDirectory(prefix="quietcell-") as folder:
        link = Path(folder, f"map{suffix}")
        link.symlink_to(path.resolve())
        for ending in SHAPEFILE_SIDECARS if suffix == ".shp" else ():
            if sidecar := _sidecar(path, ending):
                link.with_suffix(ending).symlink_to(sidecar.resolve())
        yield str(link)


def _sidecar(shapefile: Path, suffix: str) -> Path | None:
    paths = (shapefile.with_suffix(each) for each in (suffix, suffix.upper()))
    return next(filter(Path.exists, paths), None)


def _from_wkb(wkb: bytes | None) -> Geometry | None:
    """Triangle meshes, as 3D Shapefiles hold them, come as types that GEOS does not know."""
    if wkb is not None and wkb[0] == 1:
        tin_z, surface_z, triangle_z, multipolygon_z, polygon_z = (
            b"\1" + code.to_bytes(4, "little") for code in (1016, 1015, 1017, 1006, 1003)
        )
        if wkb.startswith((tin_z, surface_z)):
            wkb = multipolygon_z + wkb[5:].replace(
                triangle_z + b"\1\0\0\0", polygon_z + b"\1\0\0\0"
            )
    return shapely.from_wkb(wkb, on_invalid="fix")


def _require_whole_shapefile(path: Path) -> None:
    if path.suffix.lower() != ".shp":
        raise InputError("it is a Shapefile, so its name must end in .shp")
    for suffix in (".shx", ".dbf"):
        if not _sidecar(path, suffix):
            raise InputError(f"its {suffix} file is missing: keep a Shapefile's files together")
    with path.open("rb") as file:
        stated_bytes = 2 * int.from_bytes(file.read(28)[24:], "big")
    if path.stat().st_size < stated_bytes:
        raise InputError(f"it is cut off: {path.stat().st_size:,} of {stated_bytes:,} bytes")


def _layer(layers: Sequence[Sequence[str | None]], wanted: str | None) -> str:
    """The layer asked for, or else the only one that can hold buildings."""
    names = [str(name) for name, kind in layers if kind and not re.search("Point|Line", kind)]
    found = [name for name in names if wanted is None or name.lower() == wanted.lower()]
    if len(found) == 1:
        return found[0]
    if not names:
        raise InputError("it has no layer of polygons")
    raise InputError(f"choose the buildings with --layer: {', '.join(map(quoted, names))}")


def _plain(column: str) -> str:
    return re.sub(r"[\W_]", "", column.lower())


def _height_column(table: FeatureTable, wanted: str | None) -> str | None:
    if wanted in table.columns:
        return wanted
    pattern = HEIGHT_COLUMN if wanted is None else re.compile(re.escape(_plain(wanted)))
    found = [column for column in table.columns if pattern.fullmatch(_plain(column))]
    if len(found) > 1:
        raise InputError(f"choose the heights with --height-column: {_names(found)}")
    if wanted is not None and not found:
        raise InputError(f"it has no column {quoted(wanted)}, only {_names(table.columns)}")
    return found[0] if found else None


def _names(columns: Sequence[str]) -> str:
    return ", ".join(map(quoted, columns[:30])) + (", …" if len(columns) > 30 else "")


def _ids(table: FeatureTable) -> list[str]:
    """From the first column that tells all rows apart, or else the row numbers."""
    for name in ID_COLUMNS:
        for column in (column for column in table.columns if _plain(column) == name):
            values = [row.get(column, "") for row in table.rows]
            if all(v and v.isprintable() for v in values) and len(set(values)) == len(values):
                return [v if _OSM_ID.fullmatch(v) else f"feature/{v}" for v in values]
    return [f"feature/{number + 1}" for number in range(len(table.rows))]


def _crs(table: FeatureTable, given: str | None) -> pyproj.CRS:
    if not (stated := given or table.crs):
        raise InputError(
            "it does not state its coordinate system: give one, as in --crs EPSG:25832"
        )
    try:
        crs = pyproj.CRS.from_user_input(stated)
    except pyproj.exceptions.CRSError:
        raise InputError(f"unknown coordinate system {quoted(str(stated))}") from None
    if not (crs.is_geographic or crs.is_projected):
        raise InputError("its coordinate system is not tied to the globe: give one with --crs")
    return crs


def _to_lonlat(geometries: Sequence[Geometry], crs: pyproj.CRS) -> Any:
    to_wgs84 = pyproj.Transformer.from_crs(crs, WGS84_EPSG, always_xy=True).transform
    x, y = np.median(shapely.get_coordinates(geometries), axis=0)
    lon, lat = to_wgs84(x, y)
    if crs.is_geographic and max(abs(x), abs(y)) <= 180:
        require_lon_lat(lon, lat, what="its coordinates")
    elif (
        not (abs(lon) <= 180 and abs(lat) <= 90)
        or max(abs(x), abs(y)) <= 180
        or _far(crs, lon, lat)
    ):
        raise InputError(
            f"its coordinates, near {x:.10g}, {y:.10g}, do not fit {crs.name}:"
            " give the right system with --crs"
        )
    return shapely.transform(geometries, to_wgs84, interleaved=False)


def _far(crs: pyproj.CRS, lon: float, lat: float) -> bool:
    """Whether a position is well outside where a system is used. Nations stretch their zone."""
    if (area := crs.area_of_use) is None or area.west > area.east:
        return False
    return not (area.west - 15 < lon < area.east + 15 and area.south - 5 < lat < area.north + 5)


def _flattened(geometry: Geometry) -> Geometry:
    """The ground beneath a 3D model, whose faces overlap from above."""
    faces = polygons(shapely.force_2d(geometry))
    if faces and (geometry.has_z or geometry.geom_type == "GeometryCollection"):
        return valid_area(shapely.union_all([valid_area(face) for face in faces]))
    return shapely.force_2d(geometry)


def _model_height(geometry: Geometry) -> str:
    """From the foot to the top of a shape that has walls, or a roof over a floor."""
    if not geometry.has_z or not (faces := polygons(geometry)):
        return ""
    areas = shapely.area(faces)
    if areas.min() > 1e-4 * areas.max() and areas.sum() < 1.5 * _flattened(geometry).area:
        return ""
    span = np.ptp(shapely.get_coordinates(geometry, include_z=True)[:, 2])
    return f"{span:.3f}" if span > 0 else ""


def _in_metres(text: str, unit_m: float) -> str:
    """A tag for a cell. Text that is no length stays, so that the user is told of it."""
    length_m = parse_length_m(text, bare_unit_m=unit_m)
    return text if length_m is None else f"{length_m:.3f}"


def _unit_m(height: str | None, source: MapOptions, crs: pyproj.CRS, log: Log) -> float:
    named_feet = height is not None and _plain(height).endswith(("ft", "feet"))
    feet = source.height_unit == "ft" or (source.height_unit is None and named_feet)
    if not feet and source.height_unit is None and "foot" in crs.axis_info[0].unit_name.lower():
        log.notes.append("The coordinates are in feet. If the heights are too: --height-unit ft.")
    return METRES_PER_FOOT if feet else 1.0


def _keeps_osm_tags(table: FeatureTable, ids: Sequence[str]) -> bool:
    """An export of OpenStreetMap may hold streets and parks beside the buildings."""
    columns = set(table.columns)
    return "building" in columns and ("highway" in columns or all(map(_OSM_ID.fullmatch, ids)))


def _tags(
    row: Mapping[str, str], geometry: Geometry | None, keys: Mapping[str, str], unit_m: float
) -> dict[str, str]:
    """A row as OpenStreetMap's tags. ``keys`` names the tag for some columns."""
    tags = osm.kept((column, text) for column, text in row.items() if column != "height")
    tags |= {key: row[column] for column, key in keys.items() if column in row}
    if geometry and "height" not in tags and (height := _model_height(geometry)):
        tags["height"] = height
    return tags | {k: _in_metres(tags[k], unit_m) for k in ("height", "min_height") if k in tags}


def _raw_map(table: FeatureTable, source: MapOptions, log: Log) -> RawMap:
    crs, ids = _crs(table, source.crs), _ids(table)
    height = _height_column(table, source.height_column)
    unit_m = _unit_m(height, source, crs, log)
    tagged = _keeps_osm_tags(table, ids)
    keys = {c: key for c in table.columns for key in TAG_COLUMNS if _plain(c) in TAG_COLUMNS[key]}
    keys |= {height: "height"} if height else {}
    features = []
    for osm_id, row, geometry in zip(ids, table.rows, table.geometries, strict=True):
        tags = _tags(row, geometry, keys, unit_m)
        placed = set(osm.roles(tags)) - {"sensitive"} or osm.word(tags, "building") == "no"
        if not (tagged or placed):
            tags["building"] = "yes"
        if shape := _usable(osm_id, tags, geometry, log):
            features.append(Feature(osm_id, tags, shape))
    if not tagged:
        log.notes += _height_notes(table, height, unit_m, [feature.tags for feature in features])
    shapes = _to_lonlat([feature.geometry for feature in features], crs) if features else []
    from_osm = tagged or any(map(_OSM_ID.fullmatch, ids))
    credit = OSM_CREDIT if from_osm else f"Buildings from {Path(source.path or '').name}"
    return RawMap(
        [replace(feature, geometry=shape) for feature, shape in zip(features, shapes, strict=True)],
        credit=source.credit or credit,
    )


def _usable(osm_id: str, tags: osm.Tags, geometry: Geometry | None, log: Log) -> Geometry | None:
    if not osm.roles(tags):
        return None
    if not geometry or not np.isfinite(shapely.get_coordinates(geometry)).all():
        log.skip(osm_id, tags, "its geometry is missing or damaged")
        return None
    flat = _flattened(geometry)
    if osm.is_solid(tags) and not polygons(flat):
        if flat.geom_type == "LineString" and flat.is_closed and len(flat.coords) > 3:
            return shapely.Polygon(flat)
        log.skip(osm_id, tags, f"it is a {geometry.geom_type} that encloses no ground")
        return None
    return flat


def _height_notes(
    table: FeatureTable, column: str | None, unit_m: float, rows: Sequence[osm.Tags]
) -> Iterator[str]:
    """How the heights were understood, as a model does not say what its columns mean."""
    unit = "metres" if unit_m == 1 else "feet"
    heights_m = [found for tags in rows if (found := parse_length_m(tags.get("height", "")))]
    if column is not None:
        yield f"Heights are from the column {quoted(column)}, in {unit} above the ground."
    elif heights_m:
        yield f"Heights are those of the 3D shapes, in {unit}."
    else:
        yield (
            "No column of heights was recognised, so all heights are estimated."
            f" Name one with --height-column: {_names(table.columns)}."
        )
    if missing := len(rows) - len(heights_m) if column or heights_m else 0:
        yield f"Rows without a usable height get an estimate: {missing:,}."
    if heights_m and (median_m := np.median(heights_m)) > SUSPECT_MEDIAN_M:
        yield f"The median height is {median_m:.0f} m. Is it in feet, or above the sea?"
    if raised := sum(bool(parse_length_m(tags.get("min_height", ""))) for tags in rows):
        yield f"Shapes with a min_height start that far above the ground: {raised:,}."
