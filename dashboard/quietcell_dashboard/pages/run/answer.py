"""A finished run: the answer in words and numbers, then the map, then the details."""

import math

from dash import dcc, html

from quietcell import Run, RunInfo
from quietcell.present import words
from quietcell_dashboard import loaded, ui
from quietcell_dashboard.pages.run import details, point, status, the_map
from quietcell_dashboard.web.downloads import DOWNLOADS


def page(info: RunInfo, banner: ui.Node, tab: str | None) -> ui.Node:
    run = loaded.run(info.run_id)
    above = f"{info.scenario} · {info.city} · run {info.run_id} · {ui.when(info.finished_at)}"
    return ui.page(
        dcc.Store(id="run-id", data=info.run_id),
        banner,
        ui.heading(words.headline(run), words.answer(run), above=above, actions=_actions(info)),
        None if run.result.feasible else _shortfall(run),
        _key_figures(run),
        _warnings(run, info),
        ui.columns(the_map.card(run), point.card(), kind="map-and-panel"),
        ui.notice("info", None, html.P([html.Strong("How far to trust it. "), words.trust(run)])),
        details.tabs(run, tab),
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


def _key_figures(run: Run) -> ui.Node:
    tiles = [
        ui.figure_tile(one.label, one.value, one.detail, kind="bad" if one.alarming else "")
        for one in words.key_figures(run)
    ]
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
    needed = f"It would take {result.needed_eirp_dbm:.2f} dBm"
    remedies = [
        "Raise the antenna, or choose a higher roof.",
        "Make the area smaller. The layer “Coverage gaps” shows which part is hard to reach.",
        f"Require no more than {words.coverage(result.coverage)} coverage.",
    ]
    title = "The required coverage cannot be met"
    if result.coverage >= result.required_coverage:
        title = "The given power is more than is allowed"
        cause = f"{needed} to cover the area, and the mast may radiate {allowed_dbm:.2f} dBm."
        remedies = ["Give it less power, or let a search set it."]
    elif math.isinf(result.needed_eirp_dbm):
        cause = "Too much of the area gets no signal from here, at any power."
    elif result.needed_eirp_dbm <= allowed_dbm:
        cause = f"{needed}, and the mast was given {result.eirp_dbm:.2f} dBm."
        remedies = ["Give it more power, or let a search set it."]
    else:
        cause = f"{needed}, and the mast may radiate {allowed_dbm:.2f} dBm."
    if allowed_dbm < min(run.network.max_eirp_dbm, max(result.needed_eirp_dbm, result.eirp_dbm)):
        cause += " An exposure limit or a cap holds the power down."
    adjust = dcc.Link("Adjust the study", href=f"/new?from={result.run_id}")
    return ui.notice("bad", title, html.P(cause), ui.bullets(remedies), adjust)
