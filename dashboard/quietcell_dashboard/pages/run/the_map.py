"""A run's map and its layers."""

from functools import lru_cache

import dash_mantine_components as dmc
import plotly.graph_objects as go
from dash import Input, Output, State, dcc
from flask import current_app

from quietcell import Run
from quietcell.present import figures, words
from quietcell.present.figures import Layer, theme
from quietcell_dashboard import loaded, ui
from quietcell_dashboard.callbacks import on
from quietcell_dashboard.web.downloads import background, background_bounds_m

_CAPTIONS: dict[Layer, str] = {
    "exposure": words.BEAM_CAVEAT,
    "sinr": "The signal over interference and noise, with the beam aimed at each spot.",
    "gaps": "A gap is a cell whose SINR stays below the minimum, even with the beam aimed at it.",
    "samples": "The cells that the adaptive grid traces for this mast, by refinement level. "
    "The answer itself rests on all cells, traced.",
    "buildings": f"Each place on a wall shows its most exposed floor. {words.BEAM_CAVEAT}",
}


def card(run: Run) -> ui.Node:
    first: Layer = "exposure" if run.result.feasible else "gaps"
    layers = dmc.SegmentedControl(
        id="layer",
        value=first,
        data=[{"value": layer, "label": label} for layer, label in figures.LAYERS.items()],
        className="layers",
        **{"aria-label": "Map layer"},
    )
    has_tiles = current_app.config["TILES"] is not None
    switches = [
        dmc.Switch(id="walks", label="Walks", checked=True, disabled=first != "exposure"),
        dmc.Switch(id="tiles", label="Tiles", checked=False, display=None if has_tiles else "none"),
    ]
    return ui.card(
        None,
        ui.spread(layers, ui.row(switches)),
        ui.graph(_first_figure(run, first), "map", kind="map clickable"),
        ui.note(_CAPTIONS[first], id="map-caption"),
        # The point that is being looked at, in the map's own coordinates.
        dcc.Store(id="picked"),
    )


@lru_cache(maxsize=4)
def _first_figure(run: Run, layer: Layer) -> go.Figure:
    return _figure(run, layer, walks=True)


def _figure(run: Run, layer: Layer, *, walks: bool, picked: list[float] | None = None) -> go.Figure:
    figure = figures.run_map(run, layer, walks=walks)
    # The last trace, where a click can move it without a new figure.
    x, y = ([value] for value in picked) if picked else ([], [])
    marker = {"size": 13, "color": theme.INK, "line": {"color": "white", "width": 3}}
    figure.add_scatter(x=x, y=y, mode="markers", marker=marker, showlegend=False, hoverinfo="skip")
    return figure.update_layout(clickanywhere=True, uirevision=run.run_id)


@on(
    Output("map", "figure"),
    Output("map-caption", "children"),
    Output("walks", "disabled"),
    Input("layer", "value"),
    Input("walks", "checked"),
    Input("tiles", "checked"),
    State("picked", "data"),
    State("run-id", "data"),
)
def redraw(
    layer: Layer, walks: bool, tiles: bool, picked: list[float] | None, run_id: int
) -> tuple[go.Figure, str, bool]:
    run = loaded.run(run_id)
    figure = _figure(run, layer, walks=walks, picked=picked)
    if tiles and current_app.config["TILES"]:
        _lay_on_tiles(figure, run)
    return figure, _CAPTIONS[layer], layer != "exposure"


def _lay_on_tiles(figure: go.Figure, run: Run) -> None:
    background(run)  # If the tile server fails, the visitor is told why.
    west, south, east, north = background_bounds_m(run)
    origin_x, origin_y = figures.origin_m(run)
    figure.add_layout_image(
        source=f"/runs/{run.run_id}/background.png",
        xref="x",
        yref="y",
        x=west - origin_x,
        y=north - origin_y,
        sizex=east - west,
        sizey=north - south,
        sizing="stretch",
        layer="below",
    )
    figure.update_traces(opacity=0.75, selector={"type": "heatmap", "opacity": None})
    figure.update_traces(fillcolor="rgba(0,0,0,0)", selector={"fillcolor": theme.BUILDING})
    if credit := current_app.config["TILES"].credit:
        text = theme.plain(f"{run.city.credit} · Tiles: {credit}")
        figure.update_annotations(text=text, selector={"name": "credit"})
