"""A drive test: a table of positions and received levels."""

from collections import Counter
from collections.abc import Mapping

import numpy as np

from quietcell.files.messages import quoted
from quietcell.files.paths import FilePath
from quietcell.files.tables import Column, Table, read_table, with_headers
from quietcell.model.coordinates import Bounds
from quietcell.model.survey import Measurements
from quietcell.readers.positions import POSITION_COLUMNS, read_positions
from quietcell_tracer.errors import InputError

LEVEL_RANGE_DBM = (-200.0, 30.0)
#: What Android reports, and its logging apps write, for a level that is not available.
_UNAVAILABLE = 2**31 - 1

_LEVELS = ("rsrp", "ss_rsrp", "nr_rsrp", "level", "rx_level", "rx_power", "power", "signal", "rssi")
_COLUMNS = (
    *POSITION_COLUMNS,
    Column(
        "level_dbm",
        (*(f"{name}{unit}" for name in _LEVELS for unit in ("", "_dbm")), "dbm"),
        unit="dBm",
    ),
    Column("cell", ("pci", "cell", "cell_id"), required=False, numeric=False),
)


def read_measurements(
    path: FilePath,
    *,
    near: Bounds,
    cell: str | None = None,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
) -> Measurements:
    """``near`` is the map, which reveals swapped coordinates."""
    wanted = with_headers(_COLUMNS, columns or {})
    whole = read_table(path, wanted, encoding=encoding, hint=". Name it with --column")
    table = _of_cell(whole, cell)
    lons, lats, levels_dbm = (table.numbers(c.name, blanks=True) for c in _COLUMNS[:3])
    incomplete = np.isnan(lons + lats + levels_dbm) | (levels_dbm == _UNAVAILABLE)
    complete = table.take(np.flatnonzero(~incomplete).tolist())
    return Measurements(
        str(path),
        *read_positions(complete, maps=[near]),
        complete.numbers("level_dbm", within=LEVEL_RANGE_DBM),
        {"other_cells": len(whole) - len(table), "incomplete": int(incomplete.sum())},
    )


def _of_cell(table: Table, cell: str | None) -> Table:
    if "cell" not in table:
        if cell is not None:
            raise InputError(f"{table.source} has no column of cells: name it with --column cell=…")
        return table
    keys = [text.casefold() for text in table.texts("cell")]
    counts = Counter(filter(None, keys))
    found = ", ".join(f"{quoted(key)} ({count:,} rows)" for key, count in counts.most_common(8))
    if cell is None:
        if len(counts) > 1:
            raise InputError(f"{table.source} holds several cells: {found}. Choose one with --cell")
        return table
    if (wanted := cell.strip().casefold()) not in counts:
        raise InputError(f"{table.source} has no cell {quoted(cell)}. It has: {found or 'none'}")
    return table.take([row for row, key in enumerate(keys) if key == wanted])
