"""The free-space calculation of the Swiss site data sheet.

For each antenna E = (7 / d) · √(ERP / (γ · δ)), and antennas add as squares. γ is the horizontal
cut at the place's azimuth less the antenna's, plus the front half of the vertical cut at the
place's depression less the tilt. The sheet subtracts those angles; it does not rotate the pattern.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
#: From the first angle up to the second, in degrees. Equal ends are a fixed direction.
Range = tuple[float, float]

#: The sheet's rounding of √(30 Ω · 1.64), in V/m at 1 m from 1 W ERP.
FIELD_AT_1_M = 7.0
#: The cap of the sheets of 2022. Those of 2025 allow 30 dB, which gives lower fields.
DEFAULT_PATTERN_CAP_DB = 15.0
#: The formula has no value at the antenna itself.
LEAST_DISTANCE_M = 0.1


@dataclass(frozen=True, kw_only=True)
class Emitter:
    """One antenna on one band, with all the directions that it is licensed for."""

    position_m: tuple[float, float, float]
    frequency_mhz: float
    #: At the peak of the pattern, after any reduction that the rule allows.
    erp_w: float
    #: The loss at each degree: clockwise from boresight, and downwards from the horizon in front.
    horizontal_loss_db: tuple[float, ...] = field(repr=False)
    vertical_loss_db: tuple[float, ...] = field(repr=False)
    #: The second may exceed 360, for a range across north.
    azimuth_deg: Range = (0.0, 0.0)
    #: Mechanical.
    tilt_deg: Range = (0.0, 0.0)
    #: None leaves the beam where the vertical cut has it.
    electrical_tilt_deg: Range | None = None

    @property
    def pattern_tilt_deg(self) -> float:
        """The electrical tilt that the vertical cut already holds: the middle of its peak."""
        angles = np.arange(-89, 90)
        front = np.array(self.vertical_loss_db)[angles]
        peak = angles[front == front.min()]
        return float(peak[np.abs(peak - peak.mean()).argmin()])

    @property
    def steering_deg(self) -> Range:
        """How far the electrical tilt moves the beam from where the vertical cut has it."""
        if self.electrical_tilt_deg is None:
            return 0.0, 0.0
        (low, high), held = self.electrical_tilt_deg, self.pattern_tilt_deg
        return low - held, high - held


@dataclass(frozen=True, kw_only=True)
class Lines:
    """One antenna's column of the sheet, with a value for each place."""

    horizontal_distance_m: Floats
    #: Of the antenna above the place.
    height_difference_m: Floats
    distance_m: Floats
    #: Of the place, seen from the antenna. The depression is positive below the horizon.
    azimuth_deg: Floats
    depression_deg: Floats
    #: The licensed direction that is worst for the place. The tilt is the beam's, all parts summed.
    critical_azimuth_deg: Floats
    critical_tilt_deg: Floats
    horizontal_loss_db: Floats
    vertical_loss_db: Floats
    #: γ: their sum, up to the cap.
    pattern_loss_db: Floats
    #: In (V/m)², before any building's attenuation.
    e_squared: Floats


def sheet_lines(emitter: Emitter, points_m: Floats, *, pattern_cap_db: float) -> Lines:
    """Every figure of the sheet for one antenna, at points of shape (n, 3)."""
    east_m, north_m, up_m = (points_m - emitter.position_m).T
    across_m = np.hypot(east_m, north_m)
    distance_m = np.maximum(np.hypot(across_m, up_m), LEAST_DISTANCE_M)
    # Straight below or above there is no azimuth, and the doubt goes to the safe side.
    boresight_deg = emitter.azimuth_deg[0] + np.argmin(emitter.horizontal_loss_db)
    azimuth_deg = np.where(across_m > 1e-3, np.degrees(np.arctan2(east_m, north_m)), boresight_deg)
    depression_deg = np.degrees(np.arctan2(-up_m, across_m))
    horizontal_db, aimed_deg = horizontal_loss(emitter, azimuth_deg)
    vertical_db, lowered_deg = vertical_loss(emitter, depression_deg)
    loss_db = np.minimum(horizontal_db + vertical_db, pattern_cap_db)
    return Lines(
        horizontal_distance_m=across_m,
        height_difference_m=-up_m,
        distance_m=distance_m,
        azimuth_deg=azimuth_deg % 360,
        depression_deg=depression_deg,
        critical_azimuth_deg=aimed_deg % 360,
        critical_tilt_deg=lowered_deg + emitter.pattern_tilt_deg,
        horizontal_loss_db=horizontal_db,
        vertical_loss_db=vertical_db,
        pattern_loss_db=loss_db,
        e_squared=(FIELD_AT_1_M / distance_m) ** 2 * emitter.erp_w * 10 ** (-loss_db / 10),
    )


