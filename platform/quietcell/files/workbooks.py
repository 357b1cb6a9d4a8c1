"""Excel and OpenDocument workbooks as rows of text."""

import io
import json
import os
import subprocess
import sys
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from quietcell.files import calamine_child
from quietcell.files.messages import quoted
from quietcell.files.numbers import as_cell
from quietcell.files.paths import require_small
from quietcell.files.sheets import MAX_ROWS, Row, Sheet, too_many_rows
from quietcell_tracer.errors import InputError


def worksheets(data: bytes, source: str) -> list[Sheet]:
    """The visible sheets, with the values that the spreadsheet last computed."""
    with _reading(source):
        if data.startswith(b"PK"):
            archive = zipfile.ZipFile(io.BytesIO(data))
            require_small(archive.infolist(), source)
            if "xl/workbook.xml" in archive.namelist():
                return _streamed_sheets(data, source)
        return _loaded_sheets(data, source)


def _row_word(title: str) -> str:
    return f"sheet {quoted(title)}, row"


def _streamed_sheets(data: bytes, source: str) -> list[Sheet]:
    """An .xlsx file, row by row: one stray cell in a far corner then costs no memory."""
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    return [
        Sheet(partial(_rows, sheet, source), row_word=_row_word(sheet.title))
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


def _loaded_sheets(data: bytes, source: str) -> list[Sheet]:
    """An .xls, .xlsb or .ods file."""

    def rows(values: list[list[Any]]) -> Iterator[Row]:
        return ((number, list(map(as_cell, row))) for number, row in enumerate(values, 1))

    # -P keeps this folder's numbers.py from hiding the standard one.
    done = subprocess.run(
        [sys.executable, "-P", calamine_child.__file__],
        input=data,
        capture_output=True,
        env=os.environ | {"RUST_BACKTRACE": "0"},
        check=False,
    )
    if done.returncode < 0 or b"MemoryError" in done.stderr:
        limit = f"{calamine_child.MAX_MEMORY_BYTES / 1e9:g} GB of memory"
        raise InputError(f"{source} is damaged, or needs more than the limit of {limit}")
    if done.returncode:
        raise InputError(f"{source} is cut off, encrypted, or not a workbook")
    return [
        Sheet(partial(rows, values), row_word=_row_word(title))
        for title, values in json.loads(done.stdout).items()
    ]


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
                f"{source} is cut off, encrypted, or not a workbook ({type(error).__name__})"
            ) from None
