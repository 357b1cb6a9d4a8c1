"""What a limit check finds. These are stored with a run."""

from dataclasses import dataclass

from quietcell_analytics.compliance.points import reaching
from quietcell_analytics.facades import FACADE, ROOF, FacadeValues
from quietcell_analytics.indoors import Residents
from quietcell_analytics.limits import Rule

#: 1 reduced the power of fixed antennas too, took a point's best sector alone, and knew neither a
#: perimeter nor a rule's ordinary limit.
CHECK_VERSION = 2


@dataclass(frozen=True, kw_only=True)
class PlaceExposure:
    """The most exposed point of a place."""

    name: str
    cap_v_per_m: float | None
    e_v_per_m: float
    limit_ratio: float
    x_m: float
    y_m: float
    height_m: float


@dataclass(frozen=True, kw_only=True)
class WorstSpot:
    """The point with the greatest share of a limit that holds there."""

    #: Such as "floor 3 of Ateneum".
    where: str
    #: Of the sources that the limit counts, behind the wall if the rule grants it a loss.
    e_v_per_m: float
    #: For the mix of bands at that point.
    limit_v_per_m: float
    limit_title: str
    x_m: float
    y_m: float
    height_m: float


@dataclass(frozen=True, kw_only=True, eq=False)
class Assessment:
    """Planned masts at their EIRPs. What is said of one mast is said of the strongest."""

    facades: FacadeValues
    places: tuple[PlaceExposure, ...]
    #: The greatest share of a limit at any point where it holds. For a limit that holds at none of
    #: the assessed points, the street stands in.
    max_limit_ratio: float
    #: From where the beam's peak alone meets the limit, by the far-field formula: at the power of
    #: the check, and at the full EIRP. The formula holds beyond ``near_field_m``.
    compliance_distance_m: float
    full_power_distance_m: float
    near_field_m: float
    #: A sentence for each limit or cap that is exceeded.
    warnings: tuple[str, ...]
    version: int = 1
    worst: WorstSpot | None = None
    #: The share of the EIRP that was held against the limit.
    power_factor: float | None = None
    #: The most that keeps the limits, enforced or not, up to the network's greatest EIRP. The other
    #: masts change by as much.
    compliant_eirp_dbm: float | None = None
    #: None if no facade was assessed.
    residents: Residents | None = None
    #: What the check assumed, as sentences.
    notes: tuple[str, ...] = ()


def judged(rule: Rule, values: FacadeValues) -> FacadeValues:
    """The points on buildings at which one of a rule's limits holds."""
    windows, roofs = (any(reaching(one, s) for one in rule.limits) for s in (FACADE, ROOF))
    return values.take((values.surface == FACADE) & windows | (values.surface == ROOF) & roofs)


def buildings_over_limit(rule: Rule, values: FacadeValues) -> FacadeValues:
    """The worst point of each building in breach, the worst building first."""
    worst = judged(rule, values).worst_of_each_building()
    return worst.take(worst.limit_ratio > 1)
