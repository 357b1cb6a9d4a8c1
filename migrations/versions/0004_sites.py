"""Existing sites, and calibrations from drive tests."""

from quietcell.database.migrate import run_sql

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    run_sql("0004_sites", "0004_calibrations")
