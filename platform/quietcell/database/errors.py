"""What can go wrong with the database."""

from quietcell_tracer.errors import InputError, QuietcellError


class DatabaseUnreachable(InputError):
    """No connection could be made. The message holds no password."""


class DatabaseLost(QuietcellError):
    """The connection broke while it was in use. Trying again may work."""


class PostgisMissing(QuietcellError):
    """This machine cannot run the private cluster, as PostgreSQL or PostGIS is not installed."""
