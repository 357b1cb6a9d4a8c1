"""Find the installed PostgreSQL programs."""

import os
import re
import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path

from quietcell.database.errors import PostgisMissing

#: Procrastinate's schema and our own need this version.
OLDEST_MAJOR = 14

# Debian, the PostgreSQL project's RPMs, Homebrew on either processor and on Linux, Postgres.app.
_USUAL_FOLDERS = (
    "usr/lib/postgresql/*/bin",
    "usr/pgsql-*/bin",
    "opt/homebrew/opt/postgresql*/bin",
    "usr/local/opt/postgresql*/bin",
    "home/linuxbrew/.linuxbrew/opt/postgresql*/bin",
    "Applications/Postgres.app/Contents/Versions/*/bin",
)


@dataclass(frozen=True)
class Installation:
    """One version of the server."""

    folder: Path
    major: int

    def has_postgis(self) -> bool:
        return any((share / "extension/postgis.control").exists() for share in self._shares())

    def _shares(self) -> list[Path]:
        prefix = self.folder.parent
        shares = [prefix / "share", prefix / "share/pgsql", prefix / "share/postgresql"]
        if prefix.parent == Path("/usr/lib/postgresql"):
            return [Path(f"/usr/share/postgresql/{self.major}")]
        # Some systems ship pg_config only with the headers.
        if told := _output(self.folder / "pg_config", "--sharedir"):
            shares.append(Path(told))
        return shares


def installations() -> list[Installation]:
    """The usable servers, newest first. ``QUIETCELL_POSTGRES_BIN`` names the only one to use."""
    if chosen := os.environ.get("QUIETCELL_POSTGRES_BIN", "").strip():
        folders = [Path(chosen).expanduser().absolute()]
    else:
        folders = [folder for pattern in _USUAL_FOLDERS for folder in Path("/").glob(pattern)]
        if on_path := shutil.which("initdb"):
            folders.append(Path(on_path).resolve().parent)
    found = []
    for folder in dict.fromkeys(folders):
        version = re.search(r"\) (\d+)", _output(folder / "postgres", "--version"))
        if version and int(version[1]) >= OLDEST_MAJOR:
            found.append(Installation(folder, int(version[1])))
    return sorted(found, key=lambda installation: -installation.major)


def find_installation(major: int | None = None) -> Installation:
    """The newest server that has PostGIS, or the one of a given version."""
    servers = [each for each in installations() if major in (None, each.major)]
    for server in servers:
        if server.has_postgis():
            return server
    if servers:
        missing = f"PostGIS is not installed for PostgreSQL {servers[0].major}"
    elif major:
        missing = f"PostgreSQL {major}, which made the private database, is not installed"
    else:
        missing = f"PostgreSQL {OLDEST_MAJOR} or newer with PostGIS is not installed"
    raise PostgisMissing(
        f"{missing}; install it (scripts/setup does), or set QUIETCELL_DATABASE_URL to a server"
    )


def _output(program: Path, option: str) -> str:
    try:
        done = subprocess.run([program, option], capture_output=True, text=True, cwd="/")
    except OSError:
        return ""
    return done.stdout.strip()
