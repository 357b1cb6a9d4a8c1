"""A drive test: a table of positions and received levels."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from quietcell.files.messages import log, quoted
from quietcell.files.numbers import BLANKS
from quietcell.files.paths import FilePath
from quietcell.files.reading import Reading
from quietcell.files.tables import Column, Table
from quietcell.model.coordinates import Bounds
from quietcell.model.survey import Measurements
from quietcell.readers.positions import AXES, NO_POSITION, checked_positions, find_located, is_local
from quietcell_tracer.errors import InputError

#: Nothing at or beyond these is a measurement.
LEVEL_RANGE_DBM = (-200.0, 30.0)
#: What phones report: RSRP reaches -156 dBm in NR and in LTE's extended range.
_RECEIVABLE_DBM = (-156.0, -10.0)
#: Levels beyond these are believed only if the rest of the log leads up to them.
_USUAL_DBM, _GAP_DB = (-140.0, -25.0), 8.0
#: No scale ends above this.
_FLOOR_DBM = -120.0
#: A smaller share of doubtful rows hardly moves a fit.
_HEAP_SHARE = 0.02
#: What logging apps write for the identity of a cell that they do not know.
_UNKNOWN_CELLS = BLANKS | {"-1", "65535", "268435455", str(2**31 - 1), str(2**63 - 1)}

_USUAL_LEVEL = re.compile(r"-([4-9]|1[0-3])\d([.,]\d{1,3})?")
_NEIGHBOURS = (
    *("neighbor", "neighbour", "neighbors", "neighbours", "neigh", "nbr", "nb", "n", "ncell"),
    *("scell", "secondary", "detected", "target", "previous", "count"),
)
_LEVEL = Column(
    "level_dbm",
    (
        *("rsrp", "ss_rsrp", "nr_rsrp", "lte_rsrp", "rscp", "rx_level", "rx_lev", "rx_power"),
        *("received_power", "received_level", "signal_strength", "signal_level", "empfangspegel"),
    ),
    unit="dBm",
    within=_RECEIVABLE_DBM,
    vague=(
        *("dbm", "level", "power", "signal", "rssi", "rss", "pegel", "niveau", "nivel", "rx"),
        *("m_rsrp", "strength", "signalstärke"),
    ),
    reveals=lambda cells: (
        sum(bool(_USUAL_LEVEL.fullmatch(c)) for c in cells) > max(len(cells) / 2, 4)
    ),
    loose=True,
    by_unit=True,
    unlike=(
        *(*_NEIGHBOURS, "noise", "interference", "tx", "transmit", "eirp", "erp", "pusch"),
        *("pucch", "threshold", "predicted", "delta", "std"),
    ),
)
_CELL = Column("cell", required=False, numeric=False, loose=True, unlike=_NEIGHBOURS)
#: Each may tell cells apart.
_CELLS = (
    replace(
        _CELL,
        headers=(
            *("pci", "physical_cell_id", "physical_cell_identity", "physical_layer_cell_id"),
            *("phys_cell_id", "phy_cell_id", "pcid", "psc", "scrambling_code", "bsic"),
            *("ncellid", "n_id_cell"),
        ),
        vague=(
            *("cell", "serving_cell", "zelle", "cellule", "celda", "sc", "m_pci", "physical_id"),
            *("pn", "n_id", "phy_cell", "phys_cell", "physical_cell"),
        ),
    ),
    replace(
        _CELL,
        name="cell_id",
        headers=(
            *("cell_id", "cell_identity", "cell_identifier", "eci", "nci", "cid", "lcid", "cgi"),
            *("ecgi", "ncgi", "cell_name", "bssid", "ecellid", "gci", "lci", "utran_ci", "lac_ci"),
            *("cell_no", "cell_number", "cell_index", "cell_ref", "zell_id", "zellen_id"),
            *("id_cellule", "identifiant_cellule", "id_celda", "best_server"),
            *("cell_nr", "zellkennung", "cell_key", "cell_code", "cell_idx", "nr_cell", "lte_cell"),
        ),
        vague=("ci", "m_ci", "sector", "sector_id", "server"),
    ),
    replace(
        _CELL,
        name="node",
        headers=("enb", "enb_id", "enodeb", "enodeb_id", "gnb", "gnb_id", "node_id"),
        vague=(
            *("node", "site_id", "site", "bts", "tower_id", "ssid", "operator", "base_station"),
            *("bs_id", "bts_id", "transmitter", "transmitter_id", "tx_id", "sender", "site_name"),
            *("tower", "cell_tower", "cell_site", "mast", "mast_id"),
        ),
    ),
    replace(
        _CELL,
        name="channel",
        headers=(
            *("earfcn", "nrarfcn", "uarfcn", "arfcn", "bcch", "channel_number", "m_earfcn"),
            *("channel_no", "channel_num", "channel_nr", "rf_channel", "dl_channel", "channel_dl"),
        ),
        vague=(
            *("channel", "ch", "chan", "channel_id", "kanalnummer", "carrier", "carrier_frequency"),
            *("carrier_freq", "centre_frequency", "center_frequency", "dl_frequency", "kanal"),
            *("canal", "frequency", "freq", "frequenz", "band"),
        ),
        unlike=(*_NEIGHBOURS, "ul", "uplink"),
        unit="MHz",
    ),
)


def read_measurements(
    path: FilePath,
    *,
    near: Bounds,
    cell: str | None = None,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
) -> Measurements:
    """As ``read_drive_test``, with what is left out or in doubt logged."""
    rows, reading = read_drive_test(path, near=near, cell=cell, columns=columns, encoding=encoding)
    for text in (*reading.left_out_lines(), *reading.warnings):
        log.warning("%s", text)
    return rows


def read_drive_test(
    path: FilePath,
    *,
    near: Bounds | None,
    cell: str | None = None,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    crs: str | None = None,
) -> tuple[Measurements, Reading]:
    """One cell's rows, and how they were read. ``near`` is the map, which reveals swapped axes.

    ``cell`` is a value of any column that tells cells apart, or several joined by ``/``.
    """
    if is_local(crs):
        raise InputError("a drive test needs positions on the Earth: --crs cannot be local")
    whole = find_located(
        path,
        (_LEVEL, *_CELLS),
        crs=crs,
        mapping=columns,
        encoding=encoding,
        strict=False,
        unlike=("cell", "site", "tower", "tx", "bts", "enb"),
    )
    silent = _no_signal(whole.values("level_dbm"))
    table = _of_cell(whole, cell, heard=~silent & ~np.isnan(whole.values("level_dbm")))
    of_cell = len(table)
    silent = silent[np.isin(whole.row_numbers, table.row_numbers)]
    if (silent | np.isnan(levels_dbm := table.values("level_dbm"))).all():
        held = levels_dbm[silent]
        span = f"{held.min():g} to {held.max():g}, which are " if held.size else ""
        raise InputError(
            f"{table.source}: {quoted(table.headers['level_dbm'])} holds {span}no received levels"
            " in dBm. Name the right column with --column level_dbm=HEADER"
        )
    marks = ", ".join(f"{mark:.10g}" for mark in np.unique(table.values("level_dbm")[silent])[:5])
    table = table.without(silent, f"no signal, written as {marks}")
    table = table.without(_wordless(table, "level_dbm"), "no level")
    lons, lats = map(table.values, AXES)
    no_fix = _wordless(table, "lon") | _wordless(table, "lat") | ((lons == 0) & (lats == 0))
    table = table.without(no_fix, NO_POSITION)
    table.columns["level_dbm"] = replace(table.columns["level_dbm"], within=LEVEL_RANGE_DBM)
    table = checked_positions(table.checked(), maps=[near] if near else [])
    left_out = {"other_cells": len(whole) - of_cell, "incomplete": of_cell - len(table)}
    lons, lats, levels_dbm = map(table.values, (*AXES, "level_dbm"))
    table.warnings.extend(_heap_at_the_floor(levels_dbm))
    return Measurements(str(path), lons, lats, levels_dbm, left_out), table.reading()


def _wordless(table: Table, name: str) -> NDArray[np.bool_]:
    """The rows whose cell gives no value: an empty one, ``no service`` or ``<-140``."""
    rows = np.isnan(table.values(name))
    for row in np.flatnonzero(rows).tolist():
        rows[row] = not re.match(r"[^<\d]*\d", table.cells[name][row])
    return rows


def _no_signal(levels_dbm: NDArray[np.float64]) -> NDArray[np.bool_]:
    """The levels that are an app's mark for no signal, such as -200, 0 or 2147483647."""
    distinct, counts = np.unique(levels_dbm[~np.isnan(levels_dbm)], return_counts=True)
    marks = (distinct <= LEVEL_RANGE_DBM[0]) | (distinct > LEVEL_RANGE_DBM[1])
    usual = np.flatnonzero((distinct >= _USUAL_DBM[0]) & (distinct <= _USUAL_DBM[1]))
    impossible = (distinct < _RECEIVABLE_DBM[0]) | (distinct > _RECEIVABLE_DBM[1])
    if not usual.size:
        return np.isin(levels_dbm, distinct[impossible])
    with np.errstate(invalid="ignore"):
        stretch = np.r_[0, np.cumsum(~(np.diff(distinct) <= _GAP_DB))]
    apart = ~np.isin(stretch, stretch[usual])
    # A mark also stands out by how often it is repeated beside the levels next to it.
    beside = np.maximum(np.r_[0, counts[:-1]], np.r_[counts[1:], 0])
    heaped = (counts >= 3) & (apart | (impossible & (counts > 2 * beside)))
    if len(distinct) > 10:
        # The floor of an app's scale, such as -140, far below all that was measured.
        floor = usual[0]
        alone = distinct[floor] <= _FLOOR_DBM and np.ptp(distinct[floor : floor + 2]) > 2 * _GAP_DB
        heaped[floor] |= alone and counts[floor] >= 3
    return np.isin(levels_dbm, distinct[marks | heaped | (apart & impossible)])


