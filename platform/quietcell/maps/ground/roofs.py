"""The levels of one roof, from the cells of a survey that lie on it."""

import math
from collections.abc import Iterator

import numpy as np
import rasterio.features
import shapely
from scipy import ndimage, sparse

from quietcell.maps.features import joined, polygons
from quietcell.maps.ground.sheets import Heights, Lattice, Mask
from quietcell.model.city import Footprint

# Assumptions.
#: A roof steps where it jumps by this from one cell to the next, which is nearly a storey.
STEP_M = 2.5
#: A level is at least this wide, and has this share of its roof, kept within a range of areas.
#: What is smaller is a chimney, a dormer or a lift's housing.
LEVEL_WIDTH_M, LEVEL_SHARE, LEVEL_AREA_RANGE_M2 = 1.5, 0.1, (5.0, 40.0)
#: A level's height is this quantile of its cells: the top of a flat roof, and just under a ridge.
QUANTILE = 0.9
#: A roof's cells lie within this of a plane through their neighbours, plus a share of the cell.
ROUGHNESS_M, ROUGHNESS_PER_CELL = 0.25, 0.3

_AROUND = np.ones((3, 3), bool)


def planar(heights_m: Heights, cell_m: float) -> Mask:
    """The cells that belong to some even patch of three by three. Few of a crown's do."""
    ramp = np.array([[-1.0, 0, 1]] * 3)
    z = heights_m.astype(float)
    mean, squares = (ndimage.correlate(each, _AROUND / 9) for each in (z, z * z))
    tilts = sum(ndimage.correlate(z, each) ** 2 for each in (ramp, ramp.T)) / 54
    is_even = squares - mean**2 - tilts <= (ROUGHNESS_M + ROUGHNESS_PER_CELL * cell_m) ** 2
    return np.asarray(ndimage.binary_dilation(is_even, _AROUND))


def overhanging(heights_m: Heights, own: Mask, unbuilt: Mask, cell_m: float) -> Mask:
    """The cells of an even surface that is well above a roof and goes on over unbuilt ground."""
    high = heights_m > np.quantile(heights_m[own], 0.2) + STEP_M
    if not ((high & own).any() and (high & unbuilt).any()):
        return np.zeros_like(own)
    first, second = _neighbours(high)
    joins = np.abs(heights_m.flat[first] - heights_m.flat[second]) <= max(1.0, cell_m / 2)
    graph = sparse.coo_array((joins[joins], (first[joins], second[joins])), (high.size,) * 2)
    count, labels = sparse.csgraph.connected_components(graph, directed=False)
    labels = labels.reshape(high.shape)
    inside, outside = (np.bincount(labels[high & each], minlength=count) for each in (own, unbuilt))
    return np.asarray(high & (outside > 0.1 * inside)[labels])


def _neighbours(cells: Mask) -> tuple[np.ndarray, np.ndarray]:
    """The flat indices of each two of these cells that share a side."""
    numbers = np.arange(cells.size).reshape(cells.shape)
    across = numbers[:, :-1][cells[:, :-1] & cells[:, 1:]]
    along = numbers[:-1][cells[:-1] & cells[1:]]
    return np.r_[across, along], np.r_[across + 1, along + cells.shape[1]]


def level_height_m(heights_m: Heights) -> float:
    """The height of one level, without what stands far out of the spread of its cells."""
    middle_m = np.median(heights_m)
    spread_m = np.median(np.abs(heights_m - middle_m))
    return float(np.quantile(heights_m[heights_m <= middle_m + 4 * spread_m + 1], QUANTILE))


