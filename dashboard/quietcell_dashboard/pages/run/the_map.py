"""A run's map and the controls of its layers."""

from functools import lru_cache
from typing import Any

import dash_mantine_components as dmc
from dash import Input, Output, State
from flask import current_app

from quietcell import Run
from quietcell.present import words
from quietcell_dashboard import loaded, ui
from quietcell_dashboard.callbacks import on
from quietcell_dashboard.figures import citymap, layers, run_map
from quietcell_dashboard.web.downloads import background, background_bounds_m

_CAPTIONS = {
    "exposure": f"At phone height; windows often get more. {words.BEAM_CAVEAT}",
    "sinr": "The signal over interference and noise, with the beam aimed at each spot.",
    "gaps": "A gap is a cell whose SINR stays below the minimum, even with the beam aimed at it.",
    "samples": "The cells that the adaptive grid traces for this mast, by refinement level. "
    "The answer itself rests on the full grid.",
    "buildings": "Each place on a wall shows its most exposed floor, as it is held against the "
    "limit: with the beam aimed there. Red is over the limit.",
    "serving": "Each cell is served by the mast that gives it the best signal.",
}


def card(run: Run) -> ui.Node:
    falls_short = words.counted_coverage(run.result) < run.result.required_coverage
    has_gaps = not run.outcome.reception.covered.all()
    first = "gaps" if falls_short and has_gaps and run.result.max_limit_ratio <= 1 else "exposure"
    chooser = dmc.SegmentedControl(
        id="layer",
        value=first,
        data=[{"value": layer, "label": label} for layer, label in run_map.names(run).items()],
        className="layers",
        **{"aria-label": "Map layer"},
    )
    has_tiles = current_app.config["TILES"] is not None
    switches = [
        dmc.Switch(id="walks", label="Walks", checked=False, disabled=first != "exposure"),
        dmc.Switch(id="tiles", label="Tiles", checked=False, display=None if has_tiles else "none"),
    ]
    the_map = citymap.city_map(
        "map",
        label="Map of the run",
        run=run,
        layers=_drawn(run, first, walks=False),
        view_m=run_map.view_m(run),
        kind="map clickable",
        link=_link(run, first),
    )
    caption = ui.note(_CAPTIONS[first], id="map-caption")
    return ui.card(None, ui.spread(chooser, ui.row(switches)), the_map, caption)


_drawn = lru_cache(maxsize=8)(run_map.drawn)


def _link(run: Run, layer: str) -> dict[str, Any]:
    # The first page shows whichever run is newest, so a link names its own.
    return {"path": f"/runs/{run.run_id}", "values": {"layer": layer}}


@on(
    Output("map", "layers"),
    Output("map", "link"),
    Output("map-caption", "children"),
    Output("walks", "disabled"),
    Input("layer", "value"),
    Input("walks", "checked"),
    Input("tiles", "checked"),
    State("run-id", "data"),
)
def redraw(
    layer: str, walks: bool, tiles: bool, run_id: int
) -> tuple[list[layers.Layer], dict[str, Any], str, bool]:
    run = loaded.run(run_id)
    layer = layer if layer in run_map.names(run) else "exposure"  # It may come from a link.
    shown = _drawn(run, layer, walks=walks)
    if tiles and (source := current_app.config["TILES"]):
        background(run)  # If the tile server fails, the visitor is told why.
        url, credit = f"/runs/{run_id}/background.png", source.credit and f"Tiles: {source.credit}"
        shown = [layers.picture(url, background_bounds_m(run), credit=credit), *shown]
    return shown, _link(run, layer), _CAPTIONS[layer], layer != "exposure"
