"""LAS and LAZ point clouds, read in chunks into grids of ground, roofs and crowns."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import laspy
import numpy as np
import pyproj

from quietcell.maps.ground.formats import SurveyFile, about
from quietcell.maps.ground.frames import Frame, Setting, UnplacedError
from quietcell.maps.ground.mosaic import named
from quietcell.maps.ground.sheets import Heights, Lattice, Sheet
from quietcell.model.rasters import Bounds
from quietcell_tracer import InputError
from quietcell_tracer.rasters import GROUND_RANGE_M

# The classes of the ASPRS's LAS specification.
UNCLASSIFIED, GROUND, VEGETATION, BUILDING, WATER, NOISE = (0, 1), 2, (3, 4, 5), 6, 9, (7, 18)
#: Of the grids of ground and crowns.
CELL_M = 2.0

_CHUNK_POINTS = 500_000
#: GeoTIFF's key for the unit of heights, and EPSG's codes for feet.
_VERTICAL_UNIT_KEY, _FEET = 4099, {9001: "m", 9002: "ft", 9003: "us-ft"}


@dataclass(frozen=True)
class CloudGrid:
    """One value for each cell, or their mean if ``counts`` is given. A ``HeightSource``."""

    name: str
    bounds_m: Bounds
    pixel_m: float
    values: Sheet
    counts: Sheet | None = None
    anchor_m: tuple[float, float] = (0.0, 0.0)

    def read(self, lattice: Lattice) -> Heights:
        columns, rows = (
            np.rint(at / self.pixel_m).astype(int) for at in (lattice.x_m, lattice.y_m)
        )
        own = Lattice(
            self.anchor_m,
            self.pixel_m,
            range(columns[0], columns[-1] + 1),
            range(rows[0, 0], rows[-1, 0] + 1),
        )
        values = self.values.read(own)
        if self.counts:
            counts = self.counts.read(own)
            values /= np.where(counts, counts, np.nan)
        return np.asarray(values[rows - rows[0], columns - columns[0]])


class Cloud:
    """The tiles of a point cloud, classified or not."""

    def __init__(self, files: Sequence[SurveyFile], setting: Setting) -> None:
        self.name, self._wanted_m = named(files), setting.wanted_m
        placed = _placed(files, setting)
        boxes_m = np.reshape([tile.bounds_m for tile in placed], (-1, 2))
        self._bounds_m: Bounds = (*boxes_m.min(axis=0).tolist(), *boxes_m.max(axis=0).tolist())
        # A roof's cell should hold a point or two.
        density = np.median([tile.points_per_m2 for tile in placed])
        self._roof_cell_m = 0.5 if density >= 8 else 1.0 if density >= 2 else CELL_M
        self._sums, self._counts = Sheet(blank=0), Sheet(blank=0)
        self._lowest, self._buildings, self._solid = Sheet(), Sheet(), Sheet()
        self._plants, self._pierced = Sheet(), Sheet()
        for tile in placed:
            with _reading(tile.file) as reader:
                count = 0
                for points in reader.chunk_iterator(_CHUNK_POINTS):
                    self._add(points, tile.frame)
                    count += len(points)
                if count < reader.header.point_count:
                    raise InputError(f"it is cut off after {count:,} points")
        if not self._lowest.offsets:
            raise InputError(f"{self.name} does not cover the map: it has no point there")

    def _add(self, points: Any, frame: Frame) -> None:
        xy_m = np.column_stack(frame.to_city(np.asarray(points.x), np.asarray(points.y)))
        z_m, kind = np.asarray(points.z) * frame.unit_m, np.asarray(points.classification)
        usable = ((xy_m >= self._wanted_m[:2]) & (xy_m <= self._wanted_m[2:])).all(axis=1)
        usable &= (GROUND_RANGE_M[0] <= z_m) & (z_m <= GROUND_RANGE_M[1])
        usable &= ~np.isin(kind, NOISE) & ~np.asarray(points.withheld, bool)
        is_last = np.asarray(points.return_number) >= np.asarray(points.number_of_returns)
        is_ground, is_plant = np.isin(kind, (GROUND, WATER)), np.isin(kind, VEGETATION)
        is_unknown = np.isin(kind, UNCLASSIFIED)
        for sheet, which, values, how, cell_m in (
            (self._sums, is_ground, z_m, np.add, CELL_M),
            (self._counts, is_ground, np.ones(len(z_m)), np.add, CELL_M),
            (self._lowest, usable, z_m, np.fmin, CELL_M),
            (self._plants, is_plant, z_m, np.fmax, CELL_M),
            # A pulse that goes on after an echo has met leaves.
            (self._pierced, is_unknown & ~is_last, z_m, np.fmax, CELL_M),
            (self._buildings, kind == BUILDING, z_m, np.fmax, self._roof_cell_m),
            # The lowest last echo is the roof, even under a tree.
            (self._solid, is_last & ~is_plant, z_m, np.fmin, self._roof_cell_m),
        ):
            taken = which & usable
            sheet.combine(np.rint(xy_m[taken] / cell_m).astype(np.int64), values[taken], how)

    def _grid(
        self, values: Sheet, cell_m: float = CELL_M, counts: Sheet | None = None
    ) -> CloudGrid:
        return CloudGrid(self.name, self._bounds_m, cell_m, values, counts)

    @property
    def ground(self) -> CloudGrid | None:
        """None unless the ground is classified."""
        return self._grid(self._sums, counts=self._counts) if self._counts.offsets else None

    @property
    def lowest(self) -> CloudGrid:
        return self._grid(self._lowest)

    @property
    def has_classified_buildings(self) -> bool:
        return bool(self._buildings.offsets)

    @property
    def roofs(self) -> CloudGrid:
        """Without classified buildings, whatever stopped the pulses."""
        sheet = self._buildings if self.has_classified_buildings else self._solid
        return self._grid(sheet, self._roof_cell_m)

    @property
    def crowns(self) -> CloudGrid | None:
        """None if neither classes nor echoes tell trees apart."""
        return next((self._grid(s) for s in (self._plants, self._pierced) if s.offsets), None)


@contextmanager
def _reading(file: SurveyFile) -> Iterator[Any]:
    with about(file.name):
        try:
            with laspy.open(file.path, laz_backend=laspy.LazBackend.Lazrs) as reader:
                yield reader
        except InputError:
            raise
        except (laspy.LaspyException, ValueError, RuntimeError) as error:
            raise InputError(f"it is cut off or damaged ({error})") from error


@dataclass(frozen=True)
class _Placed:
    file: SurveyFile
    frame: Frame
    bounds_m: Bounds
    points_per_m2: float


def _placed(files: Sequence[SurveyFile], setting: Setting) -> list[_Placed]:
    """The files that lie on the map, by their headers."""
    placed: list[_Placed] = []
    missed: list[InputError] = []
    for file in files:
        try:
            with _reading(file) as reader:
                header = reader.header
                if not header.point_count:
                    raise UnplacedError("it holds no points")
                bounds: Bounds = (*header.mins[:2].tolist(), *header.maxs[:2].tolist())
                frame = setting.frame(_system(header), bounds, _height_unit(header))
        except UnplacedError as error:
            missed.append(error)
            continue
        if bounds_m := frame.reach_m(bounds, setting.wanted_m):
            sides_m = np.ptp(frame.to_city(*np.reshape(bounds, (2, 2)).T), axis=1)
            density = header.point_count / max(math.prod(sides_m), 1)
            placed.append(_Placed(file, frame, bounds_m, density))
        else:
            missed.append(setting.missed(file.name, frame, bounds))
    if not placed:
        raise missed[0]
    if missed:
        setting.note(f"{len(missed):,} of the tiles of {named(files)} lie off the map.")
    return sorted(placed, key=lambda tile: tile.bounds_m)


def _system(header: Any) -> Any:
    try:
        return header.parse_crs()
    except pyproj.exceptions.CRSError:
        return None


def _height_unit(header: Any) -> str | None:
    keys = (key for record in header.vlrs for key in getattr(record, "geo_keys", ()))
    return next((_FEET.get(key.value_offset) for key in keys if key.id == _VERTICAL_UNIT_KEY), None)
