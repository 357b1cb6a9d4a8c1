"""Trees from a raster of their heights, or from a point cloud."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import shapely
from scipy import ndimage

from quietcell.maps.ground.frames import Setting
from quietcell.maps.ground.sheets import Heights, HeightSource, Lattice, tiled
from quietcell.model.city import CityMap
from quietcell_tracer import InputError
from quietcell_tracer.rasters import MAX_CANOPY_M

#: The tracer holds foliage no finer.
FINEST_M = 2.0
#: What is lower is a hedge, a car or a lawn, and shades no phone.
LOWEST_TREE_M = 2.0


def with_canopy(
    city: CityMap, source: HeightSource, setting: Setting, built: shapely.STRtree, *, is_cloud: bool
) -> CityMap:
    """The city with surveyed trees in place of its mapped ones. A cloud's are above the sea."""
    lattice = Lattice.to_store(source.bounds_m, max(source.pixel_m, FINEST_M), source.anchor_m)
    if is_cloud:  # A pulse also splits at the edge of a roof.
        built = shapely.STRtree(shapely.buffer(built.geometries, 1.5, quad_segs=1))
    wooded = too_high = known = 0

    def blocks() -> Iterator[Heights]:
        nonlocal wooded, too_high, known
        for block in lattice.blocks():
            around = block.grown(2)
            heights_m = source.read(around)
            if is_cloud:
                heights_m -= city.ground_m(around.x_m, around.y_m)
            is_tree = (heights_m >= LOWEST_TREE_M) & (heights_m <= MAX_CANOPY_M)
            is_tree &= ~around.inside_any(built)
            if is_cloud:  # Wires and lamp posts are one cell wide.
                is_tree = ndimage.binary_opening(is_tree, np.ones((2, 2)))
            own = around.index_of(block)
            wooded += int(is_tree[own].sum())
            too_high += int(np.sum(heights_m[own] > MAX_CANOPY_M))
            known += int(np.sum(heights_m[own] < LOWEST_TREE_M))
            yield np.where(is_tree, heights_m, 0)[own]

    canopy = tiled(lattice, blocks())
    if too_high > wooded + known:
        raise InputError(
            f"{source.name} is mostly over {MAX_CANOPY_M:g} m: a canopy's heights are metres above"
            " the ground, not above the sea"
        )
    surveyed = shapely.box(*canopy.bounds_m)
    if not len(built.query(surveyed, "dwithin", 200)):
        raise InputError(f"{source.name} does not cover the map: it reaches none of the buildings")
    mapped = tuple(v for v in city.vegetation if not surveyed.contains(v.footprint.centroid))
    gone = len(city.vegetation) - len(mapped)
    setting.note(
        f"Trees are from {source.name}, and cover {wooded / np.prod(lattice.shape):.0%} of it."
        + f" They replace {gone:,} mapped trees and woods." * bool(gone)
    )
    if too_high:
        setting.note(f"Canopy heights over {MAX_CANOPY_M:g} m were taken as voids: {too_high:,}.")
    return replace(city, canopy=canopy, vegetation=mapped)
