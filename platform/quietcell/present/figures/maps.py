"""Maps of a run."""

from collections.abc import Callable
from typing import Literal

import numpy as np
import plotly.graph_objects as go
import shapely

from quietcell.model.results import Run
from quietcell.present.buildings import ExposedBuilding, exposed_buildings
from quietcell.present.figures import theme
from quietcell.present.figures.basemap import BaseMap, colour_bar, padded
from quietcell.present.figures.scales import exposure_colours, logarithm
from quietcell_analytics.facades import MAST_ROOF
from quietcell_analytics.search.good_region import GOOD_DB
from quietcell_tracer import InputError

Layer = Literal["exposure", "sinr", "gaps", "samples", "buildings"]
#: Each layer's name for a person.
LAYERS: dict[Layer, str] = {
    "exposure": "Exposure",
    "sinr": "SINR",
    "gaps": "Coverage gaps",
    "samples": "Grid samples",
    "buildings": "Facades and roofs",
}
Range = tuple[float, float]

_MARGIN_M = 15.0
_LABEL_REACH_M = 20.0
_COVERED = "#a7d8cf"
_GOOD_EDGE = "#0d9488"
_INTERPOLATED = "#e3eaee"
_LEVELS = ("#14232e", "#1d4ed8", "#0d9488", "#d97706", "#be185d")


def origin_m(run: Run) -> tuple[float, float]:
    """The point that a map's axes count from: the middle of the area."""
    centre = run.area_m.centroid
    return centre.x, centre.y


def base_map(run: Run) -> BaseMap:
    """The city around a run's area and its masts, to draw on."""
    spots = shapely.points([one.mast.position_m[:2] for one in run.masts])
    bounds_m = shapely.total_bounds([run.area_m, *spots]).tolist()
    return BaseMap(run.city, origin_m=origin_m(run), view_m=padded(bounds_m, _MARGIN_M))


def exposure_range_v_per_m(*runs: Run) -> Range:
    """One colour range for the exposure of these runs. The very weakest cells lie below it."""
    values = np.concatenate([run.outcome.reception.e_v_per_m for run in runs])
    return float(np.quantile(values, 0.005)), float(values.max())


def run_map(
    run: Run, layer: Layer = "exposure", *, colour_range: Range | None = None, walks: bool = True
) -> go.Figure:
    """One layer over the city, with the roof, the mast and the other transmitters.

    ``colour_range`` is in V/m, or in dB for the SINR. The sample walks go on the exposure layer.
    """
    if layer not in _DRAW:
        raise InputError(f"a map's layer is one of {', '.join(LAYERS)}, not '{layer}'")
    canvas = base_map(run)
    canvas.roof(roof.outline for roof in run.chosen_roofs)
    _DRAW[layer](canvas, run, colour_range)
    if walks and layer == "exposure":
        _draw_walks(canvas, run)
    places_m = [neighbour.mast.position_m for neighbour in run.network.neighbours]
    only_interferers = all(neighbour.beamformed for neighbour in run.network.neighbours)
    name = "Interferer" if only_interferers else "Other transmitter"
    # Arrows would hide the buildings' ranks.
    canvas.interferers(places_m, name, arrows=layer != "buildings")
    draw_masts(canvas, run)
    # Plotly draws all again if it has to make room for the legend or the colour bar.
    below_px = 0 if layer in ("gaps", "samples") else 66
    return canvas.figure.update_layout(margin={"t": 38, "b": below_px})


def candidates_map(run: Run) -> go.Figure:
    """The places that the search tried, coloured by the pedestrians' mean exposure."""
    outlines = [roof.outline for roof in run.chosen_roofs]
    view_m = padded(shapely.total_bounds(outlines), 6.0)
    canvas = BaseMap(run.city, origin_m=origin_m(run), view_m=view_m)
    canvas.roof(outlines)
    draw_good_region(canvas, run)
    # The best are drawn last, on top.
    tried = sorted(run.outcome.candidates, key=lambda one: -one.exposure_v_per_m)
    scored = [one for one in tried if one.feasible and one.basis != "bound"]
    for name, symbol, group in (
        ("Falls short", "x-thin", [one for one in tried if not one.feasible]),
        ("Ruled out early", "circle-open", [c for c in tried if c.feasible and c.basis == "bound"]),
    ):
        if group:
            edge = {"color": theme.MUTED, "width": 1}
            marker = {"symbol": symbol, "size": 5, "color": theme.MUTED, "line": edge}
            canvas.points([one.mast.position_m for one in group], name=name, marker=marker)
    if scored:
        exposures = np.array([one.exposure_v_per_m for one in scored])
        canvas.points(
            [one.mast.position_m for one in scored],
            marker={"size": 8, "color": logarithm(exposures), "coloraxis": "coloraxis"},
            customdata=np.column_stack([exposures, [one.needed_eirp_dbm for one in scored]]),
            hovertemplate="%{customdata[0]:.3r} V/m at %{customdata[1]:.1f} dBm<extra></extra>",
        )
        colours = exposure_colours("Mean exposure (V/m)", exposures.min(), exposures.max())
        canvas.figure.update_layout(coloraxis=colours)
    draw_masts(canvas, run)
    return canvas.figure


