"""Freeing what no kept run needs."""

from dataclasses import dataclass

from sqlalchemy import ARRAY, BigInteger, any_, delete, literal

from quietcell.database import engine, transaction
from quietcell.store.models import exposure_request, field_map, field_value
from quietcell.store.queries import statement
from quietcell_tracer.errors import InputError


@dataclass(frozen=True, kw_only=True)
class Pruned:
    """How much was deleted."""

    runs: int
    field_maps: int
    field_values: int
    city_revisions: int


def prune(*, keep: int | None = None, dry_run: bool = False) -> Pruned:
    """Delete the fields and the older city revisions that no finished or pending run used.

    Args:
        keep: First delete all but so many of each scenario's newest finished runs.
        dry_run: Only count.

    Returns:
        How many of each kind were deleted.

    Raises:
        InputError: ``keep`` is below 1.

    Example:
        >>> quietcell.prune(keep=5, dry_run=True).runs
        0
    """
    if keep is not None and not 1 <= keep <= 1_000_000_000:
        raise InputError(f"keep must be a number of runs from 1, not {keep}")
    with transaction() as connection, connection.begin_nested() as changes:
        runs = connection.execute(statement("prune_runs"), {"keep": keep}).rowcount if keep else 0
        ids = list(connection.scalars(statement("unneeded_fields")))
        unneeded = any_(literal(ids, ARRAY(BigInteger)))
        values = connection.execute(delete(field_value).where(field_value.c.map_id == unneeded))
        connection.execute(delete(field_map).where(field_map.c.id == unneeded))
        connection.execute(delete(exposure_request).where(exposure_request.c.status == "finished"))
        pruned = Pruned(
            runs=runs,
            field_maps=len(ids),
            field_values=values.rowcount,
            city_revisions=connection.execute(statement("prune_revisions")).rowcount,
        )
        if dry_run:
            changes.rollback()
    if not dry_run:
        with engine().connect().execution_options(isolation_level="AUTOCOMMIT") as outside:
            outside.exec_driver_sql("VACUUM (ANALYZE) quietcell.field_value, quietcell.cell")
    return pruned
