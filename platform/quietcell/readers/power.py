"""A site's power, in W or dBm, as ERP or EIRP, to EIRP in dBm."""

import math
import re
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from quietcell.files.messages import quoted
from quietcell.files.numbers import BLANKS
from quietcell.files.tables import Column, Table, header_key
from quietcell.model.patterns import DIPOLE_GAIN_DBI
from quietcell_tracer.errors import InputError

#: From 1 µW to 10 MW.
EIRP_RANGE_DBM = (-30.0, 100.0)

#: Each unit's 1 or 0 in dBm.
_UNITS_DBM = {"dbm": 0.0, "dbw": 30.0, "kw": 60.0, "w": 30.0}
_KINDS = ("eirp", "erp")
_KIND_AND_UNIT = re.compile(
    rf"(?:tx|max)?(eirp|erp)?(?:power|type)?({'|'.join(_UNITS_DBM)})?(eirp|erp)?"
)
_NUMBER_AND_WORDS = re.compile(r"(.*\d)\s*(\D*)", re.DOTALL)

_STATED = tuple(f"{kind}_{unit}" for kind in _KINDS for unit in _UNITS_DBM)
_VAGUE = (
    "power",
    *_KINDS,
    "tx_power",
    *(f"{word}_{unit}" for word in ("power", "tx_power") for unit in _UNITS_DBM),
)
POWER_COLUMNS = (
    *(Column(name, (name, "power_" + "_".join(name.split("_")[::-1])), False) for name in _STATED),
    Column("power", _VAGUE, required=False),
    Column("power_unit", ("power_unit", "power_units", "unit"), required=False, numeric=False),
    Column("power_type", ("power_type", "power_kind"), required=False, numeric=False),
    Column("gain_dbi", ("gain_dbi", "antenna_gain_dbi"), required=False, unit="dBi"),
)


def read_eirp_dbm(table: Table) -> NDArray[np.float64]:
    """Each row's EIRP from the first of its power columns that has a value; NaN if none has."""
    eirp_dbm = np.full(len(table), np.nan)
    for name in (*_STATED, "power"):
        if name in table:
            wanted = np.isnan(eirp_dbm)
            eirp_dbm[wanted] = _column_eirp_dbm(table, name, wanted)[wanted]
    return eirp_dbm


def _column_eirp_dbm(table: Table, name: str, wanted: NDArray[np.bool_]) -> NDArray[np.float64]:
    split = [_split(cell) for cell in table.cells[name]]
    bare = replace(table, cells=table.cells | {name: [number for number, _ in split]})
    values = bare.numbers(name, blanks=True)
    gains_dbi = table.numbers("gain_dbi", within=(-50, 80), blanks=True)
    units, kinds = table.texts("power_unit"), table.texts("power_type")
    header = table.headers[name] if name == "power" else name
    for row in np.flatnonzero(wanted & ~np.isnan(values)).tolist():
        beside = (units[row], kinds[row]) if name == "power" else ()
        kind, unit = _meaning(table, name, row, header, (split[row][1], *beside))
        if unit is None or (kind is None and math.isnan(gains_dbi[row])):
            example = f"--column {kind or 'eirp'}_{unit or 'dbm'}={quoted(table.headers[name])}"
            doubt = "ERP or EIRP" if unit else "W or dBm" if kind else "W or dBm, ERP or EIRP"
            raise table.fault(name, row, f"may be {doubt}. Say which, for example with {example}")
        if not unit.startswith("db") and values[row] <= 0:
            raise table.fault(name, row, "must be above 0")
        level_db = values[row] if unit.startswith("db") else 10 * math.log10(values[row])
        gain_db = {"eirp": 0.0, "erp": DIPOLE_GAIN_DBI, None: gains_dbi[row]}[kind]
        values[row] = level_db + _UNITS_DBM[unit] + gain_db
        if not EIRP_RANGE_DBM[0] <= values[row] <= EIRP_RANGE_DBM[1]:
            limits = f"{EIRP_RANGE_DBM[0]:g} to {EIRP_RANGE_DBM[1]:g}"
            problem = f"is an EIRP of {values[row]:.4g} dBm, outside {limits}. Is its unit right?"
            raise table.fault(name, row, problem)
    return values


def _split(cell: str) -> tuple[str, str]:
    """The number of a cell such as ``400 W ERP``, and the words after it."""
    match = _NUMBER_AND_WORDS.fullmatch(cell)
    return (match[1], match[2]) if match and header_key(match[2]) else (cell, "")


def _meaning(
    table: Table, name: str, row: int, header: str, labels: tuple[str, ...]
) -> tuple[str | None, str | None]:
    """The kind and the unit that the header and a row's labels agree on."""
    matches = [_KIND_AND_UNIT.fullmatch(header_key(header))]
    for label in labels:
        if label.lower() not in BLANKS:
            matches.append(_KIND_AND_UNIT.fullmatch(header_key(label)))
            if not matches[-1]:
                choices = "W, kW, dBm, dBW, ERP or EIRP"
                raise InputError(f"{table.where(row)}: {quoted(label)} is not {choices}")
    kinds = {word for match in matches if match for word in (match[1], match[3]) if word}
    units = {match[2] for match in matches if match and match[2]}
    if len(kinds) > 1 or len(units) > 1:
        raise table.fault(name, row, "has a unit that contradicts its column's")
    return next(iter(kinds), None), next(iter(units), None)
