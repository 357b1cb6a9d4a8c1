"""Tables from CSV and Excel files.

The caller names its columns. The header is the first row that has all the required ones under some
separator, which settles the separator and skips any title in one step.
"""

import csv
import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice
from operator import itemgetter

import numpy as np
from numpy.typing import NDArray

from quietcell.files import numbers
from quietcell.files.messages import log, quoted
from quietcell.files.paths import MAX_TABLE_BYTES, FilePath, read_bytes
from quietcell.files.sheets import MAX_ROWS, Row, Sheet, too_many_rows
from quietcell.files.text import decode_text, is_readable, require_readable
from quietcell_tracer.errors import InputError

MAX_ROWS_ABOVE_HEADER = 100
SEPARATORS = ",;\t|"

# A line put after the last. An open quote swallows it.
_END = "end"


@dataclass(frozen=True)
class Column:
    """A column to look for. Names match whatever their case, spaces and punctuation."""

    name: str
    #: Its names in files, best first. Without any, ``name``.
    headers: tuple[str, ...] = ()
    required: bool = True
    numeric: bool = True
    #: May follow a number, or stand in a row below the header.
    unit: str = ""
    #: Keys of the headers that the user has given to other columns.
    taken: frozenset[str] = frozenset()


@dataclass(frozen=True)
class Table:
    """The cells of the columns that were asked for and found."""

    source: str
    sheet: Sheet
    row_numbers: list[int]
    columns: dict[str, Column]
    #: Each column's name in the file.
    headers: dict[str, str]
    cells: dict[str, Sequence[str]]
    #: The file's other columns.
    unused: tuple[str, ...]

    def __len__(self) -> int:
        return len(self.row_numbers)

    def __contains__(self, name: str) -> bool:
        return name in self.cells

    def require_rows(self) -> "Table":
        if not self.row_numbers:
            raise InputError(f"{self.source} has a header but no rows")
        return self

    def take(self, rows: Sequence[int]) -> "Table":
        return replace(
            self,
            row_numbers=[self.row_numbers[row] for row in rows],
            cells={name: [cells[row] for row in rows] for name, cells in self.cells.items()},
        )

    def where(self, row: int) -> str:
        return f"{self.source}, {self.sheet.row_word} {self.row_numbers[row]}"

    def fault(self, name: str, row: int, problem: str) -> InputError:
        cell = self.cells[name][row].strip()
        return InputError(f"{self.where(row)}: {self.headers[name]} {quoted(cell)} {problem}")

    def texts(self, name: str) -> list[str]:
        """The column as trimmed text; empty texts where the file lacks it."""
        texts = [cell.strip() for cell in self.cells.get(name, [""] * len(self))]
        if not is_readable("".join(texts)):
            for row, text in enumerate(texts):
                require_readable(text, self.where(row))
        return texts

    def numbers(
        self, name: str, *, within: tuple[float, float] | None = None, blanks: bool = False
    ) -> NDArray[np.float64]:
        """The column as finite numbers. With ``blanks``, NaN where a value is left out."""
        if name not in self:
            return np.full(len(self), np.nan)
        values = self._plain_numbers(name)
        if values is None:
            values = self._spelt_numbers(name, blanks)
        if within and (outside := (values < within[0]) | (values > within[1])).any():
            problem = f"must be between {within[0]:g} and {within[1]:g}"
            raise self.fault(name, int(outside.argmax()), problem)
        return values

    def _plain_numbers(self, name: str) -> NDArray[np.float64] | None:
        """The fast way, for a table that has no commas in its numbers."""
        if "_" in "".join(self.cells[name]) or any("," in "".join(c) for c in self._numeric()):
            return None
        try:
            values = np.array(list(map(float, self.cells[name])))
        except ValueError:
            return None
        return values if np.isfinite(values).all() else None

    def _numeric(self) -> list[Sequence[str]]:
        return [cells for name, cells in self.cells.items() if self.columns[name].numeric]

    def _spelt_numbers(self, name: str, blanks: bool) -> NDArray[np.float64]:
        texts = [numbers.tidy(cell, self.columns[name].unit) for cell in self.cells[name]]
        values = np.full(len(self), np.nan)
        known: dict[tuple[type, str], dict[str, float]] = {}
        mark = ""
        for row, text in enumerate(texts):
            if (fits := known.get((type(text), text))) is None:
                fits = known[type(text), text] = numbers.readings(text)
            if len(set(fits.values())) > 1:
                mark = mark or self._decimal_mark(name, row, texts)
                values[row] = fits[mark]
            elif fits:
                values[row] = next(iter(fits.values()))
            elif not (blanks and text.lower() in numbers.BLANKS):
                empty = InputError(f"{self.where(row)}: {self.headers[name]} is empty")
                raise self.fault(name, row, "is not a number") if text else empty
        return values

    def _decimal_mark(self, name: str, row: int, texts: list[str]) -> str:
        """The mark for a number like 1,234: from its column, its table, or else the separator."""
        written = "," if "," in texts[row] else "."
        marks = numbers.proven_marks(texts) or numbers.proven_marks(
            map(numbers.tidy, chain(*self._numeric()))
        )
        if not marks and (written == "." or self.sheet.separator == ";"):
            marks = {written}
        if len(marks) != 1:
            raise self.fault(
                name,
                row,
                "may have a decimal or a thousands mark: use decimal points only, throughout",
            )
        if (mark := marks.pop()) != written:
            log.warning(
                "%s: %s is read as %g, since the file's decimal mark is '%s'.",
                self.where(row),
                quoted(texts[row]),
                numbers.readings(texts[row])[mark],
                mark,
            )
        return mark


