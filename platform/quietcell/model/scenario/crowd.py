"""The tables of the pedestrians."""

from typing import Annotated, Self

from pydantic import model_validator

from quietcell.model.scenario.section import Section, configure, pair, setting_of
from quietcell_analytics.montecarlo.settings import MonteCarloSettings
from quietcell_analytics.pedestrians import WalkSettings


class WalkingSection(Section):
    """How pedestrians move."""

    speed_km_per_h: float = setting_of(WalkSettings, "speed_km_per_h", "Walking speed")
    averaging_s: float = setting_of(
        WalkSettings, "averaging_s", "The time that exposure is averaged over", gt=0, le=86_400
    )
    step_s: float = setting_of(WalkSettings, "step_s", "The time step")
    street_entry_probability: float = setting_of(
        WalkSettings, "street_entry_probability", "Of stepping off a kerb"
    )
    concentration: Annotated[tuple[float, float], pair("[lowest, highest]")] = setting_of(
        WalkSettings, "concentration", "Of walkers' von Mises turns; more is straighter"
    )
    pause_probability_per_s: float = setting_of(
        WalkSettings, "pause_probability_per_s", "Of stopping"
    )
    pause_median_s: float = setting_of(WalkSettings, "pause_median_s", "A stop's median length")
    pause_sigma: float = setting_of(
        WalkSettings, "pause_sigma", "The standard deviation of its logarithm"
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        configure(WalkSettings, self)
        return self


class MonteCarloSection(Section):
    """When the simulation of pedestrians stops."""

    half_width_v_per_m: float = setting_of(
        MonteCarloSettings, "half_width_v_per_m", "Of the mean's 95% interval"
    )
    relative_half_width: float = setting_of(
        MonteCarloSettings, "relative_half_width", "The same, as a share of it"
    )
    min_runs: int = setting_of(MonteCarloSettings, "min_runs", "The fewest runs")
    max_runs: int = setting_of(MonteCarloSettings, "max_runs", "The most runs")
    search_runs: int = setting_of(
        MonteCarloSettings, "search_runs", "The runs that score a candidate", planning=48
    )
