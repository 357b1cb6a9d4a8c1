"""Rows of text, before any of them is known to be a header."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import chain

from quietcell_tracer.errors import InputError

MAX_ROWS = 2_000_000
#: A row's number in its file, and its cells.
Row = tuple[int, list[str]]


@dataclass(frozen=True)
class Sheet:
    """One way of reading a file as rows: a worksheet, or text split at one separator."""

    rows: Callable[[], Iterator[Row]]
    separator: str = ""
    #: What ``Row`` numbers count, for messages.
    row_word: str = "line"

    def below(self, header: list[str]) -> "Sheet":
        """The same rows under a header that the file lacks."""
        return replace(self, rows=lambda: chain([(0, header)], self.rows()))


def too_many_rows(source: str) -> InputError:
    return InputError(f"{source} has more rows than the limit of {MAX_ROWS:,}")
