"""What can go wrong with the database."""

from quietcell_tracer.errors import InputError, QuietcellError


class DatabaseUnavailable(QuietcellError):
    """There is no database to talk to. The message holds no password."""


class DatabaseUnreachable(DatabaseUnavailable, InputError):
    """No connection could be made."""


class DatabaseLost(DatabaseUnavailable):
    """The connection broke while it was in use. Trying again may work."""


class PostgisMissing(DatabaseUnavailable):
    """This machine cannot run the private cluster, as PostgreSQL or PostGIS is not installed."""
