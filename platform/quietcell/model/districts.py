"""What a result says of several masts and of a ranking of roofs. Fields are JSON keys."""

from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from shapely import Geometry

    from quietcell.model.city import CityMap, Remark
    from quietcell_analytics.site import Roof


@dataclass(frozen=True, kw_only=True)
class PlacedMast:
    """One mast of an answer. Its height is above the ground, its azimuth from true north."""

    building: str
    lon: float
    lat: float
    height_m: float
    azimuth_deg: float
    tilt_deg: float
    eirp_dbm: float
    #: Of the cells, and so of the users, those that it serves.
    served_share: float = 1.0


@dataclass(frozen=True, kw_only=True)
class MastGain:
    """The best plan that was found with some number of masts."""

    masts: int
    #: The strongest mast's first.
    buildings: tuple[str, ...]
    feasible: bool
    #: Of the strongest mast, and of all together.
    eirp_dbm: float
    total_eirp_dbm: float
    mean_exposure_v_per_m: float
    #: How much less exposure than with one mast fewer. None unless both give the coverage.
    gain_db: float | None
    mean_phone_power_dbm: float


@dataclass(frozen=True, kw_only=True)
class RankedRoof:
    """The best place that was found on a roof, for one mast alone."""

    rank: int
    building: str
    #: Its name, else its address, else its street.
    label: str
    feasible: bool
    #: The least that gives the coverage, or else the most that is allowed.
    eirp_dbm: float
    mean_exposure_v_per_m: float
    mean_exposure_dbuv_per_m: float
    #: How much more exposure than the first. None unless it is feasible.
    behind_db: float | None
    #: As it is counted against the required one.
    coverage: float
    #: The most exposed window; None if facades are not assessed.
    worst_facade_v_per_m: float | None
    worst_facade_building: str | None
    mean_phone_power_dbm: float
    lon: float
    lat: float
    height_m: float
    azimuth_deg: float
    tilt_deg: float
    #: "searched", or "screened" for a roof that a coarse sample ruled out.
    basis: str


@dataclass(frozen=True, kw_only=True, eq=False)
class RoofRanking:
    """The roofs of an area, the best first."""

    scenario: str
    city: str
    roofs: tuple[RankedRoof, ...]
    #: The buildings in the area that can carry no mast, each with the reason.
    left_out: "tuple[Remark, ...]"
    warnings: tuple[str, ...]
    #: For a map, in the city's metres: what lies around, the area, and the roofs.
    city_map: "CityMap"
    area_m: "Geometry"
    outlines: "tuple[Roof, ...]"

    def to_dict(self) -> dict[str, Any]:
        return {
            "scenario": self.scenario,
            "city": self.city,
            "roofs": [asdict(roof) for roof in self.roofs],
            "left_out": [{"building": one.osm_id, "reason": one.reason} for one in self.left_out],
            "warnings": self.warnings,
        }
