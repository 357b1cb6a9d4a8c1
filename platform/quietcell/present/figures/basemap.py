"""A city seen from above, and the things that are drawn on it. It needs no internet."""

import math
from collections.abc import Iterable, Sequence
from importlib.resources import files
from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray
from shapely import Geometry

from quietcell.model.city import CityMap
from quietcell.present.figures import relief, theme
from quietcell_analytics.grid import Grid
from quietcell_tracer import Terrain

Bounds = tuple[float, float, float, float]

#: Include this in a page, and its maps' scale bars follow panning and zooming.
SCALE_BAR_SCRIPT = files(__package__).joinpath("scalebar.js").read_text()

#: People walk beneath a solid that starts higher than this, so it must not hide the ground.
_OVERHEAD_M = 2.2
#: Far below a pixel at any useful zoom.
_SIMPLIFY_M = 0.05
_HALO = "rgba(255,255,255,0.85)"
_CONTOUR = "rgba(110,70,30,0.55)"
#: From a slope in shadow, through level ground, to one in the light.
_SHADES = ((0, "rgba(40,45,60,0.45)"), (0.5, "rgba(150,150,160,0)"), (1, "rgba(255,255,255,0.7)"))


def padded(bounds_m: Sequence[float], margin_m: float) -> Bounds:
    west, south, east, north = bounds_m
    return (west - margin_m, south - margin_m, east + margin_m, north + margin_m)


