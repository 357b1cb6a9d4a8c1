"""What the page for a new study looks like."""

from collections.abc import Sequence
from typing import Any

import dash_mantine_components as dmc
from dash import dcc, html

import quietcell
from quietcell.model.scenario.site import ANY_ROOF
from quietcell_dashboard import loaded, routes, ui
from quietcell_dashboard.figures import citymap
from quietcell_dashboard.figures.picker import Places
from quietcell_dashboard.pages.cities import adding
from quietcell_dashboard.pages.parts.forms import INPUT_ORDER, remove_button
from quietcell_dashboard.pages.parts.previews import view_around
from quietcell_dashboard.pages.study import catalogue, drafts, pattern
from quietcell_dashboard.pages.study.settings import Draft, Setting

_PRESETS = {
    "planning": "For planning: typical levels, with a range",
    "paper": "As published: one draw of the fading",
}
_ROOFS = {"one": "One roof", "several": "Several", ANY_ROOF: "Any in the area"}
_CLICKS = {"roof": "Pick a roof", "area": "Move the area", "interferer": "Place an interferer"}

routes.section("/new", "New study", "plus", order=20)


@routes.page("/new")
def page(visit: routes.Visit) -> ui.Node:
    draft, copy_of = drafts.first(visit), visit.number("from")
    lead = "Choose the ground to cover, and a roof for the mast, or have all its roofs ranked."
    return ui.page(
        ui.heading("New study", lead, above=f"Starting from run {copy_of}" if copy_of else None),
        ui.columns(_city(draft["city"]), _map_card(draft), _steps(draft), kind="form-and-map"),
        dcc.Store(id="base", data=draft),
        dcc.Store(id="asked", data=dict(visit.query) or (visit.draft or {}).get("query", {})),
        dcc.Store(id="plan"),
    )


def _step(number: int, title: str, *children: ui.Node, about: str | None = None) -> ui.Node:
    return ui.card([html.Span(number, className="step"), title], *children, about=about)


def _fields(settings: Sequence[Setting], draft: Draft, kind: str = "fields") -> ui.Node:
    return ui.columns(*(setting.field(draft) for setting in settings), kind=kind)


def _listed(choices: dict[str, str]) -> Any:
    return [{"value": value, "label": label} for value, label in choices.items()]


def _named(label: str) -> dict[str, Any]:
    return {"aria-label": label}


def city_options() -> Any:
    cities = quietcell.list_cities()
    return _listed({city.name: f"{city.name} ({city.buildings:,} buildings)" for city in cities})


def _city(chosen: str | None) -> ui.Node:
    select = dmc.Select(
        id="city",
        data=city_options(),
        value=chosen,
        placeholder="No city yet: add one below",
        allowDeselect=False,
        **_named("City"),
    )
    add = ui.folded("Add a city", adding.fields(), unfolded=not chosen)
    return _step(1, "City", select, add, adding.outcome("study-city-added"))


def _steps(draft: Draft) -> ui.Node:
    named = draft["site"].get("building") or []
    several = "several" if isinstance(named, list) and len(named) > 1 else "one"
    roofs = dmc.SegmentedControl(
        id="roofs-mode",
        data=_listed(_ROOFS),
        value=ANY_ROOF if named == ANY_ROOF else several,
        **_named("Roofs to choose among"),
    )
    area_tools = [
        ui.button("Draw the area", "draw-area", variant="light"),
        ui.button("Centre it on the roof", "centre-area", variant="subtle", display="none"),
    ]
    preset = dmc.Select(
        id="preset",
        label="Model",
        data=_listed(_PRESETS),
        value=draft["preset"],
        allowDeselect=False,
        inputWrapperOrder=INPUT_ORDER,
    )
    return ui.stack(
        _step(2, "Roof", roofs, html.Div(id="roofs-chosen"), _fields(catalogue.MAST, draft)),
        _step(
            3,
            "Area to cover",
            ui.note(None, id="area-told"),
            html.Div(_fields(catalogue.AREA, draft), id="area-size"),
            ui.row(area_tools),
        ),
        _step(
            4,
            "Interferers",
            html.Div(interferer_rows(draft), id="interferers", className="stack"),
            ui.row(
                ui.button("Add an interferer", "add-interferer", symbol="plus", variant="light")
            ),
            about="Neighbours on the same band. They stay where they are if the roof changes.",
        ),
        _step(5, "Settings", preset, html.Div(settings(draft), id="settings", className="stack")),
        ui.card(
            None,
            catalogue.NAME.field(draft),
            html.Div(id="name-taken"),
            html.Div(id="form-error"),
            html.Div(id="start-error", className="passing"),
            ui.button("Start the run", "start", symbol="play", size="md"),
        ),
    )


def settings(draft: Draft) -> list[ui.Node]:
    """Those whose defaults a preset may change."""
    groups = [
        ui.folded(
            title,
            ui.stack(_fields(own, draft), pattern.fields() if catalogue.ELEMENT in own else None),
            id={"group": title},
        )
        for title, own in catalogue.ADVANCED.items()
    ]
    return [
        _fields(catalogue.MAIN, draft),
        _fields(catalogue.LIMIT, draft, "single"),
        ui.folded("Advanced settings", html.Div(groups, className="groups"), id="advanced"),
    ]


def interferer_rows(draft: Draft) -> list[ui.Node]:
    rows = []
    for index, interferer in enumerate(draft["interferers"]):
        remove = remove_button(f"Remove interferer {index + 1}", {"remove-interferer": index})
        title = html.H3(interferer.get("name") or f"Interferer {index + 1}")
        fields = _fields(catalogue.of_interferer(index), draft, "fields positioned")
        rows.append(html.Div([ui.spread(title, remove), fields], className="interferer"))
    return rows


def _map_card(draft: Draft) -> ui.Node:
    tools = dmc.SegmentedControl(
        id="click-mode", data=_listed(_CLICKS), value="roof", **_named("What a click does")
    )
    return ui.card(
        None,
        ui.row(tools),
        html.Div(picker(draft), id="picker-box", className="picker-holder"),
        ui.note(None, id="picker-hint", role="status"),
        kind="picker",
    )


def picker(draft: Draft) -> ui.Node:
    """It is made anew for each city. With none there is still a map, for callbacks to name."""
    area_m = Places(loaded.city(draft["city"]), draft).area_m if draft["city"] else None
    view_m = None if area_m is None else view_around(area_m.bounds, 150)
    label = "The roofs, the area and the interferers"
    the_map = citymap.city_map("picker", label=label, city=draft["city"], view_m=view_m)
    empty = ui.placeholder("map", "The map appears here", "Add a city first.")
    return [
        html.Div(the_map, hidden=not draft["city"], key=draft["city"]),
        None if draft["city"] else empty,
    ]
