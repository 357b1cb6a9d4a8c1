"""The columns of a table that say where each row lies."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from quietcell.files.tables import Column, Table
from quietcell.model.coordinates import (
    NEAR_MAP_M,
    Bounds,
    distance_outside_m,
    looks_swapped,
    require_lon_lat,
)

POSITION_COLUMNS = (
    Column("lon", ("lon", "longitude", "lng", "long", "lon_deg", "longitude_deg", "x"), unit="°"),
    Column("lat", ("lat", "latitude", "lat_deg", "latitude_deg", "y"), unit="°"),
)


def read_positions(
    table: Table, *, maps: Sequence[Bounds] = ()
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """A table's ``POSITION_COLUMNS``, unless a row reaches one of the maps only when swapped."""
    lons, lats = table.numbers("lon"), table.numbers("lat")
    for row in np.flatnonzero((np.abs(lons) > 180) | (np.abs(lats) > 90))[:1].tolist():
        require_lon_lat(lons[row], lats[row], what=table.where(row))
    at_home = np.zeros(len(table), bool)
    for bounds in maps:
        at_home |= (distance_outside_m(lons, lats, bounds) < NEAR_MAP_M) & ~looks_swapped(
            lons, lats, bounds
        )
    for bounds in maps:
        for row in np.flatnonzero(looks_swapped(lons, lats, bounds) & ~at_home)[:1].tolist():
            require_lon_lat(lons[row], lats[row], what=table.where(row), near=bounds)
    return lons, lats