class BaseMap:
    """Draws onto ``figure``.

    Every method takes the city's UTM coordinates. The axes, and so a click, give metres east and
    north of ``origin_m``. ``view_m`` (west, south, east, north) is always in sight at first; a box
    of another shape shows more of the city beside it.
    """

    def __init__(self, city: CityMap, *, origin_m: Sequence[float], view_m: Bounds) -> None:
        self.origin_m = np.array(origin_m[:2], float)
        self._view = self._local(np.reshape(view_m, (2, 2)))
        (west, south), (east, north) = self._view
        self.figure = theme.new_figure(
            xaxis={"visible": False, "range": [west, east]},
            yaxis={"visible": False, "range": [south, north], "scaleanchor": "x"},
            plot_bgcolor=theme.GROUND,
            margin={"l": 0, "r": 0, "t": 0, "b": 0},
            dragmode="pan",
            showlegend=True,
        )
        # A box up to about twice as wide as high, or as high as wide, is filled.
        self._drawn = shapely.box(*padded(view_m, 0.75 * max(east - west, north - south)))
        terrain = city.terrain_in(self._drawn.bounds, max_samples=relief.MAX_SAMPLES)
        if terrain and min(terrain.heights_m.shape) > 1:
            self._draw_relief(terrain)
        self._draw_city(city.near(self._drawn))
        self._draw_scale_bar()
        self._draw_credit(city.credit)

    def cells(self, xy_m: ArrayLike, values: ArrayLike, *, spacing_m: float, **style: Any) -> None:
        """Squares of their true size around the centres ``xy_m``. NaN leaves a square empty.

        ``style`` goes to ``Heatmap``. A ``customdata`` there has one value for each cell.
        """
        columns, rows = np.floor(np.asarray(xy_m)[:, :2] / spacing_m).astype(np.int64).T
        grid = Grid.of_cells(columns, rows, spacing_m=spacing_m)

        def image(per_cell: ArrayLike) -> NDArray[np.float32]:
            raster = np.full(grid.shape, np.nan, np.float32)
            raster[rows - grid.first_row, columns - grid.first_column] = per_cell
            return raster

        if "customdata" in style:
            style["customdata"] = image(style["customdata"])
        x0, y0 = self._local(np.array(grid.bounds_m[:2]) + spacing_m / 2)
        place = {"x0": x0, "y0": y0, "dx": spacing_m, "dy": spacing_m}
        self.figure.add_heatmap(z=image(values), hoverongaps=False, **place, **style)

    def polygons(self, geometries: Iterable[Geometry], **style: Any) -> None:
        """Outlines, filled if ``style`` (for ``Scatter``) has a ``fillcolor``."""
        fill = "toself" if "fillcolor" in style else None
        self.lines(_rings(geometries), fill=fill, **style)

    def lines(self, lines_m: Iterable[ArrayLike], **style: Any) -> None:
        """Several lines as one trace. It is in the legend if ``style`` has a ``name``."""
        gap = np.full((1, 2), np.nan)
        pieces = [part for line in lines_m for part in (np.asarray(line)[:, :2], gap)]
        if pieces:
            self._scatter(np.vstack(pieces), {"mode": "lines", "line_simplify": False} | style)

    def points(self, xy_m: ArrayLike, **style: Any) -> None:
        """Markers. They are in the legend if ``style`` has a ``name``."""
        self._scatter(np.atleast_2d(xy_m), {"mode": "markers"} | style)

    def roof(self, outlines: Iterable[Geometry], name: str = "Roof") -> None:
        self.polygons(
            outlines, name=name, fillcolor=theme.ROOF, line={"color": theme.MAST, "width": 1.5}
        )

    def mast(self, xy_m: ArrayLike, name: str = "Mast", colour: str = theme.MAST) -> None:
        marker = {"size": 15, "color": colour, "line": {"color": "white", "width": 2.5}}
        self.points(xy_m, name=name, marker=marker, hoverinfo="name", hoverlabel_namelength=-1)

    def interferers(
        self, xy_m: ArrayLike, name: str = "Interferer", *, arrows: bool = True
    ) -> None:
        """Each at its place. One out of sight also gets an arrow at the edge, with its distance."""
        places_m = np.asarray(xy_m, float)
        if not places_m.size:
            return
        edge = {"color": "white", "width": 1.5}
        marker = {"symbol": "diamond", "size": 13, "color": theme.INK, "line": edge}
        self.points(places_m, name=name, marker=marker, hoverinfo="name")
        centre, half = self._view.mean(axis=0), np.ptp(self._view, axis=0) / 2
        for place in self._local(places_m):
            beyond = float(np.max(np.abs(place - centre) / half))
            if arrows and beyond > 1:
                self._point_towards(place, from_=centre + 0.97 * (place - centre) / beyond)

    def _point_towards(self, place: NDArray[np.float64], *, from_: NDArray[np.float64]) -> None:
        east, north = (place - from_) / np.linalg.norm(place - from_)
        self.figure.add_annotation(
            x=from_[0],
            y=from_[1],
            ax=-44 * east,
            ay=30 * north,
            text=f"◆ {np.linalg.norm(place):,.0f} m",
            arrowcolor=theme.INK,
            arrowhead=2,
            arrowwidth=1.5,
            bgcolor=_HALO,
            font_size=11,
        )

    def _local(self, xy_m: ArrayLike) -> NDArray[np.float64]:
        return np.asarray(np.asarray(xy_m, float)[..., :2] - self.origin_m)

    def _scatter(self, xy_m: NDArray[Any], style: dict[str, Any]) -> None:
        x, y = self._local(xy_m).astype(np.float32).T
        hover = {} if "hovertemplate" in style else {"hoverinfo": "skip"}
        self.figure.add_scatter(x=x, y=y, **{"showlegend": "name" in style} | hover | style)

    def _draw_relief(self, terrain: Terrain) -> None:
        x0, y0 = self._local(terrain.origin_m)
        self.figure.add_heatmap(
            name="hill shade",
            z=relief.hill_shade(terrain),
            **{"x0": x0, "y0": y0, "dx": terrain.spacing_m, "dy": terrain.spacing_m},
            zmin=-1,
            zmax=1,
            zsmooth="best",
            colorscale=_SHADES,
            showscale=False,
            hoverinfo="skip",
        )
        # Cells hide the shade, so the contours are drawn over them.
        interval_m, lines_m = relief.contours(terrain)
        line = {"color": _CONTOUR, "width": 0.8}
        self.lines(lines_m, name=f"Contours, {interval_m:g} m", line=line, legendrank=2000)

    def _draw_city(self, city: CityMap) -> None:
        streets = self._merged(street.footprint for street in city.streets)
        standing = [s.footprint for s in city.solids if s.min_height_m <= _OVERHEAD_M]
        overhead = self._merged(s.footprint for s in city.solids if s.min_height_m > _OVERHEAD_M)
        self._beneath_cells(self._merged(area.footprint for area in city.water), theme.WATER)
        self._beneath_cells(streets, theme.STREET)
        self._beneath_cells(overhead, theme.BUILDING)
        # Cells hide the streets' colour, so the kerbs are drawn over them.
        self.polygons([streets], line={"color": "rgba(255,255,255,0.4)", "width": 0.7})
        edge = {"color": theme.BUILDING_EDGE, "width": 0.7}
        self.polygons([overhead], line=edge | {"dash": "dot"})
        self.polygons(standing, fillcolor=theme.BUILDING, line=edge)

    def _merged(self, footprints: Iterable[Geometry]) -> Geometry:
        return shapely.union_all(shapely.intersection(list(footprints), self._drawn))

    def _beneath_cells(self, geometry: Geometry, colour: str) -> None:
        # Traces always lie over a heatmap; only a layout shape can lie under it.
        path = "".join(
            "M" + "L".join(f"{x:.1f},{y:.1f}" for x, y in self._local(ring).tolist()) + "Z"
            for ring in _rings([geometry])
        )
        if path:
            self.figure.add_shape(
                type="path", path=path, fillcolor=colour, line_width=0, layer="below"
            )

    def _draw_scale_bar(self) -> None:
        (west, _), (east, _) = self._view
        length_m = _round_length_m((east - west) / 5)
        start = west + 0.03 * (east - west)
        self.figure.add_shape(
            name="scale bar",
            type="rect",
            x0=start,
            x1=start + length_m,
            yref="paper",
            ysizemode="pixel",
            yanchor=0,
            y0=24,
            y1=29,
            fillcolor=theme.INK,
            line={"color": "white", "width": 1},
        )
        self.figure.add_annotation(
            name="scale bar",
            text=f"{length_m:g} m",
            x=start,
            xanchor="left",
            y=0,
            yref="paper",
            yanchor="bottom",
            yshift=31,
            showarrow=False,
            bgcolor=_HALO,
            font_size=11,
        )

    def _draw_credit(self, credit: str) -> None:
        if credit:
            corner = {"x": 1, "y": 0, "xanchor": "right", "yanchor": "bottom"}
            self.figure.add_annotation(
                name="credit",
                text=theme.plain(credit),
                xref="paper",
                yref="paper",
                showarrow=False,
                bgcolor=_HALO,
                font={"size": 10, "color": theme.MUTED},
                **corner,
            )


def colour_bar(title: str, **style: Any) -> dict[str, Any]:
    """A slim bar beneath a map, where it takes no width from a phone."""
    place = {"orientation": "h", "x": 0.5, "y": 0, "yanchor": "top", "len": 0.94, "ypad": 8}
    look = {"thickness": 10, "outlinewidth": 0, "tickfont": {"size": 11}, "tickangle": 0}
    return place | look | {"title": {"text": title, "side": "top", "font": {"size": 12}}} | style


def _rings(geometries: Iterable[Geometry]) -> list[NDArray[np.float64]]:
    """Outer rings run against their holes, so that a filled path leaves courtyards open."""
    parts = shapely.get_parts(shapely.simplify(list(geometries), _SIMPLIFY_M))
    rings = shapely.get_rings(shapely.orient_polygons(parts))
    return [shapely.get_coordinates(ring) for ring in rings]


def _round_length_m(at_most_m: float) -> float:
    decade = 10.0 ** math.floor(math.log10(at_most_m))
    return max(step * decade for step in (1, 2, 5) if step * decade <= at_most_m)
