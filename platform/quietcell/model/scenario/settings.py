"""The tables that tune the method. Their defaults are those of the stages that they configure."""

from typing import Self

from pydantic import Field, model_validator

from quietcell.model.scenario.section import Section, configure, setting_of
from quietcell_analytics import problem
from quietcell_analytics.grid import FINE_SPACING_M, PHONE_HEIGHT_M
from quietcell_analytics.network import Load, Network
from quietcell_analytics.pedestrians import MAX_USERS
from quietcell_analytics.problem import Refinement, Search


class NetworkSection(Section):
    """What the cell has to achieve."""

    frequency_mhz: float = setting_of(Network, "frequency_mhz", "The carrier", ge=100, le=100_000)
    bandwidth_mhz: float = Field(
        100.0, gt=0, le=2000, description="Decides only which existing sites share the band"
    )
    required_coverage: float = setting_of(
        Network, "required_coverage", "The share of the cells to cover; 0.99 is 99%", gt=0, le=1
    )
    min_sinr_db: float = setting_of(
        Network, "min_sinr_db", "A cell is covered from here", ge=-30, le=80
    )
    max_eirp_dbm: float = setting_of(
        Network, "max_eirp_dbm", "The most that the mast may radiate", ge=-50, le=100
    )
    noise_dbm: float = setting_of(Network, "noise_dbm", "In the phone's band", ge=-200, le=0)
    shadowing_margin_db: float = setting_of(
        Network, "shadowing_margin_db", "Taken off every SINR, against model error", ge=0, le=40
    )
    side_lobe_ratio: float = setting_of(
        Network, "side_lobe_ratio", "The share of an interferer's beam that arrives", ge=0, le=1
    )
    csi_error: float = setting_of(
        Network, "csi_error", "τ², the signal lost to imperfect channel knowledge", ge=0, lt=1
    )


class LoadSection(Section):
    """The users of a cell, and the share of its full power that it radiates on average."""

    min_users: int = setting_of(Load, "min_users", "The fewest users", ge=1, le=MAX_USERS)
    max_users: int = setting_of(Load, "max_users", "The most users", ge=1, le=MAX_USERS)
    min_power_factor: float = setting_of(
        Load, "min_power_factor", "Actual over maximum power, with the fewest", gt=0, le=1
    )
    max_power_factor: float = setting_of(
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
    rule: problem.RefinementRule = setting_of(
        Refinement, "rule", "How the adaptive grid is refined"
    )
    coarse_spacing_m: float = setting_of(
        Refinement, "coarse_spacing_m", "Of the grid that refinement starts from", ge=0.1, le=200
    )
    threshold_db: float = setting_of(
        Refinement,
        "threshold_db",
        "The paper's rule refines between neighbours that differ by more",
        gt=0,
        le=100,
    )
    share: float = setting_of(
        Refinement, "share", "The share of the cells that the guided rule traces", gt=0, le=1
    )
    rounds: int = setting_of(Refinement, "rounds", "Of the guided rule", planning=2, ge=1, le=50)
    neighbour_share: float = setting_of(
        Refinement,
        "neighbour_share",
        "Of streets: the share of a neighbour's map; 1 interpolates nothing",
        gt=0,
        le=1,
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.coarse_spacing_m < self.spacing_m:
            raise ValueError("coarse_spacing_m must be at least spacing_m")
        return self


class SearchSection(Section):
    """How the mast's place is looked for."""

    method: problem.Method = setting_of(
        Search, "method", "nelder-mead is the paper's; scan tries all"
    )
    effort: float = setting_of(
        Search, "effort", "Multiplies what multi-start tries", ge=0.01, le=100
    )
    simplex_points: int = setting_of(Search, "simplex_points", "Of Nelder-Mead", ge=3, le=100)
    tolerance_m: float = setting_of(
        Search, "tolerance_m", "It stops when all lie this close together", ge=0.01, le=100
    )
    max_iterations: int = setting_of(Search, "max_iterations", "Of Nelder-Mead", ge=1, le=10_000)
    scan_spacing_m: float = setting_of(Search, "scan_spacing_m", "Of the scan", ge=0.1, le=100)
    draws: int = Field(
        6, ge=0, le=200, description="Of streets: of the heights, for the ranges; 0 gives no ranges"
    )
    sensitivity: bool = Field(
        True, description="Whether to try the answer with the estimated heights 3 m off"
    )
