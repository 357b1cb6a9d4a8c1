"""The list of cities."""

from dash import Input, dcc, html, set_props

import quietcell
from quietcell.present.deletion import counted
from quietcell.store.cities import StoredCity, newest_cities
from quietcell_dashboard import routes, ui
from quietcell_dashboard.callbacks import on
from quietcell_dashboard.pages.cities import adding
from quietcell_dashboard.pages.parts.previews import address, city_links

routes.section("/cities", "Cities", "map", order=40)


@routes.page("/cities")
def page(_visit: routes.Visit) -> ui.Node:
    lead = "The better a city's heights, terrain and sites are known, the narrower its answers."
    return ui.page(
        ui.heading("Cities", lead),
        ui.columns(
            html.Div(_cards(), id="cities", className="stack"),
            ui.card("Add a city", adding.fields(), adding.outcome("listed-city-added")),
            kind="list-and-form",
        ),
    )


@on(Input("listed-city-added", "data"))
def list_again(_added: object) -> None:
    set_props("cities", {"children": _cards()})


def _cards() -> ui.Node:
    nothing = ui.placeholder("map", "No city yet", "Upload a map, or name a place.")
    return [_card(city) for city in newest_cities()] or ui.card(None, nothing)


def _card(city: StoredCity) -> ui.Node:
    info = city.info
    corrections = len(quietcell.list_corrections(info.name))
    facts = (
        counted(info.buildings, "building"),
        "with terrain" if city.terrain else "flat ground",
        "surveyed trees" if city.canopy else "",
        counted(corrections, "corrected height") if corrections else "",
        f"revision {info.revision} of {ui.when(info.imported_at)}",
    )
    tools = [
        ui.link_button("Plan here", address("/new", city=info.name), symbol="plus"),
        dcc.Link("Delete", href=address("/cities/delete", city=info.name), className="quiet-link"),
    ]
    read = ui.stack(*adding.remarks(info), ui.note(info.credit))
    return ui.card(
        info.name,
        city_links(info.name),
        ui.folded("How its map was read", read, className="small-print"),
        about=" · ".join(filter(None, facts)),
        tools=ui.row(tools),
    )
