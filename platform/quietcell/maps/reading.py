"""Tell a file's format from its content, and hand it to the right reader."""

import bz2
import gzip
import io
import lzma
import re
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from itertools import chain
from pathlib import Path, PurePosixPath
from typing import IO, Any

from quietcell.files.structured import parse_json
from quietcell.files.text import decode_text, is_readable
from quietcell.maps.city import build_city
from quietcell.maps.combining import combined, window_around
from quietcell.maps.features import Log, RawMap
from quietcell.maps.models.buildings import read_city_model
from quietcell.maps.models.citygml import is_citygml, parse_citygml
from quietcell.maps.models.cityjson import is_cityjson, parse_cityjson
from quietcell.maps.models.json_stream import JsonStream
from quietcell.maps.models.objects import CityObject
from quietcell.maps.official import (
    SHAPEFILE_SIDECARS,
    read_gdal,
    read_geojson,
    read_table_of_shapes,
    read_wkt_table,
)
from quietcell.maps.options import MAP_SUFFIXES, MapOptions
from quietcell.maps.osm import formats
from quietcell.maps.osm.assembly import assemble
from quietcell.maps.osm.elements import Elements
from quietcell.maps.osm.window import clipped
from quietcell.model.city import CityMap
from quietcell_tracer.errors import InputError

#: Limits on a file's size once it is unpacked. A city of 30,000 buildings has 2.5 MB as PBF.
MAX_BYTES = 2_000_000_000
MAX_PBF_BYTES = 250_000_000
MAX_JSON_BYTES = 400_000_000
#: A zip in a gzip is as deep as real files go.
MAX_PACKINGS = 2
MAX_TILES = 2_000

