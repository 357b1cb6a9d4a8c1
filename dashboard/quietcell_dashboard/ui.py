"""The pieces that pages are built from. Strings given to them are shown as text, never as HTML."""

import math
import re
import time
from collections.abc import Sequence
from datetime import datetime
from functools import cache
from typing import Any, Literal, TypeAlias
from zoneinfo import ZoneInfo, available_timezones

import dash_mantine_components as dmc
import plotly.graph_objects as go
from dash import dcc, html, set_props
from flask import request

from quietcell import Result
from quietcell.present import words
from quietcell.present.verdict import Verdict, verdict

#: A Dash component, a string, None, or a list of those.
Node: TypeAlias = Any
Tone: TypeAlias = Literal["info", "good", "warning", "bad"]


def icon(name: str) -> Node:
    """One of ``assets/icons``, in the colour of the text around it."""
    mask = {"maskImage": f"url(/assets/icons/{name}.svg)"}
    return html.Span(className="icon", style=mask)


def emblem(symbol: str) -> Node:
    return html.Div(icon(symbol), className="emblem")


def page(*children: Node, narrow: bool = False, title: str = "") -> Node:
    """The browser's tab shows ``title``, or else the page's heading."""
    named: dict[str, Any] = {"data-title": title}
    return html.Div(list(children), className="page narrow" if narrow else "page", **named)


def heading(title: Node, lead: Node = None, *, above: Node = None, actions: Node = None) -> Node:
    texts = [
        html.Div(above, className="eyebrow") if above else None,
        html.H1(title),
        html.P(lead, className="lead") if lead else None,
    ]
    return html.Div([html.Div(texts), row(actions) if actions else None], className="heading")


def card(
    title: Node, *children: Node, about: Node = None, tools: Node = None, kind: str = ""
) -> Node:
    texts = html.Div([html.H2(title), note(about) if about else None])
    head = html.Div([texts, tools], className="card-head") if title else None
    return html.Section([head, *children], className=f"card {kind}".strip())


def row(children: Node) -> Node:
    return html.Div(children, className="row")


def columns(*children: Node, kind: str = "halves") -> Node:
    """Side by side on a wide screen, stacked on a phone. ``kind`` is a class in the style sheet."""
    return html.Div(list(children), className=f"columns {kind}")


def stack(*children: Node) -> Node:
    return html.Div(list(children), className="stack")


def spread(left: Node, right: Node) -> Node:
    return html.Div([left, right], className="spread")


def note(text: Node, **options: Any) -> Node:
    return html.P(text, className="note", **options)


def figure_tile(label: str, value: str, detail: Node = None, *, kind: str = "") -> Node:
    """One number with its name and a line beneath."""
    return html.Div(
        [
            html.Div(label, className="tile-label"),
            html.Div(value, className="tile-value"),
            html.Div(detail, className="tile-detail"),
        ],
        className=f"tile {kind}".strip(),
    )


def notice(tone: Tone, title: str | None, *children: Node) -> Node:
    symbol = {"info": "info", "good": "check"}.get(tone, "alert")
    body = html.Div([html.Strong(title) if title else None, *children], className="notice-body")
    role = "alert" if tone == "bad" else "status"
    return html.Div([icon(symbol), body], className=f"notice {tone}", role=role)


def badge(text: str, tone: Tone | None = None) -> Node:
    return html.Span(text, className=f"badge {tone or ''}".strip())


def tone_of(found: Verdict) -> Tone:
    """Green only where nothing is left to do."""
    return "bad" if found.state == "over" else "warning" if found.advice else "good"


def verdict_badge(result: Result) -> Node:
    """The verdict at the worst spot, and what else the run misses."""
    found = verdict(result)
    badges = [badge(found.label, tone_of(found))]
    if words.counted_coverage(result) < result.required_coverage:
        badges.append(badge("Coverage not met", "warning"))
    elif not result.feasible and found.state != "over":
        badges.append(badge("More power than allowed", "warning"))
    return html.Span(badges, className="badges")


def alarming(text: str, is_so: bool) -> Node:
    return html.Span(text, className="exceeded" * is_so)


def bullets(lines: Sequence[Node]) -> Node:
    return html.Ul([html.Li(line) for line in lines], className="bullets")


def command(text: str) -> Node:
    return html.Code(text, className="command")


def text_input(**options: Any) -> Node:
    """Sends its text on Enter or on leaving. Sent by the key, it could lose the race to a click."""
    return dmc.TextInput(debounce=True, **options)


def button(label: str, identity: Any, *, symbol: str | None = None, **options: Any) -> Node:
    return dmc.Button(label, id=identity, leftSection=icon(symbol) if symbol else None, **options)


def link_button(label: str, href: str, *, symbol: str | None = None, primary: bool = False) -> Node:
    kind = "link-button primary" if primary else "link-button"
    return dcc.Link([icon(symbol) if symbol else None, label], href=href, className=kind)


