"""Turns walks and fields into one exposure for each walker."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from quietcell_analytics.checks import require_interval
from quietcell_analytics.montecarlo.aggregate import arrow_table
from quietcell_analytics.pedestrians import Walks

#: Bounds on a batch, for memory and so that progress is reported about twice a second.
_BATCH_WALKERS = 250_000
_BATCH_STEPS = 100_000_000


class Sampler:
    """The walks, and the serving cell's power in each run."""

    def __init__(self, walks: Walks, power_reduction: tuple[float, float]) -> None:
        require_interval("power_reduction", power_reduction, 0, 1)
        self.walks = walks
        self.power_reduction = power_reduction

    def reduction(self, users: NDArray[np.int64]) -> NDArray[np.float64]:
        """The power reduction factor, which is linear in the number of users."""
        fewest, most = self.walks.user_range
        if fewest == most:
            return np.full(len(users), np.mean(self.power_reduction))
        return np.asarray(np.interp(users, (fewest, most), self.power_reduction))

    def samples(self, runs: range, e_squared: NDArray[np.float64]) -> Iterator[pa.Table]:
        """Batches of whole runs, with a row for each walker.

        ``e_squared`` has two columns: the serving cell's at full EIRP, and that of all else.
        """
        walkers = min(_BATCH_WALKERS, _BATCH_STEPS // self.walks.settings.steps)
        for batch in self.walks.batches(runs, walkers):
            users = self.walks.users(batch)
            serving, other = self.walks.mean_e_squared(batch, e_squared).T
            reduction = self.reduction(users).repeat(users)
            firsts = (users.cumsum() - users).repeat(users)
            yield arrow_table(
                {
                    "run": np.arange(batch.start, batch.stop, dtype=np.int32).repeat(users),
                    "walker": (np.arange(len(firsts)) - firsts).astype(np.int32),
                    "users": users.astype(np.int32).repeat(users),
                    "power_reduction": reduction,
                    "e_v_per_m": np.sqrt(reduction * serving + other),
                }
            )
