"""Adding a city: upload a map, name a place, or take the bundled one."""

import re
from functools import partial
from typing import Any

from dash import Input, State, ctx, dcc, html, set_props

import quietcell
from quietcell import City, MapSource
from quietcell_dashboard import ui
from quietcell_dashboard.callbacks import on
from quietcell_dashboard.pages.parts.forms import Filled, Form
from quietcell_dashboard.pages.parts.previews import city_names
from quietcell_dashboard.pages.parts.waiting import Panel
from quietcell_dashboard.web.importer import import_source

_SKIPPED_SHOWN = 200
_LABELS = {
    "map": "Upload a map",
    "place": "Or name a place",
    "city": "Store it as",
    "height_column": "Height column",
    "crs": "Coordinate system",
}
_FORM = Form("city", _LABELS)
_PANEL = Panel("city", "The map was not imported", _FORM)


def fields() -> ui.Node:
    download = ui.button("Download", "download-place", variant="light")
    place = _FORM.text("place", placeholder="Kallio, Helsinki", className="grow")
    model = ui.columns(
        _FORM.text("height_column", placeholder="Found by name"),
        _FORM.text("crs", placeholder="As the file states"),
        kind="fields",
    )
    return ui.stack(
        _FORM.text("city", placeholder="Its own name", hint="A city of that name is replaced"),
        _FORM.upload("map", "OpenStreetMap, CityJSON, CityGML, GeoPackage and others"),
        ui.folded("How to read a building model", model),
        html.Div([place, download], className="inline"),
        ui.button("Use the bundled map of Helsinki", "bundled-city", variant="subtle"),
    )


def outcome(store: str) -> ui.Node:
    """The ``dcc.Store`` of that id is told the name and the revision of each added city."""
    return html.Div(
        [_PANEL.node(), dcc.Store(id=store), _FORM.given(store=store)], className="work"
    )


@on(
    Input(_FORM.files_id("map"), "data"),
    Input(_FORM.id("height_column"), "value"),
    Input(_FORM.id("crs"), "value"),
    *_FORM.whole(State),
    _PANEL.token,
)
def upload(*values: Any) -> None:
    """A map that was refused is tried again with other options."""
    filled = _FORM.filled()
    if "field" in ctx.triggered_id and not _PANEL.has_failed(values[-1]):
        return
    with _PANEL.refusing():
        if path := filled.path("map"):
            options: dict[str, Any] = {key: filled.text(key) for key in ("height_column", "crs")}
            _add(
                filled, MapSource(path=path, **options), _name(filled, path.name.partition(".")[0])
            )


@on(
    Input("download-place", "n_clicks"),
    Input(_FORM.id("place"), "n_submit"),
    *_FORM.whole(State),
    _PANEL.token,
)
def download(*values: Any) -> None:
    filled = _FORM.filled()
    if not (place := filled.text("place")):
        set_props(_FORM.id("place"), {"error": "Name a district or a town."})
    elif not _PANEL.is_busy(values[-1]):
        _add(filled, MapSource(place=place), _name(filled, place.partition(",")[0]))


@on(Input("bundled-city", "n_clicks"), *_FORM.whole(State))
def add_bundled(*_values: Any) -> None:
    _add(_FORM.filled(), MapSource(path=quietcell.BUNDLED_HELSINKI), "helsinki")


def _name(filled: Filled, otherwise: str) -> str:
    """Only a name that was typed may replace a city. One that we derive is new."""
    return filled.text("city") or unused_name(otherwise, set(city_names()), "city")


def unused_name(words: str, taken: set[str], otherwise: str) -> str:
    """Such as "town-hall", or "town-hall-2" if that is taken."""
    stem = "-".join(re.findall(r"\w+", words.lower()))[:60] or otherwise
    names = (stem if number == 1 else f"{stem}-{number}" for number in range(1, len(taken) + 2))
    return next(name for name in names if name not in taken)


def _add(filled: Filled, source: MapSource, name: str) -> None:
    def added(city: City) -> ui.Node:
        set_props(filled.values["store"], {"data": [city.name, city.revision]})
        return ui.notice("good", f"{city.name}: {city.buildings:,} buildings", *remarks(city))

    _PANEL.begin(partial(import_source, source, name), added)


def remarks(city: City) -> list[ui.Node]:
    """How its map was read, and what was left out."""
    told = [html.P(_FORM.reworded(note)) for note in city.notes]
    if city.skipped:
        lines = [f"{one.osm_id}: {one.reason}" for one in city.skipped[:_SKIPPED_SHOWN]]
        if len(city.skipped) > _SKIPPED_SHOWN:
            lines.append(f"and {len(city.skipped) - _SKIPPED_SHOWN:,} more")
        told.append(ui.folded(f"Left out: {len(city.skipped):,}", ui.bullets(lines)))
    return told
