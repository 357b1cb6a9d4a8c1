"""Terrain, surveyed and corrected heights, canopy and roofs."""

from quietcell.database.migrate import run_sql

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    run_sql("0006_ground")
