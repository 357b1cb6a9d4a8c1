"""The exposure from a city's imported sites: have it mapped, and browse it."""

import time
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import dash_mantine_components as dmc
import shapely
from dash import ALL, Input, State, ctx, dcc, html, set_props
from flask import Blueprint, Response, request

import quietcell
from quietcell import RULES, AmbientMap, QuietcellError
from quietcell.model.ambient import DEFAULT_SPACING_M
from quietcell.present import words
from quietcell.present.ambient import sentences
from quietcell.present.figures import theme
from quietcell.services.ambient_summary import sites_around
from quietcell.store import ambient as stored
from quietcell.store.cities import StoredCity
from quietcell_analytics.ambient import COUNTED_M
from quietcell_analytics.limits import DEFAULT_RULE
from quietcell_dashboard import routes, ui
from quietcell_dashboard.callbacks import on
from quietcell_dashboard.figures import citymap, layers
from quietcell_dashboard.figures.ambient import exposure_layer
from quietcell_dashboard.pages.parts import previews
from quietcell_dashboard.pages.parts.choices import RULE_TITLES
from quietcell_dashboard.pages.parts.forms import Filled, Form, as_key, from_key
from quietcell_dashboard.pages.parts.waiting import Panel
from quietcell_dashboard.pages.run.status import no_worker
from quietcell_dashboard.web import downloads
from quietcell_dashboard.web.readings import MAX_DRAWN

_FORM = Form("ambient", {"spacing_m": "Side of a square", "rule": "Exposure limit"})
_PANEL = Panel("ambient", "Nothing was queued", _FORM)
_VALUES = {"high_v_per_m": "With no clutter", "e_v_per_m": "Typical"}
_SPOTS_LISTED = 10
#: While tiles are computed, the map is drawn again so many times.
_REDRAWS = 10
_WHOLE = (*_FORM.whole(State), State("ambient-value", "value"))

files = routes.blueprint(Blueprint("ambient", __name__))
files.register_error_handler(QuietcellError, downloads.explain)


@files.get("/cities/ambient.tif")
def geotiff() -> Response:
    name = previews.city_named(request.args.get("city")).info.name
    with TemporaryDirectory(prefix="quietcell-export-") as folder:
        content = quietcell.export_ambient(name, Path(folder, "ambient.tif")).read_bytes()
    return previews.attachment(content, "quietcell-ambient.tif")


@routes.page("/cities/ambient")
def page(visit: routes.Visit) -> ui.Node:
    city = previews.city_named(visit.query.get("city"))
    name, tiles = city.info.name, _tiles(city)
    lead = "The field in the streets from all imported sites at full power, 1.5 m above the ground."
    if not tiles and not sites_around(city, city.extent, COUNTED_M, None):
        upload = previews.address("/cities/sites", city=name)
        nothing = ui.card(
            None,
            ui.placeholder(
                "mast", "No site is known here", "The map is made from a list of sites."
            ),
            ui.row(ui.link_button("Upload a list", upload, symbol="upload", primary=True)),
            kind="centred",
        )
        return previews.city_page(name, "/cities/ambient", lead, nothing)
    first = next(iter(_VALUES))
    found = quietcell.load_ambient(name) if tiles else None
    values = [{"value": key, "label": label} for key, label in _VALUES.items()]
    the_map = citymap.city_map(
        "ambient-map",
        label=f"Ambient exposure in {name}",
        city=name,
        layers=_layers(city, found, first),
        link=True,
    )
    side = ui.stack(
        html.Div(_summary(found), id="ambient-summary", className="stack"),
        ui.card(None, html.Div(ui.note("Click the map for a spot's value."), id="ambient-point")),
        _order(found, tiles),
    )
    switch = ui.row(dmc.SegmentedControl(id="ambient-value", data=values, value=first))
    return previews.city_page(
        name,
        "/cities/ambient",
        lead,
        ui.columns(ui.card(None, switch, the_map), side, kind="map-and-list"),
        _FORM.given(city=name),
        dcc.Store(id="ambient-shown", data=_state(tiles)),
        dcc.Interval(id="ambient-poll", interval=1500, disabled=not _waiting(tiles)),
    )


