"""All runs, newest first."""

from typing import Any
from urllib.parse import urlencode

import dash_mantine_components as dmc
from dash import Input, Output, State, dcc, html, no_update

import quietcell
from quietcell import RunInfo
from quietcell.present import words
from quietcell.present.verdict import verdict
from quietcell_dashboard import routes, ui
from quietcell_dashboard.callbacks import on
from quietcell_dashboard.pages.run.status import UNDER_WAY
from quietcell_dashboard.ui import verdict_badge as verdict_badge

_AT_FIRST = 50
_AT_MOST = 2000
_HEADER = ["Run", "Study", "Verdict", "Queued", "Worst spot", "Power", "Coverage", "Mean", ""]
_TONES: dict[str, ui.Tone] = {"running": "info", "failed": "warning"}

routes.section("/runs", "Runs", "list", order=30)


@routes.page("/runs")
def page(visit: routes.Visit) -> ui.Node:
    study, count = visit.query.get("study"), min(visit.number("show") or _AT_FIRST, _AT_MOST)
    runs = quietcell.list_runs(scenario=study, limit=count)
    new = ui.link_button("New study", "/new", symbol="plus", primary=True)
    heading = ui.heading(f"Runs of {study}" if study else "Runs", actions=new)
    if not runs:
        text = "Start a new study, or run the demo from the first page."
        return ui.page(heading, ui.card(None, ui.placeholder("list", "No runs yet", text)))
    query = urlencode({"show": 4 * count} | ({"study": study} if study else {}))
    links = [
        dcc.Link("Show older runs", href=f"/runs?{query}")
        if _AT_MOST > count == len(runs)
        else None,
        dcc.Link("Show all studies", href="/runs") if study else None,
    ]
    return ui.page(
        heading,
        ui.card(None, html.Div(_chooser(runs), id="chooser"), kind="chooser"),
        ui.card(None, html.Div(_table(runs), id="history"), ui.row(links) if any(links) else None),
        dcc.Store(id="history-shown", data={"study": study, "count": count, "state": _state(runs)}),
        ui.poll("history-poll", 2),
    )


def _state(runs: list[RunInfo]) -> list[str]:
    return [f"{info.run_id} {info.status}" for info in runs]


def status_badge(status: str, *, progress: float = 0.0) -> ui.Node:
    """For a run without an answer. One that has an answer shows its ``verdict_badge``."""
    label = f"running {progress:.0%}" if status == "running" and progress >= 0.01 else status
    return ui.badge(label.capitalize(), _TONES.get(status))


def _table(runs: list[RunInfo]) -> ui.Node:
    return ui.table(_HEADER, [_row(info) for info in runs], numbers_from=4, kind="history stacking")


def _row(info: RunInfo) -> list[ui.Node]:
    kinds = {"evaluate": " · given position", "what-if": f" · what-if of run {info.parent_run_id}"}
    study = dcc.Link(info.scenario, href=f"/runs?{urlencode({'study': info.scenario})}")
    state = status_badge(info.status, progress=info.progress)
    answer: list[ui.Node] = [None] * 5
    if result := info.result:
        state = verdict_badge(result)
        answer = [
            ui.alarming(verdict(result).reading, result.max_limit_ratio > 1),
            words.eirp(result),
            words.coverage(words.counted_coverage(result)),
            words.exposure(result, result.mean_exposure_v_per_m),
            html.A("Report", href=f"/runs/{info.run_id}/download/report.html"),
        ]
        if result.max_limit_ratio > 1:
            state = [state, dcc.Link("What to do", href=f"/runs/{info.run_id}", className="remedy")]
    return [
        dcc.Link(f"Run {info.run_id}", href=f"/runs/{info.run_id}"),
        [study, ui.note(info.city + kinds.get(info.kind, ""))],
        state,
        ui.when(info.created_at),
        *answer,
    ]


def _chooser(runs: list[RunInfo]) -> ui.Node:
    options = [
        {
            "value": str(info.run_id),
            "label": f"Run {info.run_id}: {info.scenario}, {verdict(info.result).label.lower()}",
        }
        for info in runs
        if info.result
    ]
    if len(options) < 2:
        return ui.note("Once two runs have finished, you can see them side by side.")
    selects = [
        dmc.Select(id=identity, label=label, data=options, value=one["value"], allowDeselect=False)
        for identity, label, one in (
            ("first", "Compare", options[1]),
            ("second", "with", options[0]),
        )
    ]
    go = ui.button("Side by side", "compare", symbol="compare", variant="light")
    return html.Div([*selects, go], className="inline")


@on(Input("compare", "n_clicks"), State("first", "value"), State("second", "value"))
def compare(_clicks: int, first: str, second: str) -> None:
    ui.go_to(f"/runs/{int(first)}/vs/{int(second)}")


@on(
    Output("history", "children"),
    Output("chooser", "children"),
    Output("history-shown", "data"),
    Input("history-poll", "n_intervals"),
    State("history-shown", "data"),
)
def refresh(_polls: int, shown: dict[str, Any]) -> tuple[ui.Node, ui.Node, object]:
    runs = quietcell.list_runs(scenario=shown["study"], limit=min(shown["count"], _AT_MOST))
    if _state(runs) != shown["state"]:
        return _table(runs), _chooser(runs), shown | {"state": _state(runs)}
    moving = any(info.status in UNDER_WAY for info in runs)
    return _table(runs) if moving else no_update, no_update, no_update
