"""Tell a file's format from its content, and hand it to the right reader."""

import bz2
import gzip
import lzma
import re
import tempfile
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path, PurePosixPath
from typing import IO, Any

from quietcell.files.structured import parse_json
from quietcell.files.text import decode_text, is_readable
from quietcell.maps.city import build_city
from quietcell.maps.features import Log, RawMap
from quietcell.maps.official import SHAPEFILE_SIDECARS, read_gdal, read_geojson
from quietcell.maps.options import MAP_SUFFIXES, MapOptions
from quietcell.maps.osm import formats
from quietcell.maps.osm.assembly import assemble
from quietcell.maps.osm.elements import Elements
from quietcell.model.city import CityMap
from quietcell_tracer.errors import InputError

#: Limits on a file's size once it is unpacked. A city of 30,000 buildings has 2.5 MB as PBF.
MAX_BYTES = 2_000_000_000
MAX_PBF_BYTES = 250_000_000
MAX_JSON_BYTES = 400_000_000
#: A zip in a gzip is as deep as real files go.
MAX_PACKINGS = 2

_UNPACKERS: dict[bytes, Callable[[Path], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
#: GDAL gets only these, as some of its other formats make it open further files and addresses.
_GDAL_SUFFIXES = {b"SQLite format 3\0": ".gpkg", b"\0\0\x27\x0a": ".shp", b"fgb\x03": ".fgb"}
_DAMAGE = (EOFError, OSError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, RuntimeError)


def read_source(source: MapOptions) -> CityMap:
    """The city in a file, or in the area that a source names."""
    log = Log()
    raw, name = read_raw(source, log), source.path or "the download"
    try:
        return build_city(raw, log, default_height_m=source.default_height_m)
    except InputError as error:
        raise InputError(f"{name}: {error}") from error


def read_raw(source: MapOptions, log: Log) -> RawMap:
    """The tagged shapes of a source."""
    if source.path is None:
        from quietcell.maps.download import download

        _refuse_model_options(source)
        return download(source, log)
    try:
        with tempfile.TemporaryDirectory(prefix="quietcell-") as scratch:
            return _read_file(_unpacked(Path(source.path), Path(scratch)), source, log)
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


def _unpacked(path: Path, scratch: Path) -> Path:
    """The file itself, or what it holds if it is compressed."""
    for depth in range(MAX_PACKINGS):
        head, target = _head(path), scratch / f"map{depth}"
        _require_size(path.stat().st_size, MAX_BYTES)
        unpack = next((f for magic, f in _UNPACKERS.items() if head.startswith(magic)), None)
        try:
            if unpack:
                path = _copy(unpack(path), target)
            elif head.startswith(b"PK"):
                path = _unzipped(path, target)
        except _DAMAGE as error:
            raise InputError(f"it is cut off or damaged ({error})") from error
    return path


def _unzipped(path: Path, target: Path) -> Path:
    """The one map in an archive, with its side files, under a name of our own."""
    with zipfile.ZipFile(path) as archive:
        names = [PurePosixPath(n) for n in archive.namelist() if not n.startswith("__MACOSX")]
        maps = [name for name in names if name.suffix.lower() in MAP_SUFFIXES]
        # Official archives carry their metadata as XML or JSON.
        maps = [name for name in maps if name.suffix.lower() not in (".xml", ".json")] or maps
        if len(maps) != 1:
            raise InputError(f"the archive holds {len(maps)} maps: unpack it and give one file")
        for name in names:
            suffix = name.suffix.lower()
            beside = name.with_suffix("") == maps[0].with_suffix("")
            if name == maps[0] or (beside and suffix in SHAPEFILE_SIDECARS):
                _copy(archive.open(str(name)), target.with_suffix(suffix))
    return target.with_suffix(maps[0].suffix.lower())


def _read_file(path: Path, source: MapOptions, log: Log) -> RawMap:
    head = _head(path)
    if not head:
        raise InputError("it is empty")
    for magic, suffix in _GDAL_SUFFIXES.items():
        if head.startswith(magic):
            return read_gdal(path, suffix, source, log)
    if b"OSMHeader" in head[:32] or head.startswith(b"\xff\xe0\x04o5m"):
        _require_size(path.stat().st_size, MAX_PBF_BYTES)
        elements = formats.parse_binary(path, "o5m" if head.startswith(b"\xff") else "pbf")
    elif (first := _first_sign(head)) == b"<":
        elements = _read_xml(path, head, log)
    elif first == b"{":
        document = _read_json(path, log)
        if "elements" not in document:
            return read_geojson(document, source, log)
        elements = formats.parse_json(document)
    else:
        raise InputError(
            "it is not a map. quietcell reads OpenStreetMap's PBF, XML and JSON, and building"
            " models as GeoJSON, GeoPackage, FlatGeobuf or Shapefile"
        )
    _refuse_model_options(source)
    return assemble(elements, log)


def _first_sign(head: bytes) -> bytes:
    """The first character of a text, whichever Unicode encoding it has."""
    return head.lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n")[:1]


def _text(path: Path, log: Log, encoding: str | None = None) -> str:
    _require_size(path.stat().st_size, MAX_JSON_BYTES)
    text = decode_text(path.read_bytes(), "the map", encoding=encoding)
    if not is_readable(text):
        log.notes.append("The map is not UTF-8, so names lost their letters beyond ASCII.")
    return text


def _read_json(path: Path, log: Log) -> Any:
    text = _text(path, log)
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
    for name in ("height_column", "height_unit", "crs", "layer", "credit"):
        if getattr(source, name) is not None:
            option = "--" + name.replace("_", "-")
            raise InputError(f"{option} is for building models, and this is OpenStreetMap data")
