"""Another spot on the roof, beside the run's own."""

import math
from typing import Any

import shapely
from dash import Input, State, dcc, html, set_props

import quietcell
from quietcell import InputError, Result, Run, RunInfo
from quietcell.present.figures import padded, theme
from quietcell_dashboard import loaded, ui
from quietcell_dashboard.callbacks import on
from quietcell_dashboard.figures import citymap, layers, run_map
from quietcell_dashboard.pages import pair
from quietcell_dashboard.pages.run import status

_EARLIER_SHOWN = 8
_AROUND_ROOF_M = 10.0


def tab(run: Run) -> ui.Node:
    tried = _tried(run)
    outlines = [roof.outline for roof in run.chosen_roofs]
    moved = "nearest mast" if len(run.masts) > 1 else "mast"
    roof = ui.card(
        "Try another spot",
        citymap.city_map(
            "what-if-roof",
            label="Map of the roof",
            run=run,
            layers=_roof(run, tried),
            view_m=padded(shapely.total_bounds(outlines), _AROUND_ROOF_M),
            kind="small-map clickable",
            search=False,
        ),
        html.Div(id="what-if-error"),
        about=f"Click the roof. The {moved} is put there, at the least power that covers the area.",
    )
    return ui.stack(
        ui.columns(roof, html.Section(_verdict(run, tried), id="what-if", className="card")),
        html.Div(_maps(run, tried), id="what-if-maps"),
    )


def _tried(run: Run) -> list[RunInfo]:
    """Newest first. They are stored runs, so they outlast a reload."""
    runs = quietcell.list_runs(scenario=run.result.scenario, limit=500)
    return [one for one in runs if one.parent_run_id == run.run_id and one.status != "cancelled"]


def _own_label(run: Run) -> str:
    return "Optimum" if run.result.kind == "optimize" else "This run"


def _roof(
    run: Run, tried: list[RunInfo], pending_m: tuple[float, float] | None = None
) -> list[layers.Layer]:
    spots_m = [pending_m] if pending_m else []
    spots_m += [_moved_m(run, one.result) for one in tried if one.result]
    return [
        *run_map.roofs(run),
        layers.markers(spots_m[1:], name="Tried before", colour=theme.MUTED),
        run_map.masts(run, _own_label(run)),
        layers.markers(spots_m[:1], name="What if", symbol="mast", colour=theme.SERIES[2]),
    ]


def _moved_m(run: Run, other: Result) -> tuple[float, float]:
    """Of a what-if's masts, the one that stands farthest from all of the run's."""
    own_m = [one.mast.position_m[:2] for one in run.masts]
    places_m = [run.projection.to_metres(one.lon, one.lat) for one in other.masts]
    return max(places_m, key=lambda place_m: min(math.dist(place_m, one) for one in own_m))


def _verdict(run: Run, tried: list[RunInfo]) -> ui.Node:
    if not tried:
        text = "Perhaps the best spot is taken, or too visible. See what another would cost."
        return ui.placeholder("mast", "What if the mast stood elsewhere?", text)
    newest = tried[0]
    if newest.status in status.UNDER_WAY:
        progress = html.Div(status.progress(newest), id="what-if-progress")
        return [html.H2("Tracing the new spot"), progress, ui.poll("what-if-poll")]
    if newest.status == "failed":
        return [html.H2("That spot could not be assessed"), status.failure(newest)]
    other = loaded.run(newest.run_id)
    links = [
        dcc.Link(f"Run {one.run_id}", href=f"/runs/{run.run_id}/vs/{one.run_id}")
        for one in tried[1 : 1 + _EARLIER_SHOWN]
        if one.status == "finished"
    ]
    more = ui.link_button(
        "Difference map", f"/runs/{run.run_id}/vs/{other.run_id}", symbol="compare"
    )
    return [
        html.H2(pair.verdict(run, other, ("the run's own spot", "the new spot"))),
        pair.figures_table(run, other, (_own_label(run), "What if")),
        ui.row([more, ui.note("Tried before:") if links else None, *links]),
    ]


def _maps(run: Run, tried: list[RunInfo]) -> ui.Node:
    if not tried or tried[0].status != "finished":
        return None
    return pair.maps(run, loaded.run(tried[0].run_id), (_own_label(run), "What if"))


def _show(run: Run, pending_m: tuple[float, float] | None = None) -> None:
    tried = _tried(run)
    set_props("what-if-roof", {"layers": _roof(run, tried, pending_m)})
    set_props("what-if", {"children": _verdict(run, tried)})
    set_props("what-if-maps", {"children": _maps(run, tried)})


@on(Input("what-if-roof", "click"), State("run-id", "data"))
def try_spot(click: dict[str, Any], run_id: int) -> None:
    run = loaded.run(run_id)
    spot_m = float(click["x_m"]), float(click["y_m"])
    if not any(shapely.intersects_xy(roof.outline, *spot_m) for roof in run.roofs):
        return _refuse("That is beside the roof. Click within the red outline.")
    superseded = [one for one in _tried(run) if one.status in status.UNDER_WAY]
    try:
        quietcell.queue_run(None, at=run.projection.to_lonlat(*spot_m), parent_run_id=run_id)
    except InputError as error:
        return _refuse(ui.sentence(error))
    for one in superseded:
        quietcell.cancel_run(one.run_id)
    set_props("what-if-error", {"children": None})
    return _show(run, spot_m)


def _refuse(reason: str) -> None:
    set_props("what-if-error", {"children": ui.notice("warning", None, reason)})


@on(Input("what-if-poll", "n_intervals"), State("run-id", "data"))
def follow(_polls: int, run_id: int) -> None:
    run = loaded.run(run_id)
    tried = _tried(run)
    if tried and tried[0].status in status.UNDER_WAY:
        set_props("what-if-progress", {"children": status.progress(tried[0])})
    else:
        _show(run)
