"""Longitude and latitude to and from the metres of a city's UTM zone."""

import math
from dataclasses import dataclass
from functools import cache
from typing import Any, overload

import numpy as np
import shapely
from numpy.typing import NDArray
from pyproj import Transformer

from quietcell.model.coordinates import require_lon_lat

WGS84_EPSG = 4326
Floats = NDArray[np.float64]


def utm_epsg(lon: float, lat: float) -> int:
    """The EPSG code of the WGS 84 UTM zone that holds a position.

    >>> utm_epsg(24.94, 60.17), utm_epsg(151.2, -33.87)
    (32635, 32756)
    """
    require_lon_lat(lon, lat, what="the position")
    return (32601 if lat >= 0 else 32701) + int((lon + 180) // 6) % 60


@cache
def _transformer(from_epsg: int, to_epsg: int) -> Transformer:
    return Transformer.from_crs(from_epsg, to_epsg, always_xy=True)


@dataclass(frozen=True)
class Projection:
    """One UTM zone. Its y axis, grid north, is up to 3° off true north."""

    epsg: int

    @overload
    def to_metres(self, lon: float, lat: float) -> tuple[float, float]: ...
    @overload
    def to_metres(self, lon: Floats, lat: Floats) -> tuple[Floats, Floats]: ...
    def to_metres(self, lon: Any, lat: Any) -> Any:
        """The x and y of one position, or of arrays of them."""
        return _transformer(WGS84_EPSG, self.epsg).transform(lon, lat)

    @overload
    def to_lonlat(self, x_m: float, y_m: float) -> tuple[float, float]: ...
    @overload
    def to_lonlat(self, x_m: Floats, y_m: Floats) -> tuple[Floats, Floats]: ...
    def to_lonlat(self, x_m: Any, y_m: Any) -> Any:
        """The longitude and latitude of one position, or of arrays of them."""
        return _transformer(self.epsg, WGS84_EPSG).transform(x_m, y_m)

    def geometry_to_metres(self, geometry: Any) -> Any:
        """A Shapely geometry, or a sequence of them, from degrees to metres."""
        return shapely.transform(geometry, self.to_metres, interleaved=False)

    def geometry_to_lonlat(self, geometry: Any) -> Any:
        """A Shapely geometry, or a sequence of them, from metres to degrees."""
        return shapely.transform(geometry, self.to_lonlat, interleaved=False)

    def convergence_deg(self, x_m: float, y_m: float) -> float:
        """The bearing of grid north at a point, clockwise from true north."""
        lon, lat = self.to_lonlat(x_m, y_m)
        x, y = self.to_metres(np.array([lon, lon]), np.array([lat - 1e-4, lat + 1e-4]))
        return -math.degrees(math.atan2(x[1] - x[0], y[1] - y[0]))

    def grid_azimuth_deg(self, true_azimuth_deg: float, x_m: float, y_m: float) -> float:
        """An azimuth from true north as the tracer takes it: clockwise from the y axis."""
        return (true_azimuth_deg - self.convergence_deg(x_m, y_m)) % 360

    def offset(
        self, x_m: float, y_m: float, *, east_m: float, north_m: float
    ) -> tuple[float, float]:
        """The point that lies so far to the true east and true north of another."""
        angle = math.radians(self.convergence_deg(x_m, y_m))
        cos, sin = math.cos(angle), math.sin(angle)
        return x_m + east_m * cos - north_m * sin, y_m + east_m * sin + north_m * cos


def true_azimuth_deg(grid_azimuth_deg: float, convergence_deg: float) -> float:
    """To a hundredth of a degree, as grid north turns by a thousandth across a roof."""
    return round(grid_azimuth_deg + convergence_deg, 2) % 360
