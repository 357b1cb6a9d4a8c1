"""Real databases for the tests: one private cluster a session, and copies of a migrated template.

No test reaches the user's own home or database. One that asks for none of these fixtures finds
``QUIETCELL_DATABASE_URL`` pointing at a socket that does not exist.
"""

import itertools
import os
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

QUIETCELL = str(Path(sys.executable).with_name("quietcell"))
_numbers = itertools.count()

# A shell's background job ignores Ctrl-C, and so would the commands that the tests interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_make_parametrize_id(val, argname):
    """Keep files out of test names: archives hold the time, and workers must agree on the names."""
    return argname if isinstance(val, bytes) else None


@pytest.fixture(scope="session", autouse=True)
def _own_environment(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        for name in list(os.environ):
            if name.startswith(("QUIETCELL_", "PG")) and name != "QUIETCELL_POSTGRES_BIN":
                patch.delenv(name)
        patch.setenv("QUIETCELL_HOME", str(tmp_path_factory.mktemp("home")))
        patch.setenv("QUIETCELL_DATABASE_URL", "postgresql:///none?host=/no/database/fixture")
        yield


@pytest.fixture(scope="session")
def cluster(tmp_path_factory):
    """The session's server. Other tests share it, so do not stop it."""
    from quietcell.database.cluster import Cluster

    server = Cluster(tmp_path_factory.mktemp("cluster"))
    try:
        server.start()
        _administer(server, "ALTER SYSTEM SET fsync = off", "SELECT pg_reload_conf()")
        yield server
    finally:
        server.stop()


@pytest.fixture(scope="session")
def _template(cluster):
    from quietcell.database.address import Address
    from quietcell.database.migrate import migrate

    _administer(cluster, "CREATE DATABASE migrated")
    migrate(Address(cluster.url("migrated")))
    return "migrated"


@pytest.fixture
def database(cluster, _template):
    """The URL of a fresh, migrated database, which this process and its children then use."""
    with copy_of(cluster, _template) as url:
        yield url


@pytest.fixture(scope="module")
def module_database(cluster, _template):
    """As ``database``, but one for all the tests of a module."""
    with copy_of(cluster, _template) as url:
        yield url


@pytest.fixture
def empty_database(cluster):
    """As ``database``, but with no schema and no PostGIS yet."""
    with copy_of(cluster, "template0") as url:
        yield url


@pytest.fixture(scope="session")
def cli():
    """Runs the installed command as a process. ``env`` adds to the environment."""

    def run(*arguments, env=None, timeout=300, **options):
        return subprocess.run(
            [QUIETCELL, *map(str, arguments)],
            env=os.environ | {name: str(value) for name, value in (env or {}).items()},
            capture_output=True,
            text=True,
            timeout=timeout,
            **options,
        )

    return run


@contextmanager
def copy_of(cluster, template):
    """Makes a copy of a database the current one, and drops it afterwards."""
    from quietcell.database import disconnect

    name = f"test_{os.getpid()}_{next(_numbers)}_{os.urandom(3).hex()}"
    disconnect()
    _administer(cluster, f"CREATE DATABASE {name} TEMPLATE {template}")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("QUIETCELL_DATABASE_URL", cluster.url(name))
        try:
            yield cluster.url(name)
        finally:
            disconnect()
            _administer(cluster, f"DROP DATABASE {name} WITH (FORCE)")


def keep_as(cluster, name):
    """Copies the current database, as a template for ``copy_of``."""
    from psycopg.conninfo import conninfo_to_dict

    from quietcell.database import disconnect

    current = conninfo_to_dict(os.environ["QUIETCELL_DATABASE_URL"])["dbname"]
    disconnect()
    _administer(cluster, f"CREATE DATABASE {name} TEMPLATE {current}")


def _administer(cluster, *statements):
    import psycopg

    with psycopg.connect(cluster.url("postgres"), autocommit=True) as connection:
        for statement in statements:
            connection.execute(statement)
