"""DuckDB's part: steps into occupancy, and walkers into means, intervals and distributions."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import duckdb
import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from scipy import sparse

from quietcell_analytics.montecarlo.results import PROBABILITIES, Distribution


@cache
def _sql(name: str) -> str:
    return (Path(__file__).parent / "sql" / f"{name}.sql").read_text(encoding="utf-8")


@contextmanager
def connect() -> Iterator[duckdb.DuckDBPyConnection]:
    """A database in memory that never reaches for a file or the network."""
    # The kernels take the cores; a second DuckDB thread costs memory and saves little.
    config = {"threads": 1, "enable_external_access": False, "temp_directory": ""}
    with duckdb.connect(config=dict(config)) as connection:  # type: ignore[arg-type]
        connection.execute("SET enable_progress_bar = false")
        yield connection


def arrow_table(columns: Mapping[str, NDArray[Any]]) -> pa.Table:
    """Columns of numbers. ``pyarrow.table`` alone would import pandas, which takes 0.3 s."""
    arrays = {}
    for name, values in columns.items():
        kind, buffer = pa.from_numpy_dtype(values.dtype), pa.py_buffer(np.ascontiguousarray(values))
        arrays[name] = pa.Array.from_buffers(kind, len(values), [None, buffer])
    return pa.table(arrays)


def fold_occupancy(
    connection: duckdb.DuckDBPyConnection,
    cells: NDArray[np.int32],
    users: NDArray[np.int64],
    cell_count: int,
) -> tuple[sparse.csr_array, sparse.csr_array]:
    """Each walker's share of time in each cell: weighted by the walkers there, and plain.

    ``cells`` has shape (walkers, steps), and ``users`` says how many walkers each run has.
    """
    walkers, steps = cells.shape
    table = arrow_table(
        {
            "run": np.arange(len(users), dtype=np.int32).repeat(users * steps),
            "walker": np.arange(walkers, dtype=np.int32).repeat(steps),
            "step": np.tile(np.arange(steps, dtype=np.int32), walkers),
            "cell": cells.ravel(),
        }
    )
    folded = connection.register("steps", table).execute(_sql("occupancy")).fetchnumpy()
    places = (folded["walker"], folded["cell"])
    shared, plain = (
        sparse.csr_array((np.asarray(folded[column]) / steps, places), (walkers, cell_count))
        for column in ("occupant_steps", "steps")
    )
    return shared, plain


@dataclass(frozen=True)
class Interval:
    """The mean of the runs so far, and its 95% confidence interval."""

    runs: int
    walkers: int
    mean_v_per_m: float
    half_width_v_per_m: float


class Tally:
    """Running statistics of the samples, in memory that hardly grows with their number."""

    def __init__(self, connection: duckdb.DuckDBPyConnection) -> None:
        self._connection = connection.execute(_sql("tally_tables"))

    def add(self, samples: pa.Table) -> None:
        """Add whole runs, with a row of ``run``, ``walker`` and ``e_v_per_m`` for each walker."""
        self._connection.register("samples", samples).execute(_sql("tally_add"))

    def interval(self) -> Interval:
        """Needs two runs or more."""
        return Interval(*self._connection.execute(_sql("tally_interval")).fetchall()[0])

    def distributions(self) -> dict[str, Distribution]:
        """Of ``run_means`` and of ``single_walkers``."""
        self._connection.register("probabilities", arrow_table({"probability": PROBABILITIES}))
        rows = self._connection.execute(_sql("tally_quantiles")).fetchall()
        return {kind: Distribution(PROBABILITIES, np.array(values)) for kind, values in rows}
