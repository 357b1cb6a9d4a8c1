"""Vendors' antenna patterns: MSI (Planet) and Radio Mobile files."""

import math
import re
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from quietcell.inputs.numbers import lone_number
from quietcell.inputs.text import FilePath, decode_text, is_readable, log, quoted, read_bytes
from quietcell_tracer.antennas import ELEMENTS, Pattern
from quietcell_tracer.errors import InputError

#: The gain of a half-wave dipole, which dBd and ERP refer to.
DIPOLE_GAIN_DBI = 2.15
MAX_LOSS_DB = 400.0
#: A cut with a wider gap between two angles is taken to be incomplete.
MAX_GAP_DEG = 45.0

#: By the count of values: what has to be assumed for a file of that version.
_RADIO_MOBILE_VERSIONS = {
    360: "it is read as version 1, with the same gain at every elevation",
    **dict.fromkeys((540, 541), "it is read as version 2, whose back mirrors its front"),
    720: "",
}

#: A line's number and its words.
_Line = tuple[int, list[str]]


@dataclass(frozen=True)
class PatternCuts:
    """What a pattern file holds, as plain numbers that can be stored with a scenario.

    Each cut is the loss below its peak at every degree. The horizontal one runs clockwise from
    boresight. The vertical one starts at the horizon in front: 90 is down, 180 behind, 270 up.
    """

    name: str
    horizontal_loss_db: tuple[float, ...]
    vertical_loss_db: tuple[float, ...]
    #: None where the file gives none; the pattern's directivity then stands in.
    peak_gain_dbi: float | None = None

    def __post_init__(self) -> None:
        for cut in (self.horizontal_loss_db, self.vertical_loss_db):
            if len(cut) != 360 or not all(0 <= loss <= MAX_LOSS_DB for loss in cut):
                raise InputError(
                    f"each cut of the pattern {quoted(self.name)} needs 360 losses"
                    f" from 0 to {MAX_LOSS_DB:g} dB"
                )
        if self.peak_gain_dbi is not None and not -50 <= self.peak_gain_dbi <= 80:
            raise InputError(f"the gain of {quoted(self.name)} must be between -50 and 80 dBi")


#: An antenna element in the form that is stored: a built-in one's name, or a file's cuts.
Element = str | PatternCuts


def resolve_element(name_or_file: str, *, folder: FilePath | None = ".") -> Element:
    """A built-in element by name, or else the pattern file at that path from ``folder``.

    With no folder, only names are accepted: use that for text that a visitor typed.
    """
    if (name := name_or_file.strip().lower()) in ELEMENTS:
        return name
    choices = f"unknown antenna {quoted(name_or_file)}: choose from {', '.join(ELEMENTS)}"
    if folder is None:
        raise InputError(choices)
    path = Path(folder, name_or_file)
    try:
        data = read_bytes(path)
    except InputError as error:
        if path.suffix:
            raise
        raise InputError(f"{choices}, or give a pattern file ({error})") from None
    return parse_pattern(data, str(path))


def parse_pattern(data: bytes, name: str) -> PatternCuts:
    """The cuts in a file of either format, which is told by the content."""
    lines = [
        (number, words)
        for number, line in enumerate(decode_text(data, name).split("\n"), 1)
        if (words := re.sub('[;"]', " ", line).split()) and not words[0].startswith(("#", "//"))
    ]
    if any(_cut_name(words) for _, words in lines):
        return _parse_msi(lines, name)
    return _parse_radio_mobile(lines, name)


def _cut_name(words: list[str]) -> str | None:
    """The cut that a line such as ``HORIZONTAL 360`` opens."""
    match = re.fullmatch(r"(HORIZONTAL|VERTICAL)[\s,:]*\d*,*", " ".join(words).upper())
    return match[1] if match else None


def _parse_msi(lines: list[_Line], source: str) -> PatternCuts:
    header: dict[str, _Line] = {}
    cuts: dict[str, list[_Line]] = {}
    current = None
    for number, words in lines:
        if cut := _cut_name(words):
            if cut in cuts:
                raise InputError(f"{source}, line {number}: a second {cut} cut")
            current = cuts[cut] = [(number, words)]
        elif current is not None and not words[0].upper().startswith(("COMMENT", "END")):
            current.append((number, words))
        else:
            key, *rest = re.split(r"[,:=]", words[0], maxsplit=1)
            header.setdefault(key.upper(), (number, [*filter(None, rest), *words[1:]]))
    name = " ".join(header.get("NAME", (0, []))[1])
    return PatternCuts(
        name if name and is_readable(name) and name.isprintable() else Path(source).stem,
        _msi_cut(cuts, "HORIZONTAL", source),
        _msi_cut(cuts, "VERTICAL", source),
        _msi_gain_dbi(header["GAIN"], source) if "GAIN" in header else None,
    )


def _msi_gain_dbi(line: _Line, source: str) -> float:
    """The gain is in dBd unless it is marked dBi, before or after the number."""
    text = " ".join(line[1]).lower()
    gain = lone_number(re.sub(r"db[id]?|[()\[\]:=]", "", text).strip(" ,"))
    if gain is None:
        raise InputError(f"{source}, line {line[0]}: GAIN {quoted(text)} is not in dBd or dBi")
    return gain if "dbi" in text else round(gain + DIPOLE_GAIN_DBI, 6)


