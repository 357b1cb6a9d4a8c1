"""Excel and OpenDocument workbooks as rows of text."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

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
        return _loaded_sheets(data)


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


def _loaded_sheets(data: bytes) -> list[Sheet]:
    """An .xls, .xlsb or .ods file."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    def rows(values: list[list[Any]]) -> Iterator[Row]:
        return ((number, list(map(as_cell, row))) for number, row in enumerate(values, 1))

    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    return [
        Sheet(
            partial(rows, book.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False)),
            row_word=_row_word(sheet.name),
        )
        for sheet in book.sheets_metadata
        if sheet.visible == SheetVisibleEnum.Visible and sheet.typ == SheetTypeEnum.WorkSheet
    ]


@contextmanager
def _reading(source: str) -> Iterator[None]:
    with warnings.catch_warnings():
        # They are about styles and drawings, which we do not read.
        warnings.simplefilter("ignore")
        try:
            yield
        except (InputError, KeyboardInterrupt, SystemExit):
            raise
        # A damaged workbook can raise nearly anything, and Rust's panics are no Exception.
        except BaseException as error:
            raise InputError(
                f"{source} is cut off, encrypted, or not a workbook ({type(error).__name__})"
            ) from None
