"""A user's file as bytes, within a limit of size."""

from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from quietcell.files.messages import quoted
from quietcell_tracer.errors import InputError

if TYPE_CHECKING:
    from zipfile import ZipInfo

FilePath = str | PathLike[str]
#: For scenarios, limits and antenna patterns, which are a few kB.
MAX_TEXT_BYTES = 2_000_000
#: For tables and GeoJSON, after unpacking.
MAX_TABLE_BYTES = 200_000_000


def is_file(path: FilePath) -> bool:
    """Whether there is such a file; false too for what cannot be a file's name."""
    try:
        return Path(path).is_file()
    except (OSError, ValueError):
        return False


def read_bytes(path: FilePath, *, max_bytes: int = MAX_TEXT_BYTES) -> bytes:
    """A file's content, unpacked if it is gzip."""
    try:
        with Path(path).open("rb") as file:
            data = file.read(max_bytes + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}") from None
    except ValueError:
        raise InputError(f"{quoted(str(path))} is not a file name") from None
    if len(data) <= max_bytes and data.startswith(b"\x1f\x8b"):
        data = _gunzip(data, str(path), max_bytes)
    if len(data) > max_bytes:
        raise InputError(f"{path} is larger than the limit of {max_bytes / 1e6:g} MB")
    return data


def require_small(parts: list["ZipInfo"], source: str) -> None:
    """Refuse the parts of an archive before they are unpacked, if they are too large."""
    if sum(part.file_size for part in parts) > MAX_TABLE_BYTES:
        raise InputError(f"{source} unpacks to more than the limit of {MAX_TABLE_BYTES / 1e6:g} MB")


def _gunzip(data: bytes, name: str, max_bytes: int) -> bytes:
    import gzip
    import io
    import zlib

    try:
        return gzip.GzipFile(fileobj=io.BytesIO(data)).read(max_bytes + 1)
    except (EOFError, OSError, zlib.error):
        raise InputError(f"{name} is a gzip file that is cut off or damaged") from None
