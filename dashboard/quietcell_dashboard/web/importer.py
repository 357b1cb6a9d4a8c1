"""Imports in a process of their own, so that a large or broken map cannot stall the pages."""

import json
import os
import subprocess
import sys
import threading
from dataclasses import asdict, dataclass
from pathlib import Path, PureWindowsPath
from tempfile import TemporaryDirectory

import quietcell
from quietcell import City, InputError, MapSource, QuietcellError
from quietcell_dashboard.web.guards import MAX_UPLOAD_MB
from quietcell_dashboard.web.worker import NICENESS

IMPORT_WITHIN_S = 900
_UPLOAD_FOLDER = "quietcell-upload-"

# A city can take gigabytes while it is read.
_one_at_a_time = threading.Lock()


@dataclass(frozen=True)
class Imported:
    name: str
    buildings: int
    #: An object's id and the reason, for each that was left out.
    skipped: list[tuple[str, str]]
    notes: list[str]


def import_upload(
    content: bytes, file_name: str, name: str, *, height_column: str | None = None
) -> Imported:
    """Of ``file_name``, which the visitor chose, only a known suffix reaches the disk."""
    if len(content) > MAX_UPLOAD_MB * 1_000_000:
        raise InputError(f"uploads are limited to {MAX_UPLOAD_MB} MB")
    suffixes = [suffix.lower() for suffix in PureWindowsPath(file_name).suffixes[-2:]]
    suffix = "".join(suffix for suffix in suffixes if suffix in quietcell.MAP_SUFFIXES)
    with TemporaryDirectory(prefix=_UPLOAD_FOLDER) as folder:
        path = Path(folder, f"upload{suffix}")
        path.write_bytes(content)
        try:
            return import_source(MapSource(path=path, height_column=height_column), name)
        except InputError as error:
            message = str(error).replace(str(path), path.name).replace(path.name, file_name)
            raise InputError(message) from None


def was_uploaded(city: City) -> bool:
    """An upload's file is gone once it has been read."""
    return Path(city.source.get("path", "")).parent.name.startswith(_UPLOAD_FOLDER)


def import_source(source: MapSource, name: str) -> Imported:
    if not _one_at_a_time.acquire(blocking=False):
        raise QuietcellError("another map is being imported; try again when it is done")
    try:
        child = subprocess.run(
            [sys.executable, "-P", "-m", __name__],
            input=json.dumps({"source": source.to_json(), "name": name}).encode(),
            stdout=subprocess.PIPE,
            timeout=IMPORT_WITHIN_S,
        )
    except subprocess.TimeoutExpired:
        raise QuietcellError("the import took too long; choose a smaller area") from None
    finally:
        _one_at_a_time.release()
    if child.returncode:
        raise QuietcellError("the import broke off; the map may be too large for this machine")
    reply = json.loads(child.stdout)
    if "error" in reply:
        raise InputError(reply["error"])
    return Imported(**reply)


def _import() -> None:
    os.nice(NICENESS)
    asked = json.load(sys.stdin)
    try:
        city = quietcell.import_city(MapSource.from_json(asked["source"]), asked["name"])
    except QuietcellError as error:
        print(json.dumps({"error": str(error)}))
    else:
        skipped = [(remark.osm_id, remark.reason) for remark in city.skipped]
        print(json.dumps(asdict(Imported(city.name, city.buildings, skipped, list(city.notes)))))


if __name__ == "__main__":
    _import()
