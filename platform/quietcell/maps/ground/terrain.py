"""Bare earth without voids, from heights that may have some."""

import math
import re
from collections.abc import Iterator

import numpy as np
import shapely
from scipy import ndimage, sparse
from scipy.sparse.linalg import spsolve

from quietcell.maps.ground.frames import Setting
from quietcell.maps.ground.mosaic import Mosaic
from quietcell.maps.ground.sheets import Heights, HeightSource, Lattice, Mask, Sheet, tiled
from quietcell.model.projection import Floats
from quietcell.model.rasters import TiledRaster
from quietcell_tracer import InputError, Terrain

#: Between the stored samples. Finer ground would show kerbs, and cost time in every ray.
SPACING_RANGE_M = (2.0, 10.0)
#: A place farther than this from any height is off the terrain, and not in a hole of it.
HOLE_REACH_M = 75.0
#: Beyond the source's edge no slope is known, so only this many of its pixels still count.
EDGE_REACH_PIXELS = 2
#: Ground that rises by this at most buildings' walls is their roofs.
ROOF_STEP_M = 2.0

#: Voids are filled exactly this many samples deep, and deeper ones from a coarse copy.
_BAND_SAMPLES = 16
_OVERVIEW_SAMPLES = 200
_SURFACE_MODELS = re.compile(
    r"\.hgt|srtm|copernicus_dsm|glo-?[39]0|aw3d|nasadem|astgtm", re.IGNORECASE
)


def terrain_of(
    source: HeightSource,
    setting: Setting,
    spots_m: Floats,
    *,
    what: str = "buildings",
    finest_m: float = SPACING_RANGE_M[0],
) -> TiledRaster:
    """The terrain of a source. ``spots_m``, shape (n, 2), are the places that it should cover."""
    pixel_m, coarsest_m = source.pixel_m, SPACING_RANGE_M[1]
    # A whole multiple or part of the pixel, so that a grid in the city's zone is not blurred.
    multiple = max(1, math.ceil(finest_m / pixel_m - 0.01))
    spacing_m = pixel_m * multiple / math.ceil(pixel_m / coarsest_m)
    lattice = Lattice.to_store(source.bounds_m, spacing_m, source.anchor_m)
    sheet, overview = _copied(source, lattice)
    survey = _Voids(lattice, spots_m, EDGE_REACH_PIXELS * max(pixel_m, spacing_m))
    is_stepped = isinstance(source, Mosaic) and source.is_in_whole_metres and pixel_m <= coarsest_m

    def blocks() -> Iterator[Heights]:
        for block in lattice.blocks():
            around = block.grown(3 * _BAND_SAMPLES) & lattice
            heights_m = sheet.read(around)
            void = np.isnan(heights_m)
            depths = _depths(void)
            survey.count(block, around, depths)
            if void.any():
                deep = depths > _BAND_SAMPLES
                heights_m[deep] = overview.height_m(around.x_m, around.y_m)[deep]
                heights_m = filled(heights_m)
            if is_stepped:
                heights_m = _without_terraces(heights_m, max(pixel_m / lattice.spacing_m, 1))
            yield heights_m[around.index_of(block)]

    raster = tiled(lattice, blocks())
    if survey.covered.sum() == 0:
        raise InputError(
            f"{source.name} does not cover the map: it has no height at any of the {what}"
        )
    low_m, high_m = np.quantile(raster.height_m(*spots_m[survey.covered].T), [0, 1])
    levels = " to ".join(dict.fromkeys(f"{level_m:z.0f}" for level_m in (low_m, high_m)))
    setting.note(
        f"The terrain is from {source.name}, at {pixel_m:.2g} m. It lies {levels} m above the sea"
        f" at the {what}."
    )
    if survey.holes and isinstance(source, Mosaic):
        area_m2 = survey.samples * lattice.spacing_m**2
        setting.note(
            f"Holes in the terrain that were filled: {survey.holes:,}, of {area_m2:,.0f} m²."
        )
    if uncovered := np.count_nonzero(~survey.covered):
        setting.note(
            f"The terrain does not cover {uncovered:,} of the {len(spots_m):,} {what}. Their ground"
            " is carried over from its edge, and may be far off: add the missing tiles."
        )
    if _SURFACE_MODELS.search(source.name):
        setting.note(
            f"{source.name} is a surface model, not bare earth: in a town it holds part of the"
            " buildings and trees, which then count twice. Prefer a national terrain model."
        )
    return raster


