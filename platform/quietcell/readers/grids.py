"""Positions on a national grid, to longitude and latitude."""

import re
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from quietcell.files.messages import quoted
from quietcell.files.tables import Table
from quietcell.model.coordinates import distance_outside_m
from quietcell_tracer.errors import InputError

if TYPE_CHECKING:
    from pyproj import CRS

BRITISH_GRID = "EPSG:27700"
#: Countries stretch one zone over their whole land, so a grid is used well outside its own area.
_GRID_MARGIN_M = 1_000_000.0
#: Positions farther out are swapped, if they lie inside the other way round. Swiss, Polish and
#: Nordic surveyors call the northing X.
_SWAPPED_MARGIN_M = 50_000.0
_SQUARES = "ABCDEFGHJKLMNOPQRSTUVWXYZ"


def grid_of(crs: str) -> "CRS":
    import pyproj

    try:
        system = pyproj.CRS.from_user_input(crs.strip())
    except (pyproj.exceptions.CRSError, ValueError):
        raise InputError(f"--crs takes a system such as EPSG:25832, not {quoted(crs)}") from None
    if not (system.is_geographic or system.is_projected):
        raise InputError(f"--crs {crs} is neither geographic nor projected")
    return system


def to_degrees(table: Table, system: "CRS") -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The table's positions in WGS 84, unless they lie where that system is not used."""
    import pyproj

    x, y = table.values("lon"), table.values("lat")
    known = np.isfinite(x + y)
    if system.is_projected and known.any() and np.abs(np.r_[x[known], y[known]]).max() <= 180:
        raise InputError(f"{table.source} gives its positions in degrees: leave out --crs")
    try:
        transform = pyproj.Transformer.from_crs(system, 4326, always_xy=True).transform
    except pyproj.exceptions.ProjError:
        raise InputError(f"{system.name} cannot be converted to longitude and latitude") from None
    lons, lats = (np.array(part) for part in transform(x.tolist(), y.tolist()))
    area = system.area_of_use
    if area is None or area.west > area.east or not known.any():
        return lons, lats

    def outside(lon: object, lat: object, margin_m: float) -> NDArray[np.bool_]:
        with np.errstate(invalid="ignore"):
            off_m = distance_outside_m(np.array(lon), np.array(lat), area.bounds)
        return np.asarray(known & ~(off_m < margin_m))

    astray = outside(lons, lats, _GRID_MARGIN_M)
    lost = astray[known].mean() > 0.5
    swapped = False
    if outside(lons, lats, _SWAPPED_MARGIN_M)[known].mean() > 0.5:
        turned = transform(y.tolist(), x.tolist())
        swapped = outside(*turned, _GRID_MARGIN_M if lost else 1)[known].mean() < 0.5
    if lost or swapped:
        advice = "Is --crs right?"
        if swapped:
            east, north = quoted(table.headers["lat"]), quoted(table.headers["lon"])
            advice = f"They look swapped: give --column x={east} --column y={north}"
        raise InputError(
            f"{table.source}: the positions lie far from where {system.name} is used. {advice}"
        )
    for row in np.flatnonzero(astray).tolist():
        table.reject(row, f"its position lies far from where {system.name} is used")
    return lons, lats


def british_grid_m(reference: str) -> tuple[int, int] | None:
    """The easting and northing of a reference such as ``TQ 3008 8069``, as Ofcom gives them."""
    match = re.fullmatch(r"([HNOST])([A-HJ-Z])(\d{6}|\d{8}|\d{10})", reference.replace(" ", ""))
    if match is None:
        return None
    # Letters name squares of 500 km and of 100 km, five to a row from the north-west.
    (large_row, large), (small_row, small) = (divmod(_SQUARES.index(match[n]), 5) for n in (1, 2))
    digits = len(match[3]) // 2
    east, north = (int(part.ljust(5, "0")) for part in (match[3][:digits], match[3][digits:]))
    return (
        (5 * (large - 2) + small) * 100_000 + east,
        (19 - 5 * large_row - small_row) * 100_000 + north,
    )
