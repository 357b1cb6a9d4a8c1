"""An existing transmitter, and a list of them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from quietcell.files.reading import Reading
from quietcell.model.patterns import Element

#: How far around a study's building sites are looked for.
DEFAULT_RADIUS_M = 500.0
#: Each costs a trace of the whole grid.
DEFAULT_MAX_SITES = 12

#: The widths assumed where none is given: the widest LTE channel, and the widest of 5G band n78.
_NARROW_CHANNEL_MHZ, _WIDE_CHANNEL_MHZ, _WIDE_FROM_MHZ = 20.0, 100.0, 3000.0
#: Few masts stand higher than this above a town's tallest roof.
_USUAL_RISE_M = 50.0


def mast_height_warning(height_m: float, tallest_roof_m: float) -> str | None:
    """A sentence if a mast is so far above every roof that its height may be from the sea."""
    if height_m <= max(tallest_roof_m, 15) + _USUAL_RISE_M:
        return None
    return (
        f"A height of {height_m:g} m is unusual where the tallest roof is {tallest_roof_m:.0f} m."
        " Heights count above the ground, not above the sea: one that is too great understates"
        " the exposure."
    )


def assumed_bandwidth_mhz(frequency_mhz: float) -> float:
    return _WIDE_CHANNEL_MHZ if frequency_mhz >= _WIDE_FROM_MHZ else _NARROW_CHANNEL_MHZ


@dataclass(frozen=True, kw_only=True)
class ExistingSite:
    """One antenna on one band. A mast with three sectors on two bands is six of these."""

    name: str
    lon: float
    lat: float
    #: Above the ground.
    height_m: float
    frequency_mhz: float
    bandwidth_mhz: float
    #: At the peak of the pattern.
    eirp_dbm: float
    #: Clockwise from true north.
    azimuth_deg: float = 0.0
    #: Mechanical, positive downwards.
    tilt_deg: float = 0.0
    element: Element = "isotropic"
    #: The fields that its list did not give.
    assumed: tuple[str, ...] = ()
    #: What the list's licence asks to be shown.
    credit: str = ""

    def in_band_share(self, *, frequency_mhz: float, bandwidth_mhz: float) -> float:
        """The share of its power, spread evenly over its channel, that falls in that channel."""
        low = max(self.frequency_mhz - self.bandwidth_mhz / 2, frequency_mhz - bandwidth_mhz / 2)
        high = min(self.frequency_mhz + self.bandwidth_mhz / 2, frequency_mhz + bandwidth_mhz / 2)
        return min(max(round((high - low) / self.bandwidth_mhz, 9), 0.0), 1.0)


@dataclass(frozen=True)
class SiteList:
    """What was read from one file."""

    sites: tuple[ExistingSite, ...]
    #: Rows that were left out as too far from the city that was named.
    too_far: int = 0
    #: What was assumed or not used, as sentences.
    notes: tuple[str, ...] = ()
    #: The name that it is stored under.
    name: str = ""
    #: The column, unit and range of each quantity, and the rows that are left out.
    reading: Reading | None = None
    #: The further columns that were asked for, each with a value for each site.
    extra: Mapping[str, tuple[Any, ...]] = field(default_factory=dict)
    #: For each site, the lowest and highest tilt if its cell gives a range such as ``0..6``.
    tilt_ranges_deg: tuple[tuple[float, float] | None, ...] = ()
