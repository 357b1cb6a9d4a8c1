"""Square grids in a city's metres, and heights on them that are kept on disk."""

import hashlib
import itertools
import math
import os
import tempfile
import weakref
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray

from quietcell.model.projection import Floats
from quietcell.model.rasters import TILE_SAMPLES, Bounds, Tile, TiledRaster, TileKey

#: Rows run northwards. NaN where nothing is known.
Heights = NDArray[np.float32]
Mask = NDArray[np.bool_]

#: Rasters are worked on in squares of this many samples a side.
BLOCK_SAMPLES = 4 * TILE_SAMPLES
#: A raster is stored with a wider spacing if it would hold more: this is 23 km square at 2 m.
MAX_SAMPLES = 1 << 27
_TILE_BYTES = 4 * TILE_SAMPLES**2


@dataclass(frozen=True)
class Lattice:
    """A rectangle of samples. Sample (0, 0) lies at ``anchor_m``, and need not be among them."""

    anchor_m: tuple[float, float]
    spacing_m: float
    columns: range
    rows: range

    @classmethod
    def over(
        cls, bounds_m: ArrayLike, spacing_m: float, anchor_m: tuple[float, float]
    ) -> "Lattice":
        """The samples that span some bounds."""
        low, high = np.round((np.reshape(bounds_m, (2, 2)) - anchor_m) / spacing_m, 3)
        columns, rows = (
            range(math.floor(a), math.ceil(b) + 1) for a, b in zip(low, high, strict=True)
        )
        return cls(anchor_m, spacing_m, columns, rows)

    @classmethod
    def to_store(
        cls, bounds_m: ArrayLike, spacing_m: float, anchor_m: tuple[float, float]
    ) -> "Lattice":
        """The same, within ``MAX_SAMPLES`` and counted from its own south-western sample."""
        size = math.prod(cls.over(bounds_m, spacing_m, anchor_m).shape)
        whole = cls.over(bounds_m, spacing_m * math.ceil(math.sqrt(size / MAX_SAMPLES)), anchor_m)
        west, south = (round(edge, 3) for edge in whole.bounds_m[:2])
        return cls((west, south), whole.spacing_m, *map(range, whole.shape[::-1]))

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.rows), len(self.columns)

    @property
    def x_m(self) -> Floats:
        return self.anchor_m[0] + np.arange(self.columns.start, self.columns.stop) * self.spacing_m

    @property
    def y_m(self) -> Floats:
        """Shape (rows, 1), so that it broadcasts with ``x_m``."""
        rows = np.arange(self.rows.start, self.rows.stop)[:, None]
        return self.anchor_m[1] + rows * self.spacing_m

    @property
    def bounds_m(self) -> Bounds:
        (x, y), step = self.anchor_m, self.spacing_m
        columns, rows = self.columns, self.rows
        return (
            x + columns[0] * step,
            y + rows[0] * step,
            x + columns[-1] * step,
            y + rows[-1] * step,
        )

    def blocks(self) -> Iterator["Lattice"]:
        rows, columns = (range(0, count, BLOCK_SAMPLES) for count in self.shape)
        for row, column in itertools.product(rows, columns):
            yield replace(
                self,
                columns=self.columns[column : column + BLOCK_SAMPLES],
                rows=self.rows[row : row + BLOCK_SAMPLES],
            )

    def grown(self, samples: int) -> "Lattice":
        columns, rows = (
            range(r.start - samples, r.stop + samples) for r in (self.columns, self.rows)
        )
        return replace(self, columns=columns, rows=rows)

    def __and__(self, other: "Lattice") -> "Lattice":
        pairs = (self.columns, other.columns), (self.rows, other.rows)
        columns, rows = (range(max(a.start, b.start), min(a.stop, b.stop)) for a, b in pairs)
        return replace(self, columns=columns, rows=rows)

    def index_of(self, part: "Lattice") -> tuple[slice, slice]:
        """Where a part of this lattice lies in an array of its shape."""
        row, column = part.rows.start - self.rows.start, part.columns.start - self.columns.start
        return slice(row, row + len(part.rows)), slice(column, column + len(part.columns))

    def inside(self, area: shapely.Geometry) -> Mask:
        """Which samples lie in an area."""
        mask = np.zeros(self.shape, bool)
        for piece in shapely.get_parts(area):
            if piece.is_empty:
                continue
            part = self & Lattice.over(piece.bounds, self.spacing_m, self.anchor_m)
            if all(part.shape):
                mask[self.index_of(part)] |= shapely.contains_xy(piece, part.x_m, part.y_m)
        return mask

    def inside_any(self, areas: shapely.STRtree) -> Mask:
        near = areas.geometries[areas.query(shapely.box(*self.bounds_m))]
        return self.inside(shapely.GeometryCollection(list(shapely.get_parts(near))))


class HeightSource(Protocol):
    """Raster files, a gridded cloud or a mesh, in a city's metres."""

    @property
    def name(self) -> str: ...
    @property
    def bounds_m(self) -> Bounds: ...
    @property
    def pixel_m(self) -> float: ...
    @property
    def anchor_m(self) -> tuple[float, float]:
        """The centre of a pixel."""

    def read(self, lattice: Lattice) -> Heights: ...


