"""How a table was read: the account that commands print and that an upload's preview shows."""

from dataclasses import asdict, dataclass
from typing import Any

from quietcell.files.messages import quoted

#: Of the rows that are left out for one reason, this many are named in print.
_NAMED_ROWS = 10


@dataclass(frozen=True, kw_only=True)
class ColumnReading:
    """Where one quantity came from, and what it holds."""

    quantity: str
    #: The column's name in the file.
    header: str
    #: As the file states it; empty if it states none.
    file_unit: str = ""
    #: Of ``low`` and ``high``. All three are empty for text.
    unit: str = ""
    low: float | None = None
    high: float | None = None
    #: The first text of a column of text.
    example: str = ""

    def in_words(self) -> str:
        source = quoted(self.header)
        if self.file_unit not in ("", self.unit):
            source += f" in {self.file_unit}"
        if self.low is None or self.high is None:
            return f"{source}, such as {quoted(self.example)}" if self.example else source
        ends = dict.fromkeys(f"{round(end, self._digits):.10g}" for end in (self.low, self.high))
        return f"{source}, {' to '.join(ends)}{' ' * (self.unit != '°')}{self.unit}".rstrip()

    @property
    def _digits(self) -> int:
        return 5 if self.unit == "°" else 2


@dataclass(frozen=True)
class LeftOut:
    """Rows that are not used, for one reason."""

    reason: str
    #: Their numbers in the file.
    rows: tuple[int, ...]


@dataclass(frozen=True, kw_only=True)
class Reading:
    source: str
    #: How many rows are used.
    rows: int
    #: What the numbers of rows count: lines, features, or the rows of a sheet.
    row_word: str = "line"
    columns: tuple[ColumnReading, ...] = ()
    unused: tuple[str, ...] = ()
    left_out: tuple[LeftOut, ...] = ()
    #: What may be wrong, or was settled one way where another is possible, as sentences.
    warnings: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    def lines(self) -> list[str]:
        """All but the warnings, to print."""
        width = max((len(column.quantity) for column in self.columns), default=0)
        lines = [f"Read {self.rows:,} row{'s' * (self.rows != 1)} of {self.source}:"]
        lines += [f"  {column.quantity:<{width}}  {column.in_words()}" for column in self.columns]
        if self.unused:
            lines.append(f"Columns not used: {', '.join(map(quoted, self.unused))}.")
        return lines + self.left_out_lines()

    def left_out_lines(self) -> list[str]:
        lines = []
        for one in self.left_out[: 2 * _NAMED_ROWS]:
            named = ", ".join(map(str, one.rows[:_NAMED_ROWS]))
            count = f" {len(one.rows):,} rows" * (len(one.rows) > 1)
            more = ", …" * (len(one.rows) > _NAMED_ROWS)
            stop = "." * (not one.reason.endswith("?"))
            lines.append(f"Left out{count}, {self.row_word} {named}{more}: {one.reason}{stop}")
        if rest := sum(len(one.rows) for one in self.left_out[2 * _NAMED_ROWS :]):
            lines.append(f"Left out {rest:,} more rows, which --json names.")
        return lines
