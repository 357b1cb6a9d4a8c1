"""Alembic's entry point, for quietcell itself and for the ``alembic`` command."""

from importlib import import_module
from typing import Any

from alembic import context
from geoalchemy2 import alembic_helpers
from sqlalchemy import Connection, text

from quietcell.database import migration_connection
from quietcell.store.models import SCHEMA, metadata

#: The modules that define further tables on ``metadata``.
MODEL_MODULES: list[str] = [
    "quietcell.jobs.models",
    "quietcell.sites.models",
    "quietcell.validation.models",
]


def _is_ours(name: str | None, kind: str, _parents: Any) -> bool:
    return kind != "schema" or name == SCHEMA


def _migrate(connection: Connection) -> None:
    if connection.scalar(text("SELECT to_regnamespace(:name)"), {"name": SCHEMA}) is None:
        connection.execute(text(f"CREATE SCHEMA {SCHEMA}"))
    # With our schema as the default one, Alembic would not recognise its tables as the models'.
    connection.dialect.default_schema_name = "public"
    context.configure(
        connection=connection,
        target_metadata=metadata,
        version_table_schema=SCHEMA,
        include_schemas=True,
        include_name=_is_ours,
        render_item=alembic_helpers.render_item,
    )
    with context.begin_transaction():
        context.run_migrations()


if (given := context.config.attributes.get("connection")) is not None:
    _migrate(given)
else:
    for module in MODEL_MODULES:
        import_module(module)
    with migration_connection() as opened:
        _migrate(opened)
