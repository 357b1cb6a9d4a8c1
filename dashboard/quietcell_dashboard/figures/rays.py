"""The buildings around a point, and the rays that reach it, in three dimensions."""

from collections.abc import Sequence
from itertools import groupby

import numpy as np
import plotly.graph_objects as go
import shapely
from numpy.typing import NDArray

from quietcell import CityMap
from quietcell import Path as RayPath
from quietcell.present.figures import padded, theme

#: Strongest first.
RAY_COLOURS = ("#ea580c", "#0d9488", "#4f46e5", "#c026d3", "#64748b")
_AROUND_RAYS_M = 30.0

#: What happens at each letter of a ray's ``interactions``: once, and several times in a row.
_EVENTS = {
    "W": ("off a wall", "off {} walls"),
    "G": ("off the ground", "off the ground {} times"),
    "R": ("off a roof", "off {} roofs"),
    "D": ("around an edge", "around {} edges"),
    "K": ("over a roof", "over {} roof edges"),
    "S": ("scattered by a facade", "scattered {} times"),
}


def route_in_words(ray: RayPath) -> str:
    """Such as "Around an edge, then off 2 walls"."""
    steps = [(letter, len(list(repeats))) for letter, repeats in groupby(ray.interactions)]
    words = [_EVENTS[letter][count > 1].format(count) for letter, count in steps]
    return ", then ".join(words).capitalize() or "Direct line of sight"


def ray_scene(city: CityMap, rays: Sequence[RayPath]) -> go.Figure:
    """``rays`` run from one mast to one point, strongest first, in the city's coordinates."""
    mast_m, point_m = rays[0].vertices_m[[0, -1]]
    origin_m = np.append(point_m[:2], 0.0)
    corners_m = np.vstack([ray.vertices_m for ray in rays])[:, :2]
    region = shapely.box(*padded([*corners_m.min(0), *corners_m.max(0)], _AROUND_RAYS_M))
    figure = theme.new_figure(
        margin={"l": 0, "r": 0, "t": 0, "b": 0}, showlegend=False, paper_bgcolor="rgba(0,0,0,0)"
    )
    _add_ground(figure, region, origin_m)
    top_m = _add_buildings(figure, city, region, origin_m)
    for rank, (ray, colour) in enumerate(zip(rays, RAY_COLOURS, strict=False)):
        line = {"color": colour, "width": 7 if rank == 0 else 4}
        label = f"{route_in_words(ray)}<extra></extra>"
        figure.add_scatter3d(
            **_xyz(ray.vertices_m - origin_m), mode="lines", line=line, hovertemplate=label
        )
    _add_ends(figure, mast_m - origin_m, point_m - origin_m)
    west, south, east, north = region.bounds
    size_m = np.array([east - west, north - south, max(top_m, mast_m[2]) + 5])
    _frame(figure, size_m, towards_mast=mast_m[:2] - point_m[:2])
    return figure


def _xyz(vertices_m: NDArray[np.float64]) -> dict[str, NDArray[np.float32]]:
    return dict(zip("xyz", vertices_m.astype(np.float32).T, strict=True))


def _at_height(xy_m: NDArray[np.float64], height_m: float) -> NDArray[np.float64]:
    return np.column_stack([xy_m, np.full(len(xy_m), height_m)])


def _lid(footprint: shapely.Geometry, height_m: float) -> NDArray[np.float64]:
    """Triangles that cover a footprint, three rows each."""
    triangles = shapely.constrained_delaunay_triangles(footprint)
    corners_m = shapely.get_coordinates(triangles).reshape(-1, 4, 2)[:, :3]
    return _at_height(corners_m.reshape(-1, 2), height_m)


def _walls(ring_m: NDArray[np.float64], base_m: float, top_m: float) -> NDArray[np.float64]:
    low, high = _at_height(ring_m, base_m), _at_height(ring_m, top_m)
    return np.stack([low[:-1], low[1:], high[1:], low[:-1], high[1:], high[:-1]], 1).reshape(-1, 3)


