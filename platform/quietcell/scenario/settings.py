"""The tables that tune the method. Their defaults are those of the stages that they configure."""

from collections.abc import Mapping
from dataclasses import fields
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self, TypeVar

import shapely
from pydantic import Field, field_validator, model_validator

from quietcell.scenario.section import LonLat, Name, Section, pair
from quietcell_analytics import problem
from quietcell_analytics.grid import FINE_SPACING_M, PHONE_HEIGHT_M
from quietcell_analytics.limits import DEFAULT_RULE, RULES, Rule
from quietcell_analytics.montecarlo.settings import MAX_RUNS, MonteCarloSettings
from quietcell_analytics.network import Load, Network
from quietcell_analytics.pedestrians import MAX_USERS, WalkSettings
from quietcell_analytics.problem import Refinement, Search
from quietcell_tracer.settings import MAX_REFLECTIONS, Polarisation, TraceSettings

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

MAX_CAPS = 200
MAX_CORNERS = 10_000

_Settings = TypeVar("_Settings", bound="DataclassInstance")


def configure(kind: type[_Settings], section: Section, **more: Any) -> _Settings:
    """A stage's settings, from the keys of the same name in a table."""
    names = {field.name for field in fields(kind)} & set(type(section).model_fields)
    return kind(**section.pick(*names), **more)


def _like(kind: type, name: str, description: str, **bounds: Any) -> Any:
    return Field(getattr(kind, name), description=description, **bounds)


class NetworkSection(Section):
    """What the cell has to achieve."""

    frequency_mhz: float = _like(Network, "frequency_mhz", "The carrier", ge=100, le=100_000)
    bandwidth_mhz: float = Field(
        100.0, gt=0, le=2000, description="Decides only which existing sites share the band"
    )
    required_coverage: float = _like(
        Network, "required_coverage", "The share of the cells to cover; 0.99 is 99%", gt=0, le=1
    )
    min_sinr_db: float = _like(Network, "min_sinr_db", "A cell is covered from here", ge=-30, le=80)
    max_eirp_dbm: float = _like(
        Network, "max_eirp_dbm", "The most that the mast may radiate", ge=-50, le=100
    )
    noise_dbm: float = _like(Network, "noise_dbm", "In the phone's band", ge=-200, le=0)
    shadowing_margin_db: float = _like(
        Network, "shadowing_margin_db", "Taken off every SINR, against model error", ge=0, le=40
    )
    side_lobe_ratio: float = _like(
        Network, "side_lobe_ratio", "The share of an interferer's beam that arrives", ge=0, le=1
    )
    csi_error: float = _like(
        Network, "csi_error", "τ², the signal lost to imperfect channel knowledge", ge=0, lt=1
    )


