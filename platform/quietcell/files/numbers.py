"""Numbers as people and spreadsheets write them: 1234.5, 1234,5, 1,234.5, 1.234,5 or 1 234,5."""

import math
import re
import unicodedata
from collections.abc import Iterable
from numbers import Real

#: Ways of leaving out an optional value.
BLANKS = frozenset(
    {
        "",
        "-",
        "--",
        "–",
        "—",
        "n.a.",
        "k.a.",
        "<na>",
        "\\n",
        "n/a",
        "na",
        "#n/a",
        "nan",
        "null",
        "none",
    }
)

_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.ASCII | re.IGNORECASE)
_SPACED_THOUSANDS = re.compile(r"[+-]?\d{1,3}([ '’]\d{3})+([.,]\d*)?")
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}
_OTHER = {".": ",", ",": "."}


class Exact(str):
    """A number that its file stores as one, so its point is a decimal point."""


def as_cell(value: object) -> str:
    """A typed value of a workbook or of JSON as a table's cell."""
    if isinstance(value, Real) and not isinstance(value, bool):
        return Exact(str(value).removesuffix(".0"))
    return value if isinstance(value, str) else "" if value is None else str(value)


def tidy(cell: str, unit: str = "") -> str:
    """The cell in ASCII digits and signs, without its unit and spaces between thousands."""
    if isinstance(cell, Exact):
        return cell
    text = unicodedata.normalize("NFKC", cell).strip().replace("−", "-").replace("–", "-")
    if unit and text.lower().endswith(unit.lower()):
        text = text[: -len(unit)].rstrip() or text
    return re.sub("[ '’]", "", text) if _SPACED_THOUSANDS.fullmatch(text) else text


def number_with(text: str, decimal_mark: str) -> float | None:
    """The value of tidy text if that is its decimal mark; None if it is then no finite number."""
    if _GROUPED[decimal_mark].fullmatch(text):
        text = text.replace(_OTHER[decimal_mark], "")
    elif _OTHER[decimal_mark] in text:
        return None
    text = text.replace(",", ".")
    value = float(text) if _PLAIN.fullmatch(text) else math.nan
    return value if math.isfinite(value) else None


def readings(text: str) -> dict[str, float]:
    """The value under each decimal mark that fits. Only the likes of 1,234 get two values."""
    marks = "." if isinstance(text, Exact) else ".,"
    return {mark: value for mark in marks if (value := number_with(text, mark)) is not None}


def proven_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks that some tidy cell cannot be read without."""
    found = (readings(cell) for cell in set(cells) if not isinstance(cell, Exact))
    return {mark for fits in found if len(fits) == 1 for mark in fits}


def lone_number(text: str) -> float | None:
    """A number that has no thousands marks, so that a comma in it is a decimal comma."""
    return number_with(tidy(text).replace(",", "."), ".")
