"""Antenna patterns in the NSMA format (WG16.99.050, TIA-804), usually saved as .adf."""

import re
from dataclasses import dataclass, field

import numpy as np

from quietcell.files.messages import log, quoted
from quietcell.files.numbers import lone_number
from quietcell.files.units import DIPOLE_GAIN_DBI
from quietcell.readers.pattern_cuts import (
    Cut,
    as_losses_db,
    at_each_degree,
    field_to_loss_db,
    with_back,
)
from quietcell_tracer.errors import InputError

_PLANES = {"AZ": "AZ", "H": "AZ", "EL": "EL", "V": "EL", "AZIMUTH": "AZ", "ELEVATION": "EL"}


@dataclass
class _Block:
    """One cut: the keys in force at its end, and its angles and values."""

    keys: dict[str, str]
    pairs: list[tuple[float, float]] = field(default_factory=list)


def is_nsma(text: str) -> bool:
    return bool(re.search(r'(?im)^[ \t"]*PATCUT ?[:,]', text))


def parse_nsma(text: str, source: str) -> tuple[str, Cut, Cut, float | None]:
    """The model, the horizontal and vertical losses, and the gain in dBi, at the first frequency.

    Of several polarisations, the first co-polar one is read.
    """
    head, blocks = _blocks(text, source)
    frequencies = list(dict.fromkeys(block.keys.get("PATFRE", "") for block in blocks))
    if len(frequencies) > 1:
        first = quoted(frequencies[0])
        log.warning("%s has %d frequencies: only %s MHz is read.", source, len(frequencies), first)
    blocks = [block for block in blocks if block.keys.get("PATFRE", "") == frequencies[0]]
    gain_unit, _, unit = head.get("GUNITS", "DBI/DBR").upper().replace(" ", "").partition("/")
    if gain_unit not in ("DBI", "DBD") or unit not in ("", "DBR", "DBI", "DBD", "LIN"):
        raise InputError(f"{source}: GUNITS {quoted(head['GUNITS'])} is not the likes of DBI/DBR")
    across, upward = (_pairs(blocks, plane, source) for plane in ("AZ", "EL"))
    if unit == "LIN":
        for pairs in (across, upward):
            pairs[:, 1] = -field_to_loss_db(pairs[:, 1])
    horizontal = at_each_degree(across, source, "AZ")
    # Its elevations count upwards, and ours downwards.
    downward = upward * (-1, 1)
    if np.abs(downward[:, 0]).max() <= 90 and np.ptp(downward[:, 0]) >= 170:
        front = np.interp(np.arange(-90, 91), *downward[downward[:, 0].argsort()].T)
        vertical = with_back(front, horizontal)
    else:
        vertical = at_each_degree(downward, source, "EL")
    gain = None
    if stated := head.get("MDGAIN"):
        if unit_after := re.search(r"(?i)db[id]$", stated):
            stated, gain_unit = stated[:-3], unit_after[0].upper()
        if (gain := lone_number(stated)) is None:
            raise InputError(f"{source}: MDGAIN {quoted(stated)} is not a number")
        gain = round(gain + DIPOLE_GAIN_DBI * (gain_unit == "DBD"), 6)
    return head.get("MODNUM", ""), *as_losses_db(horizontal, vertical, source, sign=-1), gain


def _blocks(text: str, source: str) -> tuple[dict[str, str], list[_Block]]:
    head: dict[str, str] = {}
    blocks: list[_Block] = []
    for number, whole in enumerate(text.split("\n"), 1):
        line = whole.partition("!")[0].replace('"', "").strip(" \t,;")
        if match := re.match(r"([A-Za-z]\w{5}) ?[:,][\s,;]*(.*)", line):
            key, value = match[1].upper(), match[2]
            if key == "PATCUT":
                blocks.append(_Block({"PATFRE": head.get("PATFRE", "")}))
            (blocks[-1].keys if blocks and key != "PATFRE" else head)[key] = value
        elif line and blocks and not line.startswith("#"):
            parts = re.split(r"[;\t]", line) if re.search(r"[;\t]", line) else line.split(",")
            parts = parts if len(parts) > 1 else line.split()
            match [lone_number(part.strip(" ,")) for part in parts[:2]]:
                case [float(angle), float(level)] if abs(angle) <= 360 and abs(level) < 1e4:
                    blocks[-1].pairs.append((angle, level))
                case _:
                    problem = f"{quoted(line)} is not an angle and a gain"
                    raise InputError(f"{source}, line {number}: {problem}")
    if not blocks:
        raise InputError(f"{source} has no PATCUT line. Is it cut off?")
    return head, blocks


def _pairs(blocks: list[_Block], plane: str, source: str) -> Cut:
    for block in blocks:
        polarisations = re.sub("^([HV])([HV])$", r"\1/\2", block.keys.get("POLARI", "").upper())
        sent, _, received = polarisations.replace(" ", "").partition("/")
        if _PLANES.get(block.keys["PATCUT"].upper()) == plane and received in ("", sent):
            count, promised = len(block.pairs), lone_number(block.keys.get("NUPOIN", ""))
            if not count or promised not in (None, count, count - 1):
                raise InputError(
                    f"{source}: the {plane} cut has {count} lines, not {promised or 360:g}."
                    " Is it cut off?"
                )
            return np.array(block.pairs)
    raise InputError(f"{source} has no co-polar {plane} cut. Is it cut off?")
