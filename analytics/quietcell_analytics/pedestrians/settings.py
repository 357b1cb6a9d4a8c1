"""How people walk."""

from dataclasses import dataclass

from quietcell_analytics.checks import require_interval, require_range
from quietcell_tracer import InputError
from quietcell_tracer.bounds import bounded, require_bounds

#: A day in steps of one second.
MAX_STEPS = 86_400
#: A longer step no longer follows a street plan.
MAX_STEP_M = 30.0


@dataclass(frozen=True, kw_only=True)
class WalkSettings:
    """A correlated random walk with pauses. The first four defaults are the paper's Table I."""

    speed_km_per_h: float = bounded(5.0, 0, 100)
    step_s: float = bounded(1.0, 0.01, 60)
    averaging_s: float = 360.0
    #: Each time that a step would lead from a pedestrian area onto a street.
    street_entry_probability: float = bounded(0.1, 0, 1)
    #: An assumption. The von Mises concentration of a second's turn, log-uniform among walkers:
    #: from a stroller's 28° to a commuter's 7° of standard deviation.
    concentration: tuple[float, float] = (4.0, 64.0)
    #: Assumptions: a stop about every 100 s, nine in ten of which last 2 to 50 s.
    pause_probability_per_s: float = bounded(0.01, 0, 1)
    pause_median_s: float = bounded(10.0, 0.01, 86_400)
    #: The standard deviation of the natural logarithm of a pause's length.
    pause_sigma: float = bounded(1.0, 0, 5)

    def __post_init__(self) -> None:
        require_bounds(self)
        require_range("averaging_s", self.averaging_s, self.step_s, MAX_STEPS * self.step_s)
        require_interval("concentration", self.concentration, 0.01, 1e6)
        if self.step_m > MAX_STEP_M:
            raise InputError(
                f"a walker's step is {self.step_m:.0f} m, and the limit is {MAX_STEP_M:g} m:"
                " lower speed_km_per_h or step_s"
            )

    @property
    def steps(self) -> int:
        return round(self.averaging_s / self.step_s)

    @property
    def step_m(self) -> float:
        return self.speed_km_per_h / 3.6 * self.step_s
