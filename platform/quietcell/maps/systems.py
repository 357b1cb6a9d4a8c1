"""Coordinate systems as building models name them, and whether coordinates fit them."""

import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyproj
import shapely
from shapely import Geometry

from quietcell.files.messages import quoted
from quietcell.model.coordinates import require_lon_lat
from quietcell.model.projection import WGS84_EPSG, Floats
from quietcell_tracer.errors import InputError

#: The names of Germany's surveying authorities (AdV): a pattern, and the code of its zone 0.
_ADV_ZONES = {r"ETRS89_UTM(3[1-3])": 25800, r"DHDN_3GK([2-5])": 31464}
#: A position this far outside where its system is used may have its axes the other way round.
_SWAP_DEG = 0.5


def parse_crs(stated: str | None) -> pyproj.CRS:
    """From a code, a URN or a URL, also of a compound system."""
    if not stated:
        raise InputError(
            "it does not state its coordinate system: give one, as in --crs EPSG:25832"
        )
    names: list[str | int] = [stated]
    if len(stated) < 300:
        names += [c + int(m[1]) for name, c in _ADV_ZONES.items() if (m := re.search(name, stated))]
        if codes := re.findall(r"(?i)EPSG(?:[:/][\d.]*[:/]|:|\.xml#)(\d{4,6})", stated):
            names += ["EPSG:" + "+".join(codes[:2]), f"EPSG:{codes[0]}"]
    for name in names:
        try:
            crs = pyproj.CRS.from_user_input(name)
        except (pyproj.exceptions.CRSError, UnicodeError):
            continue
        if not (crs.is_geographic or crs.is_projected):
            raise InputError("its coordinate system is not tied to the globe: give one with --crs")
        return crs
    raise InputError(f"unknown coordinate system {quoted(stated)}: give one with --crs")


def height_unit_m(crs: pyproj.CRS) -> float:
    """The unit of z: that of the vertical axis, or else that of the plan if it is a length."""
    if len(crs.axis_info) < 3 and crs.is_geographic:
        return 1.0
    return float(crs.axis_info[-1].unit_conversion_factor)


class Placement:
    """Turns a file's first two coordinates into longitude and latitude.

    Files disagree with their standards, and with each other, on which axis comes first. The order
    that the format prescribes holds unless only the other lands where the system is used.
    """

    def __init__(self, crs: pyproj.CRS, sample: Floats, *, official_axes: bool = False) -> None:
        self.crs = crs
        self._plan = crs.sub_crs_list[0] if crs.is_compound else crs
        try:
            self._to_wgs84 = pyproj.Transformer.from_crs(self._plan, WGS84_EPSG, always_xy=True)
        except pyproj.exceptions.ProjError:
            raise InputError(f"{crs.name} is not on the Earth: give a system with --crs") from None
        x, y = float(sample[0]), float(sample[1])
        first = self._plan.axis_info[0].direction == "north" and official_axes
        off_deg = {False: self._off_deg(x, y), True: self._off_deg(y, x)}
        # Degrees that are out of range could be swapped or wrong, so a user is asked.
        may_swap = crs.is_projected or official_axes or self._plan.to_epsg() not in (4326, None)
        swap = may_swap and off_deg[first] > _SWAP_DEG and off_deg[not first] == 0
        self.north_first = first != swap
        x, y = (y, x) if self.north_first else (x, y)
        lon, lat = self._lonlat(x, y)
        if crs.is_geographic and max(abs(x), abs(y)) <= 180:
            require_lon_lat(lon, lat, what="its coordinates")
        elif max(abs(x), abs(y)) <= 180 or self._off_deg(x, y, slack_deg=(15, 5)):
            raise InputError(
                f"its coordinates, near {sample[0]:.10g}, {sample[1]:.10g}, do not fit {crs.name}:"
                " give the right system with --crs"
            )

    def _lonlat(self, x: Any, y: Any) -> tuple[Any, Any]:
        if zone := re.search(r"UTM zone (\d+)[NS]$", self._plan.name):
            # Eastings often carry their zone in front: 32,456,000 for 456,000.
            x = np.where(np.floor(np.divide(x, 1e6)) == int(zone[1]), np.mod(x, 1e6), x)
        return self._to_wgs84.transform(x, y)

    def _off_deg(self, x: float, y: float, slack_deg: tuple[float, float] = (0, 0)) -> float:
        """How far a position is outside where the system is used. Nations stretch their zone."""
        lon, lat = self._lonlat(x, y)
        if not (abs(lon) <= 180 and abs(lat) <= 90):
            return math.inf
        if (area := self._plan.area_of_use) is None or area.west > area.east:
            return 0
        sideways, lengthways = max(area.west - lon, lon - area.east), area.south - lat
        lengthways = max(lengthways, lat - area.north)
        return float(max(sideways - slack_deg[0], lengthways - slack_deg[1], 0))

    def lonlat(self, first: Floats, second: Floats) -> tuple[Floats, Floats]:
        return self._lonlat(second, first) if self.north_first else self._lonlat(first, second)

    @property
    def note(self) -> str:
        code = f" (EPSG:{code})" if (code := self._plan.to_epsg(min_confidence=90)) else ""
        order = "north before east" if self.north_first else "east before north"
        return f"Coordinates are read as {self._plan.name}{code}, {order}."


def to_lonlat(geometries: Sequence[Geometry], crs: pyproj.CRS) -> tuple[Any, str]:
    """Plane shapes in degrees, and a sentence on how they were placed."""
    placement = Placement(crs, np.median(shapely.get_coordinates(geometries), axis=0))
    return shapely.transform(geometries, placement.lonlat, interleaved=False), placement.note