def _copied(source: HeightSource, lattice: Lattice) -> tuple[Sheet, Terrain]:
    """A source's heights, voids and all, and a coarse copy that has none."""
    sheet, step = Sheet(), math.ceil(max(lattice.shape) / _OVERVIEW_SAMPLES)
    shape = [math.ceil(count / step) for count in lattice.shape]
    sums, counts = np.zeros((2, math.prod(shape)))
    for block in lattice.blocks():
        heights_m = source.read(block)
        sheet.write(block, heights_m)
        rows, columns = np.nonzero(known := ~np.isnan(heights_m))
        coarse = (rows + block.rows.start) // step * shape[1] + (
            columns + block.columns.start
        ) // step
        sums += np.bincount(coarse, heights_m[known], len(sums))
        counts += np.bincount(coarse, minlength=len(sums))
    if not counts.any():
        raise InputError(
            f"{source.name} does not cover the map: it has only voids there, or values that are no"
            " heights in metres"
        )
    means_m = (sums / np.where(counts, counts, np.nan)).reshape(shape).astype(np.float32)
    x_m, y_m = np.add(lattice.anchor_m, (step - 1) / 2 * lattice.spacing_m)
    return sheet, Terrain((x_m, y_m), step * lattice.spacing_m, filled(means_m))


def _depths(void: Mask) -> Floats:
    """How many samples each lies from the nearest that has a height."""
    if void.all() or not void.any():
        return np.where(void, np.inf, 0)
    return np.asarray(ndimage.distance_transform_edt(void))


class _Voids:
    """Counts, block by block, the holes and the places that the heights reach."""

    def __init__(self, lattice: Lattice, spots_m: Floats, edge_reach_m: float) -> None:
        at = (spots_m - lattice.anchor_m) / lattice.spacing_m
        self._cells = np.rint(at).clip(0, np.subtract(lattice.shape[::-1], 1)).astype(np.intp)
        self._beyond = np.hypot(*(at - self._cells).T)
        self._beyond[self._beyond * lattice.spacing_m > edge_reach_m] = np.inf
        self.covered = np.zeros(len(spots_m), bool)
        self.holes = self.samples = 0

    def count(self, block: Lattice, around: Lattice, depths: Floats) -> None:
        first = block.columns.start, block.rows.start
        within = self._cells - first
        here = ((within >= 0) & (within < block.shape[::-1])).all(axis=1)
        own = around.index_of(block)
        away = depths[own][within[here, 1], within[here, 0]] + self._beyond[here]
        self.covered[here] = away * block.spacing_m <= HOLE_REACH_M
        # A void that reaches the window's edge is the sea, or the end of the survey. Each hole is
        # counted in the block that holds its first corner.
        labels, _ = ndimage.label(depths > 0)
        for number, spans in enumerate(ndimage.find_objects(labels), 1):
            sides = zip(spans, own, depths.shape, strict=True)
            if all(s.start > 0 and s.stop < n and o.start <= s.start < o.stop for s, o, n in sides):
                self.holes += 1
                self.samples += int(np.sum(labels[spans] == number))


def filled(heights_m: Heights) -> Heights:
    """Each void as the mean of its neighbours. That makes no pit, and keeps an even slope even."""
    rows, columns = np.nonzero(np.isnan(heights_m))
    if not len(rows):
        return heights_m
    # -1 is a known height, and -2 lies beyond the edge.
    numbers = np.pad(np.full(heights_m.shape, -1), 1, constant_values=-2)
    numbers[rows + 1, columns + 1] = own = np.arange(len(rows))
    steps = np.array([[0, 2, 1, 1], [1, 1, 0, 2]])[:, :, None]
    beside = rows + steps[0], columns + steps[1]
    others = numbers[beside]
    given = np.pad(np.nan_to_num(heights_m), 1)[beside].sum(axis=0, dtype=np.float64)
    side, void = np.nonzero(others >= 0)
    links = sparse.csc_array((np.ones(len(void)), (void, others[side, void])), (len(own),) * 2)
    laplacian = sparse.diags_array((others > -2).sum(axis=0).astype(float), format="csc") - links
    whole = heights_m.copy()
    whole[rows, columns] = spsolve(laplacian, given, permc_spec="MMD_AT_PLUS_A")
    return whole


