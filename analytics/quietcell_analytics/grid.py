"""The fine grid, and which of its cells a study has to cover.

Cell (column, row) is the square from ``column * spacing_m`` to ``(column + 1) * spacing_m`` in x,
and likewise in y, so studies in one coordinate system share their cells. Every per-cell array in
analytics has one entry for each target cell, from the south-west corner, row by row.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely.geometry.base import BaseGeometry

from quietcell_analytics.standing import Relief, indoors
from quietcell_tracer import InputError, Solid

#: Table I of the paper.
FINE_SPACING_M = 1.25
PHONE_HEIGHT_M = 1.5
#: Squares in a grid's bounding box: 2.5 km by 2.5 km at the default spacing.
MAX_SQUARES = 4_000_000
#: An assumption: a narrower gap between buildings is a mapping artefact, not a way in.
NARROWEST_PASSAGE_M = 1.0
#: An assumption: a covered way up to this wide is a gateway, which leaves a courtyard closed.
WIDEST_GATEWAY_M = 8.0


@dataclass(frozen=True, kw_only=True, eq=False)
class Grid:
    """A rectangle of squares, of which some are target cells."""

    spacing_m: float
    #: The column and row of the south-west square.
    first_column: int
    first_row: int
    #: Shape (rows, columns); row 0 is the southernmost.
    target: NDArray[np.bool_]
    #: Of the phone, above the ground.
    height_m: float = PHONE_HEIGHT_M

    def __len__(self) -> int:
        return len(self.columns)

    @property
    def shape(self) -> tuple[int, int]:
        return self.target.shape[0], self.target.shape[1]

    @property
    def bounds_m(self) -> tuple[float, float, float, float]:
        """The west, south, east and north edges."""
        rows, columns = self.shape
        return (
            self.first_column * self.spacing_m,
            self.first_row * self.spacing_m,
            (self.first_column + columns) * self.spacing_m,
            (self.first_row + rows) * self.spacing_m,
        )

    @cached_property
    def columns(self) -> NDArray[np.int64]:
        """Each cell's column, counted from x = 0."""
        return np.nonzero(self.target)[1].astype(np.int64) + self.first_column

    @cached_property
    def rows(self) -> NDArray[np.int64]:
        """Each cell's row, counted from y = 0."""
        return np.nonzero(self.target)[0].astype(np.int64) + self.first_row

    @cached_property
    def points_m(self) -> NDArray[np.float64]:
        """Each cell's centre at the phone's height, shape (cells, 3)."""
        centres_m = (np.column_stack([self.columns, self.rows]) + 0.5) * self.spacing_m
        return np.column_stack([centres_m, np.full(len(self), self.height_m)])

    @cached_property
    def index(self) -> NDArray[np.int32]:
        """Each square's cell number, or -1 where it is no target. Shape (rows, columns)."""
        index = np.full(self.shape, -1, np.int32)
        index[self.target] = np.arange(len(self))
        return index

    def squares_m(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """The x and y of every square's centre, target or not. Each has shape (rows, columns)."""
        rows, columns = np.indices(self.shape)
        return (
            (columns + self.first_column + 0.5) * self.spacing_m,
            (rows + self.first_row + 0.5) * self.spacing_m,
        )

    def locate(self, xy_m: NDArray[np.float64]) -> NDArray[np.int32]:
        """The cell that holds each point of shape (..., 2), or -1."""
        column = np.floor(xy_m[..., 0] / self.spacing_m).astype(np.int64) - self.first_column
        row = np.floor(xy_m[..., 1] / self.spacing_m).astype(np.int64) - self.first_row
        inside = (row >= 0) & (row < self.shape[0]) & (column >= 0) & (column < self.shape[1])
        return np.where(inside, self.index[row * inside, column * inside], np.int32(-1))

    def raster(self, values: NDArray[Any]) -> NDArray[np.float64]:
        """Per-cell values as an image of shape (rows, columns), with NaN off the target."""
        image = np.full(self.shape, np.nan)
        image[self.target] = values
        return image

    @classmethod
    def of_cells(
        cls,
        columns: NDArray[np.int64],
        rows: NDArray[np.int64],
        *,
        spacing_m: float,
        height_m: float = PHONE_HEIGHT_M,
    ) -> "Grid":
        """The smallest grid with these target cells."""
        first_column, first_row = int(columns.min()), int(rows.min())
        target = np.zeros((rows.max() - first_row + 1, columns.max() - first_column + 1), bool)
        target[rows - first_row, columns - first_column] = True
        return cls(
            spacing_m=spacing_m,
            first_column=first_column,
            first_row=first_row,
            target=target,
            height_m=height_m,
        )


def target_grid(
    area: BaseGeometry,
    solids: Sequence[Solid] = (),
    *,
    excluded: Iterable[BaseGeometry] = (),
    courtyards: bool = False,
    spacing_m: float = FINE_SPACING_M,
    height_m: float = PHONE_HEIGHT_M,
    terrain: Relief | None = None,
) -> Grid:
    """The cells whose centres lie on the public outdoor ground of ``area``.

    Ground beneath a raised solid counts. ``excluded`` is for water. Ground that buildings enclose
    on all sides counts only with ``courtyards``; pass the solids well beyond the area, so that a
    courtyard which its edge cuts is still recognised.
    """
    box = _bounding_grid(area, spacing_m=spacing_m, height_m=height_m)
    x_m, y_m = box.squares_m()
    built = shapely.union_all([s.footprint for s in solids if s.base_m <= height_m <= s.top_m])
    blocked = [built, *excluded]
    if not courtyards:
        raised = shapely.union_all([s.footprint for s in solids if s.base_m > height_m])
        blocked += _closed_off(built, raised)
    target = shapely.intersects_xy(area, x_m, y_m)
    for geometry in blocked:
        target &= ~shapely.intersects_xy(geometry, x_m, y_m)
    if terrain is not None:
        # On a slope, a solid that clears a phone at its own level may not clear it here.
        others = [s for s in solids if not s.base_m <= height_m <= s.top_m]
        under = target & shapely.intersects_xy(
            shapely.union_all([s.footprint for s in others]), x_m, y_m
        )
        points_m = np.column_stack([x_m[under], y_m[under], np.full(under.sum(), height_m)])
        target[under] = ~indoors(others, terrain, points_m)
    if not target.any():
        raise InputError("the area holds no public outdoor ground: make it larger")
    return Grid(
        spacing_m=spacing_m,
        first_column=box.first_column,
        first_row=box.first_row,
        target=target,
        height_m=height_m,
    )


def _bounding_grid(area: BaseGeometry, *, spacing_m: float, height_m: float) -> Grid:
    """All squares whose centres lie within the bounds of ``area``."""
    if area.is_empty or not spacing_m > 0:
        raise InputError("a grid needs an area and a spacing above 0")
    west, south, east, north = (edge_m / spacing_m - 0.5 for edge_m in area.bounds)
    first_column, first_row = math.ceil(west), math.ceil(south)
    rows, columns = math.ceil(north) - first_row, math.ceil(east) - first_column
    if rows * columns > MAX_SQUARES:
        raise InputError(
            f"the area has {rows * columns:,} cells of {spacing_m:g} m, and the limit is "
            f"{MAX_SQUARES:,}: make it smaller or the spacing wider"
        )
    return Grid(
        spacing_m=spacing_m,
        first_column=first_column,
        first_row=first_row,
        target=np.ones((rows, columns), bool),
        height_m=height_m,
    )


def _closed_off(built: BaseGeometry, raised: BaseGeometry) -> list[BaseGeometry]:
    """Closed courtyards, the gateways into them, and the slivers between buildings."""
    gateways = shapely.get_parts((raised & _closing(built, WIDEST_GATEWAY_M)).buffer(0) - built)
    sealed = _closing(shapely.union_all([built, *gateways]), NARROWEST_PASSAGE_M)
    outlines = shapely.polygons(shapely.get_exterior_ring(shapely.get_parts(sealed)))
    yards = shapely.union_all(outlines) - sealed
    into_yards = gateways[shapely.dwithin(gateways, yards, NARROWEST_PASSAGE_M)]
    return [yards, *into_yards, _closing(built, NARROWEST_PASSAGE_M)]


def _closing(geometry: BaseGeometry, width_m: float) -> BaseGeometry:
    """``geometry`` with its gaps up to ``width_m`` filled."""
    return geometry.buffer(width_m / 2, join_style="mitre").buffer(-width_m / 2, join_style="mitre")
