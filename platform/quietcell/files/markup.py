"""Tables in HTML or in Excel's XML of 2003, both of which web portals hand out as ``.xls``."""

import re
from collections.abc import Iterator
from functools import partial
from typing import Any

from quietcell.files.numbers import Exact
from quietcell.files.sheets import MAX_ROWS, Row, Sheet, too_many_rows
from quietcell_tracer.errors import InputError

#: Spans and skips of cells lead no further.
_MAX_WIDTH = 256


def is_markup(text: str) -> bool:
    opens = re.match(r"\s*<", text) and re.search(
        r"(?i)<(html|table|(\w+:)?Workbook)\b", text[:2000]
    )
    return bool(opens and not re.search(r"<(\w+:)?kml\b", text[:2000]))


def markup_sheets(text: str, source: str) -> list[Sheet]:
    from lxml import etree

    # HTML's parser reads both, and knows no entities but HTML's own.
    root = etree.fromstring(text.encode(errors="replace"), etree.HTMLParser(encoding="utf-8"))
    tables = [] if root is None else list(root.iter("table", "ss:table"))
    if not tables or len(re.findall(r"(?i)</(?:ss:)?table\s*>", text)) < len(tables):
        raise InputError(f"{source} is cut off, or holds no table")
    return [
        Sheet(partial(_rows, table, source), row_word=f"table {number}, row")
        for number, table in enumerate(tables, 1)
    ]


def _rows(table: Any, source: str) -> Iterator[Row]:
    groups = (table, *table.iterchildren("thead", "tbody", "tfoot"))
    rows = (row for group in groups for row in group.iterchildren("tr", "row", "ss:row"))
    # By place, the text of a cell that spans rows, and the last row that it reaches.
    above: dict[int, tuple[str, int]] = {}
    for number, row in enumerate(rows, 1):
        if number > MAX_ROWS:
            raise too_many_rows(source)
        cells = {place: text for place, (text, last) in above.items() if last >= number}
        place = 0
        for cell in row.iterchildren("td", "th", "cell", "ss:cell"):
            place = max(place, _count(cell, "ss:index") - 1)
            while place in cells:
                place += 1
            text = " ".join("".join(cell.itertext()).split())
            cells[place] = Exact(text) if any(d.get("ss:type") == "Number" for d in cell) else text
            if down := max(_count(cell, "rowspan") - 1, _count(cell, "ss:mergedown")):
                above[place] = ("" if cell.tag == "th" else cells[place], number + down)
            place += max(_count(cell, "colspan"), _count(cell, "ss:mergeacross") + 1)
        yield (
            number,
            [cells.get(at, "") for at in range(min(max(cells, default=0) + 1, _MAX_WIDTH))],
        )


def _count(cell: Any, attribute: str) -> int:
    text = cell.get(attribute, "")
    return min(int(text), _MAX_WIDTH) if re.fullmatch("[0-9]{1,6}", text) else 0
