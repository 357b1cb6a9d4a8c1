"""Every figure of a run's answer, in the view runs."""

from quietcell.database.migrate import run_sql

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    run_sql("0005_results")
