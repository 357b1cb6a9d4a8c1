"""An ambient map's tiles as one layer of the map."""

import math
from collections.abc import Sequence

import numpy as np

from quietcell.model.ambient import tile_cells
from quietcell.store import ambient as stored
from quietcell_dashboard.figures import layers

#: 2.7 MB for the browser. At 5 m, that is 25 km².
MAX_PIXELS = 1_000_000


def exposure_layer(tiles: Sequence[stored.AnyRow], value: str) -> layers.Layer | None:
    """A map that is too large is coarsened to each block's strongest square, so no peak is lost.

    The scale marks the lowest limit that any square's mix of bands has.
    """
    if not (done := [tile for tile in tiles if tile.key]):
        return None
    spacing_m, cells = done[0].spacing_m, tile_cells(done[0].spacing_m)
    places = np.array([(tile.tile_row, tile.tile_column) for tile in done])
    first, shape = places.min(axis=0), (np.ptp(places, axis=0) + 1) * cells
    step = math.ceil(math.sqrt(shape.prod() / MAX_PIXELS))
    image, limit_v_per_m = np.full(-(-shape // step), np.nan, np.float32), math.inf
    for tile in stored.values_of(done):
        rows, columns = np.nonzero(tile.outdoors)
        south, west = ((tile.row, tile.column) - first) * cells
        blocks = (south + rows) // step, (west + columns) // step
        np.fmax.at(image, blocks, getattr(tile, value)[rows, columns])
        judged = tile.outdoors & (tile.limit_ratio > 0)
        limits = tile.high_v_per_m[judged] / np.sqrt(tile.limit_ratio[judged])
        limit_v_per_m = float(limits.min(initial=limit_v_per_m))
    return layers.raster(
        image,
        corner_m=(first[::-1] * cells * spacing_m).tolist(),
        spacing_m=step * spacing_m,
        scale=layers.exposure_scale(limit_v_per_m if limit_v_per_m < math.inf else None),
        name=f"The strongest square in each {step * spacing_m:g} m" * (step > 1),
    )
