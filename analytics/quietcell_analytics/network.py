"""Load, interference, SINR and the least EIRP. Defaults are Table I of the paper."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from quietcell_analytics.fields import Band, Mast
from quietcell_analytics.propagation.error import ModelError
from quietcell_tracer import Field, InputError

#: 200 W into 15 dBi.
INTERFERER_EIRP_DBM = 10 * math.log10(200e3) + 15
#: EIRPs are set in these steps, upwards.
EIRP_STEP_DB = 0.01
#: Keeps the deciding cell covered when its values are stored in single precision.
_STORAGE_ALLOWANCE_DB = 1e-4


def watts(power_dbm: float) -> float:
    return float(10 ** (power_dbm / 10 - 3))


def decibels(ratio: NDArray[np.float64]) -> NDArray[np.float64]:
    """10·log10, with -inf for 0."""
    with np.errstate(divide="ignore"):
        return 10 * np.log10(ratio)


@dataclass(frozen=True, kw_only=True)
class Load:
    """Users in a cell, and the power reduction factor (actual over maximum) that follows them."""

    min_users: int = 18
    max_users: int = 45
    min_power_factor: float = 0.083
    max_power_factor: float = 0.163

    def __post_init__(self) -> None:
        if not 1 <= self.min_users <= self.max_users:
            raise InputError("min_users must be at least 1 and at most max_users")
        if not 0 < self.min_power_factor <= self.max_power_factor <= 1:
            raise InputError("power factors must lie above 0 and up to 1, the smaller one first")

    @property
    def mean_power_factor(self) -> float:
        return (self.min_power_factor + self.max_power_factor) / 2


@dataclass(frozen=True, kw_only=True)
class Neighbour:
    """Another transmitter. All add to exposure; those on the study's band also interfere."""

    mast: Mast
    name: str = ""
    eirp_dbm: float = INTERFERER_EIRP_DBM
    #: None is the study's own band.
    frequency_mhz: float | None = None
    #: A beamformed cell serves its own users, and reaches ours through its side lobes at its
    #: reduced power (Eq. 13). Any other radiates ``eirp_dbm`` through its pattern all the time.
    beamformed: bool = True
    #: The share of its power in our channel. None is all of it on our frequency, and else nothing.
    in_band_share: float | None = None


@dataclass(frozen=True, kw_only=True)
class Network:
    """What the cell has to achieve, and against what."""

    frequency_mhz: float = 3500.0
    noise_dbm: float = -95.0
    min_sinr_db: float = 5.0
    required_coverage: float = 0.99
    max_eirp_dbm: float = 81.18
    side_lobe_ratio: float = 0.045
    #: τ², the share of the signal that imperfect channel knowledge loses.
    csi_error: float = 0.1
    #: A cell counts as covered only this far above the minimum SINR, against the model's error.
    shadowing_margin_db: float = 0.0
    load: Load = field(default_factory=Load)
    neighbours: tuple[Neighbour, ...] = ()
    #: Of fields that are local means: the required coverage is then the expected one. None takes
    #: the fields as exact, fading and all.
    error: ModelError | None = None

    def __post_init__(self) -> None:
        if not 0 < self.required_coverage <= 1:
            raise InputError("the required coverage must lie above 0 and up to 1")
        if not 0 <= self.csi_error < 1:
            raise InputError("csi_error must be at least 0 and below 1")
        if not 0 <= self.side_lobe_ratio <= 1:
            raise InputError("side_lobe_ratio must lie between 0 and 1")

    @property
    def band(self) -> Band:
        return Band(self.frequency_mhz)

    @property
    def threshold_db(self) -> float:
        """The SINR from which a cell counts as covered."""
        return self.min_sinr_db + self.shadowing_margin_db

    def band_of(self, neighbour: Neighbour) -> Band:
        return Band(neighbour.frequency_mhz or self.frequency_mhz, neighbour.beamformed)

    def signal_w(self, eirp_dbm: float) -> float:
        """What multiplies the serving cell's gain in the SINR: the least load and CSI error."""
        return self.load.min_power_factor * (1 - self.csi_error) * watts(eirp_dbm)

    def serving_w(self, eirp_dbm: float) -> float:
        """What multiplies the serving cell's unit E² in maps and limits: the greatest load."""
        return self.load.max_power_factor * watts(eirp_dbm)

    def radiated_w(self, neighbour: Neighbour, power_factor: float | None = None) -> float:
        """What multiplies a neighbour's unit E², at the greatest load unless one is given."""
        if not neighbour.beamformed:
            return watts(neighbour.eirp_dbm)
        factor = self.load.max_power_factor if power_factor is None else power_factor
        return factor * self.side_lobe_ratio * watts(neighbour.eirp_dbm)

    def interfering_w(self, neighbour: Neighbour) -> float:
        """What multiplies a neighbour's gain in the SINR: 0 on another band."""
        share = neighbour.in_band_share
        if share is None:
            share = float(self.band_of(neighbour).frequency_mhz == self.frequency_mhz)
        return share * self.radiated_w(neighbour)


