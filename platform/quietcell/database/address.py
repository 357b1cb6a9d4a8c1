"""Which server to use, and how to open a connection to it."""

import os
import re
from dataclasses import dataclass
from typing import Any

import psycopg
from psycopg.conninfo import conninfo_to_dict

from quietcell.database.cluster import Cluster, home
from quietcell.database.errors import DatabaseUnreachable

# Without these a server that has vanished is waited for during minutes or hours. The URL's own win.
_DEFAULTS = {
    "application_name": "quietcell",
    "client_encoding": "utf8",
    "connect_timeout": "10",
    "keepalives_idle": "20",
    "keepalives_interval": "5",
    "keepalives_count": "4",
}
_FORM = "postgresql://USER:PASSWORD@HOST:PORT/DATABASE"


@dataclass(frozen=True, repr=False)
class Address:
    """A database. ``url`` may hold a password; ``str()`` never does."""

    url: str
    cluster: Cluster | None = None  #: set for the private one

    def __str__(self) -> str:
        if self.cluster:
            return f"the private database in {self.cluster.home}"
        given = conninfo_to_dict(self.url)
        place = ":".join(str(given[key]) for key in ("host", "port") if key in given)
        name = f" '{given['dbname']}'" if "dbname" in given else ""
        return f"the database{name} at {place or 'the default socket'}"

    def parameters(self) -> dict[str, Any]:
        """The arguments of ``psycopg.connect``."""
        return _DEFAULTS | conninfo_to_dict(self.url)

    def connect(self, **options: Any) -> psycopg.Connection[Any]:
        """Open a connection. The private cluster is started if it is down."""
        try:
            try:
                return psycopg.connect(**self.parameters(), **options)
            except psycopg.OperationalError:
                if not self.cluster:
                    raise
                self.cluster.start()
                return psycopg.connect(**self.parameters(), **options)
        except psycopg.Error as error:
            hint = "" if self.cluster else " (QUIETCELL_DATABASE_URL names it)"
            raise DatabaseUnreachable(f"cannot reach {self}: {_cause(error)}{hint}") from None


def current_address() -> Address:
    """``QUIETCELL_DATABASE_URL``, or else the private cluster."""
    text = os.environ.get("QUIETCELL_DATABASE_URL", "").strip()
    if not text:
        cluster = Cluster(home())
        return Address(cluster.url(), cluster)
    url = re.sub(r"^postgres(ql)?(\+\w+)?://", "postgresql://", text, flags=re.IGNORECASE)
    if not _is_well_formed(url):
        raise DatabaseUnreachable(
            f"QUIETCELL_DATABASE_URL is not of the form {_FORM}; "
            "in a password, write @ as %40, / as %2F, % as %25 and a space as %20"
        )
    return Address(url)


def _is_well_formed(url: str) -> bool:
    # libpq's own complaints quote the text, and it takes the rest of a password with a raw @ or /
    # for the host or the database, which messages do show.
    try:
        given = conninfo_to_dict(url)
    except (psycopg.Error, UnicodeError):
        return False
    if not re.fullmatch(r"[\d,]*", str(given.get("port", ""))):
        return False
    return not re.match(r"postgresql://[^@/]*[@/][^?]*@", url)


def _cause(error: psycopg.Error) -> str:
    line = (str(error).strip() or type(error).__name__).splitlines()[0]
    return re.sub(r"^.*failed: (FATAL: +)?", "", line)
