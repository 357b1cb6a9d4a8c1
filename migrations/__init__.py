"""The database's schema, as Alembic revisions whose SQL lies in ``sql/``."""

from pathlib import Path


def run_sql(*names: str) -> None:
    """Run files of ``sql/`` in the migration's transaction, exactly as they are written."""
    from alembic import op

    from quietcell.database import raw

    for name in names:
        script = (Path(__file__).parent / "sql" / f"{name}.sql").read_text(encoding="utf-8")
        raw(op.get_bind()).execute(script.encode())
