"""Writes the manual's tables of settings and result figures from their declarations.

In a page, ``<!-- table: NAME -->`` marks the table below it. NAME is a table of the scenario,
``scenario`` for its top level, or ``result``.
"""

import inspect
import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from pydantic.fields import FieldInfo

from quietcell import Result, Scenario
from quietcell.model.scenario.section import Section

DOCS = Path(__file__).parents[1] / "docs"
_MARKED = re.compile(r"(<!-- table: (\w+) -->\n)(?:\|.*\n)*")


def table_of(field: FieldInfo) -> type[Section] | None:
    kinds = (field.annotation, *get_args(field.annotation))
    return next((k for k in kinds if isinstance(k, type) and issubclass(k, Section)), None)


def _shown(value: Any) -> str:
    if isinstance(value, tuple):
        return f"[{', '.join(map(_shown, value))}]"
    if isinstance(value, float):
        return f"{value:.4g}" if abs(value) < 1000 else f"{value:.0f}"
    if value is None or isinstance(value, Section):
        return ""
    return value if isinstance(value, str) else json.dumps(value)


def _allowed(field: FieldInfo) -> str:
    if get_origin(field.annotation) is Literal:
        return ", ".join(get_args(field.annotation))
    ends = {
        end: f"{sign}{_shown(getattr(note, name))}"
        for note in field.metadata
        for name, end, sign in (("ge", 0, ""), ("gt", 0, ">"), ("le", 1, ""), ("lt", 1, "<"))
        if hasattr(note, name)
    }
    return f"{ends[0]}…{ends[1]}" if len(ends) == 2 and len(ends[1]) < 10 else ""


def _settings(name: str) -> Iterator[str]:
    section = Scenario if name == "scenario" else table_of(Scenario.model_fields[name])
    assert section is not None
    planning = section.preset_defaults("planning")
    yield "| Key | Default | Allowed | Meaning |\n|---|---|---|---|"
    for key, field in section.model_fields.items():
        if section is Scenario and table_of(field):
            continue
        default = "required" if field.is_required() else _shown(field.default)
        if key in planning:
            default += f"{'; ' if default else ''}planning: {_shown(planning[key])}"
        yield f"| `{key}` | {default} | {_allowed(field)} | {field.description} |"


def _figures() -> Iterator[str]:
    yield "| Keys | Meaning |\n|---|---|"
    for comment, lines in re.findall(
        r"((?: +#: .*\n)+)((?: +\w+: .*\n)+)", inspect.getsource(Result)
    ):
        keys = ", ".join(f"`{line.split(':')[0].strip()}`" for line in lines.splitlines())
        yield f"| {keys} | {' '.join(comment.replace('#:', '').split())} |"


def renewed(page: str) -> str:
    def table(marked: re.Match[str]) -> str:
        rows = _figures() if marked[2] == "result" else _settings(marked[2])
        return marked[1] + "".join(f"{row}\n" for row in rows)

    return _MARKED.sub(table, page)


if __name__ == "__main__":
    for path in DOCS.glob("*.md"):
        path.write_text(renewed(path.read_text(encoding="utf-8")), encoding="utf-8")
