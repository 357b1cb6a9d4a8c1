"""A user's file as sheets of rows, whether it is text, a workbook or an archive of either."""

import csv
import io
import re
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import chain

from quietcell.files.markup import is_markup, markup_sheets
from quietcell.files.messages import quoted
from quietcell.files.paths import MAX_TABLE_BYTES, FilePath, read_bytes, require_small
from quietcell.files.sheets import MAX_ROWS, Row, Sheet, too_many_rows
from quietcell.files.text import decode_text
from quietcell_tracer.errors import InputError

MAX_ROWS_ABOVE_HEADER = 100
MAX_FILES_IN_ARCHIVE = 100
SEPARATORS = ",;\t|"

#: Turns a file's content and its name into the ways of reading it.
Opener = Callable[[str | bytes, str], list[Sheet]]

_ZIP, _OLD_EXCEL = b"PK\3\4", b"\xd0\xcf\x11\xe0"
_WORKBOOK_PARTS = {"[Content_Types].xml", "content.xml"}
_TABLE_IN_ARCHIVE = re.compile(r"(?i)\.(csv|tsv|txt|dat|tab|xls[xmb]?|ods|kml|(geo)?json)$")
# A line put after the last. An open quote swallows it.
_END = "end"


def read_content(path: FilePath, *, encoding: str | None = None) -> str | bytes:
    """The bytes of a workbook or an archive, or the text of any other file."""
    return _content(read_bytes(path, max_bytes=MAX_TABLE_BYTES), str(path), encoding)


def _content(data: bytes, source: str, encoding: str | None) -> str | bytes:
    if data.startswith((_ZIP, _OLD_EXCEL)):
        return data
    declared = re.match(rb"""<\?xml[^>]{0,60}encoding=["']((?!utf)[\w-]+)""", data[:200], re.I)
    if declared and not encoding:
        encoding = declared[1].decode()
    return decode_text(data, source, encoding=encoding)


def sheets_of(content: str | bytes, source: str) -> list[Sheet]:
    if isinstance(content, bytes):
        from quietcell.files.workbooks import worksheets

        return worksheets(content, source)
    if is_markup(content):
        return markup_sheets(content, source)
    if content.count("\n") > MAX_ROWS + MAX_ROWS_ABOVE_HEADER:
        raise too_many_rows(source)
    # The limit is the process's. One outline as WKT may be far longer than its default of 128 kB.
    csv.field_size_limit(max(csv.field_size_limit(), MAX_TABLE_BYTES))
    lines = content.split("\n")
    return [_text_sheet(lines, separator, source) for separator in SEPARATORS]


def read_sheets(
    path: FilePath, *, encoding: str | None = None, opener: Opener = sheets_of
) -> list[Sheet]:
    """Every way of reading the file, or each table in it if it is a zip archive."""
    content, source = read_content(path, encoding=encoding), str(path)
    if isinstance(content, str) or (members := _unpacked(content, source)) is None:
        return opener(content, source)
    if len(members) == 1:
        # Such as a KMZ file that was zipped to be sent.
        members = _unpacked(next(iter(members.values())), source) or members
    sheets, errors = [], {}
    for name, data in members.items():
        inner = f"{source}, {quoted(name)}"
        try:
            found = opener(_content(data, inner, encoding), inner)
        except InputError as error:
            errors[name] = error
            continue
        sheets += [replace(one, row_word=f"{quoted(name)} {one.row_word}") for one in found]
    # A broken file of notes does no harm, but a broken table may be the one that is meant.
    for name, failure in errors.items():
        if not sheets or not name.lower().endswith((".txt", ".json")):
            raise failure
    return sheets


def _unpacked(data: bytes, source: str) -> dict[str, bytes] | None:
    """The tables of an archive; None for a workbook."""
    if not data.startswith(_ZIP):
        return None
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        if not _WORKBOOK_PARTS.isdisjoint(archive.namelist()):
            return None
        files = [p for p in archive.infolist() if not p.is_dir() and "/._" not in f"/{p.filename}"]
        parts = [p for p in files if len(files) == 1 or _TABLE_IN_ARCHIVE.search(p.filename)]
        require_small(parts, source)
        if not 0 < len(parts) <= MAX_FILES_IN_ARCHIVE:
            raise InputError(
                f"{source} holds {len(parts):,} CSV, Excel, KML or GeoJSON files, where 1 to"
                f" {MAX_FILES_IN_ARCHIVE} are read"
            )
        if any(part.flag_bits & 1 for part in parts):
            raise InputError(f"{source} is protected by a password: unpack it first")
        return {part.filename: archive.open(part).read(part.file_size + 1) for part in parts}
    except InputError:
        raise
    # A damaged archive can raise nearly anything, from zipfile or any decompressor.
    except Exception as error:
        raise InputError(f"{source} is cut off or damaged ({type(error).__name__})") from None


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
