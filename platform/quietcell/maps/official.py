"""Building models that are tables of shapes: GeoJSON, GeoPackage, FlatGeobuf, Shapefile, CSV."""

import re
import tempfile
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from shapely import Geometry

from quietcell.files.messages import quoted
from quietcell.files.tables import Column, find_table, sheets_of
from quietcell.maps import tags as osm
from quietcell.maps.attributes import SUSPECT_MEDIAN_M, Attributes, listed
from quietcell.maps.features import Feature, Log, RawMap, polygons, printable, valid_area
from quietcell.maps.options import MapOptions
from quietcell.maps.quantities import METRES_PER_FOOT, parse_length_m
from quietcell.maps.systems import height_unit_m, parse_crs, to_lonlat
from quietcell.model.city import OSM_CREDIT
from quietcell_tracer.errors import InputError

MAX_ROWS = 2_000_000
SHAPEFILE_SIDECARS = (".shx", ".dbf", ".prj", ".cpg")
#: Column names in lower case and without punctuation.
ID_COLUMNS = ("osmid", "id", "buildingid", "gmlid", "objectid", "fid")
OVERTURE_COLUMNS = ("is_underground", "has_parts", "min_floor", "num_floors_underground")
OVERTURE_CREDIT = "Overture Maps Foundation; " + OSM_CREDIT
_READ_APART = ("height", "min_height", "levels", "min_level")
_OUTLINE = Column("wkt", ("wkt", "geometry", "geom", "the_geom", "geometry_wkt"), numeric=False)
_RISING = ("height", "building:levels")
_OSM_ID = re.compile(r"(node|way|relation)/-?\d+")


@dataclass(frozen=True)
class FeatureTable:
    """One geometry and one row of text for each object. Empty cells are left out."""

    columns: list[str]
    rows: list[dict[str, str]]
    geometries: list[Geometry | None]
    crs: str | None


def require_rows(count: int) -> None:
    if count > MAX_ROWS:
        raise InputError(f"it has over {MAX_ROWS:,} rows: cut out the area that you need")


def row_of(cells: Mapping[str, Any]) -> dict[str, str]:
    def text(value: Any) -> str:
        return f"{value:.15g}" if isinstance(value, float) else str(value).strip()

    if isinstance(names := cells.get("names"), Mapping):  # As Overture has it.
        cells = {"name": names.get("primary"), **cells, "names": None}
    row = {key: text(value) for key, value in cells.items() if value is not None}
    return {key: value for key, value in row.items() if value not in ("", "nan")}


def read_geojson(document: Mapping[str, Any], source: MapOptions, log: Log) -> RawMap:
    """Longitude and latitude, unless a ``crs`` member says otherwise, as older GeoJSON may."""
    if source.layer is not None:
        raise InputError("GeoJSON has no layers: leave out --layer")
    try:
        items = [document] if document.get("type") == "Feature" else document["features"]
        rows = [row_of({"id": item.get("id"), **(item.get("properties") or {})}) for item in items]
        columns = dict.fromkeys(key for item in items for key in item.get("properties") or {})
        columns |= dict.fromkeys(key for row in rows for key in row if key == "name")
        crs = (document.get("crs") or {}).get("properties", {}).get("name")
    except (KeyError, TypeError, AttributeError):
        raise InputError(
            "it is JSON, but neither GeoJSON features nor a reply of Overpass"
        ) from None
    geometries = [_shape(item.get("geometry", item)) for item in items]
    table = FeatureTable(
        list(dict.fromkeys([*columns, "id"])), rows, geometries, crs or "OGC:CRS84"
    )
    return read_table_of_shapes(table, source, log)


