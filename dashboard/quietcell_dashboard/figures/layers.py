"""What a map shows over its city, as JSON for ``assets/map``. Coordinates are the city's metres.

Rasters lie beneath the buildings and all else above, each in the order given. A ``name`` puts a
layer in the legend, and a ``scale`` its colour bar. Names, labels and tips are shown as text.
"""

import base64
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any, Literal, TypeAlias

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray

from quietcell import CityMap
from quietcell.present.figures import theme

Layer: TypeAlias = dict[str, Any]
#: One for all, or one for each.
Colours: TypeAlias = str | Sequence[str]

#: Outlines travel as whole numbers of this.
_STEP_M = 0.05
#: From pale to dark, which outlasts print and colour blindness. Red is kept for breaches.
_EXPOSURE_COLOURS = "#ffffe0 #eef8b4 #bfe6b2 #72c8bc #31a6c2 #2074b4 #28409a #2c1566 #14062e"


@dataclass(frozen=True)
class Scale:
    """Colours at even steps from ``low`` to ``high``. Values beyond take the colour of the end."""

    title: str
    unit: str
    low: float
    high: float
    #: As ``#rrggbb``.
    colours: Sequence[str]
    log: bool = False
    #: A value that is marked on the bar, and what it is called there.
    mark: tuple[float, str] | None = None

    def position(self, values: ArrayLike) -> NDArray[np.float64]:
        """0 at ``low`` and 1 at ``high``."""
        values, low, high = np.asarray(values, float), self.low, self.high
        if self.log:
            return np.asarray(np.log(np.maximum(values, low * 1e-6) / low) / np.log(high / low))
        return np.asarray((values - low) / (high - low))

    def rgb(self, values: ArrayLike) -> NDArray[np.uint8]:
        """Shape (n, 3)."""
        stops = np.array([list(bytes.fromhex(colour[1:])) for colour in self.colours])
        places = np.linspace(0, 1, len(stops))
        at = np.nan_to_num(np.ravel(self.position(values)))
        return np.column_stack([np.interp(at, places, one) for one in stops.T]).astype(np.uint8)

    def colours_of(self, values: ArrayLike) -> list[str]:
        return [f"#{row.tobytes().hex()}" for row in self.rgb(values)]


def exposure_scale(limit_v_per_m: float | None) -> Scale:
    """The same colours for the same field on every map, whatever the run and its rule."""
    mark = (limit_v_per_m, f"Limit {limit_v_per_m:.3g}") if limit_v_per_m else None
    return Scale("Exposure", "V/m", 0.01, 100, _EXPOSURE_COLOURS.split(), log=True, mark=mark)


def outlines(geometries: Iterable[shapely.Geometry]) -> list[list[list[int]]]:
    """For each geometry its rings or lines: x and y of the first corner, then the steps from it.

    A ring starts with a 1, a line with a 0. Outer rings run against their holes.
    """
    parts = np.array(list(geometries), object)
    found: list[list[list[int]]] = [[] for _ in parts]
    owners = np.arange(len(parts))
    for _ in range(2):  # A collection may hold a multi-polygon.
        parts, within = shapely.get_parts(parts, return_index=True)
        owners = owners[within]
    parts = shapely.orient_polygons(shapely.simplify(parts, _STEP_M))
    rings, of_part = shapely.get_rings(parts, return_index=True)
    is_line = shapely.get_dimensions(parts) == 1
    for closed, lines, whose in ((1, rings, owners[of_part]), (0, parts[is_line], owners[is_line])):
        corners = np.rint(shapely.get_coordinates(lines) / _STEP_M).astype(np.int64)
        counts = shapely.get_num_coordinates(lines)
        starts = np.cumsum(counts) - counts
        steps = np.diff(corners, axis=0, prepend=[[0, 0]])
        steps[starts[counts > 0]] = corners[starts[counts > 0]]
        flat = steps.ravel().tolist()
        for owner, start, count in zip(whose, starts, counts, strict=True):
            if count:
                found[owner].append([closed, *flat[2 * start : 2 * (start + count - closed)]])
    return found


def _layer(kind: str, *, scale: Scale | None = None, **content: Any) -> Layer:
    return {"kind": kind, "scale": scale and asdict(scale)} | content


def shapes(
    geometries: Iterable[shapely.Geometry],
    *,
    name: str = "",
    colour: Colours = theme.SERIES[0],
    fill: float = 0.15,
    tips: Sequence[str] | None = None,
    dashed: bool = False,
    width_px: float = 2,
    scale: Scale | None = None,
) -> Layer:
    """Polygons and lines. ``fill`` is the opacity within a polygon."""
    look = {"colour": colour, "fill": fill, "dashed": dashed, "width": width_px}
    return _layer(
        "shapes", name=name, outlines=outlines(geometries), tips=tips, scale=scale, **look
    )


