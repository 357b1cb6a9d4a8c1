"""A pitched roof as the tracer has it: a prism up to the eaves, and a screen along each ridge.

The screens lie within the true roof, so they never hide more than it does. They reflect nothing,
as a slope sends its reflection to the sky.
"""

from collections.abc import Iterator

import numpy as np
import shapely

from quietcell_tracer.solids import Solid, ridge_heights_m

_THICKNESS_M = 0.1
# A lower roof is flat at its top, a lower ridge is none, and a shorter one is an apex.
_LEAST_RISE_M, _LEAST_RIDGE_M = 0.3, 1.0


def prism_top_m(solid: Solid) -> float:
    """Where a solid's prism ends: below its top only if it has a pitched roof."""
    eaves_m = max(solid.eaves_m, solid.base_m + _THICKNESS_M)  # a roof without walls has a floor
    if solid.roof is None or solid.roof.ridges.is_empty or solid.top_m - eaves_m < _LEAST_RISE_M:
        return float(solid.top_m)
    return float(eaves_m)


def screens(solid: Solid, footprint: shapely.Polygon) -> Iterator[tuple[shapely.Polygon, float]]:
    """The outline and top of each screen on one valid polygon of a solid's footprint."""
    eaves_m = prism_top_m(solid)
    if solid.roof is None or eaves_m == solid.top_m:
        return
    ridges = shapely.get_parts(solid.roof.ridges)
    rises_m = ridge_heights_m(ridges, solid.roof.height_m) / solid.roof.height_m
    rises_m *= solid.top_m - eaves_m
    for ridge, rise_m in zip(shapely.force_2d(ridges), rises_m.tolist(), strict=True):
        if ridge.is_empty:
            continue
        if ridge.length < _LEAST_RIDGE_M:
            # A pyramid is half as wide at half its height, where a cross of screens spans it.
            apex = shapely.get_coordinates(ridge.centroid)[0]
            foot = shapely.get_coordinates(shapely.shortest_line(footprint.boundary, ridge))[0]
            x, y = (foot - apex) / 2
            ridge = shapely.multilinestrings(
                apex + np.array([[(x, y), (-x, -y)], [(y, -x), (-y, x)]])
            )
            rise_m /= 2
        strip = ridge.buffer(_THICKNESS_M / 2, cap_style="flat", join_style="mitre")
        for part in shapely.get_parts(strip.intersection(footprint)):
            if part.area > _THICKNESS_M**2 and rise_m >= _LEAST_RISE_M / 2:
                yield part, eaves_m + rise_m
