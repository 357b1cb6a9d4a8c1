"""The map on which a new study's roof and interferers are chosen."""

from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go
import shapely

from quietcell import CityMap
from quietcell.present.figures import BaseMap, padded, theme

#: A browser draws this many outlines without delay. A larger city is first shown as blocks.
MAX_SOLIDS = 4000
#: Half the side of the view after a click on those blocks.
_CLOSER_M = 400.0
_BLOCKS_ACROSS = 250

Point = Sequence[float]


def origin_m(city: CityMap) -> Point:
    """Clicks on this city's picker are measured from here, whatever part of it is in view."""
    return round(city.extent.centroid.x), round(city.extent.centroid.y)


def centre_m(city: CityMap, buildings: Sequence[str]) -> Point | None:
    """The middle of the chosen roofs, if any."""
    footprints = [solid.footprint for one in buildings for solid in city.solids_of(one)]
    return tuple(shapely.union_all(footprints).centroid.coords[0]) if footprints else None


def is_overview(city: CityMap, focus_m: Point | None) -> bool:
    return focus_m is None and len(city.solids) > MAX_SOLIDS


def picker(
    city: CityMap,
    *,
    focus_m: Point | None,
    buildings: Sequence[str],
    size_m: Point | None,
    interferers_m: Sequence[Point],
) -> go.Figure:
    """``focus_m`` is the place to look at; with None the whole city is in view."""
    if is_overview(city, focus_m):
        return _overview(city)
    is_large = len(city.solids) > MAX_SOLIDS
    whole_m = padded(shapely.total_bounds([solid.footprint for solid in city.solids]), 20)
    view_m = padded([*focus_m, *focus_m], _CLOSER_M) if focus_m and is_large else whole_m
    plan = BaseMap(city, origin_m=origin_m(city), view_m=view_m)
    centre = centre_m(city, buildings)
    if centre is not None and size_m is not None:
        half_m = np.divide(size_m, 2)
        plan.polygons(
            [shapely.box(*np.subtract(centre, half_m), *np.add(centre, half_m))],
            name="Area to cover",
            fillcolor="rgba(15,118,110,0.13)",
            line={"color": theme.SERIES[0], "width": 2},
        )
    plan.roof([solid.footprint for one in buildings for solid in city.solids_of(one)])
    plan.interferers(np.reshape(interferers_m, (-1, 2)))
    _label_buildings(plan, city.near(shapely.box(*padded(view_m, _CLOSER_M))))
    # The visitor's own zoom outlasts a redraw for as long as this stays the same.
    revision = str([round(edge_m) for edge_m in view_m])
    return plan.figure.update_layout(uirevision=revision, clickanywhere=True, legend=_INSIDE)


#: On the map, so that it keeps its size when the first entry appears.
_INSIDE = {"x": 0.01, "y": 0.99, "yanchor": "top", "bgcolor": "rgba(255,255,255,0.85)"}


def _label_buildings(plan: BaseMap, city: CityMap) -> None:
    tallest = {s.building_id: s for s in sorted(city.solids, key=lambda solid: solid.height_m)}
    solids = list(tallest.values())
    labels = [
        f"{theme.plain(solid.name or solid.building_id)}<br>{solid.height_m:.0f} m high"
        + " (estimated)" * solid.height_is_estimated
        for solid in solids
    ]
    if solids:
        spots_m = shapely.get_coordinates(shapely.point_on_surface([s.footprint for s in solids]))
        plan.points(spots_m, marker={"opacity": 0}, text=labels, hoverinfo="text")


def _overview(city: CityMap) -> go.Figure:
    spots_m = shapely.get_coordinates(shapely.centroid([solid.footprint for solid in city.solids]))
    block_m = float(np.ceil(np.ptp(spots_m, axis=0).max() / _BLOCKS_ACROSS))
    bare = CityMap(city.epsg, city.extent, (), water=city.water, credit=city.credit)
    view_m = padded([*spots_m.min(axis=0), *spots_m.max(axis=0)], 100)
    plan = BaseMap(bare, origin_m=origin_m(city), view_m=view_m)
    plan.cells(
        spots_m,
        np.ones(len(spots_m)),
        spacing_m=block_m,
        colorscale=[theme.BUILDING_EDGE] * 2,
        showscale=False,
        hovertemplate="Click to look closer<extra></extra>",
    )
    return plan.figure.update_layout(uirevision="overview", clickanywhere=True)
