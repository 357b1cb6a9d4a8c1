"""Raster files in any coordinate system, read as one and a window at a time."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pyproj
import rasterio
from numpy.typing import ArrayLike
from rasterio.windows import Window

from quietcell.maps.ground.ascii_grids import as_geotiff
from quietcell.maps.ground.formats import CLOUD, SurveyFile, about
from quietcell.maps.ground.frames import Frame, Setting, UnplacedError
from quietcell.maps.ground.sheets import Heights, Lattice, widened
from quietcell.model.projection import Floats
from quietcell.model.rasters import Bounds
from quietcell_tracer import InputError
from quietcell_tracer.rasters import GROUND_RANGE_M

#: Files mark a void with one of these, whether or not they declare it.
VOIDS = (-32768, -32767, -9999, -999, 32767, 65535)
#: Of a file, at a time.
_MAX_WINDOW_PIXELS = 1 << 22
#: Between positions that are projected exactly. Those between them are off by a few millimetres.
_EXACT_EVERY_M = 250.0


@dataclass(frozen=True)
class _Tile:
    file: SurveyFile
    frame: Frame
    #: From the file's coordinates to columns and rows, which are whole at a pixel's centre.
    to_pixels: Floats
    shape: tuple[int, int]
    scale: float
    offset: float
    #: Within the wanted box, in the city's metres.
    bounds_m: Bounds
    pixel_m: float
    anchor_m: tuple[float, float]


class Mosaic:
    """Where tiles overlap the finest counts, and the others fill its voids."""

    def __init__(
        self, files: Sequence[SurveyFile], setting: Setting, *, nearest: bool = False
    ) -> None:
        """``nearest`` keeps walls and crowns sharp, where terrain is interpolated."""
        self.name = named(files)
        self._nearest = nearest
        self._open = lru_cache(maxsize=32)(_opened)
        #: Whether every height that was read so far is a whole number of metres.
        self.is_in_whole_metres = True
        tiles: list[_Tile] = []
        missed: list[InputError] = []
        for file in files:
            try:
                with about(file.name):
                    found = _tile(file, self._open(file), setting)
            except UnplacedError as error:
                missed.append(error)
                continue
            if isinstance(found, _Tile):
                tiles.append(found)
            else:
                missed.append(found)
        if not tiles:
            raise missed[0]
        if missed:
            setting.note(f"{len(missed):,} of the tiles of {self.name} lie off the map.")
        self._tiles: list[_Tile] = sorted(tiles, key=lambda t: (round(t.pixel_m, 1), t.bounds_m))
        self._boxes_m = np.array([widened(t.bounds_m, t.pixel_m) for t in self._tiles])
        self.pixel_m, self.anchor_m = self._tiles[0].pixel_m, self._tiles[0].anchor_m
        corners = np.reshape([tile.bounds_m for tile in self._tiles], (-1, 2))
        self.bounds_m: Bounds = (*corners.min(axis=0).tolist(), *corners.max(axis=0).tolist())

    def read(self, lattice: Lattice) -> Heights:
        """Metres at each sample. A sample between two tiles takes its neighbours from both."""
        sums, weights = np.zeros((2, *lattice.shape))
        west, south, east, north = lattice.bounds_m
        boxes = self._boxes_m
        reached = ((boxes[:, :2] <= (east, north)) & (boxes[:, 2:] >= (west, south))).all(axis=1)
        for number in np.flatnonzero(reached).tolist():
            tile = self._tiles[number]
            part = lattice & Lattice.over(boxes[number], lattice.spacing_m, lattice.anchor_m)
            where = lattice.index_of(part)
            if not (lacking := weights[where] < 0.999).any():
                continue
            with about(tile.file.name):
                its_sums, its_weights = self._sample(tile, *_pixels(tile, part))
            is_whole = lacking & (its_weights >= 0.999)
            sums[where] = np.where(is_whole, 0, sums[where]) + lacking * its_sums
            weights[where] = np.where(is_whole, 0, weights[where]) + lacking * its_weights
        # Beside a void the remaining neighbours would tilt a slope, so that is a void too.
        return (sums / np.where(weights >= 0.999, weights, np.nan)).astype(np.float32)

    def _sample(self, tile: _Tile, columns: Floats, rows: Floats) -> Floats:
        """The weighted sums of the pixels around each position, and the sums of their weights."""
        height, width = tile.shape
        if self._nearest:
            columns, rows = np.floor(columns + 0.5), np.floor(rows + 0.5)
        left, top = max(math.floor(columns.min()), 0), max(math.floor(rows.min()), 0)
        right, bottom = min(int(columns.max()) + 2, width), min(int(rows.max()) + 2, height)
        found = np.zeros((2, *columns.shape))
        if left >= right or top >= bottom:
            return found
        if (right - left) * (bottom - top) > _MAX_WINDOW_PIXELS and columns.size > 1:
            axis = int(np.argmax(columns.shape))
            halves = zip(
                np.array_split(columns, 2, axis), np.array_split(rows, 2, axis), strict=True
            )
            return np.concatenate([self._sample(tile, *half) for half in halves], axis + 1)
        pixels = self._metres(tile, Window(left, top, right - left, bottom - top))
        pixels = np.pad(pixels, 1, constant_values=np.nan)
        u = np.clip(columns - left + 1, 0, pixels.shape[1] - 1)
        v = np.clip(rows - top + 1, 0, pixels.shape[0] - 1)
        i, j = u.astype(np.intp), v.astype(np.intp)
        for right_of, below in [(0, 0)] if self._nearest else np.ndindex(2, 2):
            weights = (1 - np.abs(u - i - right_of)) * (1 - np.abs(v - j - below))
            values = pixels.take((j + below) * pixels.shape[1] + i + right_of, mode="clip")
            known = ~np.isnan(values)
            found[0] += weights * np.where(known, values, 0)
            found[1] += weights * known
        return found

    def _metres(self, tile: _Tile, window: Window) -> Heights:
        stored = self._open(tile.file).read(1, window=window, masked=True)
        raw = stored.data
        void = np.ma.getmaskarray(stored) | np.isin(raw, VOIDS) | ~(np.abs(raw) < 1e30)
        if not (~void & (raw < -90) & (raw != -99)).any():
            void |= raw == -99  # a void too, except on ground that really falls so low
        metres = (np.where(void, np.nan, raw) * tile.scale + tile.offset) * tile.frame.unit_m
        low, high = GROUND_RANGE_M
        metres[(metres < low) | (metres > high)] = np.nan
        self.is_in_whole_metres &= not (metres % 1 > 0).any()
        return np.asarray(metres, np.float32)


def named(files: Sequence[SurveyFile]) -> str:
    first = Path(files[0].name).name
    return first if len(files) == 1 else f"{first} and {len(files) - 1:,} more"


def _opened(file: SurveyFile) -> Any:
    if file.driver == CLOUD:
        raise InputError("it is a point cloud: give it with --surface")
    return rasterio.open(file.path, driver=file.driver)


def _tile(file: SurveyFile, raster: Any, setting: Setting) -> _Tile | InputError:
    """A file's place, or the error to give if no other file lies on the map either."""
    if raster.count >= 3 and raster.dtypes[0] == "uint8":
        raise InputError("it is a picture in colours, and holds no heights")
    if raster.transform.is_identity or raster.transform.is_degenerate:
        raise InputError("it does not say where it lies")
    # GDAL has moved a pixel-is-point file by half a pixel already.
    centres = np.reshape(raster.transform, (3, 3)) @ [[1, 0, 0.5], [0, 1, 0.5], [0, 0, 1]]
    to_pixels, (right, bottom) = np.linalg.inv(centres), np.subtract(raster.shape[::-1], 0.5)
    corners = _mapped(centres, [-0.5, -0.5, right, right], [-0.5, bottom, -0.5, bottom]).T
    bounds: Bounds = (*corners.min(axis=0).tolist(), *corners.max(axis=0).tolist())
    frame = setting.frame(_system(file, raster), bounds, raster.units[0])
    if not (bounds_m := frame.reach_m(bounds, setting.wanted_m)):
        return setting.missed(file.name, frame, bounds)
    if file.driver == "AAIGrid":
        file = replace(file, path=as_geotiff(file.path, raster.shape), driver="GTiff")
    middle = frame.from_city(*np.reshape(bounds_m, (2, 2)).mean(axis=0))
    column, row = np.floor(_mapped(to_pixels, *middle).round(4))
    near = _mapped(centres, [column, column + 1, column], [row, row, row + 1])
    anchor_m, *beside_m = np.column_stack(frame.to_city(*near))
    pixel_m = round(min(math.dist(anchor_m, other_m) for other_m in beside_m), 3)
    if not pixel_m > 0:
        raise InputError(
            "its pixels are smaller than a millimetre: is its coordinate system right?"
        )
    scale, offset = raster.scales[0], raster.offsets[0]
    # A file that was converted to metres may have kept the tag of the integers that it came from.
    is_float = raster.dtypes[0].startswith("float")
    if is_float and setting.unit:
        scale, offset = 1.0, 0.0
    if (scale, offset) != (1, 0):
        setting.note(
            f"The survey's values are scaled by {scale:g} and offset by {offset:g}, as tagged."
            + " If they are metres already: --ground-unit m." * is_float
        )
    x_m, y_m = anchor_m.round(3).tolist()
    return _Tile(file, frame, to_pixels, raster.shape, scale, offset, bounds_m, pixel_m, (x_m, y_m))


