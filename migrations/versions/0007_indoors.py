"""Indoor values, and which check judged a run."""

from quietcell.database.migrate import run_sql

revision = "0007"
down_revision = "0006"


def upgrade() -> None:
    run_sql("0007_indoors")