def levels(heights_m: Heights, cells: Mask, inner: Mask, cell_m: float) -> list[tuple[Mask, float]]:
    """The cells of each level of a roof, and its height: by its ``inner`` cells, if it has some."""
    least = np.clip(LEVEL_SHARE * cells.sum(), *np.divide(LEVEL_AREA_RANGE_M2, cell_m**2))
    found, waiting = [], [cells]
    while waiting:
        part = waiting.pop()
        if pieces := _split(heights_m, part, cell_m, max(least, 4)):
            waiting += pieces
        else:
            telling = part & inner if (part & inner).sum() >= max(4, part.sum() / 5) else part
            found.append((part, level_height_m(heights_m[telling])))
    # Levels of nearly one height are one, even if they do not touch.
    merged: list[tuple[Mask, float]] = []
    for part, height_m in sorted(found, key=lambda level: -level[0].sum()):
        gaps_m = [abs(height_m - other_m) for _, other_m in merged]
        if gaps_m and min(gaps_m) < STEP_M / 2:
            merged[int(np.argmin(gaps_m))][0][part] = True
        else:
            merged.append((part.copy(), height_m))
    return merged


def _split(heights_m: Heights, cells: Mask, cell_m: float, least: float) -> list[Mask]:
    """The pieces above and below the clearest step, if there is one with a level on either side."""
    if np.count_nonzero(cells) < 2 * least or np.ptp(heights_m[cells]) < STEP_M:
        return []
    side = max(round(LEVEL_WIDTH_M / cell_m), 2)
    for threshold_m in _steps_m(heights_m, cells, cell_m, least):
        sides = []
        for half in (cells & (heights_m > threshold_m), cells & (heights_m <= threshold_m)):
            labels, _ = ndimage.label(half)
            wide = np.unique(labels[ndimage.binary_erosion(half, np.ones((side, side)))])
            sizes = np.bincount(labels.ravel())
            sides.append([labels == label for label in wide if sizes[label] >= least])
        if all(sides):
            return [*sides[0], *sides[1]]
    return []


def _steps_m(heights_m: Heights, cells: Mask, cell_m: float, least: float) -> Iterator[float]:
    """Heights whose contour runs mostly along walls and not over slopes, the clearest first."""
    first, second = _neighbours(cells)
    low_m, high_m = np.sort([heights_m.flat[first], heights_m.flat[second]], axis=0)
    is_wall = high_m - low_m >= min(STEP_M, 1 + cell_m)
    values_m = np.sort(heights_m[cells])
    count = math.ceil(least)
    tried_m = np.arange(values_m[count - 1] + 0.25, values_m[-count], 0.5)
    walls, slopes = (
        np.searchsorted(np.sort(low_m[which]), tried_m, "right")
        - np.searchsorted(np.sort(high_m[which]), tried_m, "right")
        for which in (is_wall, ~is_wall)
    )
    scores = (walls + 1) / (walls + slopes + 2)
    for _ in range(4):
        if not len(scores) or scores.max() < 0.5:
            return
        best_m = tried_m[scores.argmax()]
        scores[np.abs(tried_m - best_m) < STEP_M] = 0
        yield float(best_m)


def divided(footprint: Footprint, lattice: Lattice, parts: list[Mask]) -> list[Footprint]:
    """A footprint in one piece for each set of cells. The rest of it goes to the nearest."""
    labels = np.zeros(lattice.shape, np.int32)
    for number, part in enumerate(parts, 1):
        labels[part] = number
    nearest = ndimage.distance_transform_edt(
        labels == 0, return_distances=False, return_indices=True
    )
    west, south, _, _ = np.subtract(lattice.bounds_m, lattice.spacing_m / 2)
    shapes = list(rasterio.features.shapes(labels[tuple(nearest)]))
    # With a corner at every cell, neighbours share their corners, and so are straightened alike.
    regions = shapely.segmentize([shapely.geometry.shape(shape) for shape, _ in shapes], 1.001)
    regions = shapely.transform(regions, np.rint)
    regions = shapely.coverage_simplify(
        regions, max(1.5, 1.5 / lattice.spacing_m), simplify_boundary=False
    )
    regions = shapely.transform(
        shapely.simplify(regions, 0), lambda at: at * lattice.spacing_m + (west, south)
    )
    owners = np.array([number for _, number in shapes])
    pieces = []
    for number in range(1, len(parts) + 1):
        region = shapely.union_all(shapely.make_valid(regions[owners == number]))
        pieces.append(joined(polygons(shapely.intersection(footprint, region, grid_size=0.001))))
    return pieces