def _add_mesh(figure: go.Figure, triangles_m: NDArray[np.float64], **style: object) -> None:
    i, j, k = np.arange(len(triangles_m)).reshape(-1, 3).T
    figure.add_mesh3d(**_xyz(triangles_m), i=i, j=j, k=k, hoverinfo="skip", **style)


def _add_ground(figure: go.Figure, region: shapely.Geometry, origin_m: NDArray[np.float64]) -> None:
    flat = {"ambient": 1.0, "diffuse": 0.0, "specular": 0.0}
    _add_mesh(figure, _lid(region, 0.0) - origin_m, color=theme.STREET, lighting=flat)


def _add_buildings(
    figure: go.Figure, city: CityMap, region: shapely.Geometry, origin_m: NDArray[np.float64]
) -> float:
    """Translucent, or they would hide the rays in the streets. Returns the tallest top."""
    triangles, eaves = [], []
    solids = city.near(region).solids
    for solid in solids:
        for part in shapely.get_parts(solid.footprint & region):
            for ring in shapely.get_rings(part):
                ring_m = shapely.get_coordinates(ring)
                triangles.append(_walls(ring_m, solid.min_height_m, solid.height_m))
                eaves += [_at_height(ring_m, solid.height_m), np.full((1, 3), np.nan)]
            triangles.append(_lid(part, solid.height_m))
    if eaves:
        light = {"ambient": 0.72, "diffuse": 0.45, "specular": 0.0, "fresnel": 0.0}
        look = {"color": "#dbe2e9", "opacity": 0.6, "flatshading": True, "lighting": light}
        _add_mesh(figure, np.vstack(triangles) - origin_m, **look)
        line = {"color": theme.BUILDING_EDGE, "width": 1.5}
        figure.add_scatter3d(
            **_xyz(np.vstack(eaves) - origin_m), mode="lines", line=line, hoverinfo="skip"
        )
    return max((solid.height_m for solid in solids), default=0.0)


def _add_ends(figure: go.Figure, mast_m: NDArray[np.float64], point_m: NDArray[np.float64]) -> None:
    pole = np.array([[*mast_m[:2], 0.0], mast_m])
    figure.add_scatter3d(
        **_xyz(pole), mode="lines", line={"color": theme.MUTED, "width": 3}, hoverinfo="skip"
    )
    marker = {"size": 5, "color": [theme.MAST, theme.INK], "opacity": 1}
    figure.add_scatter3d(
        **_xyz(np.array([mast_m, point_m])), mode="markers", marker=marker, hoverinfo="skip"
    )
    # Unlike a trace's text, these are never hidden by a building.
    look = {"showarrow": False, "bgcolor": "rgba(255,255,255,0.85)", "font": {"size": 12}}
    labels = [
        dict(zip("xyz", place_m.tolist(), strict=True), text=text, yshift=shift, **look)
        for place_m, text, shift in ((mast_m, "Mast", 20), (point_m, "This spot", -20))
    ]
    figure.update_layout(scene_annotations=labels)


def _frame(
    figure: go.Figure, size_m: NDArray[np.float64], *, towards_mast: NDArray[np.float64]
) -> None:
    """True proportions, seen from above and from the side, with the mast on the left."""
    bearing = np.arctan2(towards_mast[1], towards_mast[0]) + np.radians(115)
    eye = {"x": 0.9 * np.cos(bearing), "y": 0.9 * np.sin(bearing), "z": 1.05}
    hidden = {"visible": False, "showspikes": False}
    figure.update_scenes(
        xaxis=hidden,
        yaxis=hidden,
        zaxis=hidden | {"range": [-0.1, size_m[2]]},
        aspectmode="manual",
        aspectratio=dict(zip("xyz", 1.6 * size_m / np.linalg.norm(size_m), strict=True)),
        camera={"eye": eye, "center": {"x": 0, "y": 0, "z": -0.12}},
        dragmode="turntable",
    )
