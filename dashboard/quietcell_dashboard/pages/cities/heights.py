"""Which heights are guessed and which of them matter; correcting them, and running again."""

from functools import partial
from typing import Any

from dash import ALL, Input, State, ctx, dcc, html, set_props

import quietcell
from quietcell import City, CityMap, Run
from quietcell.model.city import BuildingSolid
from quietcell.model.corrections import HEIGHT_RANGE_M
from quietcell.model.labels import building_labels
from quietcell.present import ranges
from quietcell.present.deletion import counted
from quietcell.present.figures import theme
from quietcell_dashboard import loaded, routes, ui
from quietcell_dashboard.callbacks import on
from quietcell_dashboard.figures import citymap, layers
from quietcell_dashboard.pages.parts import previews
from quietcell_dashboard.pages.parts.forms import TABLE_LABELS, Filled, Form, as_key, from_key
from quietcell_dashboard.pages.parts.task import Task, Work
from quietcell_dashboard.pages.parts.waiting import Panel
from quietcell_dashboard.web import importer, readings

_SOURCES = {
    "height": "as the map states it",
    "survey": "from a survey",
    "user": "as corrected",
    "levels": "guessed from its storeys",
    "parts": "guessed from its parts",
    "type": "guessed from its kind",
    "neighbours": "guessed from its neighbours",
}
_FORM = Form("height", {"height_m": "Height above the ground", "osm_id": "Of"})
_PANEL = Panel("height", "The height is as it was", _FORM)
_TABLE = Form("heights", {"table": "Table of heights"} | TABLE_LABELS)
_TASK = Task(_TABLE, action="Store the heights", failure="No height was changed")
_CORRECTIONS_LISTED = 100
#: A city's newest study is looked for among so many runs.
_RUNS_SEARCHED = 200


@routes.slot("run-tab", "Heights")
def tab(run: Run) -> ui.Node:
    here = partial(previews.address, "/cities/heights", city=_city_of(run), run=run.run_id)
    rows = [
        [dcc.Link(ui.capital(label), href=here(building=osm_id)), *figures]
        for label, osm_id, *figures in ranges.decisive_buildings(run)
    ]
    advice = ranges.narrowing(run)
    share = f"{run.result.estimated_height_share:.0%} of the heights around this study are guessed."
    return ui.card(
        "The guessed heights that matter most" if rows else "Guessed heights",
        ui.table(["Building", "Guess", "Its effect"], rows, numbers_from=1) if rows else None,
        ui.row(ui.link_button("See and correct heights", here(), symbol="map")),
        about=f"{share} {ui.sentence(advice)}" if advice else share,
    )


def _city_of(run: Run) -> str:
    return quietcell.run_info(loaded.id_of(run)).city


@routes.page("/cities/heights")
def page(visit: routes.Visit) -> ui.Node:
    city = previews.city_named(visit.query.get("city")).info.name
    run_id, chosen = _run_id(city, visit.number("run")), visit.query.get("building", "")
    solids = previews.building(previews.city_named(city), chosen)[1]
    view_m = previews.view_around(solids[0].footprint.bounds, 120) if solids else None
    if run_id and not view_m:
        view_m = previews.view_around(loaded.run(run_id).area_m.bounds, 100)
    the_map = citymap.city_map(
        "heights-map",
        label=f"Heights of {city}",
        city=city,
        layers=_layers(city, run_id, chosen),
        view_m=view_m,
    )
    side = ui.stack(
        ui.card(None, html.Div(_building(city, chosen), id="building"), _PANEL.node()),
        html.Div(_lists(city, run_id), id="height-lists", className="stack"),
    )
    table = ui.card(
        "Many at once",
        _TABLE.upload("table", "With the columns osm_id and height_m"),
        _TABLE.text("column", placeholder="height_m=Höhe", hint="Ours = the file's"),
        _TABLE.text("encoding", placeholder="cp1250", hint="If the file is not Unicode"),
        _TABLE.given(city=city, run=run_id),
    )
    share = loaded.city(city).estimated_height_share
    return previews.city_page(
        city,
        "/cities/heights",
        f"{share:.0%} are guessed. Click a building to correct it: that outlasts a new import.",
        ui.columns(ui.card(None, the_map), side, kind="map-and-list"),
        _TASK.layout(table),
        _FORM.given(city=city, run=run_id),
    )


