"""The private PostgreSQL cluster in ``QUIETCELL_HOME``.

    postgres/        mode 0700, owned by the account that the server runs as; holds the socket
    postgres/data/   the cluster
    postgres.log     the server's log
    postgres.lock    held while the cluster is made, started or stopped

The server listens on no network. Whoever can enter ``postgres/`` is trusted.
"""

import fcntl
import hashlib
import os
import pwd
import re
import shutil
import signal
import stat
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psycopg

from quietcell.database.binaries import Installation, find_installation
from quietcell_tracer.errors import InputError, QuietcellError

#: The name of both the database and its owner.
NAME = "quietcell"
PORT = 5432  # only names the socket file

_SOCKET = f".s.PGSQL.{PORT}"
_SOCKET_PATH_BYTES = 100  # sockaddr_un holds 104 on macOS and 108 on Linux
_PATIENCE_S = 300  # recovery after a crash replays up to max_wal_size
_RESTART_PATIENCE_S = 20
_LOG_LIMIT_BYTES = 10 << 20

# The socket's folder is relative to the data, so it has no length limit on the server's side, and a
# server whose folder was deleted cannot remove the socket of its successor.
_SETTINGS = f"""
listen_addresses = ''
port = {PORT}
unix_socket_directories = '..'
shared_buffers = 256MB
work_mem = 32MB
max_wal_size = 2GB
random_page_cost = 1.1
jit = off
logging_collector = off
log_checkpoints = off
"""