def draw_masts(canvas: BaseMap, run: Run) -> None:
    """Several are numbered, from the strongest."""
    if len(run.masts) == 1:
        canvas.mast(run.outcome.mast.position_m)
        return
    canvas.points(
        [one.mast.position_m for one in run.masts],
        name="Masts",
        mode="markers+text",
        text=[f"M{number}" for number in range(1, len(run.masts) + 1)],
        textfont={"size": 10, "color": theme.INK},
        marker={"size": 25, "color": "white", "line": {"color": theme.MAST, "width": 3}},
        customdata=[one.eirp_dbm for one in run.masts],
        hovertemplate="%{text}: %{customdata:.1f} dBm<extra></extra>",
    )


def draw_good_region(canvas: BaseMap, run: Run) -> None:
    """The part of the roof that is nearly as good as the best place, if the run has mapped it."""
    if (region_m := run.outcome.good_region_m) is not None:
        name, edge = f"Within {GOOD_DB:g} dB of the best", {"color": _GOOD_EDGE, "width": 1.5}
        canvas.polygons([region_m], name=name, fillcolor=_COVERED, line=edge)


def _cells(canvas: BaseMap, run: Run, values: object, **style: object) -> None:
    grid = run.outcome.grid
    canvas.cells(grid.points_m, np.asarray(values, float), spacing_m=grid.spacing_m, **style)


def flat_cells(canvas: BaseMap, run: Run, colours: dict[str, str], classes: object) -> None:
    """Cells of a few classes, numbered as ``colours`` lists them, each with a legend entry."""
    steps = [
        ((number + end) / len(colours), colour)
        for number, colour in enumerate(colours.values())
        for end in (0, 1)
    ]
    scale = {"colorscale": steps, "zmin": -0.5, "zmax": len(colours) - 0.5, "showscale": False}
    _cells(canvas, run, classes, hoverinfo="none", **scale)
    for name, colour in colours.items():
        marker = {"symbol": "square", "size": 11, "color": colour}
        canvas.points([np.nan, np.nan], name=name, marker=marker)


def _draw_exposure(canvas: BaseMap, run: Run, colour_range: Range | None) -> None:
    e_v_per_m = run.outcome.reception.e_v_per_m
    hover = "%{customdata:.3r} V/m<extra></extra>"
    style = {"customdata": e_v_per_m, "hovertemplate": hover, "coloraxis": "coloraxis"}
    _cells(canvas, run, logarithm(e_v_per_m), **style)
    low, high = colour_range or exposure_range_v_per_m(run)
    canvas.figure.update_layout(coloraxis=exposure_colours("Exposure (V/m)", low, high))


def _draw_sinr(canvas: BaseMap, run: Run, colour_range: Range | None) -> None:
    # A cell that no path reaches has an SINR of minus infinity.
    sinr_db = np.maximum(run.outcome.reception.sinr_db, -200)
    least_db = run.network.threshold_db
    low, high = colour_range or (least_db - 5, max(float(sinr_db.max()), least_db + 5))
    scale = {"colorscale": theme.SINR_SCALE, "zmin": low, "zmax": high}
    hover = "%{z:.1f} dB<extra></extra>"
    _cells(canvas, run, sinr_db, colorbar=colour_bar("SINR (dB)"), hovertemplate=hover, **scale)
    if (gaps := _gap_outline(run)) is not None:
        line = {"color": theme.ALARM, "width": 1}
        canvas.polygons([gaps], name=f"Below {least_db:g} dB", fillcolor=theme.ALARM, line=line)


