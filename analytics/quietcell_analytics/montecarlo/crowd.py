"""The pedestrians of a study, and their exposure to any field."""

import math
from collections.abc import Callable
from dataclasses import asdict, dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from quietcell_analytics.montecarlo.aggregate import Interval, Tally, connect, fold_occupancy
from quietcell_analytics.montecarlo.recipe import write_recipe
from quietcell_analytics.montecarlo.results import Exposure
from quietcell_analytics.montecarlo.sampler import Sampler
from quietcell_analytics.montecarlo.settings import MonteCarloSettings
from quietcell_analytics.pedestrians import Ground, Walks, WalkSettings
from quietcell_tracer import Backend
from quietcell_tracer.compute import select_device

SAMPLE_WALKS = 5
#: Steps that DuckDB folds at a time, and that the search keeps in all.
_FOLD_STEPS = 200_000
_SEARCH_STEPS = 10_000_000
#: The stopping rule is tested at least this often, and at most this often, in runs.
_LONGEST_STRETCH = 20_000
_SHORTEST_STRETCH = 100


@dataclass(frozen=True)
class Occupancy:
    """The search's runs. A matrix has a row for each walker and a column for each cell."""

    serving: sparse.csr_array
    other: sparse.csr_array
    #: Each walker's share in the mean of the run means.
    weights: NDArray[np.float64]


class Crowd:
    """The walks of one seed. They do not depend on the mast, so all candidates meet the same.

    Fields come as one E² in (V/m)² for each cell of the ground's grid. ``serving_e_squared`` is at
    the full EIRP: each run reduces it by the factor of its own number of users, and each step
    multiplies it by the walkers in the cell. ``other_e_squared`` is all the rest, as it is.
    """

    def __init__(
        self,
        ground: Ground,
        *,
        users: tuple[int, int],
        power_reduction: tuple[float, float],
        walking: WalkSettings | None = None,
        monte_carlo: MonteCarloSettings | None = None,
        seed: int = 0,
        backend: Backend = "auto",
        threads: int | None = None,
    ) -> None:
        device = select_device(backend, threads)
        self.walks = Walks(ground, walking or WalkSettings(), users=users, seed=seed, device=device)
        self.settings = monte_carlo or MonteCarloSettings()
        self._sampler = Sampler(self.walks, power_reduction)
        self._other = np.empty(0), np.empty(0)

    def mean_exposure(
        self, serving_e_squared: NDArray[np.float64], other_e_squared: NDArray[np.float64]
    ) -> float:
        """The mean exposure J in V/m over the first ``search_runs`` runs, by sparse products."""
        occupancy = self.occupancy
        # A search meets the same background again and again.
        if not np.array_equal(other_e_squared, self._other[0]):
            self._other = np.array(other_e_squared), _product(occupancy.other, other_e_squared)
        e_squared = _product(occupancy.serving, serving_e_squared) + self._other[1]
        return float(np.sum(occupancy.weights * np.sqrt(e_squared)))

    def estimate(
        self,
        serving_e_squared: NDArray[np.float64],
        other_e_squared: NDArray[np.float64],
        progress: Callable[[float], None] | None = None,
    ) -> Exposure:
        """Simulate until the stopping rule holds. ``progress`` gets the share done."""
        e_squared = np.column_stack([serving_e_squared, other_e_squared]).astype(np.float64)
        if not (np.isfinite(e_squared) & (e_squared >= 0)).all():
            raise ValueError("E² must be finite and not negative in every cell")
        with connect() as connection:
            tally = Tally(connection)
            interval = self._simulate(tally, e_squared, progress or (lambda _: None))
            distributions = tally.distributions()
        converged = self._runs_needed(interval) <= interval.runs
        return Exposure(
            **asdict(interval),
            converged=converged,
            run_means=distributions["run_means"],
            single_walkers=distributions["single_walkers"],
            sample_walks_m=self.walks.positions_m(range(SAMPLE_WALKS))[:SAMPLE_WALKS].copy(),
            notes=() if converged else (self._cap_note(interval),),
            recipe=write_recipe(
                self._sampler, e_squared, runs=interval.runs, mean_v_per_m=interval.mean_v_per_m
            ),
        )

    def _simulate(
        self, tally: Tally, e_squared: NDArray[np.float64], progress: Callable[[float], None]
    ) -> Interval:
        cap = self.settings.max_runs
        runs, share = range(min(self.settings.min_runs, cap)), 0.0
        goal = cap
        while True:
            for samples in self._sampler.samples(runs, e_squared):
                tally.add(samples)
                share = max(share, min(1.0, (samples["run"][-1].as_py() + 1) / goal))
                progress(share)
            interval = tally.interval()
            goal = min(self._runs_needed(interval), cap)
            if goal <= interval.runs:
                progress(1.0)
                return interval
            stretch = min(max(goal - interval.runs, _SHORTEST_STRETCH), _LONGEST_STRETCH)
            runs = range(interval.runs, min(interval.runs + stretch, cap))

    def _runs_needed(self, interval: Interval) -> int:
        """The half-width falls with the root of the runs."""
        if interval.half_width_v_per_m == 0:
            return interval.runs
        excess = interval.half_width_v_per_m / self.settings.tolerance_v_per_m(
            interval.mean_v_per_m
        )
        return math.ceil(interval.runs * excess**2)

    def _cap_note(self, interval: Interval) -> str:
        return (
            f"The Monte Carlo simulation stopped at its cap of {interval.runs:,} runs, with the"
            f" mean exposure known to ±{interval.half_width_v_per_m:.2g} V/m instead of"
            f" ±{self.settings.tolerance_v_per_m(interval.mean_v_per_m):.2g} V/m. That would take"
            f" about {self._runs_needed(interval):,} runs: raise max_runs to get there."
        )

    @cached_property
    def occupancy(self) -> Occupancy:
        """The search's walks, folded into each walker's time in each cell."""
        steps, cells = self.walks.settings.steps, len(self.walks.ground.grid)
        runs = next(self.walks.batches(range(self.settings.search_runs), _SEARCH_STEPS // steps))
        with connect() as connection:
            folds = [
                fold_occupancy(connection, self.walks.cells(batch), self.walks.users(batch), cells)
                for batch in self.walks.batches(runs, _FOLD_STEPS // steps)
            ]
        shared, plain = (sparse.vstack(parts, format="csr") for parts in zip(*folds, strict=True))
        users = self.walks.users(runs)
        shared.data *= self._sampler.reduction(users).repeat(users).repeat(np.diff(shared.indptr))
        return Occupancy(shared, plain, (1 / (users * len(runs))).repeat(users))


def _product(shares: sparse.csr_array, e_squared: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.asarray(shares @ e_squared) if e_squared.any() else np.zeros(shares.shape[0])
