"""When the Monte Carlo simulation stops."""

from dataclasses import dataclass

from quietcell_tracer.bounds import bounded, require_bounds

MAX_RUNS = 10_000_000


@dataclass(frozen=True, kw_only=True)
class MonteCarloSettings:
    """Runs are added until the mean's 95% confidence interval is within both half-widths."""

    #: Table I of the paper.
    half_width_v_per_m: float = bounded(0.005, 1e-9, 1e3)
    #: Of the mean. It keeps a weak exposure from passing the first test after a handful of runs.
    relative_half_width: float = bounded(0.01, 1e-9, 1)
    #: Enough for the normal approximation, and for the tails of the distributions.
    min_runs: int = bounded(1000, 2, MAX_RUNS)
    #: The runs needed grow with the square of the exposure, so they have a cap. The paper's
    #: 129,308 fit under it. It wins over ``min_runs``.
    max_runs: int = bounded(200_000, 2, MAX_RUNS)
    #: The first runs, on which the search scores all its candidates.
    search_runs: int = bounded(128, 1, 100_000)

    def __post_init__(self) -> None:
        require_bounds(self)

    def tolerance_v_per_m(self, mean_v_per_m: float) -> float:
        """The half-width to reach."""
        return min(self.half_width_v_per_m, self.relative_half_width * mean_v_per_m)
