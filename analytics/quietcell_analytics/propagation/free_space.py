"""Predictions that know nothing of the city."""

import numpy as np
from numpy.typing import NDArray

from quietcell_analytics.fields import Mast
from quietcell_tracer.settings import SPEED_OF_LIGHT_M_PER_S

Floats = NDArray[np.float64]


def distance_m(mast: Mast, points_m: Floats) -> Floats:
    """At least a metre, so that its logarithm is safe."""
    return np.asarray(np.maximum(np.linalg.norm(points_m - mast.position_m, axis=1), 1.0))


def pattern_db(mast: Mast, points_m: Floats) -> Floats:
    """The element's gain below its peak on the straight line to each point, in the best sector."""
    forward, right, up = np.moveaxis(mast.antenna.frames() @ (points_m - mast.position_m).T, 1, 0)
    zenith_deg = np.degrees(np.arctan2(np.hypot(forward, right), up))
    azimuth_deg = np.degrees(np.arctan2(right, forward))
    row, column = np.minimum(zenith_deg.astype(int), 179), np.floor(azimuth_deg).astype(int)
    down, across = zenith_deg - row, azimuth_deg - column
    table = mast.antenna.element.relative_db
    upper, lower = (
        (1 - across) * table[ring, column % 360] + across * table[ring, (column + 1) % 360]
        for ring in (row, row + 1)
    )
    return np.asarray(((1 - down) * upper + down * lower).max(axis=0))


def free_space_db(mast: Mast, points_m: Floats, frequency_mhz: float) -> Floats:
    """Received power over EIRP with nothing in the way, not even the ground."""
    wavelength_m = SPEED_OF_LIGHT_M_PER_S / (frequency_mhz * 1e6)
    spreading_db = 20 * np.log10(wavelength_m / (4 * np.pi * distance_m(mast, points_m)))
    return np.asarray(spreading_db + pattern_db(mast, points_m))


def formula_db(mast: Mast, points_m: Floats, frequency_mhz: float) -> Floats:
    """Received power over EIRP by 3GPP TR 38.901, Table 7.4.1-1: urban macro, no line of sight."""
    decades = np.log10(distance_m(mast, points_m))
    loss_db = 13.54 + 39.08 * decades + 20 * np.log10(frequency_mhz / 1e3)
    return np.asarray(pattern_db(mast, points_m) - loss_db)