def _tiles(city: StoredCity) -> list[stored.AnyRow]:
    spacing_m = stored.newest_spacing_m(city.info.name, city.epsg)
    return list(stored.tiles_of(city.info.name, city.epsg, spacing_m)) if spacing_m else []


def _waiting(tiles: list[stored.AnyRow]) -> int:
    return sum(tile.status == "queued" for tile in tiles)


def _state(tiles: list[stored.AnyRow]) -> int:
    """Changes whenever the map is worth drawing again."""
    return -(-_REDRAWS * _waiting(tiles) // max(len(tiles), 1))


def _order(found: AmbientMap | None, tiles: list[stored.AnyRow]) -> ui.Node:
    rule = next(
        (key for key, one in RULES.items() if found and found.rule == one.public.name), None
    )
    spacing_m = found.spacing_m if found else DEFAULT_SPACING_M
    return ui.card(
        "Compute it",
        ui.columns(
            _FORM.text("spacing_m", unit="m", value=f"{spacing_m:g}"),
            _FORM.choice("rule", RULE_TITLES, rule or DEFAULT_RULE),
            kind="fields",
        ),
        ui.row(
            [
                ui.button("Map the whole city", "map-all", symbol="play"),
                ui.button("Draw a part to map", "map-part", variant="default"),
            ]
        ),
        _PANEL.node(),
        html.Div(_progress(tiles), id="ambient-progress"),
        about="Only what is missing or has changed is computed.",
    )


def _progress(tiles: list[stored.AnyRow]) -> ui.Node:
    if not (waiting := _waiting(tiles)):
        return None
    text = f"{len(tiles) - waiting:,} of {len(tiles):,} tiles are done. You can close this page."
    return ui.stack(ui.waiting(text), no_worker())


def _layers(city: StoredCity, found: AmbientMap | None, value: str) -> list[layers.Layer]:
    sites = sites_around(city, city.extent, COUNTED_M, None)
    masts = list({(site.lon, site.lat): site for site in sites}.values())[:MAX_DRAWN]
    masts_m = [city.projection.to_metres(site.lon, site.lat) for site in masts]
    tips = [f"{site.name}\n{site.height_m:g} m high" for site in masts]
    spots = found.spots[:_SPOTS_LISTED] if found else ()
    spots_m = [city.projection.to_metres(spot.lon, spot.lat) for spot in spots]
    ranks = [str(rank) for rank in range(1, len(spots) + 1)]
    drawn = (
        exposure_layer(_tiles(city), value if value in _VALUES else next(iter(_VALUES))),
        layers.markers(masts_m, name="Site", colour=theme.MAST, tips=tips),
        layers.markers(spots_m, name="Strongest spots", labels=ranks) if spots else None,
    )
    return [layer for layer in drawn if layer]


def _summary(found: AmbientMap | None) -> ui.Node:
    if found is None:
        return None
    verdict, *rest = sentences(found)
    tone: ui.Tone = "bad" if (found.max_limit_ratio or 0) > 1 else "good"
    if tone == "good" and (found.tiles_waiting or found.warnings or not found.cells):
        tone = "warning"
        if found.cells and found.tiles_waiting:
            verdict = f"The map is not finished. So far it is {verdict[0].lower()}{verdict[1:]}"
    rows = [
        [
            previews.link_like(
                f"{rank}. {spot.nearest_site_m:.0f} m from {spot.nearest_site}",
                {"ambient-spot": as_key(f"{spot.lon} {spot.lat}")},
            ),
            words.rough_field(spot.high_v_per_m),
        ]
        for rank, spot in enumerate(found.spots[:_SPOTS_LISTED], 1)
    ]
    question = "Delete this map, and all that was traced for it? The sites stay."
    download = previews.address("/cities/ambient.tif", city=found.city)
    return ui.card(
        None,
        ui.notice(tone, verdict),
        *previews.warnings(found.warnings),
        ui.bullets(rest) if rest else None,
        ui.table(["Strongest spots", "No clutter"], rows, numbers_from=1) if rows else None,
        ui.folded("What is assumed", ui.bullets(found.notes)),
        ui.spread(
            previews.file_link("GeoTIFF", download) if found.cells else None,
            previews.confirm("Delete", question, {"delete-ambient": 0}),
        ),
    )


def _city(filled: Filled) -> StoredCity:
    return previews.city_named(filled.text("city"))


def _show(city: StoredCity, value: str) -> None:
    tiles = _tiles(city)
    found = quietcell.load_ambient(city.info.name) if tiles else None
    set_props("ambient-map", {"layers": _layers(city, found, value)})
    set_props("ambient-summary", {"children": _summary(found)})
    set_props("ambient-progress", {"children": _progress(tiles)})
    set_props("ambient-poll", {"disabled": not _waiting(tiles)})


@on(Input("ambient-value", "value"), Input("ambient-shown", "data"), *_FORM.whole(State))
def draw(value: str, *_rest: Any) -> None:
    _show(_city(_FORM.filled()), value)


@on(Input("ambient-poll", "n_intervals"), State("ambient-shown", "data"), *_FORM.whole(State))
def follow(_polls: int, shown: int, *_form: Any) -> None:
    tiles = _tiles(_city(_FORM.filled()))
    set_props("ambient-progress", {"children": _progress(tiles)})
    if _state(tiles) != shown:
        set_props("ambient-shown", {"data": _state(tiles)})


@on(Input("map-part", "n_clicks"))
def begin_to_draw(_clicks: int) -> None:
    set_props("ambient-map", {"drawing": True})


@on(Input("map-all", "n_clicks"), Input("ambient-map", "drawn"), *_WHOLE)
def queue(_clicks: int, corners_m: list[list[float]] | None, *values: Any) -> None:
    filled = _FORM.filled()
    city, bbox = _city(filled), None
    if ctx.triggered_id == "ambient-map":
        bbox = city.projection.geometry_to_lonlat(shapely.multipoints(corners_m)).bounds
    with _PANEL.refusing():
        waiting = quietcell.queue_ambient(
            city.info.name,
            bbox=bbox,
            spacing_m=filled.required("spacing_m", "m"),
            rule=filled.chosen("rule", RULE_TITLES) or DEFAULT_RULE,
        )
        _PANEL.show(None if waiting else ui.notice("good", None, "That is up to date already."))
        # No state of the tiles, so that the next poll draws them, however soon they are done.
        set_props("ambient-shown", {"data": -time.time()})


@on(Input({"delete-ambient": ALL}, "n_clicks"), *_WHOLE)
def delete(*values: Any) -> None:
    city = _city(_FORM.filled())
    quietcell.delete_ambient(city.info.name)
    _show(city, values[-1])


@on(Input("ambient-map", "click"), Input({"ambient-spot": ALL}, "n_clicks"), *_FORM.whole(State))
def look_up(click: dict[str, Any] | None, *_rest: Any) -> None:
    city = _city(_FORM.filled())
    if ctx.triggered_id == "ambient-map" and click:
        lon, lat = city.projection.to_lonlat(click["x_m"], click["y_m"])
        at_m = click["x_m"], click["y_m"]
    else:
        lon, lat = map(float, from_key(ctx.triggered_id["ambient-spot"]).split())
        at_m = city.projection.to_metres(lon, lat)
        set_props("ambient-map", {"view_m": previews.view_around(at_m, 150)})
    set_props("ambient-map", {"pin": at_m})
    set_props("ambient-point", {"children": _point(lon, lat, city.info.name)})


def _point(lon: float, lat: float, city: str) -> ui.Node:
    found, title = quietcell.ambient_at(lon, lat, city), html.H2(words.position(lon, lat))
    if found.e_v_per_m is None or found.high_v_per_m is None or found.limit_ratio is None:
        inside = "That is inside a building. The map holds only open ground."
        return [title, ui.note(inside if found.source == "indoors" else "That is not mapped yet.")]
    high, limit = found.high_v_per_m, "No site reaches here"
    if found.limit_ratio > 0:
        limit = f"of {high / found.limit_ratio**0.5:.2g} V/m allowed"
    assumed = (
        f" {found.assumed_share:.0%} comes from assumed powers." if found.assumed_share else ""
    )
    return ui.stack(
        title,
        ui.columns(
            ui.figure_tile(
                "With no clutter",
                words.rough_field(high),
                limit,
                kind="bad" * (found.limit_ratio > 1),
            ),
            ui.figure_tile("Typical", words.rough_field(found.e_v_per_m), "with trees and clutter"),
            kind="fields",
        ),
        ui.note(f"This square was {found.source}.{assumed}"),
    )
