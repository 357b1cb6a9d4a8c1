"""Which page an address shows."""

import re
from collections.abc import Mapping
from urllib.parse import parse_qsl

from dash import Input, Output, State

from quietcell_dashboard import shell, ui
from quietcell_dashboard.callbacks import on
from quietcell_dashboard.pages import history, home, pair, problems, run, schedules, study
from quietcell_dashboard.pages.study.settings import Draft


@on(
    Output("page", "children"),
    Output("navigation", "children"),
    Input("url", "pathname"),
    Input("url", "search"),
    Input("rebuild", "data"),
    State("draft", "data"),
    initial=True,
)
def show(
    path: str | None, search: str | None, _rebuild: object, draft: Draft | None
) -> tuple[ui.Node, ui.Node]:
    query = dict(parse_qsl((search or "").lstrip("?")))
    return page_at(path or "/", query, draft), shell.navigation(path or "/")


def page_at(path: str, query: Mapping[str, str], draft: Draft | None) -> ui.Node:
    """Every failure ends in a page that explains it."""
    try:
        return _page(path, query, draft)
    except Exception as error:
        return problems.page(error)


def _page(path: str, query: Mapping[str, str], draft: Draft | None) -> ui.Node:
    match [_number(part) or part for part in path.split("/") if part]:
        case []:
            return home.page()
        case ["new"]:
            return study.page(draft, copy_of=_number(query.get("from", "")))
        case ["runs"]:
            return history.page(query.get("study"), _number(query.get("show", "")))
        case ["runs", int(run_id)]:
            return run.page(run_id)
        case ["runs", int(first), "vs", int(second)]:
            return pair.page(first, second)
        case ["schedules"]:
            return schedules.page()
    return problems.not_found("There is no page at this address.")


def _number(text: str) -> int | None:
    return int(text) if re.fullmatch(r"[0-9]{1,15}", text) else None
