"""Whole columns of numbers into a table, by binary COPY and with no loop over the rows."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import psycopg
from numpy.typing import ArrayLike, NDArray
from sqlalchemy import Connection, Table

from quietcell.database import raw

_HEADER = b"PGCOPY\n\xff\r\n\0" + bytes(8)
_TRAILER = b"\xff\xff"
_ROWS_AT_A_TIME = 100_000
#: A point in extended WKB: little-endian, its type with the SRID flag, the SRID, then x and y.
_POINT = np.dtype([("order", "u1"), ("kind", "<u4"), ("srid", "<u4"), ("xy", "<f8", 2)])
_WIRE_TYPES = {
    "Boolean": np.dtype("?"),
    "SmallInteger": np.dtype(">i2"),
    "Integer": np.dtype(">i4"),
    "BigInteger": np.dtype(">i8"),
    "Double": np.dtype(">f8"),
    "Geometry": _POINT,
}


def lonlat_points(lon: NDArray[np.float64], lat: NDArray[np.float64]) -> NDArray[np.void]:
    """A column of WGS 84 points."""
    points = np.empty(len(lon), _POINT)
    points["order"], points["kind"], points["srid"] = 1, 0x2000_0001, 4326
    points["xy"] = np.column_stack([lon, lat])
    return points


def copy_columns(connection: Connection, table: Table, columns: Mapping[str, ArrayLike]) -> None:
    """Add rows. A single value fills its whole column. A row whose key is there is left alone."""
    driver = raw(connection)
    try:
        with connection.begin_nested():
            _copy(driver, table.fullname, table, columns)
    except psycopg.errors.UniqueViolation:
        # Several times slower, and only needed when two processes had the same work.
        connection.exec_driver_sql(f"CREATE TEMP TABLE staged (LIKE {table.fullname})")
        _copy(driver, "staged", table, columns)
        connection.exec_driver_sql(
            f"INSERT INTO {table.fullname} SELECT * FROM staged ON CONFLICT DO NOTHING"
        )
        connection.exec_driver_sql("DROP TABLE staged")


def _copy(
    driver: psycopg.Connection[Any], target: str, table: Table, columns: Mapping[str, ArrayLike]
) -> None:
    wire = {name: _WIRE_TYPES[type(table.c[name].type).__name__] for name in columns}
    layout: list[tuple[str, Any]] = [("fields", ">i2")]
    for name, kind in wire.items():
        layout += [(f"{name} size", ">i4"), (name, kind)]
    arrays = dict(zip(columns, np.broadcast_arrays(*columns.values()), strict=True))
    count = len(next(iter(arrays.values())))
    statement = f"COPY {target} ({', '.join(columns)}) FROM STDIN (FORMAT binary)"
    with driver.cursor() as cursor, cursor.copy(statement.encode()) as copy:
        copy.write(_HEADER)
        for first in range(0, count, _ROWS_AT_A_TIME):
            rows = np.empty(min(_ROWS_AT_A_TIME, count - first), layout)
            rows["fields"] = len(wire)
            for name, kind in wire.items():
                rows[f"{name} size"] = kind.itemsize
                rows[name] = arrays[name][first : first + len(rows)]
            copy.write(rows.tobytes())
        copy.write(_TRAILER)


def copy_rows(connection: Connection, table: Table, columns: Mapping[str, list[Any]]) -> None:
    """Add rows of any type, from a list for each column. Geometry is hexadecimal extended WKB."""
    statement = f"COPY {table.fullname} ({', '.join(columns)}) FROM STDIN"
    with raw(connection).cursor() as cursor, cursor.copy(statement.encode()) as copy:
        for row in zip(*columns.values(), strict=True):
            copy.write_row(row)