def _without_terraces(heights_m: Heights, pixel_samples: float) -> Heights:
    """Whole metres make a gentle slope a flight of steps. No height moves by over half a metre."""
    sigma, size = 1.5 * pixel_samples, 2 * math.ceil(pixel_samples) + 1
    margin = math.ceil(4 * sigma)
    continued = np.pad(heights_m.astype(float), margin, "reflect", reflect_type="odd")
    smooth_m = ndimage.gaussian_filter(continued, sigma)[margin:-margin, margin:-margin]
    is_gentle = ndimage.morphological_gradient(heights_m, size) < 1.5
    return np.asarray(heights_m + is_gentle * np.clip(smooth_m - heights_m, -0.5, 0.5), np.float32)


def require_bare_earth(terrain: TiledRaster, source: HeightSource, built: shapely.STRtree) -> None:
    """Refuse a terrain that steps up at the buildings' walls, by more than its slope explains."""
    reach_m = max(source.pixel_m, terrain.spacing_m) + 1
    large = built.geometries[shapely.area(built.geometries) > (3 * reach_m) ** 2]
    large = large[shapely.intersects(large, shapely.box(*terrain.bounds_m))]
    outlines = large[:: len(large) // 200 + 1]
    rings = shapely.get_exterior_ring(shapely.get_geometry(outlines, 0))
    inner = shapely.buffer(outlines, -reach_m)
    rings, inner = rings[~shapely.is_empty(inner)], inner[~shapely.is_empty(inner)]
    walls = shapely.line_interpolate_point(
        rings[:, None], np.arange(12) / 12 + 0.04, normalized=True
    )
    ends_m = shapely.get_coordinates(shapely.shortest_line(inner[:, None], walls).ravel())
    inside_m, outwards_m = ends_m[::2], ends_m[1::2] - ends_m[::2]
    outside_m, farther_m = inside_m + 2 * outwards_m, inside_m + 4 * outwards_m
    is_open = np.ones(len(inside_m), bool)
    for points_m in (outside_m, farther_m):
        is_open[built.query(shapely.points(points_m), "dwithin", reach_m / 2)[0]] = False
    roof, street, beyond = (
        terrain.height_m(*p[is_open].T) for p in (inside_m, outside_m, farther_m)
    )
    if not len(roof):
        return
    step_m = min(np.median(roof - 2 * street + beyond), np.median(roof - street))
    if step_m > ROOF_STEP_M:
        raise InputError(
            f"{source.name} is a surface model, not bare earth: it rises by {step_m:.0f} m at the"
            " buildings' walls, so they would count twice. Import it with --surface"
        )


class BareEarth:
    """The ground that shows in a surface, between the buildings and the trees.

    An opening with a growing window takes away what is narrower than the window. What loses more
    than a slope could explain is an object (Pingel, Clarke and McBride, 2013).
    """

    _RADII = (1, 2, 3, 5, 7, 10, 13, 16)
    _SLOPE, _NOISE_M = 0.15, 0.3

    def __init__(self, surface: HeightSource, built: shapely.STRtree) -> None:
        self._surface = surface
        self._built = shapely.STRtree(
            shapely.buffer(built.geometries, 1 + surface.pixel_m, quad_segs=1)
        )
        self.name = f"the open ground in {surface.name}"
        self.bounds_m, self.pixel_m, self.anchor_m = (
            surface.bounds_m,
            surface.pixel_m,
            surface.anchor_m,
        )

    def read(self, lattice: Lattice) -> Heights:
        around = lattice.grown(2 * self._RADII[-1])
        heights_m = self._surface.read(around)
        heights_m[around.inside_any(self._built)] = np.nan
        void = np.isnan(heights_m)
        last_m = heights_m
        for radius in self._RADII:
            lowest_m = ndimage.minimum_filter(np.where(void, np.inf, last_m), 2 * radius + 1)
            opened_m = ndimage.maximum_filter(lowest_m, 2 * radius + 1)
            allowed_m = self._NOISE_M + self._SLOPE * radius * lattice.spacing_m
            opened_m[void] = np.nan
            heights_m = np.where(last_m - opened_m > allowed_m, np.nan, heights_m)
            last_m = opened_m
        return heights_m[around.index_of(lattice)]