def read_wkt_table(text: str, source: MapOptions, log: Log) -> RawMap:
    """A CSV file with outlines as WKT, as Google's Open Buildings has them."""
    table = find_table("it", sheets_of(text, "it"), [_OUTLINE])
    rows = (cells for _, cells in table.sheet.rows())
    header = next(cells for cells in rows if table.headers["wkt"] in map(str.strip, cells))
    kept = [(at, name.strip()) for at, name in enumerate(header) if name.strip() in table.unused]
    wanted = set(table.row_numbers)
    cells = (row for number, row in table.sheet.rows() if number in wanted)
    records = [row_of({name: row[at] for at, name in kept if at < len(row)}) for row in cells]
    with np.errstate(invalid="ignore"):
        shapes = shapely.from_wkt(np.array(table.cells["wkt"], object), on_invalid="ignore")
    found = FeatureTable([name for _, name in kept], records, list(shapes), "OGC:CRS84")
    return read_table_of_shapes(found, source, log)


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
            require_rows(count)
            meta, fids, wkb, values = pyogrio.raw.read(name, layer=layer, return_fids=True)
    except (RuntimeError, UnicodeError) as error:
        raise InputError(f"it is cut off or damaged ({error})") from error
    if len(fids) < count:
        raise InputError(f"it is cut off: {len(fids):,} of its {count:,} rows can be read")
    columns = [str(column) for column in meta["fields"]]
    cells = zip(fids.tolist(), *(column.tolist() for column in values), strict=True)
    rows = [row_of(dict(zip(["fid", *columns], row, strict=True))) for row in cells]
    geometries = [_from_wkb(each) for each in wkb]
    columns = list(dict.fromkeys([*columns, "fid"]))
    return read_table_of_shapes(FeatureTable(columns, rows, geometries, meta["crs"]), source, log)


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


def _ids(table: FeatureTable) -> list[str]:
    """From the first column that tells all rows apart, or else the row numbers."""
    for name in ID_COLUMNS:
        for column in (column for column in table.columns if _plain(column) == name):
            values = [row.get(column, "") for row in table.rows]
            if all(v and v.isprintable() for v in values) and len(set(values)) == len(values):
                return [v if _OSM_ID.fullmatch(v) else f"feature/{v}" for v in values]
    return [f"feature/{number + 1}" for number in range(len(table.rows))]


def _flattened(geometry: Geometry) -> Geometry:
    """The ground beneath a 3D model, whose faces overlap from above."""
    faces = polygons(shapely.force_2d(geometry))
    if faces and (geometry.has_z or geometry.geom_type == "GeometryCollection"):
        return valid_area(shapely.union_all([valid_area(face) for face in faces]))
    return shapely.force_2d(geometry)


def _model_height(geometry: Geometry) -> float:
    """From the foot to the top of a shape that has walls, or a roof over a floor."""
    if not geometry.has_z or not (faces := polygons(geometry)):
        return 0
    areas = shapely.area(faces)
    if areas.min() > 1e-4 * areas.max() and areas.sum() < 1.5 * _flattened(geometry).area:
        return 0
    return float(np.ptp(shapely.get_coordinates(geometry, include_z=True)[:, 2]))


def _tags(
    row: Mapping[str, str], *, is_osm: bool, has_height: bool, overture: bool
) -> dict[str, str]:
    """The columns that are named like OpenStreetMap's keys, and what a model's flags mean."""
    tags = osm.kept((column, text) for column, text in row.items() if column not in _READ_APART)
    if overture:
        tags.pop("level", None)  # It only orders layers.
    if row.get("is_underground", "").lower() in ("true", "1", "yes", "t"):
        tags["location"] = "underground"
    if is_osm or osm.is_solid(tags) or (osm.word(tags, "building") == "no" and not has_height):
        return tags
    if has_height or not set(osm.roles(tags)) - {"sensitive"}:
        # In a model, amenity=marketplace is a market hall and leisure=swimming_pool a bath.
        tags = {k: v for k, v in tags.items() if osm.roles({k: v}) in ((), ("sensitive",))}
        tags["building"] = "yes"
    return tags


def _owner(row: Mapping[str, str], osm_id: str, ids: set[str], *, overture: bool) -> str | None:
    """For a part, the id of its building."""
    owner = f"feature/{printable(row['building_id'])}" if "building_id" in row else osm_id
    is_part = overture or row.get("type") == "building_part"
    # Two unrelated series of numbers overlap by chance.
    is_part = is_part or (owner in ids and not row.get("building_id", "").isdigit())
    return owner if owner != osm_id and is_part else None