def menu(label: str, items: Sequence[Node], *, symbol: str = "more") -> Node:
    """Links and buttons that drop down. The browser itself opens it, by key or by click."""
    opener = html.Summary([icon(symbol), label], className="link-button")
    return html.Details([opener, html.Div(list(items), className="menu-items")], className="menu")


def table(
    header: Sequence[str], rows: Sequence[Sequence[Node]], *, numbers_from: int, kind: str = ""
) -> Node:
    """Columns from ``numbers_from`` on are set flush right."""
    kinds = ["number" if index >= numbers_from else "" for index in range(len(header))]

    def line(cell: Any, values: Sequence[Node]) -> Node:
        # With its label, a cell can stand without the header on a phone.
        described = zip(values, kinds, header, strict=True)
        return html.Tr([cell(v, className=k, **{"data-label": h}) for v, k, h in described])

    def heading_cell(text: str, **options: Any) -> Node:
        return (html.Th if text else html.Td)(text, **options)

    body = html.Tbody([line(html.Td, values) for values in rows])
    whole = html.Table([html.Thead(line(heading_cell, header)), body])
    # The keyboard can scroll only what it can reach.
    return html.Div(whole, className=f"table {kind}".strip(), tabIndex=0)


def graph(figure: go.Figure, identity: str | None = None, *, kind: str = "chart") -> Node:
    """A figure that fills a box whose size the style sheet gives to class ``kind``."""
    zoomable = ["zoomIn2d", "zoomOut2d", "resetScale2d"] if "map" in kind else []
    if not zoomable and kind != "scene":
        figure.update_layout(dragmode=False)  # On a touch screen a drag has to scroll the page.
    config: Any = {
        "displaylogo": False,
        "showSendToCloud": False,
        "modeBarButtons": [[*zoomable, "toImage"]],
    }
    if zoomable:
        config |= {"displayModeBar": True, "doubleClick": "reset"}
    named: dict[str, Any] = {"id": identity} if identity else {}
    plot = dcc.Graph(figure=figure, config=config, responsive=True, className="plot", **named)
    return html.Div(plot, className=f"figure {kind}")


def message_page(symbol: str, title: str, *children: Node) -> Node:
    """A page with nothing to show but an explanation and a way forward."""
    return page(html.Section([emblem(symbol), html.H1(title), *children], className="card message"))


def placeholder(symbol: str, title: str, text: str) -> Node:
    """What a panel shows until the visitor has acted."""
    return html.Div([emblem(symbol), html.H3(title), note(text)], className="placeholder")


def toast(title: str, message: str) -> None:
    """From within a callback, tell of a failure that has no place of its own on the page."""
    # One id, so that a poll which keeps failing shows one message.
    shown = {"id": "problem", "action": "show", "title": title, "message": message, "color": "red"}
    set_props("toasts", {"sendNotifications": [shown | {"autoClose": 10_000}]})


def go_to(path: str) -> None:
    """From within a callback, open another page."""
    set_props("redirect", {"href": path})


def rebuild() -> None:
    """From within a callback, have the current page built again."""
    set_props("rebuild", {"data": time.time()})


def visitors_zone() -> str:
    """The browser's time zone, which ``assets/page.js`` puts in a cookie."""
    name = request.cookies.get("quietcell-zone", "")
    return name if name in zone_names() else "UTC"


@cache
def zone_names() -> list[str]:
    return sorted(available_timezones() - {"localtime"})


def when(moment: datetime | None, zone: str | None = None) -> str:
    if moment is None:
        return "–"
    local = moment.astimezone(ZoneInfo(zone or visitors_zone()))
    return f"{local.day} {local:%b %Y, %H:%M %Z}"


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def sentence(error: object) -> str:
    """An error's message, which is written to follow "quietcell:", as a sentence."""
    text = str(error).strip()
    starts_with_a_name = re.match(r"[^:]*\S\.[A-Za-z]\w*[:,]|\S+[_/]", text)
    return (text if starts_with_a_name else capital(text)) + (
        "" if text.endswith((".", "?", "!")) else "."
    )


def folded(summary: str, content: Node, *, unfolded: bool = False, **options: Any) -> Node:
    return html.Details([html.Summary(summary), content], open=unfolded, **options)


def waiting(text: str) -> Node:
    return html.Div([dmc.Loader(size="sm"), text], className="waiting", role="status")


def clicked_m(click: dict[str, Any], origin_m: Sequence[float]) -> tuple[float, float]:
    """Where a map with ``clickanywhere`` was clicked, in the city's coordinates."""
    return float(click["xvals"][0]) + origin_m[0], float(click["yvals"][0]) + origin_m[1]


def poll(identity: Any, seconds: float = 1.0) -> Node:
    return dcc.Interval(id=identity, interval=1000 * seconds)


def change_db(decibels: float | None) -> str:
    if decibels is None or not math.isfinite(decibels):
        return "–"
    return f"{decibels:+z.1f} dB".replace("-", "−")