class LoadSection(Section):
    """The users of a cell, and the share of its full power that it radiates on average."""

    min_users: int = _like(Load, "min_users", "The fewest users", ge=1, le=MAX_USERS)
    max_users: int = _like(Load, "max_users", "The most users", ge=1, le=MAX_USERS)
    min_power_factor: float = _like(
        Load, "min_power_factor", "Actual over maximum power, with the fewest", gt=0, le=1
    )
    max_power_factor: float = _like(
        Load, "max_power_factor", "Actual over maximum power, with the most", gt=0, le=1
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        configure(Load, self)
        return self


class GridSection(Section):
    """The cells, and which of them the search traces."""

    spacing_m: float = Field(FINE_SPACING_M, ge=0.1, le=50, description="A cell's side")
    phone_height_m: float = Field(PHONE_HEIGHT_M, ge=0.1, le=100, description="Above the ground")
    rule: problem.Rule = _like(Refinement, "rule", "How the adaptive grid is refined")
    coarse_spacing_m: float = _like(
        Refinement, "coarse_spacing_m", "Of the grid that refinement starts from", ge=0.1, le=200
    )
    threshold_db: float = _like(
        Refinement, "threshold_db", "The paper's rule refines where more differs", gt=0, le=100
    )
    share: float = _like(
        Refinement, "share", "The share of the cells that the guided rule traces", gt=0, le=1
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.coarse_spacing_m < self.spacing_m:
            raise ValueError("coarse_spacing_m must be at least spacing_m")
        return self


class TracerSection(Section):
    """Which paths are traced."""

    max_reflections: int = _like(
        TraceSettings, "max_reflections", "Of one path", ge=0, le=MAX_REFLECTIONS
    )
    max_diffractions: int = _like(
        TraceSettings,
        "max_diffractions",
        "Of one path; 2 adds the way over the roofs",
        ge=0,
        le=100,
    )
    max_interactions: int | None = _like(
        TraceSettings, "max_interactions", "Reflections and diffractions together", ge=0, le=100
    )
    mixed_paths: bool = _like(
        TraceSettings, "mixed_paths", "Whether one path may be both reflected and diffracted"
    )
    beam_paths: int = _like(
        TraceSettings, "beam_paths", "How many of the strongest paths the beam covers", ge=1, le=32
    )
    polarisation: Polarisation = _like(TraceSettings, "polarisation", "Of mast and phone")
    prune_db: float | None = _like(
        TraceSettings,
        "prune_db",
        "Paths this far below a point's total are left out",
        ge=10,
        le=999,
    )
    scattering: float = _like(
        TraceSettings, "scattering", "The share of a reflection that facades scatter", ge=0, le=1
    )
    vegetation: bool = Field(False, description="Whether mapped trees weaken the rays")
    vegetation_db_per_m: float | None = _like(
        TraceSettings, "vegetation_db_per_m", "Their loss; ITU-R P.833's if not given", ge=0, le=100
    )
    tree_cover: float = Field(
        0.0, ge=0, le=1, description="The share of the ground under trees that the map lacks"
    )
    ground: Literal["very_dry_ground", "medium_dry_ground", "wet_ground", "concrete", "metal"] = (
        Field("medium_dry_ground", description="Its material")
    )
    margin_m: float = Field(
        200.0,
        ge=10,
        le=5000,
        description="Buildings this near the area or a mast's way to it count",
    )


class WalkingSection(Section):
    """How pedestrians move."""

    speed_km_per_h: float = _like(WalkSettings, "speed_km_per_h", "Walking speed", ge=0, le=100)
    averaging_s: float = _like(
        WalkSettings, "averaging_s", "The time that exposure is averaged over", gt=0, le=86_400
    )
    step_s: float = _like(WalkSettings, "step_s", "The time step", ge=0.01, le=60)
    street_entry_probability: float = _like(
        WalkSettings, "street_entry_probability", "Of stepping off a kerb", ge=0, le=1
    )
    concentration: Annotated[tuple[float, float], pair("[lowest, highest]")] = _like(
        WalkSettings, "concentration", "Of walkers' von Mises turns; more is straighter"
    )
    pause_probability_per_s: float = _like(
        WalkSettings, "pause_probability_per_s", "Of stopping", ge=0, le=1
    )
    pause_median_s: float = _like(
        WalkSettings, "pause_median_s", "A stop's median length", ge=0.01, le=86_400
    )
    pause_sigma: float = _like(
        WalkSettings, "pause_sigma", "The standard deviation of its logarithm", ge=0, le=5
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        configure(WalkSettings, self)
        return self


class MonteCarloSection(Section):
    """When the simulation of pedestrians stops."""

    half_width_v_per_m: float = _like(
        MonteCarloSettings, "half_width_v_per_m", "Of the mean's 95% interval", ge=1e-9, le=1000
    )
    relative_half_width: float = _like(
        MonteCarloSettings, "relative_half_width", "The same, as a share of it", ge=1e-9, le=1
    )
    min_runs: int = _like(MonteCarloSettings, "min_runs", "The fewest runs", ge=2, le=MAX_RUNS)
    max_runs: int = _like(MonteCarloSettings, "max_runs", "The most runs", ge=2, le=MAX_RUNS)
    search_runs: int = _like(
        MonteCarloSettings, "search_runs", "The runs that score a candidate", ge=1, le=100_000
    )


class SearchSection(Section):
    """How the mast's place is looked for."""

    method: problem.Method = _like(Search, "method", "nelder-mead is the paper's; scan tries all")
    effort: float = _like(Search, "effort", "Multiplies what multi-start tries", ge=0.01, le=100)
    simplex_points: int = _like(Search, "simplex_points", "Of Nelder-Mead", ge=3, le=100)
    tolerance_m: float = _like(
        Search, "tolerance_m", "It stops when all lie this close together", ge=0.01, le=100
    )
    max_iterations: int = _like(Search, "max_iterations", "Of Nelder-Mead", ge=1, le=10_000)
    scan_spacing_m: float = _like(Search, "scan_spacing_m", "Of the scan", ge=0.1, le=100)
    sensitivity: bool = Field(
        True, description="Whether to try the answer with the estimated heights 3 m off"
    )


class Cap(Section):
    """A place of your own where the field must stay below a value."""

    name: Name = Field("capped place", description="For reports")
    polygon: tuple[LonLat, ...] = Field(
        min_length=3, max_length=MAX_CORNERS, description="Its corners, each as [lon, lat]"
    )
    e_v_per_m: float = Field(gt=0, le=1000, description="The most that all sources may give there")

    @field_validator("polygon")
    @classmethod
    def _simple(cls, corners: tuple[tuple[float, float], ...]) -> Any:
        if not shapely.Polygon([*corners, corners[0]]).is_valid:
            raise ValueError("its outline crosses itself or holds no area")
        return corners


class LimitsSection(Section):
    """The legal limit, and where it is assessed."""

    rule: str | Rule = Field(DEFAULT_RULE, description=f"{', '.join(RULES)}, or a TOML file")
    enforce: bool = Field(False, description="Whether the limit bounds the EIRP")
    facades: bool = Field(True, description="Whether facades and flat roofs are assessed")
    sensitive_cap_v_per_m: float | None = Field(
        None, gt=0, le=1000, description="The most at the map's schools, kindergartens, hospitals"
    )
    caps: tuple[Cap, ...] = Field((), max_length=MAX_CAPS, description="Capped places of your own")

    @field_validator("rule", mode="before")
    @classmethod
    def _rule(cls, given: Any) -> Any:
        if isinstance(given, str):
            return given.strip().lower() if given.strip().lower() in RULES else given
        if isinstance(given, Mapping):
            return Rule.from_dict(given)
        if not isinstance(given, Rule):
            raise ValueError("must be a rule's name or a file")
        return given