def _gap_outline(run: Run) -> shapely.Geometry | None:
    grid, gaps = run.outcome.grid, ~run.outcome.reception.covered
    if not gaps.any():
        return None
    # One box for each stretch of gaps in a row. Whole numbers make neighbours meet exactly.
    edges = np.diff(np.pad(np.nan_to_num(grid.raster(gaps)), ((0, 0), (1, 1))), axis=1)
    (rows, starts), (_, ends) = np.nonzero(edges > 0), np.nonzero(edges < 0)
    outline = shapely.union_all(shapely.box(starts, rows, ends, rows + 1))
    return shapely.transform(outline, lambda xy: xy * grid.spacing_m + grid.bounds_m[:2])


def _draw_gaps(canvas: BaseMap, run: Run, _: Range | None) -> None:
    gaps = ~run.outcome.reception.covered
    colours = {"Covered": _COVERED, f"Not covered ({gaps.sum():,} cells)": theme.ALARM}
    flat_cells(canvas, run, colours, gaps)


def _draw_samples(canvas: BaseMap, run: Run, _: Range | None) -> None:
    # The last colour takes all deeper levels.
    levels = np.minimum(run.outcome.refinement_level, len(_LEVELS) - 1)
    colours = {"Interpolated in the search": _INTERPOLATED}
    for level in range(int(levels.max()) + 1):
        deeper = "+" if level == len(_LEVELS) - 1 else ""
        name = f"Level {level}{deeper}" if level else "Coarse grid"
        colours[f"{name} ({np.count_nonzero(levels == level):,})"] = _LEVELS[level]
    flat_cells(canvas, run, colours, levels + 1)


def _draw_buildings(canvas: BaseMap, run: Run, colour_range: Range | None) -> None:
    """Each place on a wall shows its worst floor. Numbers rank the most exposed buildings."""
    _cells(
        canvas, run, np.zeros(len(run.outcome.grid)), opacity=0, showscale=False, hoverinfo="none"
    )
    values = run.assessment.facades
    values = values.take(values.surface != MAST_ROOF)
    if not len(values):
        return
    falling = values.take(np.argsort(-values.e_v_per_m))
    _, firsts = np.unique(falling.points_m[:, :2], axis=0, return_index=True)
    shown = falling.take(np.sort(firsts)[::-1])
    canvas.points(
        shown.points_m,
        marker={"size": 7, "color": logarithm(shown.e_v_per_m), "coloraxis": "coloraxis"},
        customdata=np.column_stack([shown.e_v_per_m, shown.points_m[:, 2]]).astype(np.float32),
        hovertemplate="%{customdata[0]:.3r} V/m, %{customdata[1]:.1f} m up<extra></extra>",
    )
    low, high = colour_range or np.quantile(shown.e_v_per_m, [0.02, 1])
    canvas.figure.update_layout(coloraxis=exposure_colours("Exposure (V/m)", low, high))
    ranked = exposed_buildings(run)
    canvas.points(
        [_label_place_m(run, building) for building in ranked],
        name="Rank",
        mode="markers+text",
        text=[str(rank + 1) for rank in range(len(ranked))],
        textfont={"size": 10, "color": theme.INK},
        marker={"size": 17, "color": "white", "line": {"color": theme.INK, "width": 1.2}},
    )


def _label_place_m(run: Run, building: ExposedBuilding) -> tuple[float, float]:
    """On the building, near its worst point. That point itself may be its neighbour's too."""
    worst = shapely.Point(building.x_m, building.y_m)
    footprint = shapely.union_all([s.footprint for s in run.city.solids_of(building.osm_id)])
    near = footprint & worst.buffer(_LABEL_REACH_M)
    place = worst if near.is_empty else near.centroid
    return place.x, place.y


def _draw_walks(canvas: BaseMap, run: Run) -> None:
    walks_m = run.outcome.exposure.sample_walks_m
    group = {"legendgroup": "walks"}
    # A dark casing keeps a white line visible on both ends of the colour scale.
    canvas.lines(walks_m, line={"color": "rgba(20,35,46,0.55)", "width": 2.6}, **group)
    canvas.lines(walks_m, line={"color": "white", "width": 1.2}, **group)
    start = {"size": 7, "color": "white", "line": {"color": theme.INK, "width": 1.2}}
    canvas.points(walks_m[:, 0], name=f"{len(walks_m)} sample walks", marker=start, **group)


_DRAW: dict[Layer, Callable[[BaseMap, Run, Range | None], None]] = {
    "exposure": _draw_exposure,
    "sinr": _draw_sinr,
    "gaps": _draw_gaps,
    "samples": _draw_samples,
    "buildings": _draw_buildings,
}
