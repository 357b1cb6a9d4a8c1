"""Transmitting antennas: an element's pattern, repeated in an array, in one or more sectors."""

import hashlib
import math
from dataclasses import dataclass, field
from functools import cache, cached_property

import numpy as np
from numpy.typing import NDArray

from quietcell_tracer.errors import InputError

MAX_SECTORS = 12
MAX_ELEMENTS_PER_SIDE = 1024


@dataclass(frozen=True)
class Pattern:
    """The gain of one element in its own frame. Equal patterns have an equal ``digest``.

    Args:
        name: For messages.
        peak_gain_dbi: The element's greatest gain.
        relative_db: At ``[i, j]``, the gain relative to the peak, ``i`` degrees from the zenith
            (0 to 180) and ``j`` degrees clockwise from boresight as seen from above (0 to 359).

    Raises:
        InputError: Unless there are 181 × 360 finite gains.

    Example:
        >>> Pattern("flat", 0.0, np.zeros((181, 360))).digest == ELEMENTS["isotropic"]().digest
        True
    """

    name: str
    peak_gain_dbi: float
    relative_db: NDArray[np.float64] = field(compare=False, repr=False)
    digest: str = field(init=False)

    def __post_init__(self) -> None:
        table = np.ascontiguousarray(self.relative_db, np.float64)
        if table.shape != (181, 360) or not np.isfinite(table).all():
            raise InputError(f"the pattern '{self.name}' needs 181 × 360 finite gains")
        digest = hashlib.sha256((table.round(6) + 0.0).tobytes())
        object.__setattr__(self, "digest", digest.hexdigest()[:16])

    @cached_property
    def amplitudes(self) -> NDArray[np.float32] | None:
        """``relative_db`` as linear amplitudes, or None if it is 0 everywhere."""
        gains_db = self.relative_db
        return (10 ** (gains_db / 20)).astype(np.float32, order="C") if gains_db.any() else None


_ZENITH_DEG, _AZIMUTH_DEG = np.mgrid[0:181, 0:360].astype(np.float64)


@cache
def isotropic() -> Pattern:
    """The same gain in every direction."""
    return Pattern("isotropic", 0.0, np.zeros_like(_ZENITH_DEG))


@cache
def dipole() -> Pattern:
    """A vertical half-wave dipole, with its nulls filled at -60 dB."""
    zenith = np.radians(_ZENITH_DEG)
    amplitude = np.cos(np.pi / 2 * np.cos(zenith)) / np.maximum(np.sin(zenith), 1e-6)
    return Pattern("dipole", 2.15, 20 * np.log10(np.maximum(amplitude, 1e-3)))


@cache
def three_gpp() -> Pattern:
    """The element of 3GPP TR 38.901, Table 7.3-1: 65° wide, 8 dBi, with a floor 30 dB down."""
    off_boresight_deg = (_AZIMUTH_DEG + 180) % 360 - 180
    loss_db = 12 * ((_ZENITH_DEG - 90) / 65) ** 2 + 12 * (off_boresight_deg / 65) ** 2
    return Pattern("3gpp", 8.0, -np.minimum(loss_db, 30))


ELEMENTS = {"isotropic": isotropic, "dipole": dipole, "3gpp": three_gpp}


@dataclass(frozen=True, kw_only=True)
class Antenna:
    """A flat array of equal elements. EIRP always means the peak of its beam.

    The array matters to maximum ratio transmission and to the near-field distance. The other ways
    of combining paths use the element alone.

    Args:
        element: Its pattern: one of ``ELEMENTS``, or your own.
        rows, columns: Of the array, up to 1,024 each.
        spacing_wavelengths: Between elements.
        azimuth_deg: Boresight, clockwise from the scene's y axis.
        tilt_deg: Mechanical, positive downwards.
        sectors_deg: Each sector's turn from the azimuth. A point takes the one it receives best.

    Raises:
        InputError: For a value outside its range.

    Example:
        >>> panel = Antenna(element=ELEMENTS["3gpp"](), rows=8, columns=8, tilt_deg=6)
        >>> round(panel.near_field_m(wavelength_m=0.0857), 1)
        5.5
    """

    element: Pattern = field(default_factory=isotropic)
    rows: int = 1
    columns: int = 1
    spacing_wavelengths: float = 0.5
    azimuth_deg: float = 0.0
    tilt_deg: float = 0.0
    sectors_deg: tuple[float, ...] = (0.0,)

    def __post_init__(self) -> None:
        if not all(1 <= side <= MAX_ELEMENTS_PER_SIDE for side in (self.rows, self.columns)):
            raise InputError(f"an array has 1 to {MAX_ELEMENTS_PER_SIDE} rows and columns")
        if not 0 < self.spacing_wavelengths <= 10:
            raise InputError("spacing_wavelengths must be above 0 and at most 10")
        if not -90 <= self.tilt_deg <= 90:
            raise InputError(f"tilt_deg must be between -90 and 90, not {self.tilt_deg:g}")
        if not 1 <= len(self.sectors_deg) <= MAX_SECTORS:
            raise InputError(f"an antenna has 1 to {MAX_SECTORS} sectors")
        if not all(map(math.isfinite, (self.azimuth_deg, *self.sectors_deg))):
            raise InputError("azimuths must be finite")

    def near_field_m(self, wavelength_m: float) -> float:
        """The Fraunhofer distance of the array's diagonal, and at least one wavelength."""
        size_wavelengths = self.spacing_wavelengths * math.hypot(self.rows, self.columns)
        return wavelength_m * max(1.0, 2 * size_wavelengths**2)

    def frames(self) -> NDArray[np.float64]:
        """Each sector's unit vectors forward, right and up, shape (sectors, 3, 3)."""
        azimuth = np.radians(self.azimuth_deg + np.array(self.sectors_deg))
        tilt = math.radians(self.tilt_deg)
        east, north, zero = np.sin(azimuth), np.cos(azimuth), np.zeros_like(azimuth)
        forward = np.c_[east * math.cos(tilt), north * math.cos(tilt), zero - math.sin(tilt)]
        right = np.c_[north, -east, zero]
        return np.stack([forward, right, np.cross(right, forward)], axis=1)
