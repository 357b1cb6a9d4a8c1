"""A run that has no answer: it waits, runs, has failed or was cancelled."""

from datetime import UTC, datetime

import dash_mantine_components as dmc
from dash import Input, Output, State, dcc, html, set_props

import quietcell
from quietcell import RunInfo
from quietcell_dashboard import routes, ui
from quietcell_dashboard.callbacks import on

UNDER_WAY = ("queued", "running")
#: A worker that has just been started needs a moment to report to the database.
_WORKER_GRACE_S = 10


def page(info: RunInfo) -> ui.Node:
    run_id = dcc.Store(id="run-id", data=info.run_id)
    about = ui.note(f"Run {info.run_id} · {info.city} · queued {ui.when(info.created_at)}")
    if info.status in UNDER_WAY:
        return ui.message_page(
            "mast",
            f"Working on {info.scenario}",
            about,
            html.Div(progress(info), id="progress"),
            ui.note("You can close this page. The run goes on, and its answer appears here."),
            ui.row(ui.button("Cancel the run", "cancel", symbol="close", variant="default")),
            ui.poll("progress-poll"),
            run_id,
        )
    again = ui.button("Run it again", "run-again", symbol="play")
    adjust = ui.link_button("Adjust the study", f"/new?from={info.run_id}", symbol="sliders")
    ways_on = ui.row([again if info.kind == "optimize" else None, adjust, more(info)])
    if info.status == "cancelled":
        kept = html.P("What it had traced is kept, so a new run goes faster.", className="lead")
        title = f"The run of {info.scenario} was cancelled"
        return ui.message_page("close", title, about, kept, ways_on, run_id)
    advice = html.P(
        "If the cause is in the settings, adjust the study. If it lay with the machine, run it "
        "again: what had been traced is kept."
    )
    title = f"The run of {info.scenario} failed"
    return ui.message_page("alert", title, about, failure(info), advice, ways_on, run_id)


def more(info: RunInfo) -> ui.Node:
    """What other pages offer to do with a run."""
    offers = (one.build(info) for one in routes.additions("run-actions", info).values())
    items = [offer for offer in offers if offer is not None]
    return ui.menu("More", items) if items else None


def failure(info: RunInfo) -> ui.Node:
    return ui.notice("bad", "The cause", ui.sentence(info.error or "none was recorded"))


def progress(info: RunInfo) -> ui.Node:
    """The stage and the bar of a run that is under way."""
    elapsed_s = (datetime.now(UTC) - (info.started_at or info.created_at)).total_seconds()
    minutes, seconds = divmod(max(0, int(elapsed_s)), 60)
    stage = "Waiting for a worker" if info.status == "queued" else info.stage or "Starting"
    # Until the map is read, nothing is known of how much work there is.
    done = f"{info.progress:.0%}" if info.progress >= 0.01 else "Preparing"
    line = [html.Strong(stage), ui.note(f"{done} · {minutes}:{seconds:02}")]
    bar = dmc.Progress(
        value=max(2, 100 * info.progress), size="lg", animated=True, **{"aria-label": "Progress"}
    )
    waited = info.status == "queued" and elapsed_s > _WORKER_GRACE_S
    return ui.stack(ui.spread(*line), bar, no_worker() if waited else None)


def no_worker() -> ui.Node:
    """A warning, if nothing is there to take queued work."""
    if quietcell.count_workers():
        return None
    advice = html.P(["Start one on the server with ", ui.command("quietcell worker"), "."])
    return ui.notice("warning", "No worker is running", advice)


@on(Input("progress-poll", "n_intervals"), State("run-id", "data"))
def follow(_polls: int, run_id: int) -> None:
    info = quietcell.run_info(run_id)
    if info.status in UNDER_WAY:
        set_props("progress", {"children": progress(info)})
    else:
        # Another poll would start the page afresh before it has arrived.
        set_props("progress-poll", {"disabled": True})
        ui.rebuild()


@on(Input("cancel", "n_clicks"), State("run-id", "data"))
def cancel(_clicks: int, run_id: int) -> None:
    quietcell.cancel_run(run_id)


@on(
    Input("run-again", "n_clicks"),
    State("run-id", "data"),
    running=[(Output("run-again", "loading"), True, False)],
)
def run_again(_clicks: int, run_id: int) -> None:
    ui.go_to(f"/runs/{quietcell.queue_run(quietcell.run_scenario(run_id))}")
