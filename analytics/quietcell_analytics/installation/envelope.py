"""One pattern that holds an antenna's greatest gain over all its licensed directions."""

import math
from dataclasses import replace

import numpy as np
from scipy.ndimage import map_coordinates

from quietcell_analytics.installation.sheet import Emitter, Floats, Range
from quietcell_tracer import Antenna, Pattern

_ZENITH_DEG, _AZIMUTH_DEG = np.mgrid[0:181, 0:360].astype(np.float64)


def envelope(emitter: Emitter, pattern: Pattern) -> Antenna:
    """The antenna to trace, with its azimuth from true north.

    Each ray leaves with the gain of the setting that favours it most. So one trace bounds every
    licensed setting from above. Electrical tilt lowers the beam all round, and mechanical tilt
    turns the antenna, which lifts its back.
    """
    gains_db, tilt_deg = pattern.relative_db, emitter.tilt_deg[0]
    if emitter.steering_deg != (0, 0):
        steered = [(_ZENITH_DEG - down, _AZIMUTH_DEG) for down in _steps(emitter.steering_deg)]
        gains_db = _greatest(gains_db, steered)
    swing_deg = emitter.azimuth_deg[1] - emitter.azimuth_deg[0]
    if emitter.tilt_deg[1] > tilt_deg or (swing_deg and tilt_deg):
        gains_db, tilt_deg = _greatest(gains_db, [*map(_tilted, _steps(emitter.tilt_deg))]), 0.0
    if swing_deg:
        whole = [np.roll(gains_db, turn, axis=1) for turn in range(math.floor(swing_deg) + 1)]
        last = _greatest(gains_db, [(_ZENITH_DEG, _AZIMUTH_DEG - swing_deg)])
        gains_db = np.maximum(np.max(whole, axis=0), last)
    return Antenna(
        element=replace(pattern, relative_db=gains_db),
        azimuth_deg=emitter.azimuth_deg[0],
        tilt_deg=tilt_deg,
    )


def _steps(range_deg: Range) -> list[float]:
    """Both ends, and the whole degrees between them."""
    low, high = range_deg
    return sorted({low, high, *map(float, range(math.ceil(low), math.ceil(high)))})


def _tilted(tilt_deg: float) -> tuple[Floats, Floats]:
    """Each level direction as a zenith angle and an azimuth of the antenna that is tilted so."""
    zenith, azimuth = np.radians(_ZENITH_DEG), np.radians(_AZIMUTH_DEG)
    ahead, right = np.sin(zenith) * np.cos(azimuth), np.sin(zenith) * np.sin(azimuth)
    cos, sin, up = (
        math.cos(math.radians(tilt_deg)),
        math.sin(math.radians(tilt_deg)),
        np.cos(zenith),
    )
    return (
        np.degrees(np.arccos(np.clip(up * cos + ahead * sin, -1, 1))),
        np.degrees(np.arctan2(right, ahead * cos - up * sin)),
    )


def _greatest(gains_db: Floats, directions: list[tuple[Floats, Floats]]) -> Floats:
    closed = np.column_stack([gains_db, gains_db[:, 0]])
    greatest = np.full(gains_db.shape, -np.inf)
    for zenith_deg, azimuth_deg in directions:
        at = [zenith_deg, azimuth_deg % 360]
        greatest = np.maximum(greatest, map_coordinates(closed, at, order=1, mode="nearest"))
    return greatest
