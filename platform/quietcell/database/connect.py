"""Pooled connections to a database whose schema is up to date."""

import atexit
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, TypeVar, cast

import psycopg
from sqlalchemy import Connection, Engine, create_engine
from sqlalchemy.exc import DBAPIError

from quietcell.database.address import Address, current_address
from quietcell.database.errors import DatabaseLost, DatabaseUnreachable
from quietcell.database.migrate import SET_SEARCH_PATH, migrate
from quietcell_tracer.errors import InputError, QuietcellError

T = TypeVar("T")

#: The SQL states that are no bug of ours: no rights, a read-only server, a full disk or memory.
_REFUSALS = {"42501": InputError, "25006": InputError, "53": QuietcellError}

_engines: dict[Address, Engine] = {}
_engines_lock = threading.Lock()


def engine() -> Engine:
    """The engine of the current database, which is started and migrated on first use."""
    address = current_address()
    with _engines_lock:
        if address not in _engines:
            migrate(address)
            _engines[address] = create_engine(
                "postgresql+psycopg://", creator=lambda: _connect(address), pool_pre_ping=True
            )
        return _engines[address]


def start_ahead() -> None:
    """Begin to start the private cluster, which takes seconds if it is new, and return at once."""

    def start() -> None:
        # The first connection waits for this, tries again, and reports what is wrong.
        with suppress(QuietcellError, OSError, psycopg.Error):
            if (cluster := current_address().cluster) and cluster.pid() is None:
                cluster.start()

    threading.Thread(target=start, name="quietcell cluster").start()


def database_url() -> str:
    """The current database's address as psql and QGIS take it. The database is ready for them."""
    with transaction():
        return current_address().url


@contextmanager
def transaction() -> Iterator[Connection]:
    """A connection whose work is committed at the end, or not at all."""
    try:
        with engine().begin() as connection:
            yield connection
    except (DBAPIError, psycopg.Error) as error:
        if is_outage(error):
            raise DatabaseLost(f"lost the connection to {current_address()}") from error
        cause: Any = getattr(error, "orig", error)
        for state, kind in _REFUSALS.items():
            if (cause.sqlstate or "").startswith(state):
                refusal = f"{current_address()} refuses: {cause.diag.message_primary}"
                raise kind(refusal) from error
        raise


def raw(connection: Connection) -> psycopg.Connection[Any]:
    """The driver's own connection, in the same transaction: for COPY."""
    return cast("psycopg.Connection[Any]", connection.connection.driver_connection)


def is_outage(error: BaseException) -> bool:
    """Whether an error means that the server is away, and not that a statement is wrong."""
    if isinstance(error, DBAPIError) and error.orig is not None:
        return error.connection_invalidated or is_outage(error.orig)
    if isinstance(error, psycopg.OperationalError):
        # No state: the client noticed. Class 08: connection exception. 57P: shutdown or start-up.
        return error.sqlstate is None or error.sqlstate.startswith(("08", "57P"))
    return isinstance(error, DatabaseLost | DatabaseUnreachable)


def retrying(work: Callable[[], T], *, patience_s: float = 60.0) -> T:
    """Call ``work``, and again while the server restarts. It must be safe to repeat."""
    engine()  # a database that was never there is reported at once
    deadline = None
    while True:
        try:
            return work()
        except Exception as error:
            deadline = deadline or time.monotonic() + patience_s
            if not is_outage(error) or time.monotonic() > deadline:
                raise
            time.sleep(0.5)


@atexit.register
def disconnect() -> None:
    """Close every pooled connection. The next use checks the schema again."""
    with _engines_lock:
        while _engines:
            _engines.popitem()[1].dispose()


def _connect(address: Address) -> psycopg.Connection[Any]:
    connection = address.connect()
    connection.execute(SET_SEARCH_PATH, ["quietcell, public"])
    # The server, too, should soon notice a machine that has died, and release its locks.
    connection.execute("SET tcp_keepalives_idle = 20; SET tcp_keepalives_interval = 5")
    connection.commit()
    return connection