def _run_id(city: str, asked: int | None) -> int | None:
    """The finished run that was asked for, or else the city's newest search."""
    runs = [quietcell.run_info(asked)] if asked else quietcell.list_runs(limit=_RUNS_SEARCHED)
    fitting = (one for one in runs if one.city == city and one.result)
    return next((one.run_id for one in fitting if asked or one.kind == "optimize"), None)


def _decisive(run_id: int | None) -> list[tuple[str, str, str, str]]:
    return ranges.decisive_buildings(loaded.run(run_id)) if run_id else []


def _layers(name: str, run_id: int | None, chosen: str = "") -> list[layers.Layer]:
    city = loaded.city(name)
    corrected = [one.osm_id for one in quietcell.list_corrections(name)]
    ranks = {osm_id: str(rank) for rank, (_, osm_id, *_) in enumerate(_decisive(run_id), 1)}
    tops = {osm_id: _top(own) for osm_id in ranks if (own := city.solids_of(osm_id))}
    spots_m = [top.footprint.point_on_surface().coords[0] for top in tops.values()]
    drawn = [layers.guessed_heights()]
    if corrected:
        drawn.append(layers.buildings(city, corrected, name="Corrected", fill=0.45))
    if run_id:
        area = [loaded.run(run_id).area_m]
        drawn.append(layers.shapes(area, name=f"Area of run {run_id}", fill=0, dashed=True))
    if chosen:
        drawn.append(layers.buildings(city, [chosen], colour=theme.INK, fill=0, width_px=3))
    if tops:
        labels = [ranks[osm_id] for osm_id in tops]
        drawn.append(layers.markers(spots_m, name="Matters most", labels=labels))
    return drawn


def _top(solids: Any) -> BuildingSolid:
    top: BuildingSolid = max(solids, key=lambda solid: solid.height_m)
    return top


def _height_in_words(top: BuildingSolid) -> str:
    before = f", from {top.uncorrected.height_m:g} m" if top.uncorrected else ""
    return f"{top.height_m:.1f} m, {_SOURCES.get(top.height_source, 'guessed')}{before}"


def _building(city: str, osm_id: str, part: str | None = None) -> ui.Node:
    label, solids = previews.building(previews.city_named(city), osm_id)
    if not solids:
        return ui.placeholder("target", "Click a building", "Or search for it by its address.")
    choices = {osm_id: "The whole building, whose parts keep their proportions"}
    if part != osm_id and (own := [solid for solid in solids if solid.osm_id == part]):
        choices[str(part)] = f"Only the clicked part: {_height_in_words(_top(own))}"
    corrected = {one.osm_id for one in quietcell.list_corrections(city)}
    buttons = [ui.button("Store the height", {"height": "store"}, symbol="check")]
    if corrected & choices.keys():
        buttons.append(ui.button("Take it back", {"height": "undo"}, variant="default"))
    return html.Div(
        [
            html.Div([html.H2(label), ui.note(f"{_height_in_words(_top(solids))} · {osm_id}")]),
            _FORM.choice("osm_id", choices) if len(choices) > 1 else _FORM.given(osm_id=osm_id),
            _FORM.text("height_m", unit="m", hint="To the highest point of the roof"),
            ui.row(buttons),
        ],
        className="stack",
        key=f"{osm_id} {part}",
    )


def _lists(name: str, run_id: int | None) -> list[ui.Node]:
    city = loaded.city(name)
    corrections = quietcell.list_corrections(name)
    listed = sorted(corrections, key=lambda one: one.corrected_at)[::-1][:_CORRECTIONS_LISTED]
    labels = building_labels(city, [one.osm_id for one in listed])
    rows = [
        [_opener(labels[one.osm_id], one.osm_id, "corrected"), f"{one.height_m:g} m"]
        for one in listed
    ]
    table = ui.table(["The newest first", "Height"], rows, numbers_from=1)
    return [
        _of_the_run(city, run_id) if run_id else None,
        ui.card(counted(len(corrections), "corrected height"), table) if rows else None,
    ]


def _opener(label: str, osm_id: str, among: str) -> ui.Node:
    identity = {"open-building": as_key(osm_id), "among": among}
    return previews.link_like(ui.capital(label), identity)


