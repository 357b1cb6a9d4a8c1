"""Tables laid out as an authority's form: a column for each entry, and x/y/z in one cell."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import islice, zip_longest
from typing import TypeVar

from quietcell.files.formats import MAX_ROWS_ABOVE_HEADER, Opener
from quietcell.files.sheets import Row, Sheet
from quietcell.files.tables import MissingColumnError
from quietcell.readers.positions import located_sheets

Read = TypeVar("Read")

#: A table with more rows than this has no quantity in each.
_MAX_QUANTITIES = 200
_XYZ = re.compile(r"(?i)(?<!\w)x ?/ ?y ?/ ?z(?!\w)")
#: Such as "(down tilt, in Grad von der Horizontalen)", with which a label is too long for a name.
_ON_TILTS = re.compile(r"(?i)[(\[]down ?tilt, [^)\]]{0,60}[)\]]")


def in_either_layout(read: Callable[[Opener], Read]) -> Read:
    """What ``read`` makes of a file with an entry in each row, or else in each column."""
    try:
        return read(_upright)
    except MissingColumnError as missing:
        try:
            return read(_sideways)
        except MissingColumnError:
            raise missing from None


def _upright(content: str | bytes, source: str) -> list[Sheet]:
    return [replace(s, rows=partial(_with_axes, s)) for s in located_sheets(content, source)]


def _sideways(content: str | bytes, source: str) -> list[Sheet]:
    found = []
    for sheet in located_sheets(content, source):
        rows = [cells for _, cells in islice(sheet.rows(), _MAX_QUANTITIES + 1)]
        # A title, or a heading such as "Main direction", has no values beside it.
        filled = [cells for cells in rows if sum(bool(cell.strip()) for cell in cells) > 1]
        if filled and len(rows) <= _MAX_QUANTITIES:
            found.append((sheet, filled))
    if found and found[0][0].separator:
        # A comma may also stand in each label and number, so any other separator wins a tie.
        found = [max(found, key=lambda one: (len(one[1]), one[0].separator != ","))]
    turned = (
        Sheet(partial(_columns, rows), row_word=re.sub(r"\w+$", "column", sheet.row_word))
        for sheet, rows in found
    )
    return [replace(sheet, rows=partial(_with_axes, sheet)) for sheet in turned]


def _columns(rows: list[list[str]]) -> Iterator[Row]:
    return enumerate(map(list, zip_longest(*rows, fillvalue="")), 1)


def _with_axes(sheet: Sheet) -> Iterator[Row]:
    """The rows, with a column such as ``Coordinates (x/y/z)`` made three, and short labels."""
    at = None
    for count, (number, cells) in enumerate(sheet.rows()):
        if at is not None and at < len(cells):
            parts = cells[at].strip("()[] ").split("/")
            cells = [
                *cells[:at],
                *(parts if len(parts) == 3 else [cells[at]] * 3),
                *cells[at + 1 :],
            ]
        elif at is None and count < MAX_ROWS_ABOVE_HEADER and _may_be_header(cells):
            cells = [_ON_TILTS.sub("(°)", cell) for cell in cells]
            at = next((place for place, cell in enumerate(cells) if _XYZ.search(cell[:200])), None)
            cells = cells if at is None else [*cells[:at], "x", "y", "z", *cells[at + 1 :]]
        yield number, cells


def _may_be_header(cells: list[str]) -> bool:
    """Not a title, and not the form's own row of coordinates."""
    return sum(map(bool, cells)) > 1 and not re.search(r"\d ?/ ?\D?\d", "|".join(cells[:50]))
