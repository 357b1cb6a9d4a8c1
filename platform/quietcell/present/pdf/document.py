"""A document as a list of blocks, and its PDF.

Blocks reach the template as JSON, whose strings Typst prints and never runs. So no name from a
file or a map can become markup.
"""

import io
import json
import re
import shutil
import tempfile
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from importlib.resources import files
from pathlib import Path
from typing import Any

import matplotlib
import typst
from matplotlib.figure import Figure

from quietcell.files.messages import log

Block = dict[str, Any]
#: Plain text, or pieces of it with whether each is bold.
Text = str | Sequence[tuple[str, bool]]

#: The width of the text on a page.
PAGE_WIDTH_IN = 174 / 25.4
#: For ``matplotlib.rc_context``. Text stays text, so that Typst finds a font for every script.
FIGURE_STYLE: dict[Any, Any] = {
    "font.size": 7.5,
    "text.parse_math": False,
    "text.usetex": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "quietcell",
    "axes.edgecolor": "#8d97a2",
    "axes.linewidth": 0.6,
    "legend.frameon": False,
}
_CONTROL_CODES = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_ENDS_RIGHT_TO_LEFT = re.compile(r"[\u0590-\u08ff][^”'\u0590-\u08ff]{0,200}[”']")


def legible(text: str) -> str:
    """The text with what neither XML nor a font can hold replaced."""
    return _CONTROL_CODES.sub("\ufffd", text)


@dataclass
class Document:
    """Each method adds a block."""

    title: str
    date: datetime
    blocks: list[Block] = field(default_factory=list)

    def add(self, kind: str, **content: Any) -> None:
        self.blocks.append({"kind": kind, **content})

    def heading(self, text: str, level: int = 1) -> None:
        """Level 0 is the headline. Level 1 is numbered."""
        self.add("heading", text=text, level=level)

    def paragraph(self, text: Text, *, small: bool = False) -> None:
        self.add("paragraph", text=text, small=small)

    def notice(self, texts: Sequence[Text], *, warning: bool = False) -> None:
        if texts:
            self.add("notice", texts=texts, warning=warning)

    def key_figures(self, figures: Iterable[tuple[str, str, str, bool]]) -> None:
        """Each has a label, a value, a detail, and whether it is alarming."""
        self.add("figures", figures=list(figures))

    def definitions(self, entries: Iterable[tuple[str, Text]]) -> None:
        self.add("definitions", entries=list(entries))

    def table(
        self,
        header: Sequence[str],
        rows: Sequence[Sequence[str]],
        *,
        numbers: Iterable[int] = (),
        wide: Iterable[int] = (0,),
        alarming: Iterable[int] = (),
    ) -> None:
        """Columns of ``numbers`` are set right, ``wide`` ones wrap, ``alarming`` rows are red."""
        chosen = {"numbers": list(numbers), "wide": list(wide), "alarming": list(alarming)}
        self.add("table", header=header, rows=rows, **chosen)

    def figure(self, figure: Figure, caption: Text) -> None:
        svg = io.StringIO()
        with matplotlib.rc_context(FIGURE_STYLE), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")
            figure.savefig(svg, format="svg", dpi=200, metadata={"Date": None})
        self.add("figure", svg=svg.getvalue(), caption=caption)

    def to_pdf(self) -> bytes:
        """PDF/A-2b, as archives ask for; or a plain PDF if some letter is in no installed font."""
        content = {"title": self.title, "date": self.date.timetuple()[:3], "blocks": self.blocks}
        template = files(__package__).joinpath("page.typ").read_bytes()
        bundled = Path(matplotlib.get_data_path(), "fonts", "ttf")
        with tempfile.TemporaryDirectory() as fonts:
            # Matplotlib's DejaVu is on every machine, and the system's fonts fill in other scripts.
            # Its whole folder would also bring Last Resort, which has a box for every letter.
            for name in ("DejaVuSans.ttf", "DejaVuSans-Bold.ttf", "DejaVuSansMono.ttf"):
                shutil.copy(bundled / name, fonts)
            options: dict[str, Any] = {
                "root": fonts,
                "font_paths": [fonts],
                "sys_inputs": {"content": json.dumps(_cleaned(content))},
            }
            try:
                return bytes(typst.compile(template, pdf_standards=["a-2b"], **options))
            except typst.TypstError:
                # Last Resort's boxes keep the text, so that a name can still be copied and found.
                options["font_paths"] = [str(bundled)]
                plain: bytes = typst.compile(template, **options)
        log.warning(
            "The PDF has letters that no installed font can draw. They can be copied, but show as"
            " boxes: install a font for them, such as Noto, and write it again."
        )
        return plain


def _cleaned(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _cleaned(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_cleaned(item) for item in value]
    if not isinstance(value, str):
        return value
    # Or the number after a Hebrew or Arabic name would be drawn before it.
    return _ENDS_RIGHT_TO_LEFT.sub("\\g<0>\u200e", legible(value))
