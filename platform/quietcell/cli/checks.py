"""Check what is installed and what is missing."""

import importlib.metadata
import math
import platform
import re
import shutil
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from quietcell_tracer.errors import QuietcellError

Status = Literal["ok", "absent", "problem"]

_LOW_DISK_BYTES = 1 << 30


@dataclass(frozen=True)
class Finding:
    """``absent`` is for what quietcell works without."""

    name: str
    status: Status
    detail: str


def examine() -> list[Finding]:
    """Run every check. One that breaks is a finding, and does not stop the others."""
    checks: dict[str, Callable[[], tuple[Status, str]]] = {
        "packages": _packages,
        "kernels": _kernels,
        "gpu": _gpu,
        "postgis": _postgis,
        "home": _home,
        "database": _database,
    }
    findings = []
    for name, check in checks.items():
        try:
            findings.append(Finding(name, *check()))
        except QuietcellError as error:
            findings.append(Finding(name, "problem", str(error)))
        except Exception as error:
            findings.append(Finding(name, "problem", f"{type(error).__name__}: {error}"))
    return findings


def _packages() -> tuple[Status, str]:
    needed = [line for line in importlib.metadata.requires("quietcell") or [] if ";" not in line]
    missing = []
    for name in (re.split(r"[^\w.-]", line)[0] for line in needed):
        try:
            importlib.metadata.version(name)
        except importlib.metadata.PackageNotFoundError:
            missing.append(name)
    if missing:
        return "problem", f"not installed: {', '.join(missing)}"
    version = importlib.metadata.version("quietcell")
    return "ok", f"quietcell {version} on Python {platform.python_version()}"


def _kernels() -> tuple[Status, str]:
    import numpy as np
    import quietcell_analytics._native  # noqa: F401

    from quietcell_tracer import Scene, Tracer, TraceSettings
    from quietcell_tracer.compute.devices import default_threads

    distance_m = 100.0
    tracer = Tracer(Scene([]), TraceSettings(max_reflections=0), backend="cpu")
    field = tracer.field((0.0, 0.0, 10.0), np.array([[distance_m, 0.0, 10.0]]))
    traced, exact = float(field.e_v_per_m[0]), math.sqrt(30) / distance_m
    if not math.isclose(traced, exact, rel_tol=1e-4):
        return "problem", f"free space gives {traced:.6f} V/m, and should give {exact:.6f} V/m"
    return "ok", f"compiled, and right in free space; threads: {default_threads()}"


def _gpu() -> tuple[Status, str]:
    from quietcell_tracer.compute.devices import cuda_obstacle

    if obstacle := cuda_obstacle():
        return "absent", f"{obstacle}, so the CPU is used"
    from quietcell_tracer import parity

    parity.check_parity()  # a GPU that is wrong is a problem, and one that is slow is none
    try:
        return "ok", parity.trial()
    except QuietcellError as error:
        return "absent", f"{error}, so the CPU is used"


def _postgis() -> tuple[Status, str]:
    from quietcell.database import PostgisMissing
    from quietcell.database.address import current_address
    from quietcell.database.binaries import find_installation

    try:
        server = find_installation()
    except PostgisMissing:
        if current_address().cluster:
            raise
        return "absent", "not installed here, and not needed with QUIETCELL_DATABASE_URL"
    return "ok", f"PostgreSQL {server.major} with PostGIS, in {server.folder}"


def _home() -> tuple[Status, str]:
    from quietcell.database import home

    folder = home()
    free_bytes = shutil.disk_usage(next(f for f in (folder, *folder.parents) if f.exists())).free
    status: Status = "ok" if free_bytes >= _LOW_DISK_BYTES else "problem"
    return status, f"{folder}, with {free_bytes / 1e9:.1f} GB free"


def _database() -> tuple[Status, str]:
    from sqlalchemy import text

    from quietcell.database.address import current_address
    from quietcell.database.migrate import check_revision, plain_connection
    from quietcell.jobs.queue import count_workers

    address = current_address()
    with plain_connection(address) as connection:  # looks, and does not migrate
        version = str(connection.scalar(text("SHOW server_version"))).split()[0]
        postgis = connection.scalar(
            text("SELECT default_version FROM pg_available_extensions WHERE name = 'postgis'")
        )
        current = check_revision(connection)
    if postgis is None:
        return "problem", f"{address} has no PostGIS"
    state = f"workers: {count_workers()}" if current else "the first command migrates its schema"
    return "ok", f"{address}: PostgreSQL {version}, PostGIS {postgis}; {state}"
