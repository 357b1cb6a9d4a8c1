"""Terrain and canopy by tiles. Revisions with the same raster share one copy of it."""

from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import Any

import numpy as np
from sqlalchemy import Connection, select
from sqlalchemy.dialects.postgresql import insert

from quietcell.database import raw
from quietcell.model.rasters import TILE_SAMPLES, Tile, TiledRaster, TileKey
from quietcell.store.models import raster, raster_tile
from quietcell.store.queries import persistently

_SAMPLE = np.dtype(">i4")
#: Tiles are read in squares of this many a side, and 16 such squares, 16 MB, are kept.
_BLOCK_TILES = 4


def save_raster(connection: Connection, heights: TiledRaster | None) -> int | None:
    """The id of a raster, which is stored unless it is there already."""
    if heights is None:
        return None
    # The lock keeps a raster that is found from being deleted with its last revision.
    find = select(raster.c.id).where(raster.c.digest == heights.digest)
    find = find.with_for_update(read=True, key_share=True)
    x_m, y_m = heights.origin_m
    add = insert(raster).values(
        digest=heights.digest,
        x_m=x_m,
        y_m=y_m,
        spacing_m=heights.spacing_m,
        grid_rows=heights.rows,
        grid_columns=heights.columns,
    )
    raster_id: int | None = connection.scalar(add.on_conflict_do_nothing().returning(raster.c.id))
    if raster_id is None:
        return connection.scalar(find) or save_raster(connection, heights)
    statement = f"COPY {raster_tile.fullname} FROM STDIN (FORMAT binary)"
    with raw(connection).cursor() as cursor, cursor.copy(statement.encode()) as copy:
        copy.set_types(["int4", "int4", "int4", "bytea"])
        for (column, row), tile in heights.tiles.items():
            copy.write_row((raster_id, column, row, tile.astype(_SAMPLE).tobytes()))
    return raster_id


def open_raster(raster_id: int | None) -> TiledRaster | None:
    """A stored raster, of which no tile has been read yet."""
    if raster_id is None:
        return None
    query = select(raster).where(raster.c.id == raster_id)
    row = persistently(lambda connection: connection.execute(query).one())
    return TiledRaster(
        origin_m=(row.x_m, row.y_m),
        spacing_m=row.spacing_m,
        rows=row.grid_rows,
        columns=row.grid_columns,
        tiles=_StoredTiles(raster_id),
        digest=row.digest,
    )


class _StoredTiles(Mapping[TileKey, Tile]):
    def __init__(self, raster_id: int) -> None:
        self._raster_id = raster_id
        self._block = lru_cache(maxsize=16)(self._read_block)

    def __reduce__(self) -> tuple[Any, ...]:
        return _StoredTiles, (self._raster_id,)

    def __getitem__(self, key: TileKey) -> Tile:
        return self._block(key[0] // _BLOCK_TILES, key[1] // _BLOCK_TILES)[key]

    def __iter__(self) -> Iterator[TileKey]:
        return iter(map(tuple, self._select()))

    def __len__(self) -> int:
        return len(self._select())

    def _read_block(self, column: int, row: int) -> dict[TileKey, Tile]:
        tile, side = raster_tile.c, _BLOCK_TILES
        found = self._select(
            tile.tile_column.between(column * side, column * side + side - 1),
            tile.tile_row.between(row * side, row * side + side - 1),
            extra=(tile.heights_mm,),
        )
        return {
            (across, up): np.frombuffer(content, _SAMPLE).astype(np.int32).reshape(-1, TILE_SAMPLES)
            for across, up, content in found
        }

    def _select(self, *where: Any, extra: tuple[Any, ...] = ()) -> Any:
        tile = raster_tile.c
        query = select(tile.tile_column, tile.tile_row, *extra)
        query = query.where(tile.raster_id == self._raster_id, *where)
        return persistently(lambda connection: connection.execute(query).all())