def _mapped(affine: Floats, x: ArrayLike, y: ArrayLike) -> Floats:
    return np.array([a * np.asarray(x) + b * np.asarray(y) + c for a, b, c in affine[:2]])


def _system(file: SurveyFile, raster: Any) -> str | None:
    if raster.crs:
        return str(raster.crs.to_wkt())
    if (sidecar := file.path.with_suffix(".prj")).is_file():
        try:
            return pyproj.CRS(sidecar.read_text("utf-8-sig", "replace")).to_wkt()
        except pyproj.exceptions.CRSError:
            raise InputError("its .prj file names no coordinate system") from None
    return None


def _pixels(tile: _Tile, lattice: Lattice) -> tuple[Floats, Floats]:
    """The column and row of a file at each sample."""
    west, south, east, north = lattice.bounds_m
    x_m, y_m = (
        np.linspace(low, high, 2 + int((high - low) / _EXACT_EVERY_M))
        for low, high in ((west, east), (south, north))
    )
    exact = _mapped(tile.to_pixels, *tile.frame.from_city(*np.meshgrid(x_m, y_m)))
    columns, rows = (
        _stretched(_stretched(at.T, lattice.shape[1]).T, lattice.shape[0]) for at in exact
    )
    return columns.round(4), rows.round(4)


def _stretched(values: Floats, count: int) -> Floats:
    """So many rows, evenly spaced from the first to the last, and linear in between."""
    at = np.linspace(0, len(values) - 1, count)
    first = np.minimum(at.astype(np.intp), len(values) - 2)
    return np.asarray(values[first] + (at - first)[:, None] * np.diff(values, axis=0)[first])
