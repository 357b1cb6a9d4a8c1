"""What a run finds: the short answer, and all that a report, an export or a page shows."""

import math
from dataclasses import asdict, dataclass, fields
from datetime import datetime
from typing import TYPE_CHECKING, Any, Literal

from quietcell.model.districts import MastGain, PlacedMast, RoofRanking

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray
    from shapely import Polygon

    from quietcell.model.city import CityMap
    from quietcell.model.findings import Findings
    from quietcell.model.projection import Projection
    from quietcell.model.scenario import Scenario
    from quietcell_analytics.compliance import Assessment
    from quietcell_analytics.districts.findings import PlannedMast
    from quietcell_analytics.limits import Rule
    from quietcell_analytics.network import Network
    from quietcell_analytics.outcome import Outcome
    from quietcell_analytics.site import Roof

Kind = Literal["optimize", "evaluate", "what-if"]
Status = Literal["queued", "running", "finished", "failed", "cancelled"]
Source = Literal["traced", "interpolated", "indoors", "missing"]


def dbuv_per_m(e_v_per_m: float) -> float:
    """A field strength in dBµV/m."""
    return 20 * math.log10(e_v_per_m) + 120 if e_v_per_m > 0 else -math.inf


@dataclass(frozen=True, kw_only=True)
class Result:
    """The answer of a run.

    Its fields are the keys of ``--json`` and of the column ``runs.result``. Each comment is a row
    of the manual's table, for the fields below it. A further field needs a default, which runs that
    are already stored get.
    """

    #: Which run. `run_id` is null if it was not stored
    run_id: int | None
    scenario: str
    city: str
    kind: Kind
    #: The scenario's set of defaults: `planning` or `paper`
    preset: str = "paper"
    #: Whether the coverage is met within the limits. If not, the rest is the best there is
    feasible: bool
    #: The mast, or the strongest. Its height is above the ground, its azimuth from true north
    building: str
    lon: float
    lat: float
    height_m: float
    azimuth_deg: float
    tilt_deg: float
    #: At the beam's peak. The least that gives the coverage, rounded up, unless given or capped
    eirp_dbm: float
    #: What the coverage needs, whatever the limits; null (`inf` in Python) if nothing reaches it
    needed_eirp_dbm: float
    #: Each mast, the strongest first: `building` to `eirp_dbm` as above, and its `served_share`
    masts: tuple[PlacedMast, ...] = ()
    #: Of a search for several: the best plan for each number of masts, and its `gain_db`
    mast_gains: tuple[MastGain, ...] = ()
    #: Shares of the grid, 0 to 1
    coverage: float
    required_coverage: float
    #: The share expected to be covered, given the model's error. Where set, it has to meet the need
    expected_coverage: float | None = None
    #: `[low, high]`: 80% ranges of medians, over heights and constants; not the level's own error
    eirp_range_dbm: tuple[float, float] | None = None
    mean_exposure_range_v_per_m: tuple[float, float] | None = None
    #: Pedestrians' mean time-averaged exposure
    mean_exposure_v_per_m: float
    mean_exposure_dbuv_per_m: float
    #: The 95th percentile of single walkers
    p95_exposure_v_per_m: float
    #: Of the mean's 95% interval: the simulation's noise, not the model's error
    half_width_v_per_m: float
    #: What the phones have to send on average, and the share of cells where they run out of power
    mean_phone_power_dbm: float | None = None
    phone_power_limited_share: float | None = None
    #: The rule, its limit, and the mean exposure's share of it in power density
    limit: str
    limit_v_per_m: float
    limit_ratio: float
    #: That share at the worst assessed spot, with the beam aimed at it
    max_limit_ratio: float
    #: The most that the network, the caps and an enforced limit allow
    allowed_eirp_dbm: float | None = None
    #: The most exposed facade or public roof
    most_exposed_building: str | None = None
    max_building_v_per_m: float | None = None
    #: From where the beam's peak alone meets the limit in free space
    compliance_distance_m: float | None = None
    #: The same with the ground's reflection, as Ofcom and the FCC give it
    safety_distance_m: float | None = None
    #: 1 if judged by the older check, which could read several dB too low; else 2
    limit_check_version: int = 1
    #: The share of the EIRP that was held against the limit
    limit_power_factor: float | None = None
    #: The worst spot in words, the field that counts there, its limit, and that limit's title
    worst_place: str | None = None
    worst_v_per_m: float | None = None
    worst_limit_v_per_m: float | None = None
    worst_limit: str | None = None
    #: Those with a window or a public roof over the limit
    buildings_over_limit: int | None = None
    #: The most that keeps the limit, enforced or not, up to the network's greatest EIRP
    compliant_eirp_dbm: float | None = None
    #: The people who live in the assessed buildings, and their exposure indoors
    residents: int | None = None
    indoor_mean_v_per_m: float | None = None
    indoor_p95_v_per_m: float | None = None
    #: How much more exposure a mast in the middle of the roof gives
    gain_over_middle_db: float | None = None
    #: The exposure's greatest change with the mast 1 m off, and the estimated heights 3 m off
    position_sensitivity_db: float | None = None
    height_sensitivity_db: float | None = None
    #: The work done. `points_traced` leaves out what came from the database
    monte_carlo_runs: int
    iterations: int
    evaluations: int
    cells: int
    points_traced: int
    #: How far to trust the map
    estimated_height_share: float
    beyond_map_edge: bool
    #: How it ran, for how long, and how much of that went to the database
    seed: int
    backend: str
    seconds: float
    store_seconds: float
    #: What the reader should know, as sentences
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if not self.masts:  # as stored before there could be several
            own = {
                f.name: getattr(self, f.name) for f in fields(PlacedMast) if hasattr(self, f.name)
            }
            object.__setattr__(self, "masts", (PlacedMast(**own),))

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)


