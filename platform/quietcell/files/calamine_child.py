"""A script: an .xls, .xlsb or .ods workbook on standard input, its visible sheets out as JSON.

Calamine lays out a whole sheet at once and aborts its process if it cannot, which a file of 1 kB
can bring about. So it gets a process of its own, with limits.
"""

import io
import json
import sys
from contextlib import suppress

MAX_MEMORY_BYTES = 1_000_000_000
MAX_CPU_S = 60


def main() -> None:
    with suppress(ImportError, OSError, ValueError):
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_CPU, (MAX_CPU_S, MAX_CPU_S))
        resource.setrlimit(resource.RLIMIT_AS, (MAX_MEMORY_BYTES, MAX_MEMORY_BYTES))
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read()))
    sheets = {
        sheet.name: book.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False)
        for sheet in book.sheets_metadata
        if sheet.visible == SheetVisibleEnum.Visible and sheet.typ == SheetTypeEnum.WorkSheet
    }
    print(json.dumps(sheets, default=str))


if __name__ == "__main__":
    main()
