"""An existing transmitter, and a list of them."""

from dataclasses import dataclass

from quietcell.model.patterns import Element

#: How far around a study's building sites are looked for.
DEFAULT_RADIUS_M = 500.0
#: Each costs a trace of the whole grid.
DEFAULT_MAX_SITES = 12

#: The widths assumed where none is given: the widest LTE channel, and the widest of 5G band n78.
_NARROW_CHANNEL_MHZ, _WIDE_CHANNEL_MHZ, _WIDE_FROM_MHZ = 20.0, 100.0, 3000.0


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
