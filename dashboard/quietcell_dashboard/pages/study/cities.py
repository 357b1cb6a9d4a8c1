"""The first step of a new study: choose a city, upload a map or name a place."""

import base64
import re
from collections.abc import Callable
from pathlib import PureWindowsPath

import dash_mantine_components as dmc
from dash import Input, Output, State, dcc, html, set_props

import quietcell
from quietcell import MapSource, QuietcellError
from quietcell_dashboard import ui
from quietcell_dashboard.callbacks import on
from quietcell_dashboard.web.guards import MAX_UPLOAD_MB
from quietcell_dashboard.web.importer import Imported, import_source, import_upload

_SKIPPED_SHOWN = 200
_WHILE_IMPORTING = [(Output("city-busy", "hidden"), False, True)]


def fields(chosen: str | None) -> ui.Node:
    options = _options()
    select = dmc.Select(
        id="city",
        data=options,
        value=chosen,
        placeholder="Choose a city" if options else "No city yet: add one below",
        allowDeselect=False,
        **{"aria-label": "City"},
    )
    busy = html.Div(ui.waiting("Importing the map. A whole city takes a minute."))
    return ui.stack(
        select,
        ui.folded("Add a city", _adding(), unfolded=not options),
        html.Div(busy, id="city-busy", hidden=True),
        html.Div(id="city-message"),
    )


def _options() -> list[dict[str, str]]:
    return [
        {"value": city.name, "label": f"{city.name} ({city.buildings:,} buildings)"}
        for city in quietcell.list_cities()
    ]


def _adding() -> ui.Node:
    invitation = [
        ui.icon("upload"),
        html.Strong("Drop a map here, or choose a file"),
        ui.note(f"OpenStreetMap, GeoJSON, GeoPackage or zipped Shapefile, to {MAX_UPLOAD_MB} MB"),
    ]
    upload = dcc.Upload(
        html.Div(invitation), id="upload", className="drop", max_size=MAX_UPLOAD_MB * 1_000_000
    )
    place = ui.text_input(
        id="place", label="Or name a place", placeholder="Kallio, Helsinki", className="grow"
    )
    return ui.stack(
        html.Div(upload, **{"data-max-mb": MAX_UPLOAD_MB}),  # type: ignore[arg-type]
        html.Div(id="upload-error", className="field-error", role="alert"),
        html.Div(
            [place, ui.button("Download", "download-place", variant="light")], className="inline"
        ),
        ui.columns(
            ui.text_input(id="city-name", label="Store it as", placeholder="Its own name"),
            ui.text_input(id="height-column", label="Height column", placeholder="Found by name"),
            kind="fields",
        ),
        ui.button("Use the bundled map of Helsinki", "bundled-city", variant="subtle"),
    )


@on(
    Input("upload", "contents"),
    State("upload", "filename"),
    State("city-name", "value"),
    State("height-column", "value"),
    running=_WHILE_IMPORTING,
)
def upload(data_url: str | None, file_name: str, name: str | None, column: str | None) -> None:
    if not data_url:
        return
    # Frees the browser's copy, and lets the same file be chosen again.
    set_props("upload", {"contents": None})
    content = base64.b64decode(data_url.partition(",")[2])
    stem = PureWindowsPath(file_name).name.partition(".")[0]
    height_column = (column or "").strip() or None
    _add(lambda: import_upload(content, file_name, _name(name, stem), height_column=height_column))


@on(
    Input("download-place", "n_clicks"),
    Input("place", "n_submit"),
    State("place", "value"),
    State("city-name", "value"),
    running=_WHILE_IMPORTING,
)
def download(_clicks: int, _submits: int, place: str | None, name: str | None) -> None:
    place = (place or "").strip()
    set_props("place", {"error": None if place else "Name a district or a town."})
    if place:
        _add(lambda: import_source(MapSource(place=place), _name(name, place.partition(",")[0])))


@on(Input("bundled-city", "n_clicks"), running=_WHILE_IMPORTING)
def add_bundled(_clicks: int) -> None:
    _add(lambda: import_source(MapSource(path=quietcell.BUNDLED_HELSINKI), "helsinki"))


def _name(typed: str | None, otherwise: str) -> str:
    """Only a name that was typed may replace a city. One that we derive is new."""
    if typed and typed.strip():
        return typed.strip()
    return unused_name(otherwise, {city.name for city in quietcell.list_cities()}, "city")


def unused_name(words: str, taken: set[str], otherwise: str) -> str:
    """Such as "town-hall", or "town-hall-2" if that is taken."""
    stem = "-".join(re.findall(r"\w+", words.lower()))[:60] or otherwise
    names = (stem if number == 1 else f"{stem}-{number}" for number in range(1, len(taken) + 2))
    return next(name for name in names if name not in taken)


def _add(do_import: Callable[[], Imported]) -> None:
    try:
        city = do_import()
    except QuietcellError as error:
        message = ui.notice("bad", "The map was not imported", ui.sentence(error))
    else:
        set_props("city", {"data": _options(), "value": city.name})
        message = ui.notice("good", f"{city.name}: {city.buildings:,} buildings", *_remarks(city))
    set_props("city-message", {"children": message})


def _remarks(city: Imported) -> list[ui.Node]:
    remarks = [html.P(note) for note in city.notes]
    if city.skipped:
        lines = [f"{osm_id}: {reason}" for osm_id, reason in city.skipped[:_SKIPPED_SHOWN]]
        if len(city.skipped) > _SKIPPED_SHOWN:
            lines.append(f"and {len(city.skipped) - _SKIPPED_SHOWN:,} more")
        remarks.append(ui.folded(f"Left out: {len(city.skipped):,}", ui.bullets(lines)))
    return remarks
