"""What each transmitter radiates for a limit check, and which of them make up the installation."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from quietcell_analytics.fields import Band, FieldSource, Mast, Sector, Sources
from quietcell_analytics.limits import STREET, Rule
from quietcell_analytics.network import Neighbour, Network, Reception, decibels, watts
from quietcell_analytics.propagation.free_space import Floats, pattern_db
from quietcell_tracer import ELEMENTS, Antenna, Field

#: The planned masts, each with its EIRP in dBm. Together they count as one installation.
Plan = Mapping[Mast, float]

#: EIRP over ERP.
_DIPOLE_GAIN = 1.64
#: An element whose horizontal cut stays within this sends into every sector of 90°.
_ALL_ROUND_DB = 6.0
#: Sectors take turns on so many points, whose paths their source has to keep meanwhile.
_SHARED_POINTS = 4096


@dataclass(frozen=True)
class Emission:
    """A transmitter with every sector on, and each sector's beam aimed at the point."""

    mast: Mast
    band: Band
    #: Of each sector: as it is held against a limit, and at the mean load that people meet.
    eirp_w: float
    mean_eirp_w: float
    in_installation: bool

    def unit_e_squared(self, sources: Sources, points_m: Floats) -> Floats:
        return sum_of_sectors(sources(self.band), self.mast, points_m)


def sum_of_sectors(source: FieldSource, mast: Mast, points_m: Floats) -> Floats:
    """E² at 1 W EIRP in each sector. They carry different signals, so their powers add."""
    if len(sectors := sectors_of(mast)) == 1:
        return source.field(mast, points_m).e_squared
    e_squared = np.zeros(len(points_m))
    for first in range(0, len(points_m), _SHARED_POINTS):
        part = slice(first, first + _SHARED_POINTS)
        for sector in sectors:
            e_squared[part] += source.field(sector, points_m[part]).e_squared
    return e_squared


def sectors_of(mast: Mast) -> list[Mast]:
    """A mast of one sector for each of this one's."""
    antennas = [replace(mast.antenna, sectors_deg=(turn,)) for turn in mast.antenna.sectors_deg]
    return [Sector(*mast.position_m, antenna, whole=mast) for antenna in antennas]


def sector_gains(mast: Mast, points_m: Floats) -> Floats:
    """Each sector's share of its peak on the straight line to each point, shape (sectors, n)."""
    return np.array([10 ** (pattern_db(sector, points_m) / 10) for sector in sectors_of(mast)])


def peak_of_sectors(mast: Mast) -> float:
    """How much more all sectors send into their best direction than one does."""
    if len(mast.antenna.sectors_deg) == 1:
        return 1.0
    up, around = np.radians(np.mgrid[-90:91, 0:360]).reshape(2, -1)
    ahead = np.c_[np.cos(up) * np.sin(around), np.cos(up) * np.cos(around), np.sin(up)]
    return max(1.0, float(sector_gains(mast, mast.position_m + ahead).sum(axis=0).max()))


