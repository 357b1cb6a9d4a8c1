"""Maps of the exposure from imported sites."""

from quietcell.database.migrate import run_sql

revision = "0010"
down_revision = "0009"


def upgrade() -> None:
    run_sql("0010_ambient")
