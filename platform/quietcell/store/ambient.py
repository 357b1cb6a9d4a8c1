"""Ambient maps in the database. Migration 0010 creates and explains the tables."""

import io
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np
from sqlalchemy import (
    REAL,
    BigInteger,
    Column,
    Connection,
    DateTime,
    Double,
    ForeignKey,
    Identity,
    Integer,
    LargeBinary,
    Row,
    Table,
    Text,
    UniqueConstraint,
    delete,
    func,
    select,
    update,
)
from sqlalchemy.dialects.postgresql import ARRAY, JSONB, insert

from quietcell.database import transaction
from quietcell.model.ambient import AmbientPoint, AmbientTile
from quietcell.store.bulk import copy_rows
from quietcell.store.models import city_revision, metadata
from quietcell.store.queries import persistently, refusals_as_input_errors
from quietcell_analytics.ambient import Shading

AnyRow = Row[*tuple[Any, ...]]
LAYERS = ("e_v_per_m", "high_v_per_m", "limit_ratio", "assumed_share")

tile = Table(
    "ambient_tile",
    metadata,
    Column("id", BigInteger, Identity(), primary_key=True),
    Column("city", Text, nullable=False),
    Column("epsg", Integer, nullable=False),
    Column("spacing_m", Double, nullable=False),
    Column("tile_column", Integer, nullable=False),
    Column("tile_row", Integer, nullable=False),
    Column("rule", JSONB, nullable=False),
    Column("lists", ARRAY(Text)),
    Column("distant_v_per_m", Double, nullable=False),
    Column("status", Text, nullable=False),
    Column("error", Text),
    Column("key", Text),
    Column("stamp", Text),
    Column("judged_by", Text),
    UniqueConstraint("city", "epsg", "spacing_m", "tile_column", "tile_row"),
)

grid = Table(
    "ambient_grid",
    metadata,
    Column("city", Text, primary_key=True),
    Column("epsg", Integer, primary_key=True),
    Column("spacing_m", Double, primary_key=True),
    Column("tile_cells", Integer, nullable=False),
    Column("requested_at", DateTime(timezone=True), nullable=False),
)

line = Table(
    "ambient_line",
    metadata,
    Column("tile_id", ForeignKey(tile.c.id, ondelete="CASCADE"), primary_key=True),
    Column("line", Integer, primary_key=True),
    *(Column(name, ARRAY(REAL), nullable=False) for name in LAYERS),
    Column("source", Text, nullable=False),
)

shading = Table(
    "ambient_shading",
    metadata,
    Column("name", Text, primary_key=True),
    Column("revision_id", ForeignKey(city_revision.c.id, ondelete="CASCADE"), primary_key=True),
    Column("digest", Text, nullable=False),
    Column("arrays", LargeBinary, nullable=False),
)


def ambient_at(lon: float, lat: float, city: str) -> AmbientPoint:
    """The exposure from the imported sites at a point, 1.5 m above the ground.

    Args:
        lon: Degrees east.
        lat: Degrees north.
        city: An imported city's name.

    Returns:
        The field in V/m and its share of the limit. The source is ``missing`` until ``ambient``
        has mapped that place.

    Raises:
        InputError: There is no such city.

    Example:
        >>> quietcell.ambient_at(24.9445, 60.1705, "helsinki").source
        'missing'
    """
    row = func.quietcell.ambient_at(float(lon), float(lat), city.replace("\0", "\ufffd"))
    query = select("*").select_from(row)
    with refusals_as_input_errors(), transaction() as connection:
        return AmbientPoint(**connection.execute(query).mappings().one())


def delete_ambient(city: str) -> int:
    """Delete a city's ambient map, at every spacing, and all that was traced for it.

    Args:
        city: Its name.

    Returns:
        How many tiles it had.

    Raises:
        DatabaseUnavailable: The database cannot be reached.

    Example:
        >>> quietcell.delete_ambient("helsinki")
        0
    """
    revisions = select(city_revision.c.id).filter_by(city=city)
    with transaction() as connection:
        connection.execute(delete(shading).where(shading.c.revision_id.in_(revisions)))
        connection.execute(delete(grid).filter_by(city=city))
        return connection.execute(delete(tile).filter_by(city=city)).rowcount


def stamp(connection: Connection, city: str) -> str:
    """It changes with every import of the city, or of a list of sites."""
    return str(connection.scalar(select(func.quietcell._ambient_stamp(city))))


def newest_spacing_m(city: str, epsg: int) -> float | None:
    query = select(grid.c.spacing_m).filter_by(city=city, epsg=epsg)
    with transaction() as connection:
        spacing_m = connection.scalar(query.order_by(grid.c.requested_at.desc()).limit(1))
    return None if spacing_m is None else float(spacing_m)


