"""One point of a run: its values, and the rays that explain them."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
from dash import Input, Output, Patch, State, ctx, dcc, html, set_props
from numpy.typing import ArrayLike

import quietcell
from quietcell import CityMap, DatabaseUnavailable, InputError, PointExposure, Run
from quietcell import Path as RayPath
from quietcell.present import figures, words
from quietcell_dashboard import loaded, positions, ui
from quietcell_dashboard.callbacks import on
from quietcell_dashboard.figures.rays import RAY_COLOURS, ray_scene, route_in_words

_SOURCES = {"traced": "Rays were traced to it", "interpolated": "From traced cells around it"}


def card() -> ui.Node:
    invitation = ui.placeholder(
        "target",
        "Click anywhere on the map",
        "See that spot's exposure and signal, and the rays that reach it among the buildings.",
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
        html.Div(invitation, id="point", className="point", **{"aria-live": "polite"}),  # type: ignore[arg-type]
        ui.row(shortcuts),
    )


@on(
    Input("map", "clickData"),
    Input("most-exposed", "n_clicks"),
    Input("weakest", "n_clicks"),
    Input("coordinates", "n_submit"),
    State("coordinates", "value"),
    State("run-id", "data"),
)
def pick(click: dict[str, Any], _a: int, _b: int, _c: int, typed: str | None, run_id: int) -> None:
    run = loaded.run(run_id)
    origin_m, reception = figures.origin_m(run), run.outcome.reception
    xy_m: ArrayLike
    match ctx.triggered_id:
        case "map":
            xy_m = ui.clicked_m(click, origin_m)
        case "most-exposed":
            xy_m = run.outcome.grid.points_m[np.argmax(reception.e_v_per_m), :2]
        case "weakest":
            weakest = np.argmin(np.where(reception.covered, reception.sinr_db, np.inf))
            xy_m = run.outcome.grid.points_m[weakest, :2]
        case _:
            xy_m = run.projection.to_metres(*positions.read(typed or "", near=run.city))
    x, y = np.subtract(xy_m, origin_m).tolist()
    marker = Patch()
    marker["data"][-1].update({"x": [x], "y": [y]})
    set_props("map", {"figure": marker})
    set_props("picked", {"data": [x, y]})


@on(Output("point", "children"), Input("picked", "data"), State("run-id", "data"))
def describe(picked: list[float], run_id: int) -> ui.Node:
    run = loaded.run(run_id)
    lon, lat = run.projection.to_lonlat(*np.add(picked, figures.origin_m(run)).tolist())
    try:
        value = quietcell.exposure(lon, lat, run_id=run_id)
    except DatabaseUnavailable:
        raise
    except InputError as error:
        return ui.notice("warning", "There is no value for this spot", ui.sentence(error))
    where = f"{words.position(lon, lat)} · {value.height_m:g} m above the ground"
    head = html.Div([html.H2("This spot"), ui.note(where)])
    if value.source == "indoors":
        text = "Only outdoor ground is traced. “Facades and roofs” shows what reaches the walls."
        return [head, ui.placeholder("info", "Indoors", text)]
    rays = html.Div(ui.waiting("Finding the rays"), id="point-rays", className="point")
    target = dcc.Store(id="rays-to", data=[lon, lat])
    return [head, _values(value), *_cautions(run, value), rays, target]


@on(
    Output("point-rays", "children"),
    Input("rays-to", "data"),
    State("run-id", "data"),
    initial=True,
)
def find_rays(lon_lat: tuple[float, float], run_id: int) -> ui.Node:
    """On its own, since a stored value is there at once and its rays are traced anew."""
    rays = quietcell.rays(*lon_lat, run_id=run_id, count=len(RAY_COLOURS))
    return _rays(loaded.run(run_id), rays)


def _values(value: PointExposure) -> ui.Node:
    e_v_per_m, sinr_db = value.e_v_per_m or 0.0, value.sinr_db
    share = f"{words.share(value.limit_ratio or 0.0)} of the limit"
    sinr = f"{sinr_db:.1f} dB" if sinr_db is not None and math.isfinite(sinr_db) else "No signal"
    covered = ("Covered", "") if value.covered else ("Not covered", "bad")
    return ui.columns(
        ui.figure_tile("Exposure", words.field(e_v_per_m), share),
        ui.figure_tile("SINR", sinr, covered[0], kind=covered[1]),
        ui.figure_tile("Source", value.source.capitalize(), _SOURCES.get(value.source)),
        kind="values",
    )


def _cautions(run: Run, value: PointExposure) -> list[ui.Node]:
    x_m, y_m = run.projection.to_metres(value.lon, value.lat)
    cautions = []
    if value.near_field:
        cautions.append("This is in the antenna's near field, so the value is only indicative.")
    if not shapely.intersects_xy(run.city.extent, x_m, y_m):
        cautions.append("This is beyond the map's edge, where buildings may be missing.")
    return [ui.notice("warning", None, caution) for caution in cautions]


def _rays(run: Run, rays: Sequence[RayPath]) -> list[ui.Node]:
    if not rays:
        return [ui.placeholder("info", "No ray arrives", "The mast does not reach this spot.")]
    rows = [
        [
            html.Div(route_in_words(ray), className="route", style={"--colour": colour}),
            f"{ray.length_m:,.0f} m",
            f"{ray.gain_db:.0f} dB".replace("-", "−"),
        ]
        for ray, colour in zip(rays, RAY_COLOURS, strict=False)
    ]
    scene = ui.graph(ray_scene(_buildings_along(run, rays), rays), "rays", kind="scene")
    return [scene, ui.table(["The strongest rays", "Length", "Gain"], rows, numbers_from=1)]


def _buildings_along(run: Run, rays: Sequence[RayPath]) -> CityMap:
    """A run keeps only its neighbourhood, and a far point's rays leave that."""
    corners_m = shapely.multipoints(np.vstack([ray.vertices_m for ray in rays])[:, :2])
    if run.area_m.buffer(run.scenario.tracer.margin_m).contains(corners_m):
        return run.city
    return loaded.city(run.result.city)
