"""Simulates runs of walkers. A run is the same whichever others are asked for with it."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from quietcell_analytics.checks import require_interval, require_range
from quietcell_analytics.launch import SOURCE, launcher
from quietcell_analytics.pedestrians.ground import CLEARANCE_M, Ground, Surface
from quietcell_analytics.pedestrians.settings import MAX_STEPS, WalkSettings
from quietcell_tracer import InputError
from quietcell_tracer.compute import Device

MAX_USERS = 10_000
#: Of all the walkers of one run together.
MAX_STEPS_PER_RUN = 10_000_000

_K = SOURCE.constants
_PIXEL = 1 << _K["kPositionBits"]
# Unused scratch between two workers' shares, so that they never write to one cache line.
_SCRATCH_GAP = 32


class Walks:
    """The endless sequence of runs that a seed gives on some ground."""

    def __init__(
        self,
        ground: Ground,
        settings: WalkSettings,
        *,
        users: tuple[int, int],
        seed: int,
        device: Device,
    ) -> None:
        require_interval("users", users, 1, MAX_USERS)
        require_range("seed", seed, 0, 2**64 - 1)
        if users[1] * settings.steps > MAX_STEPS_PER_RUN:
            raise InputError(
                f"{users[1]:,} users of {settings.steps:,} steps each are more than the limit of"
                f" {MAX_STEPS_PER_RUN:,} steps a run: lower users or averaging_s, or raise step_s"
            )
        self.ground = ground
        self.settings = settings
        self.user_range = users
        self.seed = seed
        self._launch = launcher(device)
        self._rim = math.ceil(settings.step_m / ground.pixel_m) + 2
        self._world = self._build_world()

    def users(self, runs: range) -> NDArray[np.int64]:
        """How many walkers each run has: uniform, and drawn by the run's number."""
        # Philox is counter-based, and one count gives four numbers.
        generator = np.random.Philox(key=self.seed, counter=runs.start)
        bits = generator.random_raw(4 * len(runs))[::4]
        fewest, most = self.user_range
        return fewest + (bits % np.uint64(most - fewest + 1)).astype(np.int64)

    def batches(self, runs: range, walkers: int) -> Iterator[range]:
        """The runs in parts of about this many walkers, and of one run at least."""
        size = max(1, 2 * walkers // sum(self.user_range))
        return (runs[first : first + size] for first in range(0, len(runs), size))

    def cells(self, runs: range) -> NDArray[np.int32]:
        """The cell of every walker of these runs after each step, shape (walkers, steps)."""
        cells = self._per_step(runs)
        self._run("record_walks", runs, cells=cells, positions=None)
        return self._launch.device.to_host(cells)

    def positions_m(self, runs: range) -> NDArray[np.float64]:
        """Where every walker of these runs is after each step, shape (walkers, steps, 2)."""
        positions = self._per_step(runs, 2)
        self._run("record_walks", runs, cells=self._per_step(runs), positions=positions)
        pixels = (self._launch.device.to_host(positions) + 0.5) / _PIXEL - self._rim
        return np.asarray(pixels * self.ground.pixel_m + self.ground.grid.bounds_m[:2])

    def mean_e_squared(self, runs: range, e_squared: NDArray[np.float64]) -> NDArray[np.float64]:
        """Each walker's means over time of two per-cell values, with no step kept in memory.

        ``e_squared`` has shape (cells, 2) and the result (walkers, 2). At each step the first
        value is multiplied by the number of walkers in the cell.
        """
        xp, cells = self._launch.xp, len(self.ground.grid)
        if e_squared.shape != (cells, 2):
            raise ValueError(f"expected values for {cells} cells, not shape {e_squared.shape}")
        sums = xp.empty((int(self.users(runs).sum()), 2), np.float64)
        self._run(
            "expose_walks",
            runs,
            e_squared=xp.asarray(np.ascontiguousarray(e_squared, np.float64)),
            occupants=xp.zeros((self._workers(runs), cells), np.int32),
            cell_count=cells,
            sums=sums,
        )
        return np.asarray(self._launch.device.to_host(sums) / self.settings.steps)

    def _per_step(self, runs: range, *shape: int) -> Any:
        walkers = int(self.users(runs).sum())
        return self._launch.xp.empty((walkers, self.settings.steps, *shape), np.int32)

    def _workers(self, runs: range) -> int:
        walker_bytes = SOURCE.layout("Walker").itemsize + 4
        scratch_bytes = 4 * len(self.ground.grid) + walker_bytes * (
            self.user_range[1] + _SCRATCH_GAP
        )
        return min(len(runs), self._launch.device.workers(scratch_bytes))

    def _run(self, kernel: str, runs: range, **members: Any) -> None:
        xp, workers = self._launch.xp, self._workers(runs)
        max_walkers = self.user_range[1] + _SCRATCH_GAP
        batch = {
            "first_run": runs.start,
            "offsets": xp.asarray(np.cumsum(np.r_[0, self.users(runs)], dtype=np.int32)),
            "walkers": self._launch.empty("Walker", workers * max_walkers),
            "hindered": xp.empty(workers * max_walkers, np.int32),
            "max_walkers": max_walkers,
        }
        self._launch(kernel, len(runs), workers, world=self._world, batch=batch, **members)

    def _build_world(self) -> dict[str, Any]:
        settings = self.settings
        pixels = self.ground.packed(self._rim)
        starts = _starts(self.ground, self._rim)
        probes = 2 * max(1, math.ceil(settings.step_m / (4 * CLEARANCE_M)))
        tables = {
            "pixels": pixels,
            "starts": starts,
            "strides": _strides(settings.step_m / probes / self.ground.pixel_m),
            "turns": _turns(settings),
            "pauses": _pauses(settings),
        }
        pause_probability = 1 - (1 - settings.pause_probability_per_s) ** settings.step_s
        return {
            **{name: self._launch.xp.asarray(table) for name, table in tables.items()},
            "seed": self.seed,
            "width": pixels.shape[1],
            "start_count": len(starts),
            "steps": settings.steps,
            "probes": probes,
            "pause_chance": round(pause_probability * _K["kChances"]),
            "entry_chance": round(settings.street_entry_probability * _K["kChances"]),
        }


def _starts(ground: Ground, rim: int) -> NDArray[np.int32]:
    """Walks begin anywhere in the pedestrian areas, or on the streets if there are none."""
    allowed = ground.surface == ground.surface.min().clip(max=Surface.STREET)
    return np.flatnonzero(np.pad(allowed, rim)).astype(np.int32)


def _midpoints(count: int) -> NDArray[np.float64]:
    """The middles of equal parts of the unit interval."""
    return (np.arange(count, dtype=np.float64) + 0.5) / count


def _strides(length_pixels: float) -> NDArray[np.int32]:
    angles = 2 * np.pi * _midpoints(_K["kDirections"])
    unit = np.column_stack([np.cos(angles), np.sin(angles)])
    return np.asarray(unit * length_pixels * _PIXEL).astype(np.int32)


def _turns(settings: WalkSettings) -> NDArray[np.int32]:
    """Quantiles of the von Mises distribution, a row for each concentration."""
    least, most = settings.concentration
    # The variance of a turn grows with the time that it takes.
    concentrations = least * (most / least) ** _midpoints(_K["kConcentrations"]) / settings.step_s
    rows = []
    for concentration in concentrations:
        reach = min(math.pi, 8 / math.sqrt(concentration))
        density = np.exp(concentration * (np.cos(reach * (2 * _midpoints(4096) - 1)) - 1))
        cdf = np.r_[0, density.cumsum()] / density.sum()
        angles = np.linspace(-reach, reach, len(cdf))
        rows.append(np.interp(_midpoints(_K["kTurnQuantiles"]), cdf, angles))
    return np.asarray(np.rint(np.array(rows) * _K["kFullTurn"] / (2 * np.pi)), np.int32)


def _pauses(settings: WalkSettings) -> NDArray[np.int32]:
    """Quantiles of the log-normal length of a pause, in steps."""
    spread = np.exp(settings.pause_sigma * ndtri(_midpoints(_K["kPauseQuantiles"])))
    steps = np.rint(settings.pause_median_s * spread / settings.step_s)
    return np.asarray(steps.clip(1, MAX_STEPS), np.int32)
