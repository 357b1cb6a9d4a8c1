"""PostgreSQL with PostGIS: the private cluster or the user's server, migrated on first use."""

from quietcell.database.cluster import home
from quietcell.database.connect import (
    database_url,
    disconnect,
    engine,
    is_outage,
    raw,
    retrying,
    start_ahead,
    transaction,
)
from quietcell.database.errors import (
    DatabaseLost,
    DatabaseUnavailable,
    DatabaseUnreachable,
    PostgisMissing,
)
from quietcell.database.migrate import migration_connection

__all__ = [
    "DatabaseLost",
    "DatabaseUnavailable",
    "DatabaseUnreachable",
    "PostgisMissing",
    "database_url",
    "disconnect",
    "engine",
    "home",
    "is_outage",
    "migration_connection",
    "raw",
    "retrying",
    "start_ahead",
    "transaction",
]
