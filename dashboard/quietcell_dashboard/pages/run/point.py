"""One place of a run, on the ground or on a building: its values, and the rays behind them."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
from dash import Input, Output, State, ctx, dcc, html, no_update, set_props

import quietcell
from quietcell import CityMap, DatabaseUnavailable, InputError, PointExposure, Run
from quietcell import Path as RayPath
from quietcell.present import words
from quietcell.present.buildings import building_label
from quietcell_dashboard import loaded, positions, spots, ui
from quietcell_dashboard.callbacks import on
from quietcell_dashboard.figures.rays import RAY_COLOURS, ray_scene, route_in_words
from quietcell_dashboard.spots import Spot

_SOURCES = {"traced": "traced", "interpolated": "from traced cells around it"}


def card() -> ui.Node:
    invitation = ui.placeholder(
        "target",
        "Click a street or a building",
        "See what it gets against the limit, and the rays that reach it.",
    )
    shortcuts = [
        ui.button("Most exposed spot", "most-exposed", variant="light", size="xs"),
        ui.button("Weakest covered spot", "weakest", variant="light", size="xs"),
        ui.text_input(
            id="coordinates",
            placeholder="Or type a position",
            size="xs",
            className="grow",
            **{"aria-label": "Longitude and latitude"},
        ),
    ]
    return ui.card(
        None,
        html.Div(shortcuts, className="row shortcuts"),
        html.Div(invitation, id="point", className="point", **{"aria-live": "polite"}),  # type: ignore[arg-type]
    )


@on(
    Output("point", "children"),
    Output("coordinates", "error"),
    Input("map", "click"),
    Input("most-exposed", "n_clicks"),
    Input("weakest", "n_clicks"),
    Input("coordinates", "n_submit"),
    State("coordinates", "value"),
    State("run-id", "data"),
)
def pick(
    click: dict[str, Any] | None, _a: int, _b: int, _c: int, typed: str | None, run_id: int
) -> tuple[ui.Node, str | None]:
    run, building = loaded.run(run_id), None
    match ctx.triggered_id:
        case "most-exposed":
            worst = spots.worst(run)
            x_m, y_m = worst.x_m, worst.y_m
        case "weakest":
            reception = run.outcome.reception
            weakest = np.argmin(np.where(reception.covered, reception.sinr_db, np.inf))
            return _on_the_ground(run, *run.outcome.grid.points_m[weakest, :2].tolist()), None
        case "coordinates":
            try:
                x_m, y_m = run.projection.to_metres(*positions.read(typed or "", near=run.city))
            except InputError as error:
                return no_update, ui.sentence(error)
            building = spots.building_at(run.city, x_m, y_m)
        case _ if click:
            x_m, y_m = float(click["x_m"]), float(click["y_m"])
            building = None if click["overhead"] else click["building"]
        case _:
            return no_update, None
    return describe(run, x_m, y_m, building), None


def describe(run: Run, x_m: float, y_m: float, building: str | None) -> ui.Node:
    """A marked point answers for itself, and any other part of a building for all of it."""
    if column := spots.above(run, x_m, y_m):
        return _on_a_building(run, column, "Here")
    if (worst := spots.worst(run)).is_at(x_m, y_m):
        _pin(x_m, y_m)
        head = _head("The worst spot", f"{ui.capital(worst.where)}, {worst.height_m:g} m up")
        return [head, _values(run, worst), *_rays_to(run, x_m, y_m, worst.height_m)]
    if building is None:
        return _on_the_ground(run, x_m, y_m)
    if floors := spots.floors(run, building):
        return _on_a_building(run, floors, "Its most exposed place")
    _pin(x_m, y_m)
    text = "It lies beyond the area, or the run left out facades. That does not mean it gets none."
    head = _head(ui.capital(building_label(run, building)), None)
    return [head, ui.placeholder("info", "This building was not assessed", text)]


def _pin(x_m: float, y_m: float) -> None:
    set_props("map", {"pin": [x_m, y_m]})


def _head(title: str, about: str | None) -> ui.Node:
    return html.Div([html.H2(title), ui.note(about) if about else None])


def _on_a_building(run: Run, found: list[Spot], lead: str) -> ui.Node:
    worst, building = found[0], str(found[0].building)
    _pin(worst.x_m, worst.y_m)
    about = f"{lead}: {worst.where}, {worst.height_m:.1f} m above the ground"
    if any(one.building == building for one in run.masts):
        about += ". The roof beneath a mast is taken to be closed, and is not judged"
    rows = [
        [ui.capital(one.where), f"{one.height_m:.1f} m", ui.alarming(one.reading, one.is_over)]
        for one in sorted(found, key=lambda one: -one.height_m)
    ]
    table = ui.table(["Floor", "Height", "Against the limit"], rows, numbers_from=1)
    return [
        _head(ui.capital(building_label(run, building)), about),
        _values(run, worst),
        ui.folded("Floor by floor", table) if len(rows) > 1 else None,
        *_rays_to(run, worst.x_m, worst.y_m, worst.height_m),
    ]


def _limit_tile(reading: str, limit_ratio: float) -> ui.Node:
    if limit_ratio > 1:
        return ui.figure_tile("Against the limit", reading, "Over the limit", kind="bad")
    share = f"{words.share(math.sqrt(limit_ratio))} in field strength"
    return ui.figure_tile("Against the limit", reading, share)


def _field_tile(run: Run, label: str, e_v_per_m: float) -> ui.Node:
    likely = f"Likely {spots.likely_range(run, e_v_per_m)}"
    return ui.figure_tile(label, words.exposure(run.result, e_v_per_m), likely)


def _values(run: Run, spot: Spot) -> ui.Node:
    tiles = [
        _limit_tile(spot.reading, spot.limit_ratio),
        _field_tile(run, "Outside", spot.e_v_per_m),
    ]
    if spot.indoor_e_v_per_m is not None:
        indoors = words.rough_field(spot.indoor_e_v_per_m)
        tiles.append(ui.figure_tile("Indoors", indoors, "Rooms differ widely"))
    return ui.columns(*tiles, kind="values")


def _on_the_ground(run: Run, x_m: float, y_m: float) -> ui.Node:
    _pin(x_m, y_m)
    lon, lat = run.projection.to_lonlat(x_m, y_m)
    try:
        value = quietcell.exposure(lon, lat, run_id=run.run_id)
    except DatabaseUnavailable:
        raise
    except InputError as error:
        return ui.notice("warning", "There is no value for this spot", ui.sentence(error))
    about = [words.position(lon, lat), f"{value.height_m:g} m up", _SOURCES.get(value.source)]
    head = _head("On the ground", " · ".join(filter(None, about)))
    if value.source == "indoors":
        text = "Only outdoor ground is traced. “Facades and roofs” shows what reaches the walls."
        return [head, ui.placeholder("info", "Indoors", text)]
    sinr_db, ratio = value.sinr_db, value.limit_ratio or 0.0
    sinr = f"{sinr_db:z.0f} dB" if sinr_db is not None and math.isfinite(sinr_db) else "No signal"
    covered = ("Covered", "") if value.covered else ("Not covered", "bad")
    tiles = ui.columns(
        _limit_tile(spots.street_reading(run, ratio), ratio),
        _field_tile(run, "At the greatest load", value.e_v_per_m or 0.0),
        ui.figure_tile("SINR", sinr.replace("-", "−"), covered[0], kind=covered[1]),
        kind="values",
    )
    is_modelled = run.scenario.tracer.model == "streets"
    unlowered = ui.note("Against the limit, no clutter is assumed.") if is_modelled else None
    return [head, tiles, unlowered, *_cautions(run, value), *_rays_to(run, x_m, y_m, None)]


def _cautions(run: Run, value: PointExposure) -> list[ui.Node]:
    x_m, y_m = run.projection.to_metres(value.lon, value.lat)
    cautions = []
    if value.near_field:
        cautions.append("This is in the antenna's near field, so the value is only indicative.")
    if not shapely.intersects_xy(run.city.extent, x_m, y_m):
        cautions.append("This is beyond the map's edge, where buildings may be missing.")
    return [ui.notice("warning", None, caution) for caution in cautions]


def _rays_to(run: Run, x_m: float, y_m: float, height_m: float | None) -> list[ui.Node]:
    """On their own, since a stored value is there at once and its rays are traced anew."""
    target = dcc.Store(id="rays-to", data=[*run.projection.to_lonlat(x_m, y_m), height_m])
    return [html.Div(ui.waiting("Finding the rays"), id="point-rays", className="point"), target]


@on(
    Output("point-rays", "children"),
    Input("rays-to", "data"),
    State("run-id", "data"),
    initial=True,
)
def find_rays(target: tuple[float, float, float | None], run_id: int) -> ui.Node:
    run, (lon, lat, height_m) = loaded.run(run_id), target
    rays = quietcell.rays(lon, lat, run_id=run_id, height_m=height_m, count=len(RAY_COLOURS))
    if not rays:
        return ui.placeholder("info", "No ray arrives", "No traced path leads here from the mast.")
    rows = [
        [
            html.Div(route_in_words(ray), className="route", style={"--colour": colour}),
            f"{ray.length_m:,.0f} m",
            f"{ray.gain_db:.0f} dB".replace("-", "−"),
        ]
        for ray, colour in zip(rays, RAY_COLOURS, strict=False)
    ]
    scene = ui.graph(ray_scene(run, _buildings_along(run, rays), rays), "rays", kind="scene")
    return [scene, ui.table(["The strongest rays", "Length", "Gain"], rows, numbers_from=1)]


def _buildings_along(run: Run, rays: Sequence[RayPath]) -> CityMap:
    """A run keeps only its neighbourhood, and a far point's rays leave that."""
    corners_m = shapely.multipoints(np.vstack([ray.vertices_m for ray in rays])[:, :2])
    if run.area_m.buffer(run.scenario.tracer.margin_m).contains(corners_m):
        return run.city
    return loaded.city(run.result.city)
