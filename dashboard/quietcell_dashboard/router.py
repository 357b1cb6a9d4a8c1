"""Which page an address shows. Every module in ``pages`` announces its own: see ``routes``."""

import importlib
import pkgutil
from collections.abc import Mapping
from typing import Any
from urllib.parse import parse_qsl

from dash import Input, Output, State
from werkzeug.exceptions import HTTPException
from werkzeug.routing import IntegerConverter, Map, Rule

from quietcell_dashboard import pages, routes, shell, ui
from quietcell_dashboard.callbacks import on
from quietcell_dashboard.pages import problems

for _module in pkgutil.walk_packages(pages.__path__, f"{pages.__name__}."):
    importlib.import_module(_module.name)


class _Id(IntegerConverter):
    """A number that the database can hold."""

    regex = r"[0-9]{1,15}"


_ADDRESSES = Map(
    [Rule(rule, endpoint=builder) for rule, builder in routes.pages.items()],
    converters={"int": _Id},
).bind("")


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
    path: str | None, search: str | None, _rebuild: object, draft: Any
) -> tuple[ui.Node, ui.Node]:
    query = dict(parse_qsl((search or "").lstrip("?")))
    return page_at(path or "/", query, draft), shell.navigation(path or "/")


def page_at(path: str, query: Mapping[str, str], draft: Any) -> ui.Node:
    """Every failure ends in a page that explains it."""
    try:
        builder, parts = _ADDRESSES.match("/" + "/".join(filter(None, path.split("/"))))
    except HTTPException:
        return problems.not_found("There is no page at this address.")
    try:
        return builder(routes.Visit(query, draft), **parts)
    except Exception as error:
        return problems.page(error)
