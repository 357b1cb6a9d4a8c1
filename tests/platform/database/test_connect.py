from concurrent.futures import ThreadPoolExecutor

import psycopg
import pytest
from sqlalchemy import text
from sqlalchemy.exc import ProgrammingError

from quietcell.database import (
    DatabaseLost,
    DatabaseUnreachable,
    engine,
    retrying,
    transaction,
)
from quietcell.database.address import Address, current_address
from quietcell.database.migrate import known_revisions, migrate, stored_revision
from quietcell_tracer import QuietcellError

DROP_CONNECTION = text("SELECT pg_terminate_backend(pg_backend_pid())")


@pytest.mark.parametrize(
    "url",
    [
        "postgresql://anna:s3cret@/plans?host=/no/such/folder",
        "postgresql+psycopg://anna@/plans?host=/no/such/folder&password=s3cret",
        "host=/no/such/folder password=s3cret",
        "postgresql://anna:x@s3cret@127.0.0.1/plans",
        "postgresql://anna:x/s3cret@127.0.0.1/plans",
        "postgresql://anna:s3cret%@127.0.0.1/plans",
        "postgresql://anna:s3cret",
        "mysql://anna:s3cret@127.0.0.1/plans",
        "s3cret",
    ],
)
def test_a_bad_address_is_one_line_without_the_password(url, monkeypatch):
    monkeypatch.setenv("QUIETCELL_DATABASE_URL", url)
    with pytest.raises(DatabaseUnreachable, match="QUIETCELL_DATABASE_URL") as caught:
        engine()
    assert "s3cret" not in str(caught.value)
    assert "\n" not in str(caught.value)


def test_an_unreachable_database_is_bad_input(cluster, cli):
    done = cli("db", "upgrade", env={"QUIETCELL_DATABASE_URL": cluster.url("absent")})
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert 'database "absent" does not exist' in done.stderr


def test_sqlalchemy_urls_are_taken(monkeypatch):
    monkeypatch.setenv("QUIETCELL_DATABASE_URL", " postgresql+psycopg://a:b%40c@127.0.0.1:5/d\n")
    assert current_address().url == "postgresql://a:b%40c@127.0.0.1:5/d"
    assert current_address().parameters()["password"] == "b@c"


def test_of_two_first_users_one_migrates(empty_database):
    with ThreadPoolExecutor() as pool:
        assert sorted(pool.map(migrate, [Address(empty_database)] * 2)) == [False, True]
    with transaction() as connection:
        assert stored_revision(connection) == known_revisions()[-1]


def test_a_user_without_rights_is_told_what_to_do(empty_database):
    with psycopg.connect(empty_database, autocommit=True) as admin:
        admin.execute("CREATE ROLE planner LOGIN")
        admin.execute(f"ALTER DATABASE {admin.info.dbname} OWNER TO planner")
        planner = Address(empty_database.replace("quietcell@", "planner@"))
        with pytest.raises(QuietcellError, match="run CREATE EXTENSION postgis"):
            migrate(planner)
        assert admin.execute("SELECT to_regnamespace('quietcell')").fetchone() == (None,)
        admin.execute("CREATE EXTENSION postgis")
        assert migrate(planner)


def test_a_newer_database_is_refused(database, cli):
    with psycopg.connect(database) as connection:
        connection.execute("UPDATE quietcell.alembic_version SET version_num = '9999'")
    done = cli("db", "upgrade")
    assert done.returncode == 2
    assert done.stderr.startswith("quietcell: the database is newer than this program")


def test_a_broken_connection_is_told_from_a_wrong_statement(database):
    with pytest.raises(DatabaseLost), transaction() as connection:
        connection.execute(DROP_CONNECTION)
    with pytest.raises(ProgrammingError), transaction() as connection:
        connection.execute(text("SELECT nonsense"))


def test_work_is_repeated_after_a_broken_connection(database):
    statements = iter([DROP_CONNECTION, text("SELECT 7")])

    def work():
        with transaction() as connection:
            return connection.scalar(next(statements))

    assert retrying(work) == 7


def test_stop_leaves_another_server_alone(database, cli):
    done = cli("db", "stop")
    assert done.returncode == 2
    assert "which quietcell does not run" in done.stderr
