"""Vendors' antenna patterns: MSI (Planet), Radio Mobile, NSMA and Atoll, told apart by content."""

import re
from pathlib import Path

import numpy as np

from quietcell.files.messages import log, quoted
from quietcell.files.numbers import lone_number
from quietcell.files.paths import FilePath, is_file, read_bytes
from quietcell.files.text import decode_text, is_readable
from quietcell.model.patterns import DIPOLE_GAIN_DBI, Element, PatternCuts, unknown_element
from quietcell.readers.atoll import is_atoll, parse_atoll
from quietcell.readers.nsma import is_nsma, parse_nsma
from quietcell.readers.pattern_cuts import MAX_GAP_DEG as MAX_GAP_DEG
from quietcell.readers.pattern_cuts import Cut, as_losses_db, at_each_degree, below_peak, with_back
from quietcell_tracer.antennas import ELEMENTS
from quietcell_tracer.errors import InputError

#: By the count of values: what has to be assumed for a file of that version.
_RADIO_MOBILE_VERSIONS = {
    360: "it is read as version 1, with the same gain at every elevation",
    **dict.fromkeys((540, 541), "it is read as version 2, whose back mirrors its front"),
    720: "",
}

#: A line's number and its words.
_Line = tuple[int, list[str]]
#: A name, the horizontal and the vertical losses in dB, and the gain in dBi.
_Parts = tuple[str, Cut, Cut, float | None]


def resolve_element(name_or_file: str, *, folder: FilePath | None = ".") -> Element:
    """A built-in element by name, or else the pattern file at that path from ``folder``.

    With no folder, only names are accepted: use that for text that a visitor typed.
    ``FILE#NAME`` chooses one antenna of an Atoll table.
    """
    if (name := name_or_file.strip().lower()) in ELEMENTS:
        return name
    choices = unknown_element(name_or_file)
    if folder is None:
        raise InputError(choices)
    path, model = Path(folder, name_or_file), ""
    if "#" in name_or_file and not is_file(path):
        file, _, model = name_or_file.partition("#")
        path = Path(folder, file)
    try:
        data = read_bytes(path)
    except InputError as error:
        if path.suffix:
            raise
        raise InputError(f"{choices}, or give a pattern file ({error})") from None
    return parse_pattern(data, str(path), model=model)


def parse_pattern(data: bytes, name: str, *, model: str = "") -> PatternCuts:
    """The cuts in a file of any of the formats. ``model`` chooses one of a table of antennas."""
    title, horizontal_db, vertical_db, gain_dbi = _parts(data, name, model)
    if not (title and is_readable(title) and title.isprintable()):
        title = Path(name).stem
    return PatternCuts(title, *below_peak(horizontal_db, vertical_db, name), gain_dbi)


def _parts(data: bytes, source: str, model: str) -> _Parts:
    if data.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0")):
        return parse_atoll(data, source, model)
    text = decode_text(data, source)
    if is_atoll(text):
        return parse_atoll(text, source, model)
    if model:
        raise InputError(f"{source} is no table of antennas, so it has no {quoted(model)}")
    if is_nsma(text):
        return parse_nsma(text, source)
    lines = [
        (number, words)
        for number, line in enumerate(text.split("\n"), 1)
        if (words := re.sub('[;"]', " ", line).split()) and not words[0].startswith(("#", "//"))
    ]
    if any(_cut_name(words) for _, words in lines):
        return _parse_msi(lines, source)
    return _parse_radio_mobile(lines, source)


def _cut_name(words: list[str]) -> str | None:
    """The cut that a line such as ``HORIZONTAL 360`` opens."""
    match = re.fullmatch(r"(HORIZONTAL|VERTICAL)[\s,:]*\d*,*", " ".join(words).upper())
    return match[1] if match else None


def _parse_msi(lines: list[_Line], source: str) -> _Parts:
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
    horizontal, vertical = (_msi_cut(cuts, cut, source) for cut in ("HORIZONTAL", "VERTICAL"))
    return (
        " ".join(header.get("NAME", (0, []))[1]),
        *as_losses_db(horizontal, vertical, source, sign=1),
        _msi_gain_dbi(header["GAIN"], source) if "GAIN" in header else None,
    )


def _msi_gain_dbi(line: _Line, source: str) -> float:
    """The gain is in dBd unless it is marked dBi, before or after the number."""
    text = " ".join(line[1]).lower()
    gain = lone_number(re.sub(r"db[id]?|[()\[\]:=]", "", text).strip(" ,"))
    if gain is None:
        raise InputError(f"{source}, line {line[0]}: GAIN {quoted(text)} is not in dBd or dBi")
    return gain if "dbi" in text else round(gain + DIPOLE_GAIN_DBI, 6)


def _msi_cut(cuts: dict[str, list[_Line]], cut: str, source: str) -> Cut:
    if cut not in cuts:
        raise InputError(f"{source} has no {cut} cut. Is it cut off?")
    (_, opening), *rows = cuts[cut]
    promised = re.sub(r"\D", "", "".join(opening))
    # Some files close the circle with one more line.
    if not rows or (promised and promised not in (str(len(rows)), str(len(rows) - 1))):
        raise InputError(
            f"{source}: the {cut} cut has {len(rows)} lines, not {promised or 360}. Is it cut off?"
        )
    return at_each_degree(np.array([_angle_and_loss(row, source) for row in rows]), source, cut)


def _angle_and_loss(line: _Line, source: str) -> tuple[float, float]:
    number, words = line
    parts = words[0].split(",") if len(words) == 1 else [word.rstrip(",") for word in words]
    match [lone_number(part) for part in parts]:
        case [float(angle_deg), float(loss_db)] if abs(angle_deg) <= 360 and abs(loss_db) < 1e4:
            return angle_deg, loss_db
    raise InputError(
        f"{source}, line {number}: {quoted(' '.join(words))} is not an angle and a loss in dB"
    )


def _parse_radio_mobile(lines: list[_Line], source: str) -> _Parts:
    """A gain a line: 360 clockwise, then 360 from the zenith down the front."""
    values = [lone_number(" ".join(words)) for _, words in lines]
    start = next((index for index, value in enumerate(values) if value is not None), None)
    if start is None:
        raise InputError(
            f"{source} is neither an MSI (Planet), Radio Mobile, NSMA nor Atoll pattern"
        )
    for (number, words), value in zip(lines[start:], values[start:], strict=True):
        if value is None or abs(value) >= 1e4:
            text = quoted(" ".join(words))
            raise InputError(f"{source}, line {number}: {text} is not a gain in dB")
    gains = np.array(values[start:], float)
    if len(gains) not in _RADIO_MOBILE_VERSIONS:
        raise InputError(
            f"{source} has {len(gains)} values, where a Radio Mobile pattern has 720"
            " (or 360, 540 or 541 in older versions). Is it cut off?"
        )
    horizontal, vertical = gains[:360], gains[360:]
    if not (lacking := _RADIO_MOBILE_VERSIONS[len(gains)]):
        return "", *as_losses_db(horizontal, np.roll(vertical, -90), source, sign=-1), None
    log.warning("%s has %d values, not 720, so %s.", source, len(gains), lacking)
    front = np.r_[vertical, vertical[-1]][:181] if len(vertical) else np.full(181, horizontal.max())
    mirrored = with_back(front, np.zeros(360))
    horizontal_db, vertical_db = as_losses_db(horizontal, mirrored, source, sign=-1)
    return "", horizontal_db, with_back(np.roll(vertical_db, 90)[:181], horizontal_db), None
