"""Alembic's entry point, for quietcell itself and for the ``alembic`` command."""

from importlib import import_module
from pkgutil import iter_modules
from typing import Any

from alembic import context
from geoalchemy2 import alembic_helpers
from sqlalchemy import Connection, text

from quietcell import jobs, store
from quietcell.database import migration_connection
from quietcell.store.models import SCHEMA, metadata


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
    for package in (store, jobs):  # each defines tables on ``metadata``
        for module in iter_modules(package.__path__, f"{package.__name__}."):
            import_module(module.name)
    with migration_connection() as opened:
        _migrate(opened)