class Sheet:
    """Values without bounds, in tiles of a temporary file, so that an area costs no memory."""

    def __init__(self, kind: type = np.float32, blank: float = np.nan) -> None:
        self._kind, self._blank = kind, blank
        self._file = tempfile.TemporaryFile(prefix="quietcell-")  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        #: Where each tile starts in the file.
        self.offsets: dict[TileKey, int] = {}

    def tile(self, key: TileKey) -> NDArray[Any]:
        if key not in self.offsets:
            return np.full((TILE_SAMPLES, TILE_SAMPLES), self._blank, self._kind)
        content = bytearray(os.pread(self._file.fileno(), _TILE_BYTES, self.offsets[key]))
        return np.frombuffer(content, self._kind).reshape(TILE_SAMPLES, TILE_SAMPLES)

    def _put(self, key: TileKey, tile: NDArray[Any]) -> None:
        self._file.seek(self.offsets.setdefault(key, len(self.offsets) * _TILE_BYTES))
        self._file.write(tile.tobytes())
        self._file.flush()

    def read(self, lattice: Lattice) -> NDArray[Any]:
        values: NDArray[Any] = np.full(lattice.shape, self._blank, self._kind)
        for key, in_lattice, in_tile in _tiles_of(lattice):
            if key in self.offsets:
                values[in_lattice] = self.tile(key)[in_tile]
        return values

    def write(self, lattice: Lattice, values: NDArray[Any]) -> None:
        for key, in_lattice, in_tile in _tiles_of(lattice):
            tile = self.tile(key)
            tile[in_tile] = values[in_lattice]
            self._put(key, tile)

    def combine(self, cells: NDArray[np.int64], values: ArrayLike, how: np.ufunc) -> None:
        """Fold values into the samples at these columns and rows, shape (n, 2)."""
        tiles, within = np.divmod(cells, TILE_SAMPLES)
        codes = (tiles[:, 0] << 32) + tiles[:, 1]
        order = np.argsort(codes, kind="stable")
        flat = within[:, 1] * TILE_SAMPLES + within[:, 0]
        given: NDArray[Any] = np.broadcast_to(values, len(cells)).astype(self._kind)
        for which in np.split(order, np.flatnonzero(np.diff(codes[order])) + 1):
            if len(which):
                column, row = tiles[which[0]].tolist()
                tile = self.tile((column, row))
                how.at(tile.reshape(-1), flat[which], given[which])
                self._put((column, row), tile)


def _tiles_of(lattice: Lattice) -> Iterator[tuple[TileKey, Any, Any]]:
    """Each tile that a lattice reaches, and where they meet in the one and in the other."""
    side = TILE_SAMPLES
    spans = (range(r[0] // side, r[-1] // side + 1) for r in (lattice.columns, lattice.rows))
    for column, row in itertools.product(*spans):
        columns, rows = (range(first * side, (first + 1) * side) for first in (column, row))
        tile = replace(lattice, columns=columns, rows=rows)
        shared = tile & lattice
        yield (column, row), lattice.index_of(shared), tile.index_of(shared)


class _SheetTiles(Mapping[TileKey, Tile]):
    def __init__(self, sheet: Sheet) -> None:
        self._sheet = sheet

    def __getitem__(self, key: TileKey) -> Tile:
        if key not in self._sheet.offsets:
            raise KeyError(key)
        return self._sheet.tile(key)

    def __iter__(self) -> Iterator[TileKey]:
        return iter(self._sheet.offsets)

    def __len__(self) -> int:
        return len(self._sheet.offsets)


def tiled(lattice: Lattice, heights_m: Iterator[Heights]) -> TiledRaster:
    """A raster from the heights of each of ``lattice.blocks()``, which have no voids."""
    sheet, digest = Sheet(np.int32, 0), hashlib.sha256(repr(lattice).encode())
    for block, block_m in zip(lattice.blocks(), heights_m, strict=True):
        heights_mm = np.rint(block_m * np.float64(1000)).astype(np.int32)
        sheet.write(block, heights_mm)
        digest.update(heights_mm.tobytes())
    rows, columns = lattice.shape
    return TiledRaster(
        origin_m=lattice.anchor_m,
        spacing_m=lattice.spacing_m,
        rows=rows,
        columns=columns,
        tiles=_SheetTiles(sheet),
        digest=digest.hexdigest(),
    )


def shared_bounds(first_m: ArrayLike, second_m: ArrayLike) -> Bounds | None:
    """Where two boxes overlap, if they do."""
    both = np.array([first_m, second_m], float)
    (west, south), (east, north) = both[:, :2].max(0).tolist(), both[:, 2:].min(0).tolist()
    return (west, south, east, north) if west <= east and south <= north else None


def widened(bounds_m: ArrayLike, margin_m: float) -> Bounds:
    west, south, east, north = np.asarray(bounds_m, float).tolist()
    return west - margin_m, south - margin_m, east + margin_m, north + margin_m
