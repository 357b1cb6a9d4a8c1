"""Survey files as users have them, turned into plain files whose format is known."""

import gzip
import re
import tempfile
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO

import numpy as np
import rasterio

from quietcell.files.paths import read_bytes
from quietcell.files.text import decode_text
from quietcell.maps.ground.ascii_grids import NO_HEIGHT
from quietcell.model.projection import Floats
from quietcell_tracer import InputError

#: Of all that one archive holds.
MAX_UNPACKED_BYTES = 8_000_000_000
#: An XYZ grid is read whole, so a larger one has to come in tiles.
MAX_XYZ_CELLS = 25_000_000
#: What is taken from a folder or an archive.
SUFFIXES = (".tif", ".tiff", ".asc", ".hgt", ".xyz", ".las", ".laz")
CLOUD = "LAS"

_SIDECARS = (".prj", ".tfw", ".tifw", ".wld")
_ASCII_HEADER = re.compile(r"\s*(ncols|nrows|xllcorner|xllcenter|cellsize)\s", re.IGNORECASE)
_NO_HEIGHT = re.compile(rf"(?<=[,;\t ])({NO_HEIGHT})(?![^,;\s])", re.IGNORECASE)
_SRTM_NAME = re.compile(r"[NS]\d\d[EW]\d\d\d", re.IGNORECASE)
#: How the names of x, y and z start in a header.
_AXES = ("x|lon|east|rechts", "y|lat|north|hoch", "z|h(?!och)|elev|alt")


@dataclass(frozen=True)
class SurveyFile:
    #: As the user knows it.
    name: str
    #: Under a name of our own, as GDAL reads meanings into some.
    path: Path
    #: A GDAL driver, or ``CLOUD``. GDAL gets no others, as some open further files and addresses.
    driver: str


