"""Terrain as a map shows it: a hill shade, and contours."""

import math

import numpy as np
from contourpy import contour_generator
from numpy.typing import NDArray

from quietcell_tracer import Terrain

#: Enough for a map of a thousand pixels, when smoothed.
MAX_SAMPLES = 200**2
#: From the north-west and 45° up, as maps are lit: east, north and up.
_TOWARDS_SUN = (-0.5, 0.5, math.sqrt(0.5))
_MAX_CONTOURS = 25


def hill_shade(terrain: Terrain) -> NDArray[np.float32]:
    """How much more light each sample gets than level ground, from -1 to 1."""
    northwards, eastwards = np.gradient(terrain.heights_m, terrain.spacing_m)
    east, north, up = _TOWARDS_SUN
    light = (up - east * eastwards - north * northwards) / np.hypot(
        1, np.hypot(eastwards, northwards)
    )
    return np.asarray(np.clip(2 * (light / up - 1), -1, 1), np.float32)


def contours(terrain: Terrain) -> tuple[float, list[NDArray[np.float64]]]:
    """A round interval in metres, and the lines of equal height at it."""
    low_m, high_m = float(terrain.heights_m.min()), float(terrain.heights_m.max())
    intervals_m = (2, 5, 10, 20, 50, 100, 200, 500)
    interval_m = next(step for step in intervals_m if high_m - low_m <= step * _MAX_CONTOURS)
    generator = contour_generator(z=terrain.heights_m, line_type="Separate")
    steps = range(math.floor(low_m / interval_m) + 1, math.ceil(high_m / interval_m))
    lines = (line for step in steps for line in generator.lines(step * interval_m))
    return interval_m, [np.asarray(line) * terrain.spacing_m + terrain.origin_m for line in lines]
