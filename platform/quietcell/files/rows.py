"""The rows of a table once its columns are found: their values, their faults and their account."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from quietcell.files.cells import Parsed, decimal_marks, parse_cells
from quietcell.files.columns import Column
from quietcell.files.messages import log, quoted
from quietcell.files.numbers import readings
from quietcell.files.reading import ColumnReading, LeftOut, Reading
from quietcell.files.sheets import Sheet
from quietcell.files.text import is_readable, require_readable
from quietcell_tracer.errors import InputError

#: With more bad rows than this, the file is misread or broken, and is refused.
MAX_BAD_SHARE = 0.1


@dataclass(frozen=True)
class Table:
    """The cells of the columns that were asked for and found.

    Tables that are taken from one another share ``left_out``, ``faults`` and ``warnings``.
    """

    source: str
    sheet: Sheet
    row_numbers: list[int]
    columns: dict[str, Column]
    #: Each column's name in the file.
    headers: dict[str, str]
    cells: dict[str, Sequence[str]]
    #: The file's other columns.
    unused: tuple[str, ...]
    #: For each cell, the unit that its header or its row states.
    units: dict[str, Sequence[str]] = field(default_factory=dict)
    #: Whether one bad row refuses the file.
    strict: bool = True
    #: The reason that a row is not used, by its number in the file.
    left_out: dict[int, str] = field(default_factory=dict)
    #: Those of them that are bad, as opposed to totals, remarks and rows that are not asked for.
    faults: dict[int, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    #: Other sheets or files in it that have such a table too.
    unread: list[str] = field(default_factory=list)
    parsed: dict[str, Parsed] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.row_numbers)

    def __contains__(self, name: str) -> bool:
        return name in self.cells

    def require_rows(self) -> "Table":
        if not self.row_numbers:
            raise InputError(f"{self.source} has a header but no rows")
        return self

    def take(self, rows: Sequence[int]) -> "Table":
        def picked(columns: Mapping[str, Sequence[str]]) -> dict[str, Sequence[str]]:
            return {name: [cells[row] for row in rows] for name, cells in columns.items()}

        parsed = {
            name: Parsed(
                old.values[np.array(rows, np.intp)],
                {new: old.problems[row] for new, row in enumerate(rows) if row in old.problems},
                old.units,
            )
            for name, old in self.parsed.items()
        }
        row_numbers = [self.row_numbers[row] for row in rows]
        cells, units = picked(self.cells), picked(self.units)
        return replace(self, row_numbers=row_numbers, cells=cells, units=units, parsed=parsed)

    def without(self, rows: NDArray[np.bool_], reason: str) -> "Table":
        """The other rows. These are counted under that reason, and are no faults."""
        if not rows.any():
            return self
        self.left_out.update((self.row_numbers[row], reason) for row in np.flatnonzero(rows))
        return self.take(np.flatnonzero(~rows).tolist())

    def where(self, row: int) -> str:
        return f"{self.source}, {self.sheet.row_word} {self.row_numbers[row]}"

    def about(self, name: str, row: int, problem: str) -> str:
        cell = self.cells[name][row].strip()
        return f"{self.headers[name]} {f'{quoted(cell)} {problem}' if cell else 'is empty'}"

    def fault(self, name: str, row: int, problem: str) -> InputError:
        return InputError(f"{self.where(row)}: {self.about(name, row, problem)}")

    def reject(self, row: int, reason: str) -> None:
        """Mark a row as bad, for ``sound`` to leave out."""
        self.faults.setdefault(self.row_numbers[row], reason)

    def sound(self) -> "Table":
        """The rows that are not rejected. Many bad rows refuse the file, and one if strict."""
        good = [row for row, number in enumerate(self.row_numbers) if number not in self.faults]
        if len(good) == len(self):
            return self
        bad, total = len(self.faults), len({*self.row_numbers, *self.faults})
        if self.strict or bad > MAX_BAD_SHARE * total:
            first = min(self.faults)
            more = f" ({bad:,} of {total:,} rows are bad)" * (bad > 1)
            raise InputError(
                f"{self.source}, {self.sheet.row_word} {first}: {self.faults[first]}{more}"
            )
        self.left_out.update(self.faults)
        return self.take(good)

    def checked(self, names: Iterable[str] | None = None) -> "Table":
        """The rows whose numbers are readable, plausible, and there if they are required."""
        for name in self.cells if names is None else names:
            if name in self and (column := self.columns[name]).numeric:
                for row, problem in self._problems(name, None, not column.required).items():
                    self.reject(row, self.about(name, row, problem))
        return self.sound()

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
        if name in self and (problems := self._problems(name, within, blanks)):
            raise self.fault(name, min(problems), problems[min(problems)])
        return self.values(name)

    def values(self, name: str) -> NDArray[np.float64]:
        """The column in its unit, plausible or not. NaN where a cell gives no number."""
        return self._parsed(name).values.copy() if name in self else np.full(len(self), np.nan)

    def parse(self, name: str) -> tuple[NDArray[np.float64], dict[int, str]]:
        """The plausible values, with NaN for the others, and the problem of each bad cell."""
        values, problems = self.values(name), self._problems(name, None, True)
        values[list(problems)] = np.nan
        return values, problems

    def put(self, name: str, values: NDArray[np.float64], column: Column | None = None) -> None:
        """Let values that were worked out from a column's cells stand for them."""
        old = self._parsed(name)
        self.parsed[name] = Parsed(values, old.problems, frozenset() if column else old.units)
        self.columns[name] = column or self.columns[name]

    def _problems(
        self, name: str, within: tuple[float, float] | None, blanks: bool
    ) -> dict[int, str]:
        if name not in self:
            return {}
        column, parsed = self.columns[name], self._parsed(name)
        values, problems = parsed.values, {}
        if not blanks:
            problems = dict.fromkeys(np.flatnonzero(np.isnan(values)).tolist(), "is not a number")
        low, high = within or column.within or (-np.inf, np.inf)
        for row in np.flatnonzero((values < low) | (values > high) | np.isinf(values)).tolist():
            problems[row] = f"must be between {low:g} and {high:g} {column.unit}".rstrip()
            if values[row] == -np.inf:
                problems[row] = "must be above 0"
            elif column.unit not in ("", "°"):
                problems[row] += ". Is its unit right?"
        return problems | parsed.problems

    def _parsed(self, name: str) -> Parsed:
        if name in self.parsed:
            return self.parsed[name]
        cells, settled = self.cells[name], dict[str, str | None]()

        def mark_of(text: str) -> str | None:
            """For a number like 1,234: from its column, its table, or else the separator."""
            if not text:
                return "," if self._has_commas else "."
            if (written := "," if "," in text else ".") not in settled:
                marks = decimal_marks(cells) or self.decimal_marks
                if not marks and (written == "." or self.sheet.separator == ";"):
                    marks = {written}
                mark = settled[written] = next(iter(marks)) if len(marks) == 1 else None
                if mark and mark != written:
                    reading = f"{quoted(text)} is read as {readings(text)[mark]:g}"
                    log.warning("%s: %s, as the decimal mark is '%s'.", self.source, reading, mark)
            return settled[written]

        units = self.units.get(name) or [""] * len(self)
        self.parsed[name] = parse_cells(cells, units, self.columns[name], mark_of)
        return self.parsed[name]

    def _numeric(self) -> list[Sequence[str]]:
        return [cells for name, cells in self.cells.items() if self.columns[name].numeric]

    @cached_property
    def _has_commas(self) -> bool:
        return any("," in "".join(cells) for cells in self._numeric())

    @cached_property
    def decimal_marks(self) -> set[str]:
        """Those that some number of the table cannot be read without."""
        return decimal_marks(chain(*self._numeric()))

    def reading(self) -> Reading:
        """The column, unit and range of each quantity, and the rows that are left out."""
        by_reason: dict[str, list[int]] = {}
        for number, reason in sorted(self.left_out.items()):
            by_reason.setdefault(reason.rstrip("."), []).append(number)
        return Reading(
            source=self.source,
            rows=len(set(self.row_numbers)),
            row_word=self.sheet.row_word,
            columns=tuple(map(self._column_reading, self.cells)),
            unused=tuple(quoted(header)[1:-1] for header in self.unused),
            left_out=tuple(LeftOut(reason, tuple(rows)) for reason, rows in by_reason.items()),
            warnings=tuple(dict.fromkeys(self.warnings)),
        )

    def _column_reading(self, name: str) -> ColumnReading:
        found = ColumnReading(quantity=name, header=self.headers[name])
        if not (column := self.columns[name]).numeric:
            first = next(filter(None, map(str.strip, self.cells[name])), "")
            return replace(found, example=quoted(first)[1:-1])
        parsed = self._parsed(name)
        units = ", ".join(sorted(parsed.units)) or column.bare_unit or ""
        found = replace(found, file_unit=units, unit=column.unit)
        if len(values := parsed.values[np.isfinite(parsed.values)]):
            return replace(found, low=float(values.min()), high=float(values.max()))
        return found