def buildings(city: CityMap, ids: Iterable[str], **look: Any) -> Layer:
    """The footprints of buildings or of parts. ``look`` is as for ``shapes``."""
    ids = list(ids)
    parts: dict[str, list[shapely.Geometry]] = {osm_id: [] for osm_id in ids}
    for solid in city.solids:
        for osm_id in {solid.building_id, solid.osm_id} & parts.keys():
            parts[osm_id].append(solid.footprint)
    footprints = (shapely.union_all(parts[osm_id]) for osm_id in ids)
    look = {"fill": 0.7, "width_px": 1.5} | look
    return shapes(footprints, **look)


def guessed_heights(name: str = "Height is guessed", colour: str = "#f3cf8b") -> Layer:
    """Tints every building whose height is an estimate, once the map is close enough for them."""
    return _layer("guessed", name=name, colour=colour)


def markers(
    xy_m: ArrayLike,
    *,
    name: str = "",
    symbol: Literal["dot", "mast", "diamond", "target", "speck"] = "dot",
    colour: Colours | None = None,
    labels: Sequence[str] | None = None,
    tips: Sequence[str] | None = None,
    scale: Scale | None = None,
) -> Layer:
    """Points. A click on one that has a tip gives its own position.

    A mast or a diamond that is out of sight is pointed to from the map's edge.
    """
    places_m = np.atleast_2d(np.asarray(xy_m, float))[:, :2] if np.size(xy_m) else np.empty((0, 2))
    look = {"symbol": symbol, "colour": colour or (theme.MAST if symbol == "mast" else theme.INK)}
    places = places_m.round(2).tolist()
    return _layer("markers", name=name, at=places, labels=labels, tips=tips, scale=scale, **look)


def raster(
    values: ArrayLike, *, corner_m: Sequence[float], spacing_m: float, scale: Scale, name: str = ""
) -> Layer:
    """Rows run northwards from the south-west corner. NaN is left empty."""
    # Sixteen bits over five lengths of the scale keep the three digits that a hover shows.
    position = np.clip(scale.position(values), -2, 3)
    codes = np.nan_to_num(1 + np.rint((position + 2) / 5 * 65534)).astype("<u2")
    return _layer("raster", name=name, scale=scale, **_pixels(codes, corner_m, spacing_m))


def classes(
    codes: ArrayLike,
    *,
    corner_m: Sequence[float],
    spacing_m: float,
    colours: Sequence[str],
    names: Sequence[str] = (),
    smooth: bool = False,
) -> Layer:
    """As ``raster``, of whole numbers: 0 is empty, and 1 takes the first ``#rrggbb[aa]``."""
    pixels = _pixels(np.nan_to_num(codes).astype(np.uint8), corner_m, spacing_m)
    return _layer("raster", colours=colours, names=names, smooth=smooth, **pixels)


def _pixels(codes: NDArray[Any], corner_m: Sequence[float], spacing_m: float) -> Layer:
    (rows, columns), (west, south) = codes.shape, map(float, corner_m[:2])
    return {
        "bounds": [west, south, west + columns * spacing_m, south + rows * spacing_m],
        "columns": columns,
        "rows": rows,
        "codes": base64.b64encode(codes.tobytes()).decode(),
    }


def _gridded(xy_m: ArrayLike, values: ArrayLike, spacing_m: float) -> tuple[Any, Any]:
    squares = np.floor(np.asarray(xy_m, float)[:, :2] / spacing_m).astype(np.int64)
    if not len(squares):
        return np.full((1, 1), np.nan), (0.0, 0.0)
    first = squares.min(axis=0)
    image = np.full(np.ptp(squares, axis=0)[::-1] + 1, np.nan)
    image[tuple((squares - first).T[::-1])] = values
    return image, first * spacing_m


def cells(
    xy_m: ArrayLike, values: ArrayLike, *, spacing_m: float, scale: Scale, name: str = ""
) -> Layer:
    """The squares of the grid that hold the points ``xy_m``, at their true size."""
    image, corner_m = _gridded(xy_m, values, spacing_m)
    return raster(image, corner_m=corner_m, spacing_m=spacing_m, scale=scale, name=name)


def sorted_cells(
    xy_m: ArrayLike, numbers: ArrayLike, *, spacing_m: float, colours: Mapping[str, str]
) -> Layer:
    """As ``cells``, each in one of a few named colours, which ``numbers`` count from 0."""
    image, corner_m = _gridded(xy_m, np.asarray(numbers, float) + 1, spacing_m)
    look: dict[str, Any] = {"colours": list(colours.values()), "names": list(colours)}
    return classes(image, corner_m=corner_m, spacing_m=spacing_m, **look)


def picture(url: str, bounds_m: Sequence[float], *, credit: str = "") -> Layer:
    """An image of this server's, in place of the map's own ground."""
    return _layer("picture", url=url, bounds=list(bounds_m), credit=credit)