@dataclass(frozen=True, kw_only=True)
class Background:
    """All but the serving cell, at some points."""

    #: Interference and noise, with the neighbours at their greatest load.
    unwanted_w: NDArray[np.float64]
    #: E² in (V/m)² by frequency in MHz, at the greatest load. The study's band is always there.
    e_squared: dict[float, NDArray[np.float64]]
    #: E² of all bands at the mean load, which is what walkers meet.
    mean_e_squared: NDArray[np.float64]

    @classmethod
    def of(cls, network: Network, fields: Sequence[Field], points: int) -> "Background":
        """Add up the unit fields of ``network.neighbours``, given in their order."""
        unwanted_w = np.full(points, watts(network.noise_dbm))
        e_squared = {network.frequency_mhz: np.zeros(points)}
        mean = np.zeros(points)
        for neighbour, unit in zip(network.neighbours, fields, strict=True):
            unwanted_w += network.interfering_w(neighbour) * unit.gain
            band = e_squared.setdefault(network.band_of(neighbour).frequency_mhz, np.zeros(points))
            band += network.radiated_w(neighbour) * unit.e_squared
            mean += network.radiated_w(neighbour, network.load.mean_power_factor) * unit.e_squared
        return cls(unwanted_w=unwanted_w, e_squared=e_squared, mean_e_squared=mean)


@dataclass(frozen=True, kw_only=True)
class Reception:
    """What a map shows at some points: each with the serving beam aimed at it."""

    #: In the worst case of load. -inf where no path arrives.
    sinr_db: NDArray[np.float64]
    covered: NDArray[np.bool_]
    #: E² in (V/m)² by frequency in MHz, of all transmitters at their greatest load.
    e_squared: dict[float, NDArray[np.float64]]
    #: The serving cell's part of that.
    serving_e_squared: NDArray[np.float64]

    @property
    def e_v_per_m(self) -> NDArray[np.float64]:
        return np.asarray(np.sqrt(np.sum(list(self.e_squared.values()), axis=0)))

    @classmethod
    def of(
        cls, network: Network, serving: Field, background: Background, *, eirp_dbm: float
    ) -> "Reception":
        sinr_db = decibels(network.signal_w(eirp_dbm) * serving.gain / background.unwanted_w)
        own = network.serving_w(eirp_dbm) * serving.e_squared
        band_mhz = network.frequency_mhz
        return cls(
            sinr_db=sinr_db,
            covered=sinr_db >= network.threshold_db,
            e_squared=background.e_squared | {band_mhz: background.e_squared[band_mhz] + own},
            serving_e_squared=own,
        )


def needed_eirp_dbm(
    network: Network, gain: NDArray[np.float64], unwanted_w: NDArray[np.float64]
) -> NDArray[np.float64]:
    """The EIRP at which each point is just covered; inf where no path arrives."""
    return network.threshold_db - decibels(network.signal_w(0.0) * gain / unwanted_w)


def spare_cells(cells: int, coverage: float) -> int:
    """How many cells may stay uncovered, so that covered / cells >= coverage as floats compare."""
    covered = max(1, math.ceil(coverage * cells) - 1)
    while covered / cells < coverage:
        covered += 1
    return cells - covered


def least_eirp_dbm(needed_dbm: NDArray[np.float64], spare: int) -> float:
    """The least EIRP that leaves at most ``spare`` of these cells uncovered.

    For any subset of a grid's cells this is a lower bound of the whole grid's answer.
    """
    rank = len(needed_dbm) - 1 - spare
    return float(np.partition(needed_dbm, rank)[rank]) if rank >= 0 else -math.inf


def step_up_dbm(eirp_dbm: float) -> float:
    """The next settable EIRP that still covers what ``eirp_dbm`` covers once it is stored."""
    if not math.isfinite(eirp_dbm):
        return eirp_dbm
    return round(math.ceil((eirp_dbm + _STORAGE_ALLOWANCE_DB) / EIRP_STEP_DB) * EIRP_STEP_DB, 2)
