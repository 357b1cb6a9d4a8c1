"""Figures of several masts, and of a ranking of roofs."""

import math

import plotly.graph_objects as go
import shapely

from quietcell.model.districts import RankedRoof, RoofRanking
from quietcell.model.results import Result, Run
from quietcell.present import words
from quietcell.present.figures import theme
from quietcell.present.figures.basemap import BaseMap, padded
from quietcell.present.figures.maps import base_map, draw_masts, flat_cells

#: One for each mast. The first are Paul Tol's light scheme, which colour blindness keeps apart.
_SERVED = (
    "#77aadd", "#ee8866", "#44bb99", "#eedd88", "#ffaabb",
    "#99ddff", "#bbcc33", "#aaaa00", "#b39ddb", "#8d6e63",
)  # fmt: skip
#: A roof's colour, by how many dB more exposure than the best it gives at most.
_BEHIND = (
    (1.0, "Within 1 dB of the best", "#0d9488"),
    (3.0, "1 to 3 dB more", "#8fd3c7"),
    (6.0, "3 to 6 dB more", "#f6e3a1"),
    (math.inf, "Over 6 dB more", "#e9a35c"),
)
_SHORT = "Falls short", "#b9564c"
#: So many roofs show their rank.
_NUMBERED = 20


def service_map(run: Run) -> go.Figure:
    """Which mast serves each cell."""
    canvas = base_map(run)
    canvas.roof(roof.outline for roof in run.chosen_roofs)
    names = (f"M{n} serves {one.served_share:.0%}" for n, one in enumerate(run.masts, 1))
    flat_cells(canvas, run, dict(zip(names, _SERVED, strict=False)), run.serving_mast)
    draw_masts(canvas, run)
    return canvas.figure.update_layout(margin={"t": 38})


def mast_gains_chart(result: Result) -> go.Figure:
    """The pedestrians' mean exposure under the best plan for each number of masts."""
    counts = [one.masts for one in result.mast_gains]
    most_v_per_m = max((one.mean_exposure_v_per_m for one in result.mast_gains), default=1.0)
    figure = theme.new_figure(
        xaxis={"title": "Masts", "tickvals": counts, "range": [0.7, len(counts) + 0.3]},
        yaxis={"title": "Mean exposure (V/m)", "range": [0, 1.1 * most_v_per_m]},
        showlegend=True,
    )
    for feasible, name, mode, colour in (
        (True, "Gives the coverage", "lines+markers", theme.SERIES[0]),
        (False, "Falls short", "markers", theme.ALARM),
    ):
        if plans := [one for one in result.mast_gains if one.feasible == feasible]:
            figure.add_scatter(
                x=[one.masts for one in plans],
                y=[one.mean_exposure_v_per_m for one in plans],
                name=name,
                mode=mode,
                line={"color": colour},
                marker={"size": 10, "color": colour},
                hovertemplate="%{y:.2r} V/m<extra></extra>",
            )
    return figure


def roofs_map(ranking: RoofRanking) -> go.Figure:
    """Each roof coloured by its exposure, with its mast. A point's first datum is its building."""
    outlines: dict[str, list[shapely.Geometry]] = {}
    for roof in ranking.outlines:
        outlines.setdefault(roof.name, []).append(roof.outline)
    bounds_m = shapely.total_bounds([ranking.area_m, *(r.outline for r in ranking.outlines)])
    origin_m = ranking.area_m.centroid.coords[0]
    canvas = BaseMap(ranking.city_map, origin_m=origin_m, view_m=padded(bounds_m.tolist(), 10))
    edge = {"color": theme.MUTED, "width": 0.8}
    for name, colour in (*(kind[1:] for kind in _BEHIND), _SHORT):
        own = [outlines[one.building] for one in ranking.roofs if _class_of(one) == name]
        canvas.polygons(map(shapely.union_all, own), name=name, fillcolor=colour, line=edge)
    canvas.polygons(
        [ranking.area_m], name="Area", line={"color": theme.INK, "width": 1.5, "dash": "dash"}
    )
    projection = ranking.city_map.projection
    for roofs, size in ((ranking.roofs[_NUMBERED:], 5), (ranking.roofs[:_NUMBERED][::-1], 18)):
        if roofs:
            canvas.points(
                [projection.to_metres(one.lon, one.lat) for one in roofs],
                mode="markers+text" if size > 5 else "markers",
                text=[str(one.rank) for one in roofs],
                textfont={"size": 10, "color": theme.INK},
                marker={"size": size, "color": "white", "line": {"color": theme.INK, "width": 1}},
                customdata=[[one.building, _described(one)] for one in roofs],
                hovertemplate="%{customdata[1]}<extra></extra>",
            )
    return canvas.figure.update_layout(margin={"t": 38})


def _class_of(roof: RankedRoof) -> str:
    if roof.behind_db is None:
        return _SHORT[0]
    return next(name for most_db, name, _ in _BEHIND if roof.behind_db <= most_db)


def _described(roof: RankedRoof) -> str:
    exposure = words.rough_field(roof.mean_exposure_v_per_m)
    return theme.plain(f"{roof.rank}. {roof.label}: {exposure} at {roof.eirp_dbm:.1f} dBm")