def _of_the_run(city: CityMap, run_id: int) -> ui.Node:
    info = quietcell.run_info(run_id)
    rows = []
    for rank, (label, osm_id, guess, effect) in enumerate(_decisive(run_id), 1):
        own = city.solids_of(osm_id)
        is_known = own and not any(solid.height_is_estimated for solid in own)
        opener = [f"{rank}. ", _opener(label, osm_id, "decisive")]
        rows.append([opener, f"now {_top(own).height_m:g} m" if is_known else guess, effect])
    again = ui.link_button("Adjust the study", f"/new?from={run_id}", symbol="sliders")
    if info.kind == "optimize":
        look = "filled" if info.city_changed else "light"
        again = ui.button("Run again", {"run-again": run_id}, symbol="play", variant=look)
    is_ranked = loaded.run(run_id).outcome.uncertainty is not None
    empty = "No guess stands out" if is_ranked else "This run has no range, and ranks no guesses"
    return ui.card(
        "The guesses that matter most" if rows else empty,
        ui.table(["Building", "Guess", "Its effect"], rows, numbers_from=1) if rows else None,
        ui.note("The city has changed since that run.") if info.city_changed else None,
        ui.row(again),
        about=["In ", dcc.Link(f"run {run_id} of {info.scenario}", href=f"/runs/{run_id}")],
    )


def _page_of(filled: Filled) -> tuple[str, int | None]:
    run_id = filled.values["run"]
    return previews.city_named(filled.text("city")).info.name, run_id and int(run_id)


def _choose(filled: Filled, osm_id: str, part: str | None = None) -> None:
    city, run_id = _page_of(filled)
    set_props("building", {"children": _building(city, osm_id, part)})
    drawn = {"layers": _layers(city, run_id, osm_id), "source": citymap.source(city=city)}
    set_props("heights-map", drawn)


@on(Input("heights-map", "click"), *_FORM.whole(State), _PANEL.token)
def click_map(click: dict[str, Any], *values: Any) -> None:
    _choose(_FORM.filled(), click["building"] or "", click["part"])
    if not _PANEL.is_busy(values[-1]):
        _PANEL.show(None)


@on(Input({"open-building": ALL, "among": ALL}, "n_clicks"), *_FORM.whole(State))
def open_building(*_values: Any) -> None:
    filled, osm_id = _FORM.filled(), from_key(ctx.triggered_id["open-building"])
    _choose(filled, osm_id)
    if solids := loaded.city(filled.text("city")).solids_of(osm_id):
        set_props("heights-map", {"view_m": previews.view_around(solids[0].footprint.bounds, 120)})


@on(Input({"height": ALL}, "n_clicks"), *_FORM.whole(State))
def correct(*_values: Any) -> None:
    filled, (low_m, high_m) = _FORM.filled(), HEIGHT_RANGE_M
    osm_id = filled.text("osm_id") or ""

    def stored(city: City) -> ui.Node:
        _list_again(filled)
        _choose(filled, osm_id)
        return ui.notice("good", None, f"Stored as revision {city.revision} of {city.name}.")

    with _PANEL.refusing():
        undoing = ctx.triggered_id["height"] == "undo"
        height_m = None if undoing else filled.required("height_m", "m")
        if height_m is not None and not low_m <= height_m <= high_m:
            raise filled.refusal("height_m", f"It has to be from {low_m:g} to {high_m:,g} m.")
        _PANEL.begin(partial(importer.set_height, _page_of(filled)[0], osm_id, height_m), stored)


def _list_again(filled: Filled) -> None:
    set_props("height-lists", {"children": _lists(*_page_of(filled))})


@on(Input({"run-again": ALL}, "n_clicks"))
def run_again(_clicks: list[int]) -> None:
    run_id = int(ctx.triggered_id["run-again"])
    scenario = quietcell.run_scenario(run_id).replace(city=quietcell.run_info(run_id).city)
    ui.go_to(f"/runs/{quietcell.queue_run(scenario)}")


def _table_options(filled: Filled) -> dict[str, Any]:
    city = _page_of(filled)[0]
    return {"city": city, "columns": filled.columns(), "encoding": filled.text("encoding")}


@_TASK.previews()
def preview(filled: Filled) -> Work | None:
    if not (path := filled.path("table")):
        return None
    work = partial(readings.corrections, path, **_table_options(filled))
    return work, partial(previews.reading, form=_TABLE)


@_TASK.acts
def store(filled: Filled) -> Work:
    def stored(count: int) -> ui.Node:
        _list_again(filled)
        _choose(filled, "")
        return ui.notice("good", f"Stored {counted(count, 'height')}")

    work = partial(readings.store_corrections, filled.needed("table"), **_table_options(filled))
    return work, stored
