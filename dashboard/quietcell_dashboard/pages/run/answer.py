"""A finished run: the verdict, the answer with its ranges, the map, then the details."""

import math

from dash import Input, Output, State, dcc, html

import quietcell
from quietcell import Run, RunInfo
from quietcell.present import ranges, words
from quietcell.present.verdict import verdict
from quietcell_dashboard import loaded, ui
from quietcell_dashboard.callbacks import on
from quietcell_dashboard.pages.run import details, point, status, the_map
from quietcell_dashboard.web.downloads import DOWNLOADS


def page(info: RunInfo, banner: ui.Node, tab: str | None) -> ui.Node:
    run = loaded.run(info.run_id)
    found = verdict(run.result)
    above = f"{info.scenario} · {info.city} · run {info.run_id} · {ui.when(info.finished_at)}"
    tone = ui.tone_of(found)
    title = [html.Span(f"{found.label}: {found.reading}", className=tone), f" at {found.where}"]
    plan = words.headline(run).removeprefix(f"{found.label}: {found.reading}. ")
    return ui.page(
        dcc.Store(id="run-id", data=info.run_id),
        banner,
        ui.heading(title, f"{plan}.", above=above, actions=_actions(info)),
        _advice(run),
        None if run.result.feasible else _shortfall(run),
        _key_figures(run),
        _warnings(run, info),
        ui.columns(the_map.card(run), point.card(), kind="map-and-panel"),
        details.tabs(run, tab),
        title=f"Run {info.run_id}, {info.scenario}: {found.label.lower()}",
    )


def _actions(info: RunInfo) -> ui.Node:
    base = f"/runs/{info.run_id}"
    files = [
        html.A([one.label, ui.note(name[name.index(".") :])], href=f"{base}/download/{name}")
        for name, one in DOWNLOADS.items()
    ]
    report = [ui.icon("report"), "Report"]
    return [
        html.A(report, href=f"{base}/report", target="_blank", className="link-button primary"),
        ui.menu("Download", files, symbol="download"),
        ui.link_button("Adjust", f"/new?from={info.run_id}", symbol="sliders"),
        status.more(info),
    ]


def _advice(run: Run) -> ui.Node:
    """What to do about the verdict, and a button that does it."""
    found, result = verdict(run.result), run.result
    if not found.advice:
        return None
    search = None
    if found.state == "over" and not (run.scenario.limits.enforce and result.kind == "optimize"):
        search = ui.button("Search within the limit", "search-within", symbol="play", size="xs")
    adjust = dcc.Link("Adjust the study", href=f"/new?from={result.run_id}")
    return ui.notice(
        ui.tone_of(found), "What to do", html.P(found.advice), ui.row([search, adjust])
    )


@on(
    Input("search-within", "n_clicks"),
    State("run-id", "data"),
    running=[(Output("search-within", "loading"), True, False)],
)
def search_within(_clicks: int, run_id: int) -> None:
    scenario = quietcell.run_scenario(run_id).replace(limits={"enforce": True})
    ui.go_to(f"/runs/{quietcell.queue_run(scenario)}")


def _key_figures(run: Run) -> ui.Node:
    result, tiles = run.result, []
    is_needed = result.eirp_dbm == result.needed_eirp_dbm
    for one in words.key_figures(run):
        likely = ""
        if (one.label == "Mean exposure" and (found := ranges.exposure_range(result))) or (
            "EIRP" in one.label and (found := ranges.eirp_range(result)) and is_needed
        ):
            likely = f"Likely {found}"
        detail = [html.Div(likely, className="range") if likely else None, one.detail]
        tiles.append(ui.figure_tile(one.label, one.value, detail, kind="bad" * one.alarming))
    return html.Section(tiles, className="card key-figures")


def _warnings(run: Run, info: RunInfo) -> ui.Node:
    # A shortfall has a notice of its own.
    lines: list[ui.Node] = [
        text for text in run.result.warnings if not text.startswith("The coverage cannot be met")
    ]
    if info.city_changed:
        lines.append(f"The map of {info.city} has been imported anew since this run.")
    if parent := info.parent_run_id:
        link = dcc.Link(f"See it beside run {parent}", href=f"/runs/{parent}/vs/{info.run_id}")
        lines.append(["This is a what-if, not the best place found. ", link])
    if not lines:
        return None
    return ui.notice("warning", None, ui.bullets(lines) if len(lines) > 1 else html.P(lines[0]))


def _shortfall(run: Run) -> ui.Node:
    """Why the run is infeasible, and what to try."""
    result, allowed_dbm = run.result, run.outcome.allowed_eirp_dbm
    covered, needed_dbm = words.counted_coverage(result), result.needed_eirp_dbm
    needed = f"It would take {needed_dbm:.{2 if result.preset == 'paper' else 1}f} dBm"
    held = "the network's greatest EIRP is"
    if allowed_dbm < run.network.max_eirp_dbm:
        held = "an exposure limit or a cap holds the power to"
    bound = f"{held} {math.floor(10 * allowed_dbm + 1e-9) / 10:.1f} dBm"
    title, cause = "The required coverage cannot be met", f"{needed}, and {bound}."
    remedies = [
        "Raise the antenna, choose a higher roof, or add a mast.",
        "Make the area smaller. The layer “Coverage gaps” shows which part is hard to reach.",
        f"Require no more than {words.coverage(covered)} coverage.",
    ]
    if covered >= result.required_coverage:
        title = "The given power is more than is allowed"
        remedies = ["Give it less power, or let a search set it."]
    elif math.isinf(needed_dbm):
        cause = "Too much of the area gets no signal from here, at any power."
    elif needed_dbm <= allowed_dbm:
        cause = f"{needed}, and the mast was given {words.eirp(result)}."
        if result.compliant_eirp_dbm is not None and needed_dbm > result.compliant_eirp_dbm:
            cause += f" That would be over the limit: {words.power_bounds(result)}."
        else:
            remedies = ["Give it more power, or let a search set it."]
    adjust = dcc.Link("Adjust the study", href=f"/new?from={result.run_id}")
    return ui.notice("bad", title, html.P(cause), ui.bullets(remedies), adjust)
