"""Deleting a run or a city, on a page that first says what goes with it."""

from collections.abc import Sequence

from dash import Input, Output, State, dcc, html

import quietcell
from quietcell import RunInfo
from quietcell.present.deletion import counted, what_goes, what_stays
from quietcell_dashboard import routes, ui
from quietcell_dashboard.callbacks import on
from quietcell_dashboard.pages.parts.previews import city_named
from quietcell_dashboard.pages.run.status import UNDER_WAY


def _question(
    title: str, goes: Sequence[str], stays: Sequence[str], last: ui.Node, back: str
) -> ui.Node:
    return ui.message_page(
        "alert",
        title,
        html.H2("This goes for good"),
        ui.bullets(goes),
        *([html.H2("This stays"), ui.bullets(stays)] if stays else ()),
        ui.row([ui.link_button("Keep it", back), *last]),
    )


def _button(label: str, identity: str, what: str | int) -> ui.Node:
    return [ui.button(label, identity, color="red.9"), dcc.Store(id=f"{identity}-which", data=what)]


def _cancel_first(run_id: int) -> ui.Node:
    return [dcc.Link(f"Run {run_id} is under way: cancel it first.", href=f"/runs/{run_id}")]


@routes.page("/cities/delete")
def city_page(visit: routes.Visit) -> ui.Node:
    name = city_named(visit.query.get("city")).info.name
    found = quietcell.delete_city(name, dry_run=True)
    last = _button("Delete the city", "delete-city", name)
    if found.running_run_ids:
        last = _cancel_first(found.running_run_ids[0])
    return _question(f"Delete {name}?", what_goes(found), what_stays(found), last, "/cities")


@on(
    Input("delete-city", "n_clicks"),
    State("delete-city-which", "data"),
    running=[(Output("delete-city", "loading"), True, False)],
)
def delete_city(_clicks: int, name: str) -> None:
    quietcell.delete_city(name)
    ui.go_to("/cities")


@routes.slot("run-actions")
def offer(info: RunInfo) -> ui.Node:
    return dcc.Link([ui.icon("close"), "Delete the run"], href=f"/runs/{info.run_id}/delete")


@routes.page("/runs/<int:run_id>/delete")
def run_page(_visit: routes.Visit, run_id: int) -> ui.Node:
    info = quietcell.run_info(run_id)
    others = [one for one in quietcell.list_runs(info.scenario) if one.run_id != run_id]
    what_ifs = sum(one.parent_run_id == run_id for one in others)
    ticks = "SELECT 1 FROM quietcell.schedule_tick WHERE run_id = %s"
    goes = (
        (True, f"Run {run_id}, with the settings that it had"),
        (info.result, "Its answer, maps, facades and report, here, in SQL and on the public view"),
        (info.result and quietcell.load_comparison(run_id), "Its comparison with the formula"),
        (quietcell.sql(ticks, [run_id]).rows, "Its point in a schedule's trend"),
    )
    stays = (
        (True, f"The city {info.city}, and the study's newest settings"),
        (others, f"{counted(len(others), 'other run')} of the study"),
        (
            what_ifs,
            f"Among those, {counted(what_ifs, 'what-if')} of this run, no longer tied to it",
        ),
        (True, "What was traced, which speeds up other runs until the database is pruned"),
    )
    last = _button("Delete the run", "delete-run", run_id)
    return _question(
        f"Delete run {run_id} of {info.scenario}?",
        [line for there, line in goes if there],
        [line for there, line in stays if there],
        last=_cancel_first(run_id) if info.status in UNDER_WAY else last,
        back=f"/runs/{run_id}",
    )


@on(Input("delete-run", "n_clicks"), State("delete-run-which", "data"))
def delete_run(_clicks: int, run_id: int) -> None:
    quietcell.delete_run(int(run_id))
    ui.go_to("/runs")