_UNPACKERS: dict[bytes, Callable[[Path], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
#: GDAL gets only these, as some of its other formats make it open further files and addresses.
_GDAL_SUFFIXES = {b"SQLite format 3\0": ".gpkg", b"\0\0\x27\x0a": ".shp", b"fgb\x03": ".fgb"}
_SEVERAL = "the archive holds {} maps: unpack it and give one file"
#: What only a sequence of GeoJSON has, outside its strings.
_NEXT_FEATURE = re.compile(r"\x1e|\}\s*\{")
_DAMAGE = (EOFError, OSError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, RuntimeError)


def read_source(source: MapOptions) -> CityMap:
    """The city in a file, or in the area that a source names."""
    log = Log()
    raw, name = read_raw(source, log), source.path or "the download"
    if source.streets is not None and raw.features:
        raw = _with_streets(raw, source.streets, log)
    try:
        return build_city(raw, log, default_height_m=source.default_height_m)
    except InputError as error:
        raise InputError(f"{name}: {error}") from error


def _with_streets(model: RawMap, path: Path, log: Log) -> RawMap:
    of_extract = Log(notes=log.notes)
    extract = read_raw(MapOptions(path=Path(path), window=window_around(model)), of_extract)
    log.skipped += [r for r in of_extract.skipped if not r.reason.startswith("building")]
    log.repaired += [r for r in of_extract.repaired if not r.reason.startswith("building")]
    return combined(model, extract, log)


def read_raw(source: MapOptions, log: Log) -> RawMap:
    """The tagged shapes of a source."""
    if source.path is None:
        from quietcell.maps.download import download

        _refuse_model_options(source)
        return download(source, log)
    try:
        with tempfile.TemporaryDirectory(prefix="quietcell-") as scratch:
            raw = _read_files(_unpacked(Path(source.path), Path(scratch)), source, log)
        return raw if source.window is None else raw.within(source.window)
    except InputError as error:
        raise InputError(f"{source.path}: {error}") from error


def _head(path: Path) -> bytes:
    try:
        if path.exists() and not path.is_file():
            raise InputError("it is a folder or a stream, not a file")
        with path.open("rb") as file:
            return file.read(1024)
    except FileNotFoundError:
        raise InputError("no such file") from None
    except OSError as error:
        raise InputError(f"it cannot be read: {error.strerror}") from None


def _require_size(size_bytes: int, limit_bytes: int) -> None:
    if size_bytes > limit_bytes:
        raise InputError(
            f"it is larger than the limit of {limit_bytes / 1e6:,.0f} MB:"
            " cut out the area that you need"
        )


def _copy(stream: IO[bytes], target: Path) -> Path:
    with stream, target.open("wb") as file:
        while chunk := stream.read(1 << 20):
            file.write(chunk)
            _require_size(file.tell(), MAX_BYTES)
    return target


def _unpacked(path: Path, scratch: Path) -> list[Path]:
    """The file itself, or the maps that it holds if it is compressed."""
    paths = [path]
    for depth in range(MAX_PACKINGS):
        packed, paths = paths, []
        for number, path in enumerate(packed):
            head, target = _head(path), scratch / f"map{depth}-{number}"
            _require_size(path.stat().st_size, MAX_BYTES)
            unpack = next((f for magic, f in _UNPACKERS.items() if head.startswith(magic)), None)
            try:
                if head.startswith(b"PK"):
                    paths += _unzipped(path, target)
                else:
                    paths.append(_copy(unpack(path), target) if unpack else path)
            except _DAMAGE as error:
                raise InputError(f"it is cut off or damaged ({error})") from error
            _require_size(sum(each.stat().st_size for each in paths), MAX_BYTES)
    return paths


def _unzipped(path: Path, target: Path) -> list[Path]:
    """The maps in an archive, with their side files, under names of our own."""
    with zipfile.ZipFile(path) as archive:
        _require_size(sum(info.file_size for info in archive.infolist()), MAX_BYTES)
        names = {PurePosixPath(n): n for n in archive.namelist() if not n.startswith("__MACOSX")}
        maps = sorted(name for name in names if name.suffix.lower() in MAP_SUFFIXES)
        # Official archives carry their metadata as XML or JSON.
        maps = [name for name in maps if name.suffix.lower() not in (".xml", ".json")] or maps
        if not 0 < len(maps) <= MAX_TILES:
            raise InputError(_SEVERAL.format(len(maps)))
        sidecars = [name for name in names if name.suffix.lower() in SHAPEFILE_SIDECARS]
        paths = []
        for number, name in enumerate(maps):
            beside = [each for each in sidecars if each.with_suffix("") == name.with_suffix("")]
            for each in (*beside, name):
                own = Path(f"{target}-{number}{each.suffix.lower()}")
                _copy(archive.open(names[each]), own)
            paths.append(own)
    return paths


def _read_files(paths: list[Path], source: MapOptions, log: Log) -> RawMap:
    """Several files are the tiles of one city model, or of one GeoParquet table."""
    if all(_head(path).startswith(b"PAR1") for path in paths):
        from quietcell.maps.geoparquet import read_geoparquet  # pyarrow loads slowly

        if source.layer is not None:
            raise InputError("GeoParquet has no layers: leave out --layer")
        return read_table_of_shapes(read_geoparquet(paths), source, log)
    tiles = [objects for path in paths if (objects := _city_objects(path))]
    if others := len(paths) - len(tiles) if tiles else 0:
        log.notes.append(f"Files in the archive that are no city model are not read: {others}.")
    if tiles:
        return read_city_model(chain.from_iterable(tiles), source, log)
    if len(paths) > 1:
        raise InputError(_SEVERAL.format(len(paths)))
    return _read_file(paths[0], source, log)


def _city_objects(path: Path) -> Iterator[CityObject] | None:
    first = _first_sign(_head(path))
    if first == b"{" and is_cityjson(path):
        return parse_cityjson(path)
    return parse_citygml(path) if first == b"<" and is_citygml(path) else None


def _read_file(path: Path, source: MapOptions, log: Log) -> RawMap:
    head = _head(path)
    if not head:
        raise InputError("it is empty")
    for magic, suffix in _GDAL_SUFFIXES.items():
        if head.startswith(magic):
            return read_gdal(path, suffix, source, log)
    if b"OSMHeader" in head[:32] or head.startswith(b"\xff\xe0\x04o5m"):
        _require_size(path.stat().st_size, MAX_PBF_BYTES)
        osmium_format = "o5m" if head.startswith(b"\xff") else "pbf"
        elements = formats.parse_binary(path, osmium_format, source.window)
    elif (first := _first_sign(head)) == b"<":
        elements = _read_xml(path, head, log)
    elif first == b"{":
        document = _read_json(path, log)
        if "elements" not in document:
            return read_geojson(document, source, log)
        elements = formats.parse_json(document)
    elif re.search(rb"\n.*POLYGON ?Z? ?\(\(", head):
        return read_wkt_table(_text(path, log), source, log)
    else:
        raise InputError(
            "it is not a map. quietcell reads OpenStreetMap's PBF, XML and JSON, and building"
            " models as CityJSON, CityGML, GeoJSON, GeoPackage, GeoParquet, FlatGeobuf or Shapefile"
        )
    _refuse_model_options(source)
    return assemble(clipped(elements, source.window) if source.window else elements, log)


def _first_sign(head: bytes) -> bytes:
    """The first character of a text, whichever Unicode encoding it has."""
    return head.lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n\x1e")[:1]


def _text(path: Path, log: Log, encoding: str | None = None) -> str:
    _require_size(path.stat().st_size, MAX_JSON_BYTES)
    text = decode_text(path.read_bytes(), "the map", encoding=encoding)
    if not is_readable(text):
        log.notes.append("The map is not UTF-8, so names lost their letters beyond ASCII.")
    return text


def _read_json(path: Path, log: Log) -> Any:
    text = _text(path, log)
    if _NEXT_FEATURE.search(text):
        stream, items = JsonStream(io.StringIO(text)), []
        while stream.peek():
            items.append(stream.value())
        if len(items) == 1:
            return items[0]
        # Some tools write a collection to each line.
        inner = (item.get("features") if isinstance(item, dict) else None for item in items)
        groups = [
            g if isinstance(g, list) else [item] for item, g in zip(items, inner, strict=True)
        ]
        return {"features": list(chain.from_iterable(groups))}
    try:
        return parse_json(text, "it")
    except InputError as error:
        raise InputError(f"it is cut off or damaged, as {error}") from error


def _read_xml(path: Path, head: bytes, log: Log) -> Elements:
    """Plain UTF-8 is streamed. Editors re-encode a file and leave its declaration as it was."""
    declared = re.match(rb"<\?xml[^>]*encoding=[\"']([\w-]+)", head)
    encoding = declared[1].decode().lower() if declared else "utf-8"
    if encoding == "utf-8" and re.match(rb"<[^\0]", head):
        try:
            with path.open("rb") as file:
                return formats.parse_xml(file)
        except formats.BadCharacterError:
            pass
    named = None if encoding.startswith("utf") else encoding
    return formats.parse_xml(_text(path, log, named))


def _refuse_model_options(source: MapOptions) -> None:
    for name in ("height_column", "height_unit", "crs", "layer", "credit", "lod", "streets"):
        # With survey files, --crs may name their system.
        if getattr(source, name) is not None and not (name == "crs" and source.ground_files):
            option = "--" + name.replace("_", "-")
            raise InputError(f"{option} is for building models, and this is OpenStreetMap data")
