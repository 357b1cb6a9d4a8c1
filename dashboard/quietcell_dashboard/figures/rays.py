"""The rays that reach a point, in words and in three dimensions."""

import math
from collections.abc import Sequence
from itertools import groupby

import numpy as np
import plotly.graph_objects as go

from quietcell import CityMap, Run
from quietcell import Path as RayPath
from quietcell.present.figures import padded, theme
from quietcell_dashboard.figures.scene import Scene

#: Strongest first. None is on the scale of exposure.
RAY_COLOURS = ("#ea580c", "#c026d3", "#854d0e", "#f472b6", "#334155")
_AROUND_RAYS_M = 30.0

#: What happens at each letter of a ray's ``interactions``: once, and several times in a row.
_EVENTS = {
    "W": ("off a wall", "off {} walls"),
    "G": ("off the ground", "off the ground {} times"),
    "R": ("off a roof", "off {} roofs"),
    "D": ("around an edge", "around {} edges"),
    "K": ("over a roof or a hill", "over {} edges"),
    "S": ("scattered by a facade", "scattered {} times"),
}


def route_in_words(ray: RayPath) -> str:
    """Such as "Around an edge, then off 2 walls"."""
    steps = [(letter, len(list(repeats))) for letter, repeats in groupby(ray.interactions)]
    words = [_EVENTS[letter][count > 1].format(count) for letter, count in steps]
    return ", then ".join(words).capitalize() or "Direct line of sight"


def ray_scene(run: Run, city: CityMap, rays: Sequence[RayPath]) -> go.Figure:
    """``rays`` run from one mast to one point, strongest first, in the city's coordinates."""
    corners_m = np.vstack([ray.vertices_m for ray in rays])[:, :2]
    scene = Scene(run, city, padded([*corners_m.min(0), *corners_m.max(0)], _AROUND_RAYS_M))
    for rank, (ray, colour) in enumerate(zip(rays, RAY_COLOURS, strict=False)):
        scene.line(ray.vertices_m, colour, 7 if rank == 0 else 4, route_in_words(ray))
    mast_m, point_m = rays[0].vertices_m[[0, -1]]
    scene.mark(point_m, "This spot", theme.INK)
    # Over the mast's shoulder, which is the side that the lit walls face.
    east_m, north_m = mast_m[:2] - point_m[:2]
    return scene.seen_from(math.atan2(north_m, east_m) + math.radians(50), rise=1.1)