@dataclass(frozen=True)
class Powers:
    """A network's powers under a rule."""

    rule: Rule
    network: Network
    #: What the user states of the planned antennas, for the limit check.
    stated_factor: float | None = None
    sub_arrays: int | None = None

    def factor(self, antenna: Antenna) -> float:
        """The share of a planned antenna's EIRP that is held against the limit."""
        return self._granted(self.sub_arrays or _sub_arrays(antenna), self.stated_factor)

    def perimeter_m(self, mast: Mast, eirp_dbm: float) -> float | None:
        """Within what distance other antennas belong to a mast's installation, by the rule."""
        antenna = mast.antenna
        turns_deg = np.array(antenna.sectors_deg)
        together = np.round(turns_deg - turns_deg[:, None], 6) % 360 <= 90
        all_round = np.ptp(antenna.element.relative_db[90]) < _ALL_ROUND_DB
        sectors = len(turns_deg) if all_round else together.sum(axis=1).max()
        erp_w = sectors * self.factor(antenna) * watts(eirp_dbm) / _DIPOLE_GAIN
        return self.rule.perimeter_m(erp_w=erp_w, frequencies_mhz=[self.network.frequency_mhz])

    def joining_db(self, plan: Plan) -> Floats:
        """For each neighbour, the rise of the plan's power at which a perimeter takes it in."""
        xy_m = np.reshape([one.mast.position_m[:2] for one in self.network.neighbours], (-1, 2))
        rises_db = np.full(len(xy_m), math.inf)
        for mast, eirp_dbm in plan.items():
            if perimeter_m := self.perimeter_m(mast, eirp_dbm):
                away_m = np.linalg.norm(xy_m - mast.position_m[:2], axis=1)
                rises_db = np.minimum(rises_db, 2 * decibels(away_m / perimeter_m))
        return rises_db

    def emissions(self, plan: Plan, members: NDArray[np.bool_] | None = None) -> list[Emission]:
        """The planned masts, then the neighbours, of which ``members`` are in the installation."""
        if members is None:
            members = self.joining_db(plan) <= 0
        network, mean = self.network, self.network.load.mean_power_factor
        return [
            *(
                Emission(m, network.band, self.factor(m.antenna) * eirp_w, mean * eirp_w, True)
                for m, eirp_w in zip(plan, map(watts, plan.values()), strict=True)
            ),
            *map(self._emission, network.neighbours, members.tolist()),
        ]

    def street_ratio(self, plan: Plan, points_m: Floats, fields: Sequence[Field]) -> Floats:
        """A map's share of the limit that holds in the street.

        ``fields`` are the map's unit fields, of the plan's masts and then of the neighbours. They
        hold the best sector alone, so the others are added by the antenna's pattern.
        """
        emissions, units = self.emissions(plan), []
        for emission, field in zip(emissions, fields, strict=True):
            gains = sector_gains(emission.mast, points_m)
            units.append(field.e_squared * gains.sum(axis=0) / gains.max(axis=0))
        limits = self.rule.limits_at(STREET) or (self.rule,)
        return np.asarray(np.max([shares(one, emissions) @ units for one in limits], axis=0))

    def _emission(self, neighbour: Neighbour, is_member: bool) -> Emission:
        network, eirp_w = self.network, watts(neighbour.eirp_dbm)
        if neighbour.beamformed and (sub_arrays := _sub_arrays(neighbour.mast.antenna)) > 1:
            # Another cell serves its own users, and reaches these points through its side lobes.
            eirp_w *= self._granted(sub_arrays) * (1 if is_member else network.side_lobe_ratio)
        mean_w = network.radiated_w(neighbour, network.load.mean_power_factor)
        return Emission(neighbour.mast, network.band_of(neighbour), eirp_w, mean_w, is_member)

    def _granted(self, sub_arrays: int, stated: float | None = None) -> float:
        beam_factor = self.network.load.max_power_factor
        return self.rule.power_factor(sub_arrays=sub_arrays, beam_factor=beam_factor, stated=stated)


def _sub_arrays(antenna: Antenna) -> int:
    """A vendor's pattern is that of a whole antenna, which steers nothing."""
    is_built_in = any(antenna.element == element() for element in ELEMENTS.values())
    return antenna.rows * antenna.columns if is_built_in else 1


def counted_w(limit: Rule, emissions: Sequence[Emission]) -> Floats:
    """Each emission's EIRP, and 0 for those that a limit does not count."""
    return np.array(
        [one.eirp_w * (limit.counts_other_sources or one.in_installation) for one in emissions]
    )


def shares(limit: Rule, emissions: Sequence[Emission]) -> Floats:
    """What turns each emission's unit E² into its share of a limit."""
    eirps_w = counted_w(limit, emissions)
    bands_mhz = [one.band.frequency_mhz for one in emissions]
    beside = [(mhz, 0.0) for mhz in set(np.compress(eirps_w > 0, bands_mhz).tolist())]
    return eirps_w * [limit.total_ratio([(mhz, 1.0), *beside]) for mhz in bands_mhz]


def limit_ratio(rule: Rule, network: Network, reception: Reception) -> Floats:
    """A map's own share of the rule's value, at the load's power factor. It is no limit check."""
    if rule.counts_other_sources:
        return rule.total_ratio(reception.e_squared.items())
    return rule.ratio(reception.serving_e_squared, network.frequency_mhz)