def request(
    connection: Connection, of_grid: dict[str, Any], cells: int, tiles: Sequence[dict[str, Any]]
) -> list[int]:
    """Note what tiles are to hold. Returns those whose ``key`` differs from the stored one's."""
    newest = {"tile_cells": cells, "requested_at": func.clock_timestamp()}
    upsert = insert(grid).values(**of_grid, **newest)
    connection.execute(upsert.on_conflict_do_update(index_elements=list(of_grid), set_=newest))
    stale = []
    for wanted in tiles:
        values = {name: value for name, value in wanted.items() if name not in ("key", "stamp")}
        upsert = insert(tile).values(**of_grid, **values, status="queued")
        place = [*of_grid, "tile_column", "tile_row"]
        upsert = upsert.on_conflict_do_update(index_elements=place, set_=values | {"error": None})
        found = connection.execute(upsert.returning(tile.c.id, tile.c.key)).one()
        if found.key == wanted["key"]:
            changes = {"status": "finished", "stamp": wanted["stamp"]}
        else:
            changes = {"status": "queued"}
            stale.append(found.id)
        connection.execute(update(tile).filter_by(id=found.id).values(changes))
    return stale


def waiting(tile_id: int) -> AnyRow | None:
    query = select(tile).filter_by(id=tile_id, status="queued")
    return persistently(lambda connection: connection.execute(query).first())


def fail(connection: Connection, cause: str, *, tile_id: int) -> None:
    failed = update(tile).filter_by(id=tile_id, status="queued")
    connection.execute(failed.values(status="failed", error=cause))


def finish(connection: Connection, asked: AnyRow, values: AmbientTile, **about: str) -> None:
    """Store a tile's values, unless it has been deleted or asked for in another way meanwhile."""
    query = select(tile.c.rule, tile.c.lists).filter_by(id=asked.id).with_for_update()
    if connection.execute(query).first() != (asked.rule, asked.lists):
        return
    connection.execute(update(tile).filter_by(id=asked.id).values(status="finished", **about))
    connection.execute(delete(line).filter_by(tile_id=asked.id))
    count = len(values.source)
    columns: dict[str, list[Any]] = {
        "tile_id": [asked.id] * count,
        "line": list(range(count)),
        "source": [row.tobytes().decode() for row in values.source],
    }
    for name in LAYERS:
        rows = np.where(getattr(values, name) < 1e-30, 0, getattr(values, name)).tolist()
        columns[name] = ["{" + ",".join(f"{value:.5g}" for value in row) + "}" for row in rows]
    copy_rows(connection, line, columns)


def tiles_of(city: str, epsg: int, spacing_m: float) -> Sequence[AnyRow]:
    query = select(tile).filter_by(city=city, epsg=epsg, spacing_m=spacing_m)
    with transaction() as connection:
        return connection.execute(query.order_by(tile.c.tile_row, tile.c.tile_column)).all()


def values_of(tiles: Sequence[AnyRow]) -> Iterator[AmbientTile]:
    """Those that have been computed, one at a time."""
    for each in tiles:
        with transaction() as connection:
            query = select(line).filter_by(tile_id=each.id).order_by(line.c.line)
            lines = connection.execute(query).all()
        if lines:
            yield AmbientTile(
                column=each.tile_column,
                row=each.tile_row,
                source=np.array([np.frombuffer(one.source.encode(), "S1") for one in lines]),
                **{n: np.array([getattr(one, n) for one in lines], np.float32) for n in LAYERS},
            )


def claim_shading(connection: Connection, name: str, *, wait: bool) -> bool:
    """Keep other workers from tracing the same, until the transaction ends."""
    number = func.hashtextextended(f"quietcell shading {name}", 0)
    if wait:
        connection.execute(select(func.pg_advisory_xact_lock(number)))
    return wait or bool(connection.scalar(select(func.pg_try_advisory_xact_lock(number))))


def load_shading(connection: Connection, name: str, **where: object) -> Shading | None:
    found = connection.scalar(select(shading.c.arrays).filter_by(name=name, **where).limit(1))
    if found is None:
        return None
    with np.load(io.BytesIO(found)) as arrays:
        return Shading(**{k: v if v.ndim else v.item() for k, v in arrays.items()})


def save_shading(connection: Connection, values: Shading, **about: object) -> None:
    stream = io.BytesIO()
    np.savez_compressed(stream, **asdict(values))
    row = insert(shading).values(**about, arrays=stream.getvalue())
    connection.execute(row.on_conflict_do_nothing())
