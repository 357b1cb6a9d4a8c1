"""Running statements: ours, from the files in ``sql/``, and the user's."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import psycopg
from sqlalchemy import Connection, TextClause, text
from sqlalchemy.exc import DBAPIError

from quietcell.database import is_outage, raw, retrying, transaction
from quietcell_tracer.errors import InputError

T = TypeVar("T")


@cache
def statement(name: str, package: Path = Path(__file__).parent) -> TextClause:
    """The file ``sql/NAME.sql``."""
    return text((package / "sql" / f"{name}.sql").read_text(encoding="utf-8"))


def persistently(work: Callable[[Connection], T]) -> T:
    """Do the work in a transaction, and again if the server restarts meanwhile."""

    def attempt() -> T:
        with transaction() as connection:
            return work(connection)

    return retrying(attempt)


@contextmanager
def joined(connection: Connection | None) -> Iterator[Connection]:
    """The caller's transaction if there is one, and else a new one."""
    if connection is not None:
        yield connection
    else:
        with transaction() as own:
            yield own


@contextmanager
def refusals_as_input_errors() -> Iterator[None]:
    """Our SQL functions word their own refusals of an argument."""
    try:
        yield
    except DBAPIError as error:
        if isinstance(error.orig, psycopg.errors.InvalidParameterValue):
            raise InputError(error.orig.diag.message_primary) from None
        raise


@dataclass(frozen=True)
class Rows:
    """What a statement returned. One that returns nothing has no columns."""

    columns: tuple[str, ...]
    rows: list[tuple[Any, ...]]
    #: As PostgreSQL reports it, such as "SELECT 3".
    status: str

    def to_dicts(self) -> list[dict[str, Any]]:
        return [dict(zip(self.columns, row, strict=True)) for row in self.rows]


def sql(query: str, parameters: Sequence[Any] | Mapping[str, Any] | None = None) -> Rows:
    """Run SQL in one transaction.

    Args:
        query: One or more statements, with ``%s`` or ``%(name)s`` for parameters.
        parameters: Their values.

    Returns:
        The last statement's columns and rows.

    Raises:
        InputError: The database refuses the query.

    Example:
        >>> quietcell.sql("SELECT status FROM runs WHERE run_id = %s", [1]).rows
        [('finished',)]
    """
    with _users_statement(query, parameters) as cursor:
        columns = tuple(column.name for column in cursor.description or ())
        return Rows(columns, cursor.fetchall() if columns else [], cursor.statusmessage or "")


def sql_as_text(query: str) -> Rows:
    """As ``sql``, with every value as PostgreSQL spells it, and null as None."""
    with _users_statement(query, None) as cursor:
        columns, found = tuple(column.name for column in cursor.description or ()), cursor.pgresult
        assert found is not None
        rows = [
            tuple(
                None if (value := found.get_value(row, column)) is None else value.decode()
                for column in range(len(columns))
            )
            for row in range(found.ntuples)
        ]
        return Rows(columns, rows, cursor.statusmessage or "")


@contextmanager
def _users_statement(query: str, parameters: Any) -> Iterator[psycopg.Cursor[Any]]:
    if not query.strip():
        raise InputError("the query is empty")
    try:
        with transaction() as connection:
            driver = raw(connection)
            # What the user sets, such as a role or a search path, must not return to the pool.
            connection.detach()
            with driver.cursor() as cursor:
                cursor.execute(query.encode(errors="surrogateescape"), parameters)
                while cursor.nextset():
                    pass
                yield cursor
    except (psycopg.Error, DBAPIError) as error:
        if is_outage(error):
            raise
        cause: Any = getattr(error, "orig", error)
        hint = f" ({cause.diag.message_hint})" if cause.diag.message_hint else ""
        raise InputError(f"{cause.diag.message_primary or cause}{hint}") from None