def horizontal_loss(emitter: Emitter, azimuth_deg: Floats) -> tuple[Floats, Floats]:
    """The least loss in dB towards each azimuth, and the licensed azimuth that gives it."""
    return _least_loss(emitter.horizontal_loss_db, azimuth_deg, emitter.azimuth_deg)


def vertical_loss(emitter: Emitter, depression_deg: Floats) -> tuple[Floats, Floats]:
    """The least loss in dB towards each depression, and how far the cut is lowered for it."""
    (low, high), (up, down) = emitter.tilt_deg, emitter.steering_deg
    return _least_loss(emitter.vertical_loss_db, depression_deg, (low + up, high + down))


def _least_loss(
    cut_db: Sequence[float], towards_deg: Floats, turn_deg: Range
) -> tuple[Floats, Floats]:
    """The exact least value of a cut that is turned through a range, and the turn that gives it.

    The cut is straight between whole degrees, so its least value lies at an end of the range or at
    a whole degree within: in a side lobe, it may be, and not at the end nearest to the place.
    """
    cut = np.array(cut_db)
    first, last = towards_deg - turn_deg[1], towards_deg - turn_deg[0]
    angles = [last]
    if (width_deg := turn_deg[1] - turn_deg[0]) > 0:
        angles += [first, np.maximum(np.floor(last), first)]
    if (whole := min(math.floor(width_deg), 360)) > 0:
        ahead = cut[(np.arange(360)[:, None] + np.arange(whole)) % 360].argmin(axis=1)
        start = np.ceil(first)
        angles.append(start + ahead[start.astype(np.intp) % 360])
    tried = np.array(angles)
    losses_db = np.interp(tried % 360, np.arange(361), np.r_[cut, cut[0]])
    best = losses_db.argmin(axis=0), np.arange(len(towards_deg))
    return losses_db[best], towards_deg - tried[best]


def sector_erp_w(emitters: Sequence[Emitter]) -> float:
    """The greatest sum of ERP that can be sent into any sector of 90°, edges included.

    An antenna whose horizontal cut stays within 6 dB all round counts in every sector.
    """
    starts, ends = np.array([emitter.azimuth_deg for emitter in emitters]).T
    all_round = np.array([max(emitter.horizontal_loss_db) < 6 for emitter in emitters])
    erp_w = np.array([emitter.erp_w for emitter in emitters])
    # A sector can be turned clockwise, losing nothing, until it begins where some range ends.
    ahead_deg = np.round(starts - ends[:, None], 6) % 360
    inside = all_round | (ahead_deg <= 90) | (ahead_deg + ends - starts >= 360 - 1e-6)
    return float((inside @ erp_w).max())


def installations(
    emitters: Sequence[Emitter], perimeter_m: Callable[[Sequence[Emitter]], float]
) -> list[list[int]]:
    """The emitters in groups, in their order. Two groups are one if either's perimeter reaches."""
    xy_m = np.array([emitter.position_m[:2] for emitter in emitters])
    distances_m = np.linalg.norm(xy_m[:, None] - xy_m, axis=2)
    joined, labels = distances_m == 0, np.arange(len(emitters))
    while True:
        while ((least := np.where(joined, labels, len(labels)).min(axis=1)) < labels).any():
            labels = least[least]
        groups = [np.flatnonzero(labels == label).tolist() for label in np.unique(labels)]
        radii_m = np.zeros(len(emitters))
        for group in groups:
            radii_m[group] = perimeter_m([emitters[index] for index in group])
        reached = distances_m <= np.maximum.outer(radii_m, radii_m)
        if not (reached & (labels[:, None] != labels)).any():
            return groups
        joined |= reached
