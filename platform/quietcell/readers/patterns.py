"""Vendors' antenna patterns: MSI (Planet) and Radio Mobile files."""

import re
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from quietcell.files.messages import log, quoted
from quietcell.files.numbers import lone_number
from quietcell.files.paths import FilePath, read_bytes
from quietcell.files.text import decode_text, is_readable
from quietcell.model.patterns import (
    DIPOLE_GAIN_DBI,
    MAX_LOSS_DB,
    Element,
    PatternCuts,
    unknown_element,
)
from quietcell_tracer.antennas import ELEMENTS
from quietcell_tracer.errors import InputError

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


def resolve_element(name_or_file: str, *, folder: FilePath | None = ".") -> Element:
    """A built-in element by name, or else the pattern file at that path from ``folder``.

    With no folder, only names are accepted: use that for text that a visitor typed.
    """
    if (name := name_or_file.strip().lower()) in ELEMENTS:
        return name
    choices = unknown_element(name_or_file)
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
