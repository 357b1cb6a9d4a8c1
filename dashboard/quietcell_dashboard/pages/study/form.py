"""What the page for a new study looks like."""

from collections.abc import Sequence

import dash_mantine_components as dmc
from dash import dcc, html

import quietcell
from quietcell import CityMap
from quietcell.present.figures import theme
from quietcell_dashboard import loaded, ui
from quietcell_dashboard.pages.study import catalogue, cities
from quietcell_dashboard.pages.study.settings import Draft, Setting


def page(kept: Draft | None, *, copy_of: int | None) -> ui.Node:
    """``kept`` is what the visitor last had in the form; ``copy_of`` a run to start from."""
    if kept and (copy_of is None or kept["copy_of"] == copy_of):
        draft = kept["draft"]
    else:
        draft = _copy(copy_of) if copy_of else {}
    names = [city.name for city in quietcell.list_cities()]
    city = draft.get("city") if draft.get("city") in names else next(iter(names), None)
    if city != draft.get("city"):
        draft = without_places(draft)
    lead = "Choose a roof and the ground to cover. The network's defaults are the published ones."
    return ui.page(
        ui.heading("New study", lead, above=f"Starting from run {copy_of}" if copy_of else None),
        ui.columns(
            _step(1, "City", cities.fields(city)),
            _map_card(),
            _steps(draft, loaded.city(city) if city else None),
            kind="form-and-map",
        ),
        # Holds what has no field, such as a copied study's antenna pattern.
        dcc.Store(id="base", data=draft),
        dcc.Store(id="copy-of", data=copy_of),
        dcc.Store(id="plan"),
        dcc.Store(id="focus"),
    )


def _copy(run_id: int) -> Draft:
    draft = quietcell.run_scenario(run_id).to_dict()
    # The form picks buildings, so a place "near" one becomes the building that the run found.
    if draft["site"].pop("near", None) and quietcell.run_info(run_id).status == "finished":
        draft["site"]["building"] = loaded.run(run_id).result.building
    return draft


def without_places(draft: Draft) -> Draft:
    """Roofs, interferers and capped places belong to one city."""
    site = {key: value for key, value in draft.get("site", {}).items() if key != "building"}
    limits = {key: value for key, value in draft.get("limits", {}).items() if key != "caps"}
    return draft | {"site": site, "limits": limits, "interferers": []}


def _step(number: int, title: str, *children: ui.Node, about: str | None = None) -> ui.Node:
    return ui.card([html.Span(number, className="step"), title], *children, about=about)


def _fields(settings: Sequence[Setting], draft: Draft, kind: str = "fields") -> ui.Node:
    return ui.columns(*(setting.field(draft) for setting in settings), kind=kind)


def _steps(draft: Draft, city: CityMap | None) -> ui.Node:
    chosen = draft.get("site", {}).get("building") or []
    chosen = [chosen] if isinstance(chosen, str) else chosen
    roofs = dmc.MultiSelect(
        id="buildings",
        data=building_options(city, chosen),
        value=chosen,
        placeholder="Click the map, or search",
        searchable=True,
        limit=50,
        inputWrapperOrder=["input", "error", "description"],
        nothingFoundMessage="No building has that name",
        **{"aria-label": "Roof"},
    )
    several = dmc.Switch(id="several", label="Choose among several roofs", checked=len(chosen) > 1)
    advanced = [
        ui.folded(title, _fields(settings, draft), id={"group": title})
        for title, settings in catalogue.ADVANCED.items()
    ]
    return ui.stack(
        _step(2, "Roof", roofs, several, _fields(catalogue.MAST, draft)),
        _step(3, "Area to cover", _fields(catalogue.AREA, draft), about="Centred on the roof."),
        _step(
            4,
            "Interferers",
            html.Div(interferer_rows(draft), id="interferers", className="stack"),
            ui.row(
                ui.button("Add an interferer", "add-interferer", symbol="plus", variant="light")
            ),
            about="Neighbouring cells on the same band. You can also place them on the map.",
        ),
        _step(
            5,
            "Settings",
            _fields(catalogue.MAIN, draft),
            _fields(catalogue.LIMIT, draft, "single"),
            ui.folded("Advanced settings", html.Div(advanced, className="groups"), id="advanced"),
        ),
        ui.card(
            None,
            catalogue.NAME.field(draft),
            html.Div(id="name-taken"),
            html.Div(id="form-error"),
            html.Div(id="start-error"),
            ui.button("Start the run", "start", symbol="play", size="md"),
        ),
    )


def building_options(city: CityMap | None, chosen: Sequence[str]) -> list[dict[str, str]]:
    """The buildings that have a name, and the chosen ones."""
    names = {solid.building_id: solid.name for solid in (city.solids if city else ()) if solid.name}
    labels = {one: one for one in chosen} | names
    ordered = sorted(labels.items(), key=lambda option: option[1].casefold())
    return [{"value": osm_id, "label": label} for osm_id, label in ordered]


def interferer_rows(draft: Draft) -> list[ui.Node]:
    rows = []
    for index, interferer in enumerate(draft.get("interferers", ())):
        remove = dmc.ActionIcon(
            ui.icon("close"),
            id={"remove-interferer": index},
            variant="subtle",
            color="gray",
            **{"aria-label": f"Remove interferer {index + 1}"},
        )
        title = html.H3(interferer.get("name") or f"Interferer {index + 1}")
        fields = _fields(catalogue.of_interferer(index, interferer), draft)
        rows.append(html.Div([ui.spread(title, remove), fields], className="interferer"))
    return rows


def _map_card() -> ui.Node:
    modes = [
        {"value": "roof", "label": "Pick the roof"},
        {"value": "interferer", "label": "Place an interferer"},
    ]
    tools = dmc.SegmentedControl(id="click-mode", data=modes, value="roof")
    whole = ui.button("Whole city", "whole-city", variant="subtle", size="xs", display="none")
    empty = ui.placeholder("map", "The map appears here", "Choose or add a city first.")
    blank = theme.new_figure(xaxis={"visible": False}, yaxis={"visible": False})
    plan = ui.graph(blank, "picker", kind="map clickable")
    return ui.card(
        None,
        ui.spread(tools, whole),
        html.Div([empty, plan], id="picker-box", className="picker-box"),
        ui.note(None, id="picker-hint"),
        kind="picker",
    )
