"""A position as a visitor types or pastes it."""

import re

from quietcell import InputError
from quietcell.files.numbers import tidy
from quietcell.model.coordinates import NEAR_MAP_M, distance_outside_m
from quietcell.planning.scenes import CitySource

_DEGREES = r"([+-]?[0-9]{1,3}(?:[.,][0-9]+)?) ?°? ?([NSEW]?)"
_POSITION = re.compile(rf"\(?{_DEGREES}(?:\s*[,;]\s*|\s+){_DEGREES}\)?")


def read(typed: str, *, near: CitySource) -> tuple[float, float]:
    """Longitude and latitude. Web maps give the latitude first, so the map decides the order."""
    if not (found := _POSITION.fullmatch(tidy(typed).upper())):
        raise InputError("give a longitude and a latitude in degrees, such as 24.9441, 60.1702")
    first, second = _signed(*found.group(1, 2)), _signed(*found.group(3, 4))
    bounds = near.projection.geometry_to_lonlat(near.extent).bounds
    orders = ((first, second), (second, first))
    lon, lat = min(orders, key=lambda one: float(distance_outside_m(one[0], one[1], bounds)))
    if distance_outside_m(lon, lat, bounds) > NEAR_MAP_M:
        raise InputError(f"that position is more than {NEAR_MAP_M / 1000:g} km from this map")
    return lon, lat


def _signed(number: str, hemisphere: str) -> float:
    degrees = float(number.replace(",", "."))
    return -abs(degrees) if hemisphere in ("S", "W") else degrees
