"""Choosing a new study's roofs, area and interferers, on the map and beside it."""

from typing import Any

import shapely
from dash import ALL, Input, State, ctx, dcc, html, set_props

from quietcell.model.labels import building_labels
from quietcell.model.scenario.site import ANY_ROOF, MAX_ROOFS, MAX_SIDE_M
from quietcell.present import words
from quietcell_dashboard import loaded, ui
from quietcell_dashboard.callbacks import on
from quietcell_dashboard.figures import citymap
from quietcell_dashboard.figures.picker import Places, Point
from quietcell_dashboard.pages.parts.forms import as_key, from_key, remove_button
from quietcell_dashboard.pages.parts.previews import address
from quietcell_dashboard.pages.study import drafts, form
from quietcell_dashboard.pages.study.drafts import FORM_STATE, without
from quietcell_dashboard.pages.study.settings import Draft

#: How far beside a building a click may land and still mean it.
_SLACK_M = 3.0
#: About the distance between the sites of a city network.
_NEW_INTERFERER_M = 500


def _places() -> Places:
    draft = drafts.current()
    return Places(loaded.city(draft["city"]), draft)


def _hint(text: str | None) -> None:
    set_props("picker-hint", {"children": text})


@on(Input("study-city-added", "data"))
def offer_the_new_city(added: list[Any]) -> None:
    set_props("city", {"data": form.city_options(), "value": added[0]})


@on(Input("city", "value"), Input("study-city-added", "data"), *FORM_STATE)
def change_city(name: str | None, *_rest: Any) -> None:
    """A city that was imported again keeps the form's places, on its new map."""
    draft = drafts.current()
    if name != draft["city"]:
        draft = drafts.in_city(draft, name)
        drafts.keep(
            **{key: draft[key] for key in ("city", "site", "area", "limits", "interferers")}
        )
        set_props("interferers", {"children": []})
        set_props("picker-box", {"children": form.picker(draft)})
    elif name:
        set_props("picker", {"source": citymap.source(city=name)})
    _hint(None)


@on(Input("plan", "data"))
def draw(plan: Draft | None) -> None:
    if not plan or not plan["city"]:
        return
    places = Places(loaded.city(plan["city"]), plan)
    set_props("picker", {"layers": places.layers()})
    set_props("roofs-chosen", {"children": _roofs(places)})
    set_props("area-told", {"children": _area_in_words(places)})
    is_drawn = bool(plan["area"].get("polygon"))
    set_props("area-size", {"hidden": is_drawn})
    can_centre = is_drawn or (places.is_fixed and places.buildings)
    label = "Centre it on the roof" if places.buildings else "Make it a rectangle"
    set_props("centre-area", {"display": "block" if can_centre else "none", "children": label})


def _roofs(places: Places) -> ui.Node:
    ids = places.excluded if places.any_roof else places.buildings
    labels = building_labels(places.city, ids)
    lines = []
    for osm_id in ids:
        label, solids = ui.capital(labels[osm_id]), places.city.solids_of(osm_id)
        top = max(solids, key=lambda solid: solid.height_m, default=None)
        about: ui.Node = f"{top.height_m:.1f} m high" if top else "Not in this map"
        if places.any_roof:
            about = "Ruled out"
        elif top and top.height_is_estimated:
            there = address("/cities/heights", city=places.draft["city"], building=osm_id)
            about = [f"{about}, which is a guess: ", dcc.Link("correct it", href=there)]
        remove = remove_button(f"Remove {label}", {"remove-roof": as_key(osm_id)})
        lines.append(html.Li([html.Div([html.Strong(label), ui.note(about)]), remove]))
    advice = "Click a building on the map, or search for it there."
    if places.any_roof:
        advice = "With one mast, every usable roof is ranked. Click a building to rule it out."
    return [
        ui.note(advice) if places.any_roof or not lines else None,
        html.Ul(lines, className="uploaded") if lines else None,
    ]


def _area_in_words(places: Places) -> str:
    area_m, centre_m = places.area_m, places.centre_m
    if not places.is_fixed or centre_m is None:
        return "Click its middle on the map, or draw it." if places.any_roof else "Around the roof."
    where = f"Fixed around {words.position(*places.city.projection.to_lonlat(*centre_m))}."
    if area_m is None:
        return where
    if places.draft["area"].get("polygon"):
        where = f"As drawn: {words.significant(area_m.area / 1e4, 2)} hectares."
    away_m = 0.0 if places.roofs_m.is_empty else area_m.distance(places.roofs_m)
    return where + f" The roof lies {away_m:,.0f} m outside it." * (away_m >= 1)


