"""Predictions that know nothing of the city."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import numpy as np
from numpy.typing import NDArray

from quietcell_analytics.fields import Mast
from quietcell_analytics.standing import Relief
from quietcell_tracer.antennas import Pattern, isotropic
from quietcell_tracer.settings import SPEED_OF_LIGHT_M_PER_S
from quietcell_tracer.tracer import FREE_SPACE_OHM

Floats = NDArray[np.float64]

#: The RMS spreads of the directions in which a point's power leaves an urban macro mast, without
#: line of sight: 3GPP TR 36.873's median in azimuth, and TR 38.901's in zenith at 200 m.
AZIMUTH_SPREAD_DEG, ZENITH_SPREAD_DEG = 26.0, 3.0


def distance_m(mast: Mast, points_m: Floats) -> Floats:
    """At least a metre, so that its logarithm is safe."""
    return np.asarray(np.maximum(np.linalg.norm(points_m - mast.position_m, axis=1), 1.0))


def pattern_db(mast: Mast, points_m: Floats) -> Floats:
    """The element's gain below its peak on the straight line to each point, in the best sector."""
    return np.asarray(_patterns_db(mast, points_m)[0])


def _patterns_db(mast: Mast, points_m: Floats) -> Floats:
    """Shape (2, n): ``pattern_db``, and the same averaged over the angular spread."""
    if mast.antenna.element == isotropic():
        return np.zeros((2, len(points_m)))
    tables = _tables_db(mast.antenna.element)
    forward, right, up = np.moveaxis(mast.antenna.frames() @ (points_m - mast.position_m).T, 1, 0)
    zenith_deg = np.degrees(np.arctan2(np.hypot(forward, right), up))
    azimuth_deg = np.degrees(np.arctan2(right, forward))
    row, column = np.minimum(zenith_deg.astype(int), 179), np.floor(azimuth_deg).astype(int)
    down, across = zenith_deg - row, azimuth_deg - column
    upper, lower = (
        (1 - across) * tables[:, ring, column % 360] + across * tables[:, ring, (column + 1) % 360]
        for ring in (row, row + 1)
    )
    return np.asarray(((1 - down) * upper + down * lower).max(axis=1))


@lru_cache(maxsize=64)
def _tables_db(element: Pattern) -> Floats:
    zeniths, azimuths = np.arange(181), np.arange(360)
    down = np.exp(-0.5 * ((zeniths[:, None] - zeniths) / ZENITH_SPREAD_DEG) ** 2)
    apart_deg = (azimuths[:, None] - azimuths + 180) % 360 - 180
    across = np.exp(-0.5 * (apart_deg / AZIMUTH_SPREAD_DEG) ** 2)
    summed = down @ 10 ** (element.relative_db / 10) @ across
    spread = summed / np.outer(down.sum(axis=1), across.sum(axis=0))
    return np.stack([element.relative_db, 10 * np.log10(spread + 1e-30)])


@dataclass(frozen=True, kw_only=True, eq=False)
class Links:
    """The straight lines from masts to points. The arrays broadcast against each other."""

    frequency_mhz: float
    #: In three dimensions, and at least 1.
    distance_m: Floats
    #: Both above the ground.
    mast_height_m: Floats | float
    point_height_m: Floats | float
    #: The element's gain below its peak along the line: 0 or less.
    pattern_db: Floats | float = 0.0
    #: Its mean over the directions that scattered power takes. None takes ``pattern_db``.
    spread_pattern_db: Floats | float | None = None

    @classmethod
    def between(
        cls, mast: Mast, points_m: Floats, frequency_mhz: float, terrain: Relief | None = None
    ) -> Self:
        """From one mast to points of shape (n, 3), whose z is above the ground beneath each."""
        seen_m = np.array(points_m, np.float64)
        if terrain is not None:
            seen_m[:, 2] += terrain.height_m(*seen_m[:, :2].T) - terrain.height_m(
                mast.x_m, mast.y_m
            )
        straight_db, spread_db = _patterns_db(mast, seen_m)
        return cls(
            frequency_mhz=frequency_mhz,
            distance_m=distance_m(mast, seen_m),
            mast_height_m=mast.height_m,
            point_height_m=points_m[:, 2],
            pattern_db=straight_db,
            spread_pattern_db=spread_db,
        )

    @property
    def wavelength_m(self) -> float:
        return SPEED_OF_LIGHT_M_PER_S / (self.frequency_mhz * 1e6)

    @property
    def e_squared_per_gain(self) -> float:
        """E² in (V/m)² at 1 W EIRP, of a wave that a 0 dBi phone receives with a gain of 1."""
        return FREE_SPACE_OHM * (4 * math.pi / self.wavelength_m) ** 2

    @property
    def spreading_db(self) -> Floats:
        """The gain between isotropic antennas in free space."""
        return np.asarray(20 * np.log10(self.wavelength_m / (4 * np.pi * self.distance_m)))

    @property
    def urban_db(self) -> Floats:
        """The same by 3GPP TR 38.901, Table 7.4.1-1: urban macro, no line of sight, at 1.5 m."""
        decades = np.log10(self.distance_m)
        return np.asarray(-13.54 - 39.08 * decades - 20 * np.log10(self.frequency_mhz / 1e3))

    @property
    def free_space_db(self) -> Floats:
        """Received power over EIRP with nothing in the way, not even the ground."""
        return np.asarray(self.spreading_db + self.pattern_db)

    @property
    def formula_db(self) -> Floats:
        """Received power over EIRP by 3GPP's urban macro formula and the antenna's pattern."""
        return np.asarray(self.urban_db + self.pattern_db)


def free_space_db(mast: Mast, points_m: Floats, frequency_mhz: float) -> Floats:
    """``Links.free_space_db`` on flat ground."""
    return Links.between(mast, points_m, frequency_mhz).free_space_db


def formula_db(mast: Mast, points_m: Floats, frequency_mhz: float) -> Floats:
    """``Links.formula_db`` on flat ground."""
    return Links.between(mast, points_m, frequency_mhz).formula_db
