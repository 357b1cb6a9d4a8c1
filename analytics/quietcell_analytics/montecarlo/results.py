"""What a Monte Carlo simulation finds."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

#: Where a distribution is kept: every 0.1%, and closer still in the upper tail.
PROBABILITIES = np.r_[np.arange(1000) / 1000, 0.9995, 0.9999, 1.0]


@dataclass(frozen=True, eq=False)
class Distribution:
    """A cumulative distribution, as quantiles from the minimum to the maximum."""

    probabilities: NDArray[np.float64]
    values_v_per_m: NDArray[np.float64]

    @classmethod
    def of(cls, values_v_per_m: NDArray[np.float64]) -> "Distribution":
        """The distribution of some values."""
        return cls(PROBABILITIES, np.asarray(np.quantile(values_v_per_m, PROBABILITIES)))

    def quantile_v_per_m(self, probability: float) -> float:
        return float(np.interp(probability, self.probabilities, self.values_v_per_m))


@dataclass(frozen=True, kw_only=True, eq=False)
class Exposure:
    """The exposure of pedestrians, each as the RMS over the averaging time."""

    #: The objective J: the expected mean over the walkers of a run.
    mean_v_per_m: float
    #: Of the mean's 95% confidence interval.
    half_width_v_per_m: float
    runs: int
    walkers: int
    #: False if the cap on runs came before the tolerance.
    converged: bool
    run_means: Distribution
    single_walkers: Distribution
    #: Shape (walks, steps, 2).
    sample_walks_m: NDArray[np.float64]
    #: Warnings, as sentences.
    notes: tuple[str, ...]
    #: All that ``replay`` needs to give every sample again.
    recipe: bytes = field(repr=False)

    @property
    def p95_v_per_m(self) -> float:
        """Of single walkers."""
        return self.single_walkers.quantile_v_per_m(0.95)

    @property
    def max_v_per_m(self) -> float:
        """Of single walkers."""
        return self.single_walkers.quantile_v_per_m(1.0)