def read_table_of_shapes(table: FeatureTable, source: MapOptions, log: Log) -> RawMap:
    """Every row becomes a feature or is listed as skipped."""
    if source.lod is not None:
        raise InputError("--lod is for CityJSON and CityGML")
    crs, ids = parse_crs(source.crs or table.crs), _ids(table)
    columns, known_ids = set(table.columns), set(ids)
    exported = "building" in columns and all(map(_OSM_ID.fullmatch, ids))
    # An export of OpenStreetMap may hold streets and parks beside the buildings.
    tagged = exported or {"building", "highway"} <= columns
    overture = not columns.isdisjoint(OVERTURE_COLUMNS)
    attributes = Attributes(table.columns, table.rows, source, log)
    z_unit_m = {"m": 1.0, "ft": METRES_PER_FOOT, None: height_unit_m(crs)}[source.height_unit]
    features = []
    for osm_id, row, read, geometry in zip(
        ids, table.rows, attributes.tags, table.geometries, strict=True
    ):
        if geometry and "height" not in read and (height := _model_height(geometry)):
            read["height"] = f"{height * z_unit_m:.3f}"
        stands = bool(geometry and polygons(geometry))
        stands = stands and any(parse_length_m(read.get(key, "")) for key in _RISING)
        if stands and tagged and osm.kind(row, "vegetation") and not osm.is_solid(row):
            stands = False
            if not exported:
                log.skip(osm_id, {"building": "yes"}, "its height is taken for that of trees")
        is_osm = exported or (tagged and not stands)
        tags = _tags(row, is_osm=is_osm, has_height=stands, overture=overture) | read
        if owner := _owner(row, osm_id, known_ids, overture=overture):
            tags["building:part"] = tags.pop("building", "yes")
        elif tags.get("building") == "yes" and not tagged:
            subtype = row.get("subtype") if overture else None
            tags["building"] = read.get("building:use") or subtype or "yes"
        if not (tagged or osm.is_solid(tags)) and (roles := osm.roles(tags)):
            log.skip(osm_id, {"building": "yes"}, f"it has no height, and counts as {roles[0]}")
        if shape := _usable(osm_id, tags, geometry, log):
            features.append(Feature(osm_id, tags, shape, owner))
    if not tagged:
        log.notes += _height_notes(table, attributes, z_unit_m, [f.tags for f in features], source)
    if attributes.has_heights and not attributes.unit_is_known and height_unit_m(crs) < 1:
        log.notes.append("The coordinates are in feet. If the heights are too: --height-unit ft.")
    if features:
        shapes, note = to_lonlat([feature.geometry for feature in features], crs)
        features = [replace(f, geometry=shape) for f, shape in zip(features, shapes, strict=True)]
        log.notes.append(note)
    from_osm = tagged or any(map(_OSM_ID.fullmatch, ids))
    credit = OSM_CREDIT if from_osm else f"Buildings from {Path(source.path or '').name}"
    credit = OVERTURE_CREDIT if overture else credit
    return RawMap(features, credit=source.credit or credit, crs=crs.to_string())


def _usable(osm_id: str, tags: osm.Tags, geometry: Geometry | None, log: Log) -> Geometry | None:
    if not osm.roles(tags):
        log.skip(osm_id, tags, "its tags make it no building, way, water or tree")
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
    table: FeatureTable,
    attributes: Attributes,
    z_unit_m: float,
    rows: Sequence[osm.Tags],
    source: MapOptions,
) -> Iterator[str]:
    """How the heights were understood, as a model does not say what its columns mean."""
    heights_m = [found for tags in rows if (found := parse_length_m(tags.get("height", "")))]
    surveyed = bool(source.surface or source.building_heights)
    if heights_m and not attributes.has_heights:
        yield (
            f"Heights are those of the 3D shapes, in {'metres' if z_unit_m == 1 else 'feet'}:"
            f" {min(heights_m):.1f} to {max(heights_m):.1f} m."
        )
    elif not (attributes.has_heights or surveyed):
        yield (
            "No column of heights was recognised, so all heights are estimated."
            f" Name one with --height-column: {listed(table.columns)}."
        )
    missing = len(rows) - len(heights_m) if attributes.has_heights or heights_m else 0
    if missing and not surveyed:
        yield f"Rows without a usable height get an estimate: {missing:,}."
    if heights_m and (median_m := np.median(heights_m)) > SUSPECT_MEDIAN_M:
        yield f"The median height is {median_m:.0f} m. Is it in feet, or above the sea?"
    if raised := sum(bool(parse_length_m(tags.get("min_height", ""))) for tags in rows):
        yield f"Shapes with a min_height start that far above the ground: {raised:,}."
