"""A simulation's inputs as a few hundred kilobytes, from which its millions of samples follow."""

import io
import json
import math
from collections.abc import Iterator
from dataclasses import asdict

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from quietcell_analytics.grid import Grid
from quietcell_analytics.montecarlo.sampler import Sampler
from quietcell_analytics.pedestrians import Ground, Walks, WalkSettings
from quietcell_tracer import QuietcellError
from quietcell_tracer.compute import select_device


def write_recipe(
    sampler: Sampler, e_squared: NDArray[np.float64], *, runs: int, mean_v_per_m: float
) -> bytes:
    """A compressed NumPy archive of the ground, the fields and the settings."""
    walks, grid = sampler.walks, sampler.walks.ground.grid
    header = {
        "grid": {key: getattr(grid, key) for key in ("spacing_m", "first_column", "first_row")},
        "walking": asdict(walks.settings),
        "users": walks.user_range,
        "power_reduction": sampler.power_reduction,
        "seed": walks.seed,
        "runs": runs,
        "mean_v_per_m": mean_v_per_m,
    }
    archive = io.BytesIO()
    np.savez_compressed(
        archive,
        header=json.dumps(header, default=np.generic.item),
        target=grid.target,
        surface=walks.ground.surface,
        e_squared=e_squared,
    )
    return archive.getvalue()


def replay(recipe: bytes) -> Iterator[pa.Table]:
    """Every sample behind an ``Exposure``, in batches, with a row for each walker.

    The columns are ``run``, ``walker``, ``users``, ``power_reduction`` and ``e_v_per_m``. After
    the last batch it raises an error if the samples do not give the mean that was reported.
    """
    with np.load(io.BytesIO(recipe)) as archive:
        header = json.loads(archive["header"].item())
        ground = Ground(Grid(**header["grid"], target=archive["target"]), archive["surface"])
        e_squared = archive["e_squared"]
    walks = Walks(
        ground,
        WalkSettings(**header["walking"]),
        users=header["users"],
        seed=header["seed"],
        device=select_device(),
    )
    sampler = Sampler(walks, header["power_reduction"])
    total_v_per_m = 0.0
    for samples in sampler.samples(range(header["runs"]), e_squared):
        total_v_per_m += np.sum(samples["e_v_per_m"].to_numpy() / samples["users"].to_numpy())
        yield samples
    if not math.isclose(total_v_per_m / header["runs"], header["mean_v_per_m"], rel_tol=1e-6):
        raise QuietcellError(
            "this version of quietcell does not repeat that run's walks: run the scenario again"
        )