def _heap_at_the_floor(levels_dbm: NDArray[np.float64]) -> list[str]:
    """A heap that the log leads up to may be a mark, or weak levels that the scale cuts off."""
    distinct, counts = np.unique(levels_dbm, return_counts=True)
    if len(distinct) <= 10 or distinct[0] > _FLOOR_DBM:
        return []
    if counts[0] < max(3 * counts[1:4].max(), _HEAP_SHARE * len(levels_dbm), 4):
        return []
    return [
        f"{counts[0]:,} rows hold {distinct[0]:g} dBm, the weakest level, and few lie just above."
        " They are fitted as measured: delete them if that is the logger's mark for no signal."
    ]


def _cell_key(text: str) -> str:
    return re.sub(r"^0+(?=\d+$)", "", text[:60].strip().casefold().removesuffix(".0"))


def _of_cell(table: Table, cell: str | None, *, heard: NDArray[np.bool_]) -> Table:
    keys = {
        column.name: np.array([_cell_key(text) for text in table.texts(column.name)])
        for column in _CELLS
        if column.name in table
    }
    if cell is not None and not keys:
        raise InputError(f"{table.source} has no column of cells: name it with --column cell=…")
    kept = np.ones(len(table), bool)

    def cells_in(name: str) -> list[str]:
        known = set(keys[name][kept & heard].tolist()) - _UNKNOWN_CELLS
        counts = Counter(key for key in keys[name][kept].tolist() if key in known)
        return [f"{quoted(key)} ({count:,} rows)" for key, count in counts.most_common(8)]

    if cell is not None:
        wanted, unused = _cell_key(cell), dict(keys)
        for part in [wanted] if any(wanted in k for k in keys.values()) else wanted.split("/"):
            name = next((name for name, k in unused.items() if _cell_key(part) in k[kept]), None)
            if name is None:
                found = ", ".join(one for name in keys for one in cells_in(name)) or "none"
                raise InputError(f"{table.source} has no cell {quoted(cell)}. It has: {found}")
            kept &= unused.pop(name) == _cell_key(part)
    for place, name in enumerate(name for name in keys if cells_in(name)):
        if len(cells := cells_in(name)) > 1:
            several = f"several cells: {', '.join(cells)}, by {quoted(table.headers[name])}"
            if cell is None and place == 0:
                raise InputError(f"{table.source} holds {several}. Choose one with --cell")
            choice = f"{cell}/VALUE" if cell else "VALUE"
            table.warnings.append(f"The rows may be of {several}. Choose with --cell {choice}.")
    return table.without(~kept, "of other cells")
