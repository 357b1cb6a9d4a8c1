"""What a run finds: the short answer, and all that a report, an export or a page shows."""

import math
from dataclasses import asdict, dataclass
from datetime import datetime
from typing import TYPE_CHECKING, Any, Literal

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray
    from shapely import Polygon

    from quietcell.maps import CityMap, Projection
    from quietcell.scenario import Scenario
    from quietcell.studies.findings import Findings
    from quietcell_analytics.compliance import Assessment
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
    """The answer of a run. Its fields are the keys that ``--json`` prints."""

    #: None for a run that was not stored.
    run_id: int | None
    scenario: str
    city: str
    kind: Kind
    #: Whether the coverage is met within the limits. If not, the rest is the best there is.
    feasible: bool
    building: str
    lon: float
    lat: float
    #: Of the antenna, above the ground.
    height_m: float
    #: Clockwise from true north.
    azimuth_deg: float
    tilt_deg: float
    eirp_dbm: float
    #: For the required coverage, whatever the limits; inf if no EIRP reaches it.
    needed_eirp_dbm: float
    coverage: float
    required_coverage: float
    mean_exposure_v_per_m: float
    mean_exposure_dbuv_per_m: float
    #: Of single walkers.
    p95_exposure_v_per_m: float
    half_width_v_per_m: float
    #: The rule's name, and its limit at the cell's frequency.
    limit: str
    limit_v_per_m: float
    #: The mean exposure's power density over the limit's, with bands added as ratios.
    limit_ratio: float
    #: The greatest ratio of any assessed spot where the rule applies, with the beam aimed at it.
    max_limit_ratio: float
    #: The most that this mast may radiate: the network's limit, or less under exposure limits.
    allowed_eirp_dbm: float | None = None
    #: The most exposed facade or public roof, if buildings were assessed.
    most_exposed_building: str | None = None
    max_building_v_per_m: float | None = None
    #: From where the beam's peak alone meets the limit, at the greatest time-averaged power.
    compliance_distance_m: float | None = None
    #: Of a search: how much lower the mean exposure is than from the middle of the roof, and its
    #: greatest change with the mast 1 m off, or with the estimated heights 3 m off.
    gain_over_middle_db: float | None = None
    position_sensitivity_db: float | None = None
    height_sensitivity_db: float | None = None
    monte_carlo_runs: int
    iterations: int
    evaluations: int
    cells: int
    #: New in this run: the rest came from the database.
    points_traced: int
    #: Of the buildings in the mast's scene, 0 to 1.
    estimated_height_share: float
    beyond_map_edge: bool
    seed: int
    backend: str
    seconds: float
    #: The part of ``seconds`` that went into reading and writing the database.
    store_seconds: float
    warnings: tuple[str, ...] = ()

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