@dataclass(frozen=True, kw_only=True, eq=False)
class Run:
    """A finished run, stored or not. Geometry is in the metres of ``projection``."""

    result: Result
    #: With every default written out, and the content of the files that it names.
    scenario: "Scenario"
    #: The neighbourhood: all that lies within the tracer's margin of the area.
    city: "CityMap"
    findings: "Findings"
    finished_at: datetime
    #: The run that a what-if varies.
    parent_run_id: int | None = None

    @property
    def run_id(self) -> int | None:
        return self.result.run_id

    @property
    def projection(self) -> "Projection":
        return self.city.projection

    @property
    def outcome(self) -> "Outcome":
        """The mast, the cells, the pedestrians' exposure and the course of the search."""
        return self.findings.outcome

    @property
    def assessment(self) -> "Assessment":
        """The exposure on facades and roofs, and at sensitive places."""
        return self.findings.assessment

    @property
    def network(self) -> "Network":
        """What had to be achieved; its neighbours are the interferers and existing sites."""
        return self.findings.network

    @property
    def rule(self) -> "Rule":
        return self.findings.rule

    @property
    def area_m(self) -> "Polygon":
        return self.findings.area_m

    @property
    def roofs(self) -> tuple["Roof", ...]:
        """Those that the mast could stand on."""
        return self.findings.roofs

    @property
    def chosen_roofs(self) -> tuple["Roof", ...]:
        """The same, but of a district only those of the buildings that carry a mast."""
        if not (self.findings.district or self.scenario.site.any_roof):
            return self.roofs
        return tuple(r for r in self.roofs if any(r.name == one.building for one in self.masts))

    @property
    def masts(self) -> tuple["PlannedMast", ...]:
        """The strongest first."""
        return self.findings.masts

    @property
    def serving_mast(self) -> "NDArray[np.int8]":
        """For each cell, the place in ``masts`` of the one that serves it."""
        district = self.findings.district
        return district.serving if district else 0 * self.outcome.refinement_level

    @property
    def ranking(self) -> RoofRanking | None:
        """Of a search among all roofs for one mast."""
        if not self.findings.ranking:
            return None
        return RoofRanking(
            scenario=self.result.scenario,
            city=self.result.city,
            roofs=self.findings.ranking,
            left_out=self.findings.left_out,
            warnings=self.result.warnings,
            city_map=self.city,
            area_m=self.area_m,
            outlines=self.roofs,
        )

    @property
    def limit_ratio(self) -> "NDArray[np.float64]":
        """Of each cell, in the grid's order."""
        return self.findings.limit_ratio

    @property
    def notes(self) -> tuple[str, ...]:
        """The assumptions, as sentences. The warnings are in ``result``."""
        return self.findings.notes


@dataclass(frozen=True, kw_only=True)
class RunInfo:
    """A row of the ``runs`` view. The answer's fields are None until the run has finished."""

    run_id: int
    scenario: str
    city: str
    city_revision: int
    #: The city has a newer revision than this run used.
    city_changed: bool
    kind: Kind
    parent_run_id: int | None
    status: Status
    stage: str
    progress: float
    attempts: int
    error: str | None
    feasible: bool | None
    lon: float | None
    lat: float | None
    height_m: float | None
    eirp_dbm: float | None
    coverage: float | None
    mean_exposure_v_per_m: float | None
    p95_exposure_v_per_m: float | None
    limit_ratio: float | None
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None
    #: Every figure of the answer.
    result: Result | None = None


@dataclass(frozen=True, kw_only=True)
class PointExposure:
    """The row of ``exposure_at``. The values are None indoors, and where they are missing."""

    scenario: str
    run_id: int
    lon: float
    lat: float
    height_m: float
    source: Source
    e_v_per_m: float | None
    e_dbuv_per_m: float | None
    sinr_db: float | None
    limit_ratio: float | None
    covered: bool | None
    near_field: bool | None
    #: Why the value may be out of date or rough.
    warnings: tuple[str, ...] = ()
