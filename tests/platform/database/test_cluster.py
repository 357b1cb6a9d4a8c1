import os
import shutil
import signal
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psycopg
import pytest

from quietcell.database import PostgisMissing, start_ahead
from quietcell.database.address import Address
from quietcell.database.cluster import Cluster
from quietcell_tracer import InputError
from tests.waiting import wait_until


def ask(cluster, query):
    with Address(cluster.url(), cluster).connect(autocommit=True) as connection:
        cursor = connection.execute(query)
        return cursor.fetchone()[0] if cursor.description else None


@pytest.fixture(scope="module")
def awkward(tmp_path_factory):
    """A cluster below a closed folder, with a name too long for a socket and bad for a shell."""
    closed = tmp_path_factory.mktemp("closed")
    closed.chmod(0o700)
    cluster = Cluster(closed / "Päivi's $HOME, 100%" / ("long " * 30).strip())
    yield cluster
    cluster.stop()


def test_commands_that_start_at_once_share_one_server(awkward, cli):
    env = {"QUIETCELL_HOME": awkward.home, "QUIETCELL_DATABASE_URL": ""}
    with ThreadPoolExecutor() as pool:
        results = list(pool.map(lambda _: cli("db", "url", env=env), range(3)))
    assert [(done.returncode, done.stderr) for done in results] == [(0, "")] * 3
    assert {done.stdout.strip() for done in results} == {awkward.url()}
    assert ask(awkward, "SELECT count(*) FROM quietcell.alembic_version") == 1


def test_it_is_private_and_opens_no_folder_of_the_user(awkward):
    assert ask(awkward, "SHOW listen_addresses") == ""
    assert awkward.folder.stat().st_mode & 0o777 == 0o700
    assert awkward.home.parents[1].stat().st_mode & 0o777 == 0o700
    assert (awkward.data / "base").is_dir()


def test_it_recovers_from_a_crash(awkward):
    ask(awkward, "CREATE TABLE public.kept AS SELECT 42 AS answer")
    os.kill(awkward.pid(), signal.SIGKILL)
    wait_until(lambda: awkward.pid() is None)
    assert ask(awkward, "SELECT answer FROM public.kept") == 42


def test_a_process_number_that_is_now_anothers_is_left_alone(awkward):
    awkward.start()
    stale = (awkward.data / "postmaster.pid").read_text().splitlines()
    assert awkward.stop()
    with subprocess.Popen(["sleep", "60"]) as stranger:
        (awkward.data / "postmaster.pid").write_text("\n".join([str(stranger.pid), *stale[1:]]))
        assert not awkward.stop()
        assert ask(awkward, "SELECT 1") == 1
        assert stranger.poll() is None
        stranger.kill()


def test_a_deleted_home_starts_empty_and_outlives_the_old_server(tmp_path):
    cluster = Cluster(tmp_path / "home")
    ask(cluster, "CREATE TABLE public.old ()")
    old = cluster.pid()
    shutil.rmtree(cluster.home)
    (cluster.folder / "draft-1").mkdir(parents=True)  # as an interrupted first start leaves it
    try:
        assert ask(cluster, "SELECT to_regclass('public.old')") is None
    finally:
        os.kill(old, signal.SIGQUIT)
    try:
        wait_until(lambda: subprocess.run(["pgrep", "-P", str(old)], stdout=-3).returncode)
        psycopg.connect(cluster.url()).close()
    finally:
        cluster.stop()


@pytest.mark.skipif(os.geteuid() != 0, reason="every other test already runs as an ordinary user")
def test_it_runs_for_an_ordinary_user():
    # The interpreter may lie where only root can read, so all is imported before the switch.
    script = """
import os, sys, encodings.ascii, encodings.idna
from pathlib import Path
from quietcell.database.address import Address
from quietcell.database.cluster import Cluster
os.setgroups([]); os.setgid(65534); os.setuid(65534)
cluster = Cluster(Path(sys.argv[1]))
try:
    with Address(cluster.url(), cluster).connect() as connection:
        connection.execute("CREATE EXTENSION postgis")
    print(cluster.data.stat().st_uid)
finally:
    cluster.stop()
"""
    with tempfile.TemporaryDirectory(dir="/tmp") as home:
        os.chown(home, 65534, 65534)
        done = subprocess.run([sys.executable, "-c", script, home], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("65534\n", "")


def test_a_home_that_cannot_be_made_is_named(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match=r"cannot keep the database in .*QUIETCELL_HOME"):
        Cluster(tmp_path / "file" / "home").start()


def test_a_missing_server_is_told_apart(tmp_path, monkeypatch):
    monkeypatch.setenv("QUIETCELL_POSTGRES_BIN", str(tmp_path))
    with pytest.raises(PostgisMissing, match="not installed"):
        Cluster(tmp_path).start()


def test_a_cluster_of_a_version_that_is_gone_is_left_as_it_is(tmp_path):
    cluster = Cluster(Path(tmp_path))
    cluster.data.mkdir(parents=True)
    (cluster.data / "PG_VERSION").write_text("99\n")
    with pytest.raises(PostgisMissing, match="PostgreSQL 99, which made the private database"):
        cluster.start()


def test_a_start_ahead_is_waited_for_by_the_first_query(awkward, monkeypatch):
    awkward.stop()
    monkeypatch.setenv("QUIETCELL_HOME", str(awkward.home))
    monkeypatch.delenv("QUIETCELL_DATABASE_URL")
    start_ahead()
    assert ask(awkward, "SELECT 1") == 1
    awkward.stop()
    start_ahead()
    wait_until(awkward.pid)
