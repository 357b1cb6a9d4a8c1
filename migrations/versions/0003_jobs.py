"""The job queue and the schedules."""

from alembic import op
from sqlalchemy import text

from quietcell.database.migrate import run_sql

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    connection = op.get_bind()
    path = connection.scalar(text("SHOW search_path"))
    # In a schema of its own, it cannot clash with another program's queue in the same database.
    op.execute("CREATE SCHEMA quietcell_jobs")
    op.execute("SET LOCAL search_path = quietcell_jobs")
    run_sql("0003_procrastinate")
    connection.execute(text("SELECT set_config('search_path', :path, true)"), {"path": path})
    run_sql("0003_queue", "0003_schedules")