def home() -> Path:
    """``QUIETCELL_HOME``, or else ``quietcell`` in the user's data folder."""
    if chosen := os.environ.get("QUIETCELL_HOME", "").strip():
        return Path(chosen).expanduser().resolve()
    return (Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local/share") / NAME).resolve()


@dataclass(frozen=True)
class Cluster:
    """The cluster of one home folder. Any number of processes may use it at once."""

    home: Path

    @property
    def folder(self) -> Path:
        return self.home / "postgres"

    @property
    def data(self) -> Path:
        return self.folder / "data"

    @property
    def log(self) -> Path:
        return self.home / "postgres.log"

    @property
    def _label(self) -> str:
        return f"{NAME}-{hashlib.sha256(os.fsencode(self.home)).hexdigest()[:16]}"

    def url(self, database: str = NAME, user: str = NAME) -> str:
        """The address for libpq. It stays the same from one start to the next."""
        return f"postgresql://{user}@/{database}?host={self._socket_folder()}&port={PORT}"

    def pid(self) -> int | None:
        """The server's process, if it runs. A crash leaves a number that may be another's now."""
        try:
            pid = int((self.data / "postmaster.pid").read_text(errors="replace").split()[0])
        except (OSError, ValueError, IndexError):
            return None
        command = _command_line(pid)
        ours = self._label in command or str(self.data) in command
        return pid if ours and "postgres" in command else None

    def start(self) -> None:
        """Make the cluster if there is none, start it if it is down, and wait until it answers."""
        with self._locked():
            self._link_socket()
            if not self.data.exists():
                self._initialise()
            began = time.monotonic()
            while True:
                if self.pid() is None:
                    self._launch()
                try:
                    self._create_database()
                    return
                except psycopg.OperationalError as error:  # still starting, or just stopping
                    waited_s = time.monotonic() - began
                    if waited_s > (_RESTART_PATIENCE_S if self._is_ready() else _PATIENCE_S):
                        cause = str(error).splitlines()[0]
                        raise QuietcellError(
                            f"the private database does not answer: {cause} (see {self.log})"
                        ) from error
                    time.sleep(0.05)

    def stop(self) -> bool:
        """Shut the server down cleanly. Returns whether it was running."""
        if not self.home.is_dir():
            return False
        with self._locked():
            pid = self.pid()
            if pid is None:
                return False
            with suppress(ProcessLookupError):
                os.kill(pid, signal.SIGINT)
            deadline = time.monotonic() + _PATIENCE_S
            while _command_line(pid):
                if time.monotonic() > deadline:
                    raise QuietcellError(f"the private database does not stop; see {self.log}")
                time.sleep(0.02)
            return True

    @contextmanager
    def _locked(self) -> Iterator[None]:
        try:
            self.home.mkdir(parents=True, exist_ok=True)
            self.log.touch(mode=0o600)
            lock = (self.home / "postgres.lock").open("a")
        except OSError as error:
            raise InputError(
                f"cannot keep the database in {self.home}: {error.strerror}; "
                "set QUIETCELL_HOME to a folder of your own"
            ) from error
        with lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            yield

    def _socket_folder(self) -> Path:
        """The folder itself or, if clients could not take its name, a short link to it."""
        path = str(self.folder / _SOCKET)
        if len(path) < _SOCKET_PATH_BYTES and re.fullmatch(r"[\w/.-]+", path, re.ASCII):
            return self.folder
        return Path("/tmp") / f"{NAME}-{os.geteuid()}" / self._label

    def _link_socket(self) -> None:
        link = self._socket_folder()
        if link == self.folder:
            return
        link.parent.mkdir(mode=0o700, exist_ok=True)
        found = link.parent.lstat()
        if not stat.S_ISDIR(found.st_mode) or found.st_uid != os.geteuid() or found.st_mode & 0o22:
            raise QuietcellError(
                f"{link.parent} is not a private folder of yours; "
                "remove it, or set QUIETCELL_HOME to a short path without spaces"
            )
        with suppress(FileExistsError):
            link.symlink_to(self.folder)

    def _initialise(self) -> None:
        server = find_installation()
        if not self.folder.exists():
            self.folder.mkdir(mode=0o700)
        if os.geteuid() == 0 and self.folder.stat().st_uid == 0:
            account = _unprivileged_account()
            os.chown(self.folder, account.pw_uid, account.pw_gid)
        # Made under another name, so that an interrupted attempt is never taken for a cluster.
        draft = self.folder / f"draft-{os.getpid()}"
        for old in self.folder.glob("draft-*"):
            shutil.rmtree(old, ignore_errors=True)
        locale = "en_US.UTF-8" if sys.platform == "darwin" else "C.UTF-8"
        options = [f"--username={NAME}", "--auth=trust", "--encoding=UTF8", f"--locale={locale}"]
        if not self._run(server, "initdb", draft.name, options):
            raise self._failure("could not be made")
        with (draft / "postgresql.conf").open("a") as settings:
            settings.write(_SETTINGS)
        draft.rename(self.data)

    def _launch(self) -> None:
        try:
            major = int((self.data / "PG_VERSION").read_text())
        except (OSError, ValueError) as error:
            raise QuietcellError(f"{self.data} is not a database that you can read") from error
        server = find_installation(major)
        if self.log.exists() and self.log.stat().st_size > _LOG_LIMIT_BYTES:
            self.log.replace(self.log.with_suffix(".log.old"))
        options = ["start", "--silent", f"--timeout={_PATIENCE_S}"]
        options.append(f"--options=-c cluster_name={self._label}")
        deadline = time.monotonic() + _RESTART_PATIENCE_S
        while True:
            # PostgreSQL would believe these if their process number is in use again. Its check of
            # the shared memory still keeps it off the data while children of a killed server live.
            (self.data / "postmaster.pid").unlink(missing_ok=True)
            (self.folder / f"{_SOCKET}.lock").unlink(missing_ok=True)
            if self._run(server, "pg_ctl", self.data.name, options) or self.pid():
                return
            if "shared memory block" not in self._complaint() or time.monotonic() > deadline:
                raise self._failure("did not start")
            time.sleep(0.2)

    def _run(self, server: Installation, program: str, data: str, options: list[str]) -> bool:
        """Run a server program on a folder within ours, with its output in the log."""
        with self._as_owner() as (folder, identity), self.log.open("ab") as log:
            done = subprocess.run(
                [server.folder / program, f"--pgdata={folder / data}", *options],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                cwd="/",
                env={"PATH": os.defpath, "LC_ALL": "C"},
                start_new_session=True,  # Ctrl-C is for the command, not for the server
                **identity,
            )
        return done.returncode == 0

    @contextmanager
    def _as_owner(self) -> Iterator[tuple[Path, dict[str, Any]]]:
        """The folder as the server will see it, and the arguments that run a process as its owner.

        PostgreSQL refuses to run as root, and its account may not be allowed through the folders
        above ours. On Linux it is then handed this one folder already open.
        """
        owner = self.folder.stat()
        identity: dict[str, Any] = {}
        if os.geteuid() == 0:
            identity = {"user": owner.st_uid, "group": owner.st_gid, "extra_groups": []}
        reachable = not identity or all(up.stat().st_mode & 0o001 for up in self.folder.parents)
        # The programs pass the path through a shell, in double quotes.
        if reachable and not re.search(r'["$`\\\n]', str(self.folder)):
            yield self.folder, identity
            return
        if not Path("/proc/self/fd").is_dir():
            raise InputError(
                f"PostgreSQL cannot reach {self.folder}; set QUIETCELL_HOME to another folder"
            )
        handle = os.open(self.folder, os.O_RDONLY | os.O_DIRECTORY)
        try:
            yield Path(f"/proc/self/fd/{handle}"), {**identity, "pass_fds": [handle]}
        finally:
            os.close(handle)

    def _create_database(self) -> None:
        with psycopg.connect(self.url("postgres"), autocommit=True, connect_timeout=10) as admin:
            known = admin.execute("SELECT FROM pg_database WHERE datname = %s", [NAME]).rowcount
            if not known:
                admin.execute(f"CREATE DATABASE {NAME}")

    def _is_ready(self) -> bool:
        """Whether the server claims to take connections."""
        try:
            return (self.data / "postmaster.pid").read_bytes().split()[-1] == b"ready"
        except (OSError, IndexError):
            return False

    def _complaint(self) -> str:
        lines = self.log.read_text(errors="replace").splitlines()[-12:]
        causes = [line for line in lines if re.search("FATAL|PANIC|error:", line)]
        return (causes or lines or ["no reason was given"])[-1].strip()

    def _failure(self, what: str) -> QuietcellError:
        return QuietcellError(f"the private database {what}: {self._complaint()} (see {self.log})")


def _unprivileged_account() -> pwd.struct_passwd:
    for name in ("postgres", "_postgres", "nobody"):
        with suppress(KeyError):
            return pwd.getpwnam(name)
    raise QuietcellError("PostgreSQL cannot run as root, and there is no user 'postgres'")


def _command_line(pid: int) -> str:
    """A process's command line; empty once it has ended, also if nobody has reaped it."""
    if Path("/proc/self").exists():
        try:
            return os.fsdecode(Path(f"/proc/{pid}/cmdline").read_bytes())
        except OSError:
            return ""
    listing = ["ps", "-ww", "-o", "command=", "-p", str(pid)]
    return subprocess.run(listing, capture_output=True, text=True).stdout.strip()
