"""A site's power, in any unit, as ERP, as EIRP or into the antenna, to EIRP in dBm."""

import re
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from quietcell.files.cells import NO_UNIT
from quietcell.files.columns import parse_header
from quietcell.files.messages import quoted
from quietcell.files.numbers import BLANKS
from quietcell.files.tables import Column, Table
from quietcell.files.units import DIPOLE_GAIN_DBI
from quietcell_tracer.errors import InputError

#: From 1 µW to 10 MW.
EIRP_RANGE_DBM = (-30.0, 100.0)

#: In English, French and Spanish or Italian, Russian, and spelt out.
_NAMES = {
    "eirp": (
        *("eirp", "pire", "эиим", "effective_isotropic_radiated_power"),
        "equivalent_isotropic_radiated_power",
    ),
    "erp": ("erp", "erpn", "pra", "effective_radiated_power", "puissance_apparente_rayonnée"),
}
_KINDS = {"eirp": "eirp", "pire": "eirp", "erp": "erp", "par": "erp", "pra": "erp"}
_DENSITY = re.compile(
    r"(?i)(/|per|pro)[ _]?\d*[ _]?([km]?hz|re|prb|subcarrier)\b|(?<![a-z])(rs|epre|psd)(?![a-z])"
)
_POWER = Column(
    "power",
    (
        *("tx_power", "transmit_power", "transmitter_power", "radiated_power", "output_power"),
        *("max_power", "sendeleistung", "strahlungsleistung"),
    ),
    required=False,
    unit="dBm",
    bare_unit=None,
    vague=("power", "pwr", "leistung", "puissance", "potencia", "potenza", "vermogen", "moc"),
    labels=tuple(_KINDS),
    unlike=("unit", "units", "type", "rx", "limit", "reduction", "density", "class"),
    lists=True,
)
_RADIATED = replace(_POWER, vague=(), loose=True, within=(-32.15, 100))
POWER_COLUMNS = (
    replace(_RADIATED, name="eirp_dbm", headers=_NAMES["eirp"]),
    replace(_RADIATED, name="erp_dbm", headers=_NAMES["erp"], vague=("par", "puissance_par")),
    _POWER,
    Column("power_unit", ("power_unit", "power_units", "unit", "einheit"), False, numeric=False),
    Column("power_type", ("power_type", "power_kind"), required=False, numeric=False),
    Column(
        "gain_dbi",
        ("antenna_gain", "ant_gain", "antennengewinn"),
        required=False,
        unit="dBi",
        within=(-50, 80),
        vague=("gain", "gewinn", "ganancia"),
        lists=True,
    ),
)
_SOURCES = {"eirp_dbm": "eirp", "erp_dbm": "erp", "power": None}


def read_eirp_dbm(table: Table) -> NDArray[np.float64]:
    """Each row's EIRP from the first of its power columns that has a value; NaN if none has."""
    eirp_dbm = eirp_or_faults(table)
    replace(table, strict=True).sound()
    return eirp_dbm


def eirp_or_faults(table: Table) -> NDArray[np.float64]:
    """As ``read_eirp_dbm``, but a bad row is only rejected. Columns that give nothing go."""
    eirp_dbm, wanted = np.full(len(table), np.nan), np.ones(len(table), bool)
    present = [name for name in _SOURCES if name in table]
    for name in sorted(present, key=lambda name: not table.columns[name].chosen):
        filled = np.array([cell.strip().lower() not in BLANKS for cell in table.cells[name]], bool)
        if (rows := np.flatnonzero(wanted & filled)).size:
            eirp_dbm[rows] = _column_eirp_dbm(table, name, rows.tolist())[rows]
            wanted &= ~filled
        else:
            del table.cells[name]
    return eirp_dbm


def _kinds_in(*texts: str) -> set[str]:
    words = re.findall("[a-z]+", " ".join(texts).lower().replace(".", ""))
    return {_KINDS[word] for word in words if word in _KINDS}


def _column_eirp_dbm(table: Table, name: str, rows: list[int]) -> NDArray[np.float64]:
    header, kind = table.headers[name], _SOURCES[name]
    if "power_unit" in table and not any(table.units[name]):
        table.units[name] = [u * (u.lower() not in BLANKS) for u in table.texts("power_unit")]
        table.parsed.pop(name, None)
    # In French, "par" is also "per".
    said = _kinds_in(header.replace(" par ", " "), *set(parse_header(header).words) - {"par"})
    if len(said) == 1 and kind not in said:
        if kind:
            table.warnings.append(f"{quoted(header)} is read as {min(said).upper()}, as it says.")
        kind = said.pop()
    if _DENSITY.search(header):
        raise InputError(
            f"{table.source}: {quoted(header)} is the power in a part of the channel, which would"
            " understate the field. Give each antenna's whole power"
        )
    table.columns[name] = replace(table.columns[name], within=None)
    values, problems = table.parse(name)
    gains_dbi, types = table.parse("gain_dbi")[0], table.texts("power_type")
    known: dict[tuple[str, ...], set[str]] = {}
    for row in rows:
        labels = (table.cells[name][row], table.units[name][row], types[row] * (name == "power"))
        if labels not in known:
            known[labels] = _kinds_in(*labels) | ({kind} if kind else set())
        kinds, problem = known[labels], problems.get(row)
        own = min(kinds, default=None)
        gain_db = {"eirp": 0.0, "erp": DIPOLE_GAIN_DBI, None: gains_dbi[row]}[own]
        values[row] += gain_db
        if len(kinds) > 1:
            problem = "has a unit that contradicts its column's"
        elif problem == NO_UNIT or (not problem and np.isnan(gain_db)):
            doubts = ["W or dBm"] * bool(problem) + ["ERP or EIRP"] * bool(np.isnan(gain_db))
            unit = table.units[name][row].lower() or "dbm"
            problem = (
                f"may be {', '.join(doubts)}. Say which, for example with"
                f" --column {own or 'eirp'}_{unit}={quoted(header)}"
            )
        elif not problem and not EIRP_RANGE_DBM[0] <= values[row] <= EIRP_RANGE_DBM[1]:
            limits = f"{EIRP_RANGE_DBM[0]:g} to {EIRP_RANGE_DBM[1]:g}"
            problem = f"is an EIRP of {values[row]:.4g} dBm, outside {limits}. Is its unit right?"
        if problem:
            table.reject(row, table.about(name, row, problem))
    return values
