"""Excel workbooks as rows of text."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import openpyxl

from quietcell.files.messages import quoted
from quietcell.files.numbers import as_cell
from quietcell.files.paths import MAX_TABLE_BYTES
from quietcell.files.sheets import MAX_ROWS, Row, Sheet, too_many_rows
from quietcell_tracer.errors import InputError


def worksheets(data: bytes, source: str) -> list[Sheet]:
    """The visible sheets, with the values that the spreadsheet last computed."""
    with _reading(source):
        if sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist()) > (
            MAX_TABLE_BYTES
        ):
            limit = f"{MAX_TABLE_BYTES / 1e6:g} MB"
            raise InputError(f"{source} unpacks to more than the limit of {limit}")
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    return [
        Sheet(partial(_rows, sheet, source), row_word=f"sheet {quoted(sheet.title)}, row")
        for sheet in book.worksheets
        if sheet.sheet_state == "visible"
    ]


def _rows(sheet: Any, source: str) -> Iterator[Row]:
    # Some programs record a wrong size, which would cut the table short.
    sheet.reset_dimensions()
    values = sheet.iter_rows(values_only=True)
    for number in range(1, MAX_ROWS + 2):
        with _reading(source):
            row = next(values, None)
        if row is None:
            return
        yield number, [as_cell(value) for value in row]
    raise too_many_rows(source)


@contextmanager
def _reading(source: str) -> Iterator[None]:
    with warnings.catch_warnings():
        # They are about styles and drawings, which we do not read.
        warnings.simplefilter("ignore")
        try:
            yield
        except InputError:
            raise
        # A damaged workbook can raise nearly anything, from zipfile, XML or openpyxl.
        except Exception as error:
            raise InputError(
                f"{source} is cut off, or is not an Excel workbook ({type(error).__name__})"
            ) from None
