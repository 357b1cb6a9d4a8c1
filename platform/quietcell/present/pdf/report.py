"""A run's report as a PDF. It is set from the HTML report, so the two say the same."""

import json
import re
from typing import Any

import matplotlib
from lxml import html

from quietcell.model.results import Run
from quietcell.present.pdf.document import FIGURE_STYLE, Document, legible
from quietcell.present.pdf.plots import redrawn
from quietcell.present.report import report_html

_HEADINGS = {"h1": 0, "h2": 1, "h3": 2, "h4": 2, "summary": 2}
_HEIGHTS_IN = {"large": 5.4, "map": 4.3, "chart": 2.7}


def report_pdf(run: Run) -> bytes:
    """A run's report, with all that the HTML report holds.

    Args:
        run: A finished run.

    Returns:
        The content of a PDF file on A4 paper.

    Example:
        >>> quietcell.report_pdf(quietcell.load_run(1))[:5]
        b'%PDF-'
    """
    page = html.fromstring(legible(report_html(run)))
    document = Document(_plain(page.find(".//title")), run.finished_at)
    for element in list(page.iter("noscript", "button")):
        element.drop_tree()
    with matplotlib.rc_context(FIGURE_STYLE):
        _add(document, page.find(".//article"))
    return document.to_pdf()


def _add(document: Document, element: Any, *, small: bool = False) -> None:
    tag, classes = element.tag, element.get("class", "").split()
    if tag in _HEADINGS:
        document.heading(_plain(element), _HEADINGS[tag])
    elif tag in ("p", "li"):
        bullet = [("• ", False)] * (tag == "li")
        document.paragraph(bullet + _pieces(element), small=small or "about" in classes)
    elif tag == "pre":
        document.add("listing", text=element.text_content())
    elif "notice" in classes:
        texts = [_pieces(one) for one in element.iter("p", "li")] or [_pieces(element)]
        document.notice(texts, warning="warning" in classes)
    elif tag == "dl" and "figures" in classes:
        document.key_figures(
            (
                _plain(one[0]),
                _plain(one[1]),
                " ".join(map(_plain, one[2:])),
                "alarming" in one.classes,
            )
            for one in element
        )
    elif tag == "dl":
        document.definitions((_plain(term), _pieces(term.getnext())) for term in element.iter("dt"))
    elif tag == "table":
        header, *rows = element.iter("tr")
        numbers = [index for index, cell in enumerate(header) if "number" in cell.classes]
        cells = [[_plain(cell) for cell in row] for row in rows]
        document.table([_plain(cell) for cell in header], cells, numbers=numbers)
    elif tag == "figure":
        plot = json.loads(element.find(".//script").text)
        size = "map" if "scaleanchor" in plot["layout"].get("yaxis", {}) else "chart"
        figure = redrawn(
            plot, height_in=_HEIGHTS_IN["large" if element.find_class("large") else size]
        )
        document.figure(figure, _pieces(element.find(".//figcaption")))
    else:
        for child in element.iterchildren("*"):
            _add(document, child, small=small or tag == "footer")


def _pieces(element: Any) -> list[tuple[str, bool]]:
    """An element's text as a browser spaces it, with whether each piece is bold."""
    pieces: list[tuple[str, bool]] = []
    for node in element.xpath(".//text()"):
        text, parent = re.sub(r"[ \t\r\n]+", " ", node), node.getparent()
        if not pieces or pieces[-1][0].endswith((" ", "\n")):
            text = text.lstrip(" ")
        if pieces and node.is_text and parent.tag in ("p", "li"):
            text = "\n" + text
        if text:
            pieces.append((text, node.is_text and parent.tag in ("b", "strong")))
    return pieces


def _plain(element: Any) -> str:
    return "".join(text for text, _ in _pieces(element)).strip()