def _msi_cut(cuts: dict[str, list[_Line]], cut: str, source: str) -> tuple[float, ...]:
    if cut not in cuts:
        raise InputError(f"{source} has no {cut} cut. Is it cut off?")
    (_, opening), *rows = cuts[cut]
    promised = re.sub(r"\D", "", "".join(opening))
    # Some files close the circle with one more line.
    if not rows or (promised and promised not in (str(len(rows)), str(len(rows) - 1))):
        raise InputError(
            f"{source}: the {cut} cut has {len(rows)} lines, not {promised or 360}. Is it cut off?"
        )
    pairs = np.array([_angle_and_loss(row, source) for row in rows])
    angles_deg, first = np.unique(pairs[:, 0] % 360, return_index=True)
    if np.diff(angles_deg, append=angles_deg[0] + 360).max() > MAX_GAP_DEG:
        raise InputError(f"{source}: the {cut} cut does not go all the way round")
    losses_db = pairs[first, 1]
    if losses_db.max() <= 0 and losses_db.min() < 0:
        log.warning("%s: the %s cut is negative, so it is read as gains, not losses.", source, cut)
        losses_db = -losses_db
    elif losses_db.min() < -1:
        raise InputError(f"{source}: the {cut} cut mixes signs. It must be losses below the peak")
    return _below_peak(np.interp(np.arange(360), angles_deg, losses_db, period=360))


def _angle_and_loss(line: _Line, source: str) -> tuple[float, float]:
    number, words = line
    parts = words[0].split(",") if len(words) == 1 else [word.rstrip(",") for word in words]
    match [lone_number(part) for part in parts]:
        case [float(angle_deg), float(loss_db)] if abs(angle_deg) <= 360 and abs(loss_db) < 1e4:
            return angle_deg, loss_db
    raise InputError(
        f"{source}, line {number}: {quoted(' '.join(words))} is not an angle and a loss in dB"
    )


def _parse_radio_mobile(lines: list[_Line], source: str) -> PatternCuts:
    """A gain a line: 360 clockwise, then 360 from the zenith down the front."""
    values = [lone_number(" ".join(words)) for _, words in lines]
    start = next((index for index, value in enumerate(values) if value is not None), None)
    if start is None:
        raise InputError(f"{source} is neither an MSI (Planet) nor a Radio Mobile pattern")
    for (number, words), value in zip(lines[start:], values[start:], strict=True):
        if value is None or abs(value) >= 1e4:
            text = quoted(" ".join(words))
            raise InputError(f"{source}, line {number}: {text} is not a gain in dB")
    losses_db = -np.array(values[start:], float)
    if len(losses_db) not in _RADIO_MOBILE_VERSIONS:
        raise InputError(
            f"{source} has {len(losses_db)} values, where a Radio Mobile pattern has 720"
            " (or 360, 540 or 541 in older versions). Is it cut off?"
        )
    horizontal_db, vertical_db = losses_db[:360], losses_db[360:]
    if lacking := _RADIO_MOBILE_VERSIONS[len(losses_db)]:
        log.warning("%s has %d values, not 720, so %s.", source, len(losses_db), lacking)
        front_db = np.r_[vertical_db, vertical_db[-1]][:181] if len(vertical_db) else np.zeros(181)
        back_db = front_db[-2:0:-1] + horizontal_db[180] - horizontal_db[0]
        vertical_db = np.r_[front_db, back_db]
    cuts = _below_peak(horizontal_db), _below_peak(np.roll(vertical_db, -90))
    return PatternCuts(Path(source).stem, *cuts)


def _below_peak(losses_db: NDArray[np.float64]) -> tuple[float, ...]:
    return tuple(np.minimum(losses_db - losses_db.min(), MAX_LOSS_DB).round(4).tolist())


@lru_cache(maxsize=64)
def to_pattern(element: Element) -> Pattern:
    """The element's gain in every direction, as the tracer takes it."""
    if isinstance(element, str):
        return ELEMENTS[str(resolve_element(element, folder=None))]()
    relative_db = -_sphere_loss_db(element)
    gain_dbi = element.peak_gain_dbi
    return Pattern(
        element.name, _directivity_dbi(relative_db) if gain_dbi is None else gain_dbi, relative_db
    )


def _sphere_loss_db(cuts: PatternCuts) -> NDArray[np.float64]:
    """The loss at each zenith angle and azimuth, from the two cuts.

    The vertical cut's front half fades into its back half as the azimuth turns. To that is added
    what the horizontal cut has beyond the same fade, less and less towards the poles, where
    azimuth means nothing. The horizontal cut is taken on the cone of the main beam, as vendors
    measure an antenna with electrical tilt. So both cuts come back, as far as they agree where
    they cross, and the back lobe's loss is counted once.
    """
    horizontal, vertical = np.array(cuts.horizontal_loss_db), np.array(cuts.vertical_loss_db)
    zenith = np.arange(181)
    front, back = vertical[(zenith - 90) % 360], vertical[(270 - zenith) % 360]
    behind = (1 - np.cos(np.radians(np.arange(360)))) / 2
    blend = np.outer(front, 1 - behind) + np.outer(back, behind)
    # Of equal peaks, the one nearest the horizon; never a pole, which has no cone.
    order = np.argsort(np.abs(zenith - 90), kind="stable")[:-2]
    beam = order[np.minimum(front, back)[order].argmin()]
    weight = np.minimum(np.sin(np.radians(zenith)) / math.sin(math.radians(beam)), 1)
    loss = blend + np.outer(weight, horizontal - blend[beam])
    # Two nulls do not deepen each other beyond anything measured, and nothing beats the peak.
    loss = np.clip(loss, 0, max(horizontal.max(), vertical.max()))
    return np.asarray(loss - loss.min())


def _directivity_dbi(relative_db: NDArray[np.float64]) -> float:
    ring_areas = np.sin(np.radians(np.arange(181)))
    return -10 * math.log10(np.average((10 ** (relative_db / 10)).mean(axis=1), weights=ring_areas))
