"""Visitors' files, which wait in folders of their own between a preview and their use."""

import os
import re
import secrets
import shutil
import time
from contextlib import suppress
from functools import cache
from pathlib import Path, PurePath, PureWindowsPath
from tempfile import NamedTemporaryFile, TemporaryDirectory
from typing import IO, Any

from flask import Blueprint, Response, request

from quietcell import InputError
from quietcell.files.messages import quoted
from quietcell_dashboard.web.guards import MAX_UPLOAD_MB

#: A tray is the folder of one field of a form.
MAX_TRAY_FILES = 200
MAX_TRAY_MB = 1000
#: Of all trays together.
MAX_WAITING_MB = 4000
KEPT_S = 3 * 3600

_PREFIX = "quietcell-upload-"
_TRAY = "[0-9a-f]{32}"
_MAX_NAME_BYTES = 200

blueprint = Blueprint("uploads", __name__)


@cache
def _root() -> TemporaryDirectory[str]:
    """It goes when the server ends."""
    return TemporaryDirectory(prefix=_PREFIX)


def new_tray() -> str:
    _root()
    return secrets.token_hex(16)


def _folder(tray: str) -> Path:
    if not re.fullmatch(_TRAY, tray):
        raise InputError("that upload is not known")
    return Path(_root().name, tray)


def plain_name(chosen: str) -> str:
    """The end of a visitor's name for a file. It is kept, as lists name their pattern files."""
    name = "".join(filter(str.isprintable, PureWindowsPath(chosen).name)).lstrip(". ")
    return name.encode()[-_MAX_NAME_BYTES:].decode(errors="ignore").lstrip(". ") or "upload"


def save(tray: str, chosen: str, content: IO[bytes]) -> str:
    """Put a file in a tray, in place of any of that name. Returns the name that it has there."""
    folder, name = _folder(tray), plain_name(chosen)
    _forget_old_trays()
    if _megabytes(folder.parent, "*/*") >= MAX_WAITING_MB:
        raise InputError("the server holds too many uploads just now; try again later")
    folder.mkdir(parents=True, exist_ok=True)
    with NamedTemporaryFile(dir=folder, prefix=".") as arriving:
        shutil.copyfileobj(content, arriving)
        arriving.flush()
        if arriving.tell() > MAX_UPLOAD_MB * 1e6:
            raise InputError(f"{quoted(name)} is larger than the limit of {MAX_UPLOAD_MB} MB")
        if (
            _megabytes(folder, "*") > MAX_TRAY_MB
            or len(list(folder.iterdir())) > MAX_TRAY_FILES + 1
        ):
            raise InputError(
                f"one field takes {MAX_TRAY_FILES} files and {MAX_TRAY_MB:,} MB in all"
            )
        (folder / name).unlink(missing_ok=True)
        os.link(arriving.name, folder / name)
    return name


def path_of(tray: str, name: str) -> Path:
    path = _folder(tray) / plain_name(name)
    if not path.is_file():
        raise InputError(f"{quoted(path.name)} is no longer on the server: upload it again")
    os.utime(path.parent)
    return path


def remove(tray: str, name: str) -> None:
    (_folder(tray) / plain_name(name)).unlink(missing_ok=True)


def is_upload(path: str) -> bool:
    return any(folder.name.startswith(_PREFIX) for folder in PurePath(path).parents[:2])


def without_folders(text: str) -> str:
    """A message that names uploads as the visitor knows them."""
    return re.sub(rf"[^\s'\"(]*/{_PREFIX}\w+/{_TRAY}/", "", text)


def _megabytes(folder: Path, pattern: str) -> float:
    size = 0
    for path in folder.glob(pattern):
        with suppress(FileNotFoundError):
            size += path.stat().st_size
    return size / 1e6


def _forget_old_trays() -> None:
    for folder in Path(_root().name).glob("*"):
        with suppress(FileNotFoundError):
            if folder.stat().st_mtime < time.time() - KEPT_S:
                shutil.rmtree(folder, ignore_errors=True)


@blueprint.post("/uploads/<tray>")
def receive(tray: str) -> Any:
    """``assets/tasks.js`` sends each file as the body of a request of its own."""
    try:
        return {"name": save(tray, request.args.get("name", ""), request.stream)}
    except InputError as error:
        return Response(str(error), 400, mimetype="text/plain")
