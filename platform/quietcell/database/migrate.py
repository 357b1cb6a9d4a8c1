"""Bring a database's schema to this program's version."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import psycopg
from sqlalchemy import Connection, NullPool, create_engine, text
from sqlalchemy.exc import DBAPIError

from quietcell.database.address import Address, current_address
from quietcell_tracer.errors import InputError, QuietcellError

_LOCK = "SELECT pg_advisory_xact_lock(hashtextextended('quietcell migration', 0))"

#: Puts the given schemas on the search path, and after them the one that PostGIS is in.
SET_SEARCH_PATH = """
    SELECT set_config('search_path', concat_ws(', ', %s::text, (
        SELECT extnamespace::regnamespace::text FROM pg_extension WHERE extname = 'postgis'
    )), false)
"""


@cache
def migrations_folder() -> Path:
    """Inside the package in a wheel, and at the top of a checkout."""
    package = Path(__file__).parents[1]
    packaged = package / "migrations"
    return packaged if packaged.is_dir() else package.parents[1] / "migrations"


def run_sql(*names: str) -> None:
    """Run a revision's files of ``sql/`` in its transaction, exactly as they are written."""
    from alembic import op

    driver: Any = op.get_bind().connection.driver_connection
    for name in names:
        script = (migrations_folder() / "sql" / f"{name}.sql").read_text(encoding="utf-8")
        driver.execute(script.encode())


def known_revisions() -> list[str]:
    """This program's revisions, oldest first. Read from the file names, as Alembic loads slowly."""
    return sorted(path.name[:4] for path in migrations_folder().glob("versions/[0-9]*.py"))


def stored_revision(connection: Connection) -> str | None:
    """The database's revision, or None if it has no schema yet."""
    if connection.scalar(text("SELECT to_regclass('quietcell.alembic_version')")) is None:
        return None
    revision = connection.scalar(text("SELECT max(version_num) FROM quietcell.alembic_version"))
    return None if revision is None else str(revision)


@contextmanager
def migration_connection(address: Address | None = None) -> Iterator[Connection]:
    """A transaction in which no other process migrates. Refuses a database that is too new."""
    with plain_connection(address or current_address()) as connection:
        connection.execute(text(_LOCK))
        check_revision(connection)
        yield connection


def migrate(address: Address) -> bool:
    """Upgrade the schema, all or nothing. Returns whether there was anything to do."""
    try:
        with plain_connection(address) as connection:
            if check_revision(connection):
                return False
        with migration_connection(address) as connection:
            if check_revision(connection):
                return False
            _upgrade(connection)
            return True
    except (DBAPIError, psycopg.Error) as error:
        raise _explain(address, getattr(error, "orig", error)) from error


@contextmanager
def plain_connection(address: Address) -> Iterator[Connection]:
    """A transaction on a database in whatever state it is."""
    plain = create_engine("postgresql+psycopg://", creator=address.connect, poolclass=NullPool)
    with plain.begin() as connection:
        # For a user named like our schema, "$user" would put PostGIS itself into that schema.
        connection.exec_driver_sql(SET_SEARCH_PATH, ("public",))
        yield connection


def check_revision(connection: Connection) -> bool:
    """Whether the schema is up to date. Refuses one that is newer than this program."""
    stored, known = stored_revision(connection), known_revisions()
    if stored is not None and stored not in known:
        raise InputError(
            f"the database is newer than this program: its schema is at revision {stored}, and "
            f"this quietcell knows revisions up to {known[-1]}; upgrade quietcell"
        )
    return stored == known[-1]


def _upgrade(connection: Connection) -> None:
    from alembic import command
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(migrations_folder()).replace("%", "%%"))
    command.upgrade(config, "head")


def _explain(address: Address, error: BaseException) -> QuietcellError:
    cause = str(error).strip().splitlines()[0]
    if "postgis" in cause.lower():
        cause += "; install PostGIS there and, as its administrator, run CREATE EXTENSION postgis"
    elif isinstance(error, psycopg.errors.InsufficientPrivilege):
        cause += "; run 'quietcell db upgrade' as the database's owner"
    return QuietcellError(f"cannot set up {address}: {cause}")
