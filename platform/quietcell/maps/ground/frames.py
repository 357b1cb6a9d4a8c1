"""Which coordinate system and unit a survey file is in, and the way from it to a city's metres."""

from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pyproj

from quietcell.files.messages import quoted
from quietcell.maps.ground.sheets import shared_bounds
from quietcell.maps.quantities import METRES_PER_FOOT
from quietcell.model.projection import WGS84_EPSG, Floats, Projection
from quietcell.model.rasters import Bounds
from quietcell_tracer import InputError

_UNITS_M = {
    **dict.fromkeys(("m", "metre", "metres", "meter", "meters"), 1.0),
    **dict.fromkeys(("ft", "foot", "feet", "international foot"), METRES_PER_FOOT),
    **dict.fromkeys(("us survey foot", "us survey feet", "ftus", "us-ft", "foot_us"), 1200 / 3937),
    **dict.fromkeys(("dm", "decimetre", "decimeter"), 0.1),
    **dict.fromkeys(("cm", "centimetre", "centimeter"), 0.01),
    **dict.fromkeys(("mm", "millimetre", "millimeter"), 0.001),
}


@lru_cache(maxsize=16)
def _transformer(epsg: int, crs: pyproj.CRS) -> pyproj.Transformer:
    return pyproj.Transformer.from_crs(epsg, crs.to_2d(), always_xy=True)


@dataclass(frozen=True)
class Frame:
    """A file's coordinates. Without a transformer they are the city's own."""

    transformer: pyproj.Transformer | None = None
    #: Of its heights.
    unit_m: float = 1.0

    def from_city(self, x_m: Floats, y_m: Floats) -> Any:
        return self.transformer.transform(x_m, y_m) if self.transformer else (x_m, y_m)

    def to_city(self, x: Floats, y: Floats) -> Any:
        return self.transformer.transform(x, y, direction="INVERSE") if self.transformer else (x, y)

    def reach_m(self, bounds: Bounds, wanted_m: Bounds) -> Bounds | None:
        """The part of the wanted box that a file with these bounds covers.

        The file is cut to the box first, as one of the whole globe has no place in a UTM zone.
        """
        if not (shared := shared_bounds(bounds, _carried(wanted_m, self.from_city))):
            return None
        return shared_bounds(wanted_m, _carried(shared, self.to_city))


def _carried(bounds: Bounds, transform: Any) -> Floats:
    """The box around a box in another system. NaN if it has no place there."""
    west, south, east, north = bounds
    x, y = np.meshgrid(np.linspace(west, east, 5), np.linspace(south, north, 5))
    points = np.column_stack(transform(x.ravel(), y.ravel()))
    return np.r_[points.min(0), points.max(0)] if np.isfinite(points).all() else np.full(4, np.nan)


@dataclass(frozen=True, kw_only=True)
class Setting:
    """What the files of a survey are read for, and what is said of them."""

    #: The city's UTM zone. None for local metres, which the files are then in too.
    epsg: int | None
    #: Nothing beyond it is read.
    wanted_m: Bounds
    #: A folder for what has to be unpacked.
    scratch: Path
    #: The user's word on the files that state none.
    crs: str | None = None
    unit: str | None = None
    #: Without that word, these systems are tried, then the city's zone, then degrees.
    likely_crs: tuple[str, ...] = ()
    notes: list[str] = field(default_factory=list)

    def note(self, sentence: str) -> None:
        """Once, however many tiles it holds for."""
        if sentence not in self.notes:
            self.notes.append(sentence)

    def frame(self, stated: Any, bounds: Bounds, unit: str | None = None) -> Frame:
        """The frame of a file that states this system and this unit of height, or None for them."""
        if self.epsg is None:
            return Frame(None, self._unit_m(None, unit))
        crs = _parsed(stated) if stated else None
        if crs is None or not (crs.is_geographic or crs.is_projected):
            crs = _parsed(self.crs) if self.crs else self._fitting(self.epsg, bounds)
        try:
            return Frame(_transformer(self.epsg, crs), self._unit_m(crs, unit))
        except pyproj.exceptions.ProjError:
            raise InputError(f"{quoted(crs.name)} is not tied to the Earth") from None

    def _fitting(self, epsg: int, bounds: Bounds) -> pyproj.CRS:
        for crs in map(_parsed, (*self.likely_crs, epsg, WGS84_EPSG)):
            # Local metres from 0, 0 may well span the city's longitude and latitude.
            if crs.is_geographic and np.ptp(np.reshape(bounds, (2, 2)), axis=0).max() > 20:
                continue
            if Frame(_transformer(epsg, crs)).reach_m(bounds, self.wanted_m):
                self.note(f"Survey files that state no coordinate system are read as {crs.name}.")
                return crs
        raise UnplacedError(
            f"it states no coordinate system, and at {bounds[0]:.10g}, {bounds[1]:.10g} it does not"
            " lie on the map in any that is likely: give one, as in --ground-crs EPSG:25832"
        )

    def _unit_m(self, crs: pyproj.CRS | None, stated: str | None) -> float:
        axes = crs.axis_info if crs else []
        if self.unit:
            return _UNITS_M[self.unit]
        unit_m = _UNITS_M.get((stated or "").strip().lower())
        if unit_m is None and crs and crs.is_compound:
            unit_m = float(axes[-1].unit_conversion_factor)
        if unit_m is None and axes and "foot" in axes[0].unit_name.lower():
            self.note(
                "Survey files with coordinates in feet are taken to have heights in feet."
                " If they are metres: --ground-unit m."
            )
            return float(axes[0].unit_conversion_factor)
        if unit_m not in (None, 1.0):
            self.note(f"The survey's heights are in units of {unit_m:.4g} m, as its files state.")
        return unit_m or 1.0

    def missed(self, name: str, frame: Frame, bounds: Bounds) -> InputError:
        """The error for files that lie elsewhere, with where one of them lies."""
        file = np.reshape(bounds, (2, 2)).mean(axis=0)
        city = np.reshape(self.wanted_m, (2, 2)).mean(axis=0)
        if self.epsg and frame.transformer:
            to_degrees = pyproj.Transformer.from_crs(
                frame.transformer.target_crs, WGS84_EPSG, always_xy=True
            )
            file, city = to_degrees.transform(*file), Projection(self.epsg).to_lonlat(*city)
        return InputError(
            f"{name} does not cover the map: it lies around {file[0]:.6g}, {file[1]:.6g}, and the"
            f" map around {city[0]:.6g}, {city[1]:.6g}"
        )


class UnplacedError(InputError):
    """A file without a coordinate system lies elsewhere, or is in a system that is not likely."""


def _parsed(crs: Any) -> pyproj.CRS:
    try:
        return pyproj.CRS.from_user_input(crs)
    except pyproj.exceptions.CRSError:
        raise InputError(f"unknown coordinate system {quoted(str(crs))}") from None