@on(Input("roofs-mode", "value"), *FORM_STATE)
def change_roofs(mode: str, *_form: Any) -> None:
    draft = drafts.current()
    named: Any = ANY_ROOF if mode == ANY_ROOF else []
    if draft["city"]:
        places = Places(loaded.city(draft["city"]), draft)
        if mode == ANY_ROOF:
            draft = drafts.with_area_fixed(places)
        else:
            named = places.buildings[: 1 if mode == "one" else None]
    drafts.keep(site=without(draft["site"], "exclude") | {"building": named}, area=draft["area"])


@on(
    Input("picker", "click"),
    State("click-mode", "value"),
    State("roofs-mode", "value"),
    *FORM_STATE,
)
def click_map(click: dict[str, Any], mode: str, roofs: str, *_form: Any) -> None:
    places, spot_m = _places(), (float(click["x_m"]), float(click["y_m"]))
    _hint(None)
    if mode == "interferer":
        _add_interferer(places, spot_m)
    elif mode == "area" or (places.any_roof and not places.is_fixed):
        _move_area(places, spot_m)
    elif places.any_roof and click["searched"]:
        return
    elif picked := click["building"] or _building_beside(places, spot_m):
        _toggle(places, picked, alone=roofs == "one")
    else:
        _hint("There is no building at that spot.")


def _building_beside(places: Places, spot_m: Point) -> str | None:
    spot = shapely.Point(spot_m)
    solids = places.city.near(spot.buffer(_SLACK_M)).solids
    return min(solids, key=lambda s: s.footprint.distance(spot)).building_id if solids else None


def _toggle(places: Places, osm_id: str, *, alone: bool = False) -> None:
    key, ids = ("exclude", places.excluded) if places.any_roof else ("building", places.buildings)
    ids = [one for one in ids if one != osm_id] if osm_id in ids else [*ids, osm_id]
    if key == "building" and len(ids) > MAX_ROOFS:
        return _hint(f"At most {MAX_ROOFS} roofs can be named. Choose “Any in the area”.")
    return drafts.keep(site=places.draft["site"] | {key: [osm_id] if alone else ids})


@on(Input({"remove-roof": ALL}, "n_clicks"), *FORM_STATE)
def remove_roof(*_values: Any) -> None:
    _toggle(_places(), from_key(ctx.triggered_id["remove-roof"]))


def _move_area(places: Places, spot_m: Point) -> None:
    area = without(places.draft["area"], "polygon")
    drafts.keep(area=area | {"centre": drafts.degrees(places, spot_m)})


@on(Input("draw-area", "n_clicks"))
def begin_to_draw(_clicks: int) -> None:
    set_props("picker", {"drawing": True})
    _hint(None)


@on(Input("picker", "drawn"), *FORM_STATE)
def take_the_area(corners_m: list[Point], *_form: Any) -> None:
    places, outline = _places(), shapely.Polygon(corners_m)
    west, south, east, north = outline.bounds
    if not outline.is_valid:
        _hint("That outline crosses itself. Draw it again, corner by corner along its edge.")
    elif not 5 <= max(east - west, north - south) <= MAX_SIDE_M:
        _hint(f"An area is 5 to {MAX_SIDE_M:,.0f} m across. Draw it again.")
    else:
        corners = [drafts.degrees(places, corner_m) for corner_m in corners_m]
        drafts.keep(area=without(places.draft["area"], "centre") | {"polygon": corners})


@on(Input("centre-area", "n_clicks"), *FORM_STATE)
def centre_the_area(*_values: Any) -> None:
    places = _places()
    if not places.buildings and (centre_m := places.centre_m):
        _move_area(places, centre_m)
    else:
        drafts.keep(area=without(places.draft["area"], "centre", "polygon"))


def _list_interferers(draft: Draft, interferers: list[Draft]) -> None:
    drafts.keep(interferers=interferers)
    rows = form.interferer_rows(draft | {"interferers": interferers})
    set_props("interferers", {"children": rows})


def _add_interferer(places: Places, at_m: Point) -> None:
    added = {"position": drafts.degrees(places, at_m)}
    _list_interferers(places.draft, [*places.draft["interferers"], added])


@on(Input("add-interferer", "n_clicks"), *FORM_STATE)
def add_interferer(*_values: Any) -> None:
    places = _places()
    x_m, y_m = places.centre_m or places.city.extent.centroid.coords[0]
    east, north = ((-1, 0), (1, 0), (0, 1), (0, -1))[len(places.draft["interferers"]) % 4]
    _add_interferer(places, (x_m + east * _NEW_INTERFERER_M, y_m + north * _NEW_INTERFERER_M))


@on(Input({"remove-interferer": ALL}, "n_clicks"), *FORM_STATE)
def remove_interferer(*_values: Any) -> None:
    draft = drafts.current()
    del draft["interferers"][ctx.triggered_id["remove-interferer"]]
    _list_interferers(draft, draft["interferers"])