@contextmanager
def about(name: object) -> Iterator[None]:
    """Names the file in an error, and words the errors of the libraries."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{name}: {error}") from error
    except FileNotFoundError:
        raise InputError(f"{name}: no such file") from None
    except PermissionError as error:
        raise InputError(f"{name} cannot be read: {error.strerror}") from None
    except (
        rasterio.errors.RasterioError,
        gzip.BadGzipFile,
        zipfile.BadZipFile,
        zlib.error,
        EOFError,
        RuntimeError,
    ) as error:
        raise InputError(f"{name} is cut off or damaged ({error.__cause__ or error})") from error


def survey_files(paths: Iterable[Path], scratch: Path) -> list[SurveyFile]:
    """The rasters and clouds in some files, folders and archives."""
    found = []
    for path in paths:
        with about(path):
            members = list(_members(path, scratch))
            if not members:
                raise InputError(f"it holds no file that ends in {', '.join(SUFFIXES)}")
        for name, member in members:
            with about(name):
                found.append(_identified(name, member, Path(tempfile.mkdtemp(dir=scratch))))
    return found


def _head(path: Path) -> bytes:
    if path.exists() and not path.is_file():
        raise InputError("it is a stream, not a file")
    with path.open("rb") as file:
        return file.read(1024)


def _members(path: Path, scratch: Path) -> Iterator[tuple[str, Path]]:
    if path.is_dir():
        for child in sorted(path.iterdir()):
            wanted = child.suffix.lower() in (*SUFFIXES, ".zip", ".gz")
            if wanted and child.is_file() and not child.name.startswith("."):
                yield from _members(child, scratch)
        return
    head = _head(path)
    if head.startswith(b"\x1f\x8b"):
        target = Path(tempfile.mkdtemp(dir=scratch), path.stem)
        _unpack(gzip.open(path), target)  # noqa: SIM115
        for ending in _SIDECARS:
            if (sidecar := path.with_suffix("").with_suffix(ending)).is_file():
                target.with_suffix(ending).symlink_to(sidecar.resolve())
        yield str(path), target
    elif head.startswith(b"PK"):
        yield from _unzipped(path, Path(tempfile.mkdtemp(dir=scratch)))
    else:
        yield str(path), path


def _unzipped(path: Path, folder: Path) -> Iterator[tuple[str, Path]]:
    with zipfile.ZipFile(path) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise _too_large()
        folders: dict[PurePosixPath, Path] = {}
        found = []
        for entry in sorted(archive.namelist()):
            name = PurePosixPath(entry)
            if name.suffix.lower() in (*SUFFIXES, *_SIDECARS) and not name.name.startswith("."):
                target = folders.setdefault(name.parent, folder / str(len(folders))) / name.name
                target.parent.mkdir(exist_ok=True)
                _unpack(archive.open(entry), target)
                found += [(f"{path}/{name.name}", target)] * (name.suffix.lower() in SUFFIXES)
    yield from found


def _unpack(stream: IO[bytes] | gzip.GzipFile, target: Path) -> None:
    with stream, target.open("wb") as file:
        while chunk := stream.read(1 << 20):
            file.write(chunk)
            if file.tell() > MAX_UNPACKED_BYTES:
                raise _too_large()


def _too_large() -> InputError:
    return InputError(f"it unpacks to over {MAX_UNPACKED_BYTES / 1e9:g} GB: unpack it yourself")


def _identified(name: str, path: Path, folder: Path) -> SurveyFile:
    head, plain = _head(path), folder / "survey.tif"
    text = head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe").decode("latin-1")
    if not head:
        raise InputError("it is empty")
    if head.startswith(b"LASF"):
        return SurveyFile(name, path, CLOUD)
    if path.suffix.lower() == ".hgt":
        if not (corner := _SRTM_NAME.search(path.name)):
            raise InputError(
                "only its name tells where an SRTM tile lies: keep one like N43E007.hgt"
            )
        driver, plain = "SRTMHGT", folder / f"{corner[0].upper()}.hgt"
    elif head.startswith((b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")):
        driver = "GTiff"
    elif _ASCII_HEADER.match(text):
        driver, plain = "AAIGrid", folder / "survey.asc"
        if not head[:2].isalpha():
            plain.write_text(_text(path).lstrip())
    elif re.search(r"\bncols\b", text, re.IGNORECASE):
        raise InputError("an ASCII grid starts with its header, and has spaces between its values")
    else:
        driver = "GTiff"
        _write_grid(_xyz_points(path), plain)
    if not plain.exists():
        plain.symlink_to(path.resolve())
    for ending in _SIDECARS:
        beside = (path.with_suffix(each) for each in (ending, ending.upper()))
        if sidecar := next(filter(Path.is_file, beside), None):
            plain.with_suffix(ending).symlink_to(sidecar.resolve())
    if (extras := path.with_name(f"{path.name}.aux.xml")).is_file():
        plain.with_name(f"{plain.name}.aux.xml").symlink_to(extras.resolve())
    return SurveyFile(name, plain, driver)


def _text(path: Path) -> str:
    return decode_text(read_bytes(path, max_bytes=200_000_000), "it")


def _xyz_points(path: Path) -> Floats:
    """Rows of x, y and z, below any lines of text. Commas separate them, or are decimal marks."""
    number = r"[-+]?[\d.,]*\d[.\d]*(?:[eE][-+]?\d+)?"
    row = rf'^[ \t"]*{number}[ \t",;]+{number}[ \t",;]+(?:{number}|nan)'
    start = _head(path).replace(b"\0", b"").decode("latin-1").replace("\r", "\n")
    if not (found := re.search(row, start, re.MULTILINE | re.IGNORECASE)):
        raise InputError(
            "it is no survey: quietcell reads GeoTIFF, ASCII grid, SRTM .hgt, LAS, LAZ, and XYZ"
            " with three plain numbers to a line"
        )
    if re.search(r'\d,\d{3}\.\d+"|\d\.\d{3}\.\d{3}', start[found.start() :]):
        raise InputError("its numbers have thousands separators: save it without them")
    text = _text(path).replace("\r", "\n").replace('"', "")
    first = re.search(row, text, re.MULTILINE | re.IGNORECASE)
    header, text = (text[: first.start()], text[first.start() :]) if first else ("", text)
    line = text[: text.find("\n")].strip()
    # Rows that lack a good height are no header, even at the top.
    position = rf"^[ \t]*{number}[ \t,;]+{number}(?:[,;]|[ \t]+\S)"
    if damaged := re.search(position, header, re.MULTILINE):
        header, text = header[: damaged.start()], header[damaged.start() :] + text
    has_decimal_commas = ";" in line or bool(re.search(r"\d[ \t]+[-+\d]", line))
    text = re.sub(r"(?m)(?<=\d[,;\t])$", " nan", _NO_HEIGHT.sub("nan", text))
    text = text.replace(",", "." if has_decimal_commas else " ").replace(";", " ")
    try:
        points = np.loadtxt(_lines(text), usecols=_xyz_columns(header), ndmin=2)
    except ValueError as error:
        raise InputError(f"it is not three numbers to a line ({error})") from None
    if not np.isfinite(points[:, :2]).all():
        raise InputError("it has a position that is not a number")
    return points


def _xyz_columns(header: str) -> list[int]:
    """By their names if the last line above the numbers has them, and else the first three."""
    names = re.findall(r"\w+", re.sub(r"[(\[].*?[)\]]", "", header.strip().rpartition("\n")[2]))
    found = [
        [number for number, name in enumerate(names) if re.match(axis, name, re.IGNORECASE)]
        for axis in _AXES
    ]
    return [numbers[0] for numbers in found] if all(found) and len(names) < 6 else [0, 1, 2]


def _lines(text: str) -> Iterator[str]:
    return (match[0] for match in re.finditer(r"[^\n]+", text))


def _write_grid(points: Floats, target: Path) -> None:
    """Points in any order, of which some may be missing, as a GeoTIFF."""
    low, spans = points[:, :2].min(axis=0), np.ptp(points[:, :2], axis=0)
    if not spans.all():
        raise InputError("its points lie on one line, and span no ground")
    gaps = [np.diff(np.unique(axis)) for axis in points[:, :2].T]
    # The least gap is the step, unless the positions were rounded.
    counts = np.rint(spans / [np.mean(gap[gap < 1.5 * gap.min()]) for gap in gaps])
    steps = spans / counts
    at = (points[:, :2] - low) / steps
    if np.abs(at - np.rint(at)).max() > 0.25 or np.prod(counts + 1) > 100 * len(points):
        raise InputError("its points do not lie on a grid: save scattered points as LAS")
    if np.prod(counts + 1) > MAX_XYZ_CELLS:
        raise InputError(f"it has over {MAX_XYZ_CELLS:,} cells: cut it into tiles")
    heights = np.full((counts[::-1] + 1).astype(int), np.nan, np.float32)
    column, row = np.rint(at).astype(np.intp).T
    heights[-1 - row, column] = points[:, 2].clip(-1e30, 1e30)
    if (np.abs(heights[-1 - row, column] - points[:, 2]) > 0.5)[np.abs(points[:, 2]) < 1e4].any():
        raise InputError("it has several heights at one position: save a point cloud as LAS")
    west, north = low[0] - steps[0] / 2, low[1] + spans[1] + steps[1] / 2
    write_geotiff(target, heights, rasterio.Affine(steps[0], 0, west, 0, -steps[1], north))


def write_geotiff(
    target: Path, heights: np.ndarray, transform: rasterio.Affine, crs: str | None = None
) -> None:
    """Heights in rows from north to south."""
    rows, columns = heights.shape
    with rasterio.open(
        target, "w", "GTiff", columns, rows, 1, crs, transform, "float32", tiled=True
    ) as file:
        file.write(heights.astype(np.float32), 1)
