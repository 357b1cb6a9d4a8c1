"""Rows that list a mast's sectors in one cell, as in ``0/120/240``, to a row for each antenna."""

import re
from collections.abc import Sequence
from dataclasses import replace

from quietcell.files.cells import decimal_marks
from quietcell.files.messages import quoted
from quietcell.files.numbers import BLANKS, Exact
from quietcell.files.tables import Table

MAX_SECTORS = 24

_MARK = re.compile(r"[/\\;|+&\n]|, | and | und | et |(?<=\d)_(?=\d)")
_SPACED = re.compile(r"\d{1,3}(\.\d\d?)?°?([ -]+\d{1,3}(\.\d\d?)?°?)+")
#: As Python and PostgreSQL write a list. One number in round brackets may be a negative one.
_BRACKETED = re.compile(r"\[[-\d.,; ]+\]|\{[-\d.,; ]+\}|\([-\d. ]+[,;][-\d.,; ]+\)")
_TWO_NUMBERS = re.compile(r"(-?\d+)°?,(-?\d+)°?")
_NO_DIRECTION = re.compile(r"(?i)omni\w*|nd|non[ -]?directional|rund\w*")


def one_row_each(table: Table) -> Table:
    """The table with each list in a cell spread over rows. A single value holds for them all."""
    names = [name for name in table.cells if table.columns[name].lists]
    if "azimuth_deg" in table:
        cells = table.cells["azimuth_deg"]
        table.cells["azimuth_deg"] = ["" if _NO_DIRECTION.fullmatch(c) else c for c in cells]
    names = [name for name in names if re.search(r"[/\\;|+&\n, _[–-]", "".join(table.cells[name]))]
    if not names:
        return table
    others = [name for name in table.cells if table.columns[name].numeric and name not in names]
    points = decimal_marks(cell for name in others for cell in table.cells[name]) == {"."}
    parts: dict[str, list[list[str]]] = {}
    counts = [1] * len(table)
    for name in sorted(names, key=lambda name: name != "azimuth_deg"):
        parts[name] = _split_column(table, name, counts, decimal_points=points)
        if name == "azimuth_deg":
            counts = [len(values) for values in parts[name]]
    rows: list[int] = []
    spread: dict[str, list[str]] = {name: [] for name in names}
    for row, sectors in enumerate(counts):
        count = max(len(parts[name][row]) for name in names)
        if problem := _mismatch({name: parts[name][row] for name in names}, sectors):
            table.reject(row, table.about(problem[0], row, problem[1]))
            count = 1
        # A sector that every list leaves blank is not there.
        lists = [parts[name][row] for name in names if len(parts[name][row]) > 1]
        there = [
            at for at in range(count) if any(one[at].strip().lower() not in BLANKS for one in lists)
        ]
        rows += [row] * len(there or [0])
        for name in names:
            spread[name] += [(parts[name][row] * count)[at] for at in there or [0]]
    wider = table.take(rows)
    parsed = {name: values for name, values in wider.parsed.items() if name not in names}
    return replace(wider, cells=wider.cells | spread, parsed=parsed)


def _mismatch(parts: dict[str, list[str]], sectors: int) -> tuple[str, str] | None:
    """A column whose list does not fit the row's others, and why."""
    bands = parts.get("frequency_mhz", [""])
    count = max(sectors, len(bands))
    for name, values in parts.items():
        if len(values) > MAX_SECTORS:
            return name, f"lists more than the limit of {MAX_SECTORS} values"
        if len(values) not in (1, count) or (name == "frequency_mhz" and 1 < sectors != count):
            return name, f"lists {len(values)} values for {sectors} sector{'s' * (sectors > 1)}"
    if sectors > 1 and len(set(bands)) == len(bands) > 1:
        return "frequency_mhz", "may be for each sector or for all: give each band a row"
    return None


def _split_column(
    table: Table, name: str, sectors: Sequence[int], *, decimal_points: bool
) -> list[list[str]]:
    cells, is_azimuth = table.cells[name], name == "azimuth_deg"
    azimuths = table.cells.get("azimuth_deg", cells)
    pairs = {cell: match for cell in set(cells) if (match := _TWO_NUMBERS.fullmatch(cell.strip()))}
    comma_lists = any(cell.count(",") > 1 and not _MARK.search(cell) for cell in set(cells))
    if is_azimuth:
        # A tail such as ,000 or ,500 is no azimuth, so the column has decimals of that length.
        tails = {match[2] for match in pairs.values()}
        decimals = {len(tail) for tail in tails if int(tail) > 360 or re.match(r"0\d", tail)}
        comma_lists |= 3 not in decimals and any(len(tail) == 3 for tail in tails)
    else:
        alone = (cell for cell, count in zip(cells, sectors, strict=True) if count == 1)
        decimals = {len(pairs[cell][2]) for cell in alone if cell in pairs}

    def is_list(cell: str, row: int) -> bool:
        """Whether the comma of ``60,180`` stands between two values."""
        head, tail = pairs[cell].groups()
        if len(tail) in decimals or not (is_azimuth or sectors[row] == 2):
            return False
        if not is_azimuth:
            thousands = len(tail) == 3 and len(head) < 3
            if decimal_points or tail in ("0", "5") or not (comma_lists or "tilt" in name):
                return decimal_points and not thousands
        elif len(tail) == 3 or decimal_points:
            return True
        elif len(tail) == 1 or not comma_lists:
            if int(head) % 5 == int(tail) % 10 == 0 and int(tail) not in (0, 50):
                table.reject(row, table.about(name, row, "may be one azimuth or two: write a /"))
            return False
        table.warnings.append(f"In {quoted(table.headers[name])}, a comma parts two values.")
        return True

    def split(cell: str, row: int) -> list[str]:
        text = cell.strip()
        if _BRACKETED.fullmatch(text[:1001]) and table.columns[name].numeric:
            return re.split(";" if ";" in text else ",", text[1:-1])
        if isinstance(cell, Exact) or text.lower() in BLANKS or len(text) > 1000:
            return [cell]
        if not table.columns[name].numeric:
            found = re.split(r"[;|,]|/(?=[^/]*\.)(?<=\.\w{3}/)", text)
            return [part.strip() for part in found] if len(found) == sectors[row] else [cell]
        text = re.sub(r"^\((.*/.*)\)$", r"\1", text).replace("–", "-")
        if _SPACED.fullmatch(text):
            found = re.split("[ -]+", text)
            if is_azimuth and len(found) == 2 and "-" in text:
                table.warnings.append("Azimuths such as 60-180 are two sectors, not a range.")
            # Else 2-6 is a range of tilts, and 1 200 a power.
            like_azimuths = set(text) & set(" -") <= set(azimuths[row].replace("–", "-"))
            like_azimuths |= "tilt" in name and "-" not in text
            if is_azimuth or (like_azimuths and len(found) == sectors[row]):
                return found
        found = [part.strip() for part in _MARK.split(re.sub(r"(?<=\d[eE])\+", "", text))]
        if len(found := [part for part in found if part]) == 1:
            listed = is_azimuth or sectors[row] > 1
            commas = is_list(cell, row) if cell in pairs else text.count(",") > 1 and listed
            if commas or (listed and decimal_points and re.search(r"\.\d+,", text)):
                found = text.split(",")
        if len(found) < 2:
            return [cell]
        # A unit after the last value holds for all.
        unit = re.search(r"(?<=\d)\D*$", found[-1])
        return [part + unit[0] if unit and part[-1:].isdigit() else part for part in found]

    return [split(cell, row) for row, cell in enumerate(cells)]
