"""The views and functions that analysts query, and their read-only role."""

from quietcell.database.migrate import run_sql

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    run_sql("0002_views", "0002_comments", "0002_functions", "0002_reader")
