"""Predictions that know nothing of the city."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from quietcell_analytics.fields import Mast
from quietcell_tracer.antennas import isotropic
from quietcell_tracer.settings import SPEED_OF_LIGHT_M_PER_S

Floats = NDArray[np.float64]


def distance_m(mast: Mast, points_m: Floats) -> Floats:
    """At least a metre, so that its logarithm is safe."""
    return np.asarray(np.maximum(np.linalg.norm(points_m - mast.position_m, axis=1), 1.0))


def pattern_db(mast: Mast, points_m: Floats) -> Floats:
    """The element's gain below its peak on the straight line to each point, in the best sector."""
    table = mast.antenna.element.relative_db
    if mast.antenna.element == isotropic():
        return np.zeros(len(points_m))
    forward, right, up = np.moveaxis(mast.antenna.frames() @ (points_m - mast.position_m).T, 1, 0)
    zenith_deg = np.degrees(np.arctan2(np.hypot(forward, right), up))
    azimuth_deg = np.degrees(np.arctan2(right, forward))
    row, column = np.minimum(zenith_deg.astype(int), 179), np.floor(azimuth_deg).astype(int)
    down, across = zenith_deg - row, azimuth_deg - column
    upper, lower = (
        (1 - across) * table[ring, column % 360] + across * table[ring, (column + 1) % 360]
        for ring in (row, row + 1)
    )
    return np.asarray(((1 - down) * upper + down * lower).max(axis=0))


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

    @classmethod
    def between(cls, mast: Mast, points_m: Floats, frequency_mhz: float) -> Self:
        """From one mast to points of shape (n, 3)."""
        return cls(
            frequency_mhz=frequency_mhz,
            distance_m=distance_m(mast, points_m),
            mast_height_m=mast.height_m,
            point_height_m=points_m[:, 2],
            pattern_db=pattern_db(mast, points_m),
        )

    @property
    def wavelength_m(self) -> float:
        return SPEED_OF_LIGHT_M_PER_S / (self.frequency_mhz * 1e6)

    @property
    def spreading_db(self) -> Floats:
        """The gain between isotropic antennas in free space."""
        return np.asarray(20 * np.log10(self.wavelength_m / (4 * np.pi * self.distance_m)))

    @property
    def urban_db(self) -> Floats:
        """The same by 3GPP TR 38.901, Table 7.4.1-1: urban macro, no line of sight, at 1.5 m."""
        decades = np.log10(self.distance_m)
        return np.asarray(-13.54 - 39.08 * decades - 20 * np.log10(self.frequency_mhz / 1e3))


def free_space_db(mast: Mast, points_m: Floats, frequency_mhz: float) -> Floats:
    """Received power over EIRP with nothing in the way, not even the ground."""
    links = Links.between(mast, points_m, frequency_mhz)
    return np.asarray(links.spreading_db + links.pattern_db)


def formula_db(mast: Mast, points_m: Floats, frequency_mhz: float) -> Floats:
    """Received power over EIRP by 3GPP's urban macro formula and the antenna's pattern."""
    links = Links.between(mast, points_m, frequency_mhz)
    return np.asarray(links.urban_db + links.pattern_db)