def header_key(header: str) -> str:
    """What is left of a column's name when case, spaces and punctuation do not count."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", header[:200]).casefold()))


def with_headers(columns: Sequence[Column], mapping: Mapping[str, str]) -> list[Column]:
    """The columns, with those in ``mapping`` required under the header that the user gave."""
    names = [column.name for column in columns]
    if unknown := [name for name in mapping if name not in names]:
        raise InputError(f"unknown column {quoted(unknown[0])}: choose from {', '.join(names)}")
    return [
        replace(column, headers=(mapping[column.name],), required=True)
        if column.name in mapping
        else replace(column, taken=frozenset(map(header_key, mapping.values())))
        for column in columns
    ]


def read_table(
    path: FilePath,
    columns: Sequence[Column],
    *,
    encoding: str | None = None,
    may_be_empty: bool = False,
    hint: str = "",
) -> Table:
    """The named columns of a CSV file, gzipped or not, or of an Excel workbook.

    ``hint`` ends the message for a column that is missing.
    """
    content = read_content(path, encoding=encoding)
    table = find_table(str(path), sheets_of(content, str(path)), columns, hint=hint)
    return table if may_be_empty else table.require_rows()


def read_content(path: FilePath, *, encoding: str | None = None) -> str | bytes:
    """The bytes of a workbook, or the text of any other file."""
    data = read_bytes(path, max_bytes=MAX_TABLE_BYTES)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is an old or encrypted Excel file: save it as .xlsx or CSV")
    return data if data.startswith(b"PK\3\4") else decode_text(data, str(path), encoding=encoding)


def sheets_of(content: str | bytes, source: str) -> list[Sheet]:
    if isinstance(content, bytes):
        from quietcell.files.workbooks import worksheets

        return worksheets(content, source)
    if content.count("\n") > MAX_ROWS + MAX_ROWS_ABOVE_HEADER:
        raise too_many_rows(source)
    # The limit is the process's. One outline as WKT may be far longer than its default of 128 kB.
    csv.field_size_limit(max(csv.field_size_limit(), MAX_TABLE_BYTES))
    lines = content.split("\n")
    return [_text_sheet(lines, separator, source) for separator in SEPARATORS]


def _text_sheet(lines: list[str], separator: str, source: str) -> Sheet:
    def rows() -> Iterator[Row]:
        reader = csv.reader(
            (line + "\n" for line in chain(lines, [_END])),
            delimiter=separator,
            skipinitialspace=True,
        )
        number = 1
        for cells in reader:
            if reader.line_num <= len(lines):
                yield number, cells
            elif cells != [_END]:
                raise InputError(f"{source}, line {number}: a quote is not closed. Is it cut off?")
            number = reader.line_num + 1

    return Sheet(rows, separator)


def find_table(
    source: str, sheets: Sequence[Sheet], columns: Sequence[Column], *, hint: str = ""
) -> Table:
    """The table below the first row that names every required column."""
    closest: tuple[tuple[int, int], list[str], dict[str, int]] = ((0, 0), [], {})
    for sheet in sheets:
        rows = sheet.rows()
        for number, cells in _top_rows(rows):
            places = _places(cells, columns, f"{source}, {sheet.row_word} {number}")
            if all(column.name in places for column in columns if column.required):
                return _collect(source, sheet, rows, cells, places, columns)
            if (score := (len(places), sum(map(bool, cells)))) > closest[0]:
                closest = (score, cells, places)
    _, cells, places = closest
    missing = [column for column in columns if column.required and column.name not in places]
    names = ", ".join(quoted((column.headers or (column.name,))[0]) for column in missing)
    seen = quoted(", ".join(filter(None, cells)), 200)
    raise InputError(f"{source} has no column {names}. The row most like a header is {seen}{hint}")


def _top_rows(rows: Iterator[Row]) -> Iterator[Row]:
    try:
        yield from islice(rows, MAX_ROWS_ABOVE_HEADER)
    except InputError:
        # Quotes pair up differently under the wrong separator.
        return


def _places(cells: list[str], columns: Sequence[Column], where: str) -> dict[str, int]:
    keys = [header_key(cell) for cell in cells]
    places, repeated = {}, None
    for column in columns:
        wanted = map(header_key, column.headers or (column.name,))
        if key := next((key for key in wanted if key in keys and key not in column.taken), None):
            places[column.name] = keys.index(key)
            repeated = cells[keys.index(key)] if keys.count(key) > 1 else repeated
    if repeated and all(column.name in places for column in columns if column.required):
        raise InputError(f"{where}: two columns are named {quoted(repeated.strip())}")
    return places


def _collect(
    source: str,
    sheet: Sheet,
    rows: Iterable[Row],
    header: list[str],
    places: dict[str, int],
    columns: Sequence[Column],
) -> Table:
    width = max(place for place, cell in enumerate(header) if cell.strip()) + 1
    found = {column.name: column for column in columns if column.name in places}
    # With one index, itemgetter would give a cell, not a tuple.
    pick = itemgetter(*places.values(), 0)
    row_numbers, picked = [], []
    for number, cells in rows:
        if not "".join(cells).strip():
            continue
        if len(cells) != width:
            if cells[0].startswith("#") and len(cells) < width:
                continue
            if sheet.separator and "".join(cells[width:]).strip():
                raise InputError(
                    f"{source}, line {number}: {len(cells)} cells under {width} column names."
                    f" Put quotes around any value that has a {sheet.separator!r} in it"
                )
            cells = cells + [""] * (width - len(cells))
        row_numbers.append(number)
        picked.append(pick(cells))
    if picked and _is_row_of_units(picked[0], found.values()):
        del picked[0], row_numbers[0]
    used = set(places.values())
    return Table(
        source,
        sheet,
        row_numbers,
        found,
        {name: quoted(header[place].strip())[1:-1] for name, place in places.items()},
        {name: list(map(itemgetter(index), picked)) for index, name in enumerate(places)},
        tuple(c.strip() for place, c in enumerate(header) if c.strip() and place not in used),
    )


def _is_row_of_units(cells: Sequence[str], columns: Iterable[Column]) -> bool:
    """Whether the row holds only the units that we expect. Any other unit fails as a number."""
    pairs = list(zip(cells, columns, strict=False))
    return any(column.numeric and cell.strip() for cell, column in pairs) and all(
        not re.search(r"\d", cell) and header_key(cell) in _units_of(column)
        for cell, column in pairs
    )


def _units_of(column: Column) -> set[str]:
    """Keys of the ways to write its unit, which may also end its name, as in ``eirp_w``."""
    degrees = ("deg", "degrees") if column.unit == "°" else ()
    return {"", header_key(column.unit), column.name.partition("_")[2], *degrees}
