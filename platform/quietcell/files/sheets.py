"""Rows of text, before any of them is known to be a header."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import chain

from quietcell.files.numbers import as_cell
from quietcell_tracer.errors import InputError

MAX_ROWS = 2_000_000
_MAX_PROPERTIES = 500
#: A row's number in its file, and its cells.
Row = tuple[int, list[str]]


@dataclass(frozen=True)
class Sheet:
    """One way of reading a file as rows: a worksheet, or text split at one separator."""

    rows: Callable[[], Iterator[Row]]
    separator: str = ""
    #: What ``Row`` numbers count, for messages.
    row_word: str = "line"
    #: Why something of the file is no row, by its number.
    skipped: Mapping[int, str] = field(default_factory=dict)

    def below(self, header: list[str]) -> "Sheet":
        """The same rows under a header that the file lacks."""
        return replace(self, rows=lambda: chain([(0, header)], self.rows()))


def sheet_of_records(
    records: Mapping[int, Mapping[str, object]],
    source: str,
    *,
    row_word: str,
    skipped: Mapping[int, str] | None = None,
) -> Sheet:
    """Numbered records as rows, under a header of all their keys."""
    names = list({name: None for record in records.values() for name in record})
    if len(names) > _MAX_PROPERTIES:
        raise InputError(f"{source} has more properties than the limit of {_MAX_PROPERTIES}")

    def rows() -> Iterator[Row]:
        yield 0, names
        for number, record in records.items():
            yield number, [as_cell(record.get(name)) for name in names]

    return Sheet(rows, row_word=row_word, skipped=skipped or {})


def too_many_rows(source: str) -> InputError:
    return InputError(f"{source} has more rows than the limit of {MAX_ROWS:,}")
