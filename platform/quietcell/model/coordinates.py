"""Longitudes and latitudes as typed, and the check that they are the right way round."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from quietcell_tracer.errors import InputError

#: West, south, east and north, in degrees.
Bounds = tuple[float, float, float, float]

METRES_PER_DEGREE = 111_195.0
#: A position this close to a map is taken to be meant for it.
NEAR_MAP_M = 20_000.0


def distance_outside_m(lon: ArrayLike, lat: ArrayLike, bounds: Bounds) -> NDArray[np.float64]:
    """Roughly how far each position lies outside the bounds; 0 inside."""
    west, south, east, north = bounds
    from_middle = np.abs((np.asarray(lon, float) - (west + east) / 2 + 180) % 360 - 180)
    across = np.maximum(from_middle - (east - west) / 2, 0) * np.cos(np.radians(south + north) / 2)
    along = np.maximum(
        np.abs(np.asarray(lat, float) - (south + north) / 2) - (north - south) / 2, 0
    )
    return np.asarray(METRES_PER_DEGREE * np.hypot(across, along))


def looks_swapped(lon: ArrayLike, lat: ArrayLike, near: Bounds) -> NDArray[np.bool_]:
    """For each position, whether it is far from the map as given and at the map when swapped."""
    as_given_m, swapped_m = distance_outside_m(lon, lat, near), distance_outside_m(lat, lon, near)
    return np.asarray((swapped_m < NEAR_MAP_M) & (as_given_m > 10 * swapped_m + 1_000))


def require_lon_lat(
    lon: ArrayLike, lat: ArrayLike, *, what: str, near: Bounds | None = None
) -> None:
    """Refuse positions that are not on Earth, or that reach ``near`` only when swapped."""
    lons, lats = np.atleast_1d(np.asarray(lon, float)), np.atleast_1d(np.asarray(lat, float))
    off_earth = ~((np.abs(lons) <= 180) & (np.abs(lats) <= 90))
    swapped = off_earth & (np.abs(lats) <= 180) & (np.abs(lons) <= 90)
    if near is not None and not off_earth.any():
        swapped = looks_swapped(lons, lats, near)
    if swapped.any():
        first = swapped.argmax()
        raise InputError(
            f"{what}: longitude {lons[first]:.10g} and latitude {lats[first]:.10g} look swapped"
        )
    if off_earth.any():
        first = off_earth.argmax()
        raise InputError(
            f"{what}: {lons[first]:.10g}, {lats[first]:.10g} is not a longitude (-180 to 180)"
            " and a latitude (-90 to 90) in degrees"
        )
