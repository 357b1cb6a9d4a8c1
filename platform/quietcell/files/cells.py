"""A column's cells as numbers in the unit that is asked for."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from quietcell.files import numbers
from quietcell.files.angles import degrees_of
from quietcell.files.columns import Column
from quietcell.files.messages import quoted
from quietcell.files.units import converted, is_convertible, unit_named

NO_UNIT = "has no unit"
_NUMBER_AND_WORDS = re.compile(r"(.*\d\.?)\s*(\D*)", re.DOTALL)
_FEET_AND_INCHES = re.compile(r"(\d+) ?(?:'|′|ft)[ -]?(\d+(?:\.\d+)?) ?(?:\"|″|′′|in)")
#: No number with its unit is longer.
_MAX_LENGTH = 100

#: A column's decimal mark for a number like 1,234, given the mark in it; None if in doubt.
MarkOf = Callable[[str], str | None]


@dataclass(frozen=True)
class Parsed:
    #: NaN where a cell is blank or has a problem.
    values: NDArray[np.float64]
    #: By row, as the end of a sentence about the cell.
    problems: dict[int, str] = field(default_factory=dict)
    #: The symbols of the units that the file states.
    units: frozenset[str] = frozenset()


def parse_cells(
    cells: Sequence[str], units: Sequence[str], column: Column, mark_of: MarkOf
) -> Parsed:
    """``units`` has for each cell what its header or its row says, or nothing."""
    if len(distinct := set(units)) == 1:
        values = _plain_numbers(cells, mark_of)
        symbol, problem = _unit_of("", stated := distinct.pop(), column)
        if values is not None and not problem:
            found = frozenset({symbol} if stated else ())
            return Parsed(converted(values, symbol, column.unit), units=found)
    known: dict[tuple[type, str, str], tuple[float, str]] = {}
    values, problems, symbols = np.full(len(cells), np.nan), {}, set[str]()
    for row, (cell, stated) in enumerate(zip(cells, units, strict=True)):
        if (key := (type(cell), cell, stated)) not in known:
            known[key] = _parse_cell(cell, stated, column, mark_of, symbols)
        values[row], problem = known[key]
        if problem:
            problems[row] = problem
    return Parsed(values, problems, frozenset(symbols))


def _plain_numbers(cells: Sequence[str], mark_of: MarkOf) -> NDArray[np.float64] | None:
    """The fast way, for bare numbers with decimal points."""
    if re.search("[_E]", "".join(cells)):
        return None
    try:
        values = np.array(list(map(float, cells)))
    except ValueError:
        return None
    return values if np.isfinite(values).all() and mark_of("") == "." else None


def _parse_cell(
    cell: str, stated: str, column: Column, mark_of: MarkOf, symbols: set[str]
) -> tuple[float, str]:
    if cell.strip().lower() in numbers.BLANKS:
        return np.nan, ""
    text, words = split_cell(cell)
    fits = numbers.readings(text)
    if column.hemispheres and not isinstance(cell, numbers.Exact):
        # 9E12 is east of Greenwich, and no thousands mark belongs in degrees.
        plain = fits and not re.search(r"E\d", text) and (not words or is_convertible(words, "°"))
        if not plain and (angle := degrees_of(cell, column.hemispheres)) is not None:
            return angle, ""
        if words == "'" or (words and not plain):
            return np.nan, "is not an angle: write 48.4943 or 48°29'39.5\"N, with N, S, E or W"
        fits = {".": min(fits.values(), key=abs)} if fits else fits
    if column.unit == "m" and (feet := _FEET_AND_INCHES.fullmatch(cell.strip())):
        fits, words = {".": int(feet[1]) + float(feet[2]) / 12}, "ft"
    if not fits:
        return np.nan, "is not a number"
    value = next(iter(fits.values()))
    if len(set(fits.values())) > 1:
        if (mark := mark_of(text)) is None:
            return np.nan, (
                "may have a decimal or a thousands mark: use decimal points only, throughout"
            )
        value = fits[mark]
    symbol, problem = _unit_of(words, stated, column)
    if problem:
        return np.nan, problem
    if stated or words:
        symbols.add(symbol)
    if symbol != column.unit:
        value = float(converted(np.array(value), symbol, column.unit))
    return value, ""


def split_cell(cell: str) -> tuple[str, str]:
    """The tidy number of a cell such as ``400 W ERP``, and the words after it."""
    if isinstance(cell, numbers.Exact) or len(cell) > _MAX_LENGTH:
        return cell if isinstance(cell, numbers.Exact) else "", ""
    match = _NUMBER_AND_WORDS.fullmatch(cell)
    return (numbers.tidy(match[1]), match[2].strip()) if match else (numbers.tidy(cell), "")


def _unit_of(own: str, stated: str, column: Column) -> tuple[str, str]:
    """The unit of a cell that writes ``own`` under a header that says ``stated``, or a problem."""
    symbols = []
    for whole in (own, stated):
        words = re.split(r"[\s()]+", whole)
        text = " ".join(w for w in words if w and w.lower().replace(".", "") not in column.labels)
        if not text:
            continue
        symbols.append(unit.symbol if (unit := unit_named(text)) else text)
        if not is_convertible(symbols[-1], column.unit):
            if not unit and whole is own:
                return "", "is not a number"
            return "", f"is in {quoted(text)}, which cannot give {column.unit or 'a plain number'}"
    if len(exact := set(symbols) - {"dB"}) > 1:
        return "", "has a unit that contradicts its column's"
    if exact:
        return exact.pop(), ""
    bare = column.bare_unit
    if bare is None or (symbols and bare and not is_convertible("dB", bare)):
        return "", NO_UNIT
    return bare or column.unit, ""


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks that some cell cannot be read without."""
    typed = {cell for cell in cells if not isinstance(cell, numbers.Exact)}
    return numbers.proven_marks(split_cell(cell)[0] for cell in typed)
