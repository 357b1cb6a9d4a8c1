"""The first page: the newest run, or an invitation to run the demo."""

from dash import Input, Output, dcc, html

import quietcell
from quietcell import RunInfo
from quietcell_dashboard import routes, ui
from quietcell_dashboard.callbacks import on
from quietcell_dashboard.pages import run

_LOOK_BACK = 500
_STEPS = (
    ("map", "Pick a roof", "In any city, from OpenStreetMap or an official building model."),
    ("mast", "Let it search", "Rays are traced from many spots, against simulated pedestrians."),
    ("report", "Read the answer", "Where, at what power, and whether it keeps the limit."),
)


routes.section("/", "Latest result", "mast", order=10)


@routes.page("/")
def page(_visit: routes.Visit) -> ui.Node:
    runs = [info for info in quietcell.list_runs(limit=_LOOK_BACK) if info.kind != "what-if"]
    if not runs:
        return _invitation()
    newest = runs[0]
    answered = next((info for info in runs if info.status == "finished"), newest)
    return run.shown(answered.run_id, banner=None if answered is newest else _banner(newest))


def _banner(newer: RunInfo) -> ui.Node:
    states = {"failed": "has failed", "cancelled": "was cancelled"}
    text = f"A newer run of {newer.scenario} {states.get(newer.status, 'is under way')}. "
    link = dcc.Link(f"Open run {newer.run_id}", href=f"/runs/{newer.run_id}")
    return ui.notice("warning" if newer.status == "failed" else "info", None, html.P([text, link]))


def _invitation() -> ui.Node:
    words = [
        html.H1("Cover the streets, and expose people as little as possible"),
        html.P(
            "quietcell finds where on a roof, and at what power, a base station does its job with "
            "the least radio exposure. The demo plans a mast on the Ateneum in central Helsinki.",
            className="lead",
        ),
        ui.row(
            [
                ui.button("Run the demo", "run-demo", symbol="play", size="md"),
                ui.link_button("Plan your own site", "/new", symbol="plus"),
            ]
        ),
    ]
    picture = html.Img(src="/assets/street.svg", alt="Rays from a mast on a roof reach a street")
    steps = [
        html.Section([ui.emblem(symbol), html.H2(title), ui.note(text)], className="card")
        for symbol, title, text in _STEPS
    ]
    return ui.page(
        html.Section([ui.stack(*words), picture], className="card welcome"),
        ui.columns(*steps, kind="thirds"),
    )


@on(Input("run-demo", "n_clicks"), running=[(Output("run-demo", "loading"), True, False)])
def run_demo(_clicks: int) -> None:
    ui.go_to(f"/runs/{quietcell.queue_run(quietcell.demo_scenario(preset='planning'))}")
