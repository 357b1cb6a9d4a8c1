"""A square kilometre around the demo's mast, on one and on two single-threaded workers.

Each count starts from an empty database. Run it as ``python -m benchmarks.workers``.
"""

import argparse
import os
import subprocess
import time

import quietcell
from benchmarks.scratch import ON_THE_ATENEUM, QUIETCELL, check, empty_home

#: Of every bit of every cell.
DIGEST = """
    SELECT md5(string_agg(
        int4send(grid_row) || int4send(grid_column) || float8send(e_v_per_m) || float8send(sinr_db),
        '' ORDER BY grid_row, grid_column
    )) FROM cell
"""
TILES = "SELECT count(*), sum(points_traced), bool_and(status = 'finished') FROM exposure_requests"


def trace_map(scenario: quietcell.Scenario, size_m: float, count: int) -> tuple[float, str]:
    """The seconds from the workers' start to their end, and a digest of the cells."""
    with empty_home():
        quietcell.evaluate(scenario, at=ON_THE_ATENEUM)
        cells = quietcell.queue_map(scenario.name, size_m=size_m)
        env = os.environ | {"QUIETCELL_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
        began, began_cpu_s = time.perf_counter(), sum(os.times()[2:4])
        workers = [
            subprocess.Popen([QUIETCELL, "worker", "--until-idle"], env=env) for _ in range(count)
        ]
        statuses = [worker.wait() for worker in workers]
        seconds, cpu_s = time.perf_counter() - began, sum(os.times()[2:4]) - began_cpu_s
        [(tiles, points, finished)] = quietcell.sql(TILES).rows
        check("every tile is finished", finished and not any(statuses))
        print(
            f"Workers {count}: {seconds:.1f} s ({cpu_s:.1f} CPU-s), {cells:,} cells, {tiles} tiles,"
            f" {points:,} points"
        )
        return seconds, quietcell.sql(DIGEST).rows[0][0]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size-m", type=float, default=1000.0, help="the square's side")
    parser.add_argument("--spacing-m", type=float, default=1.25, help="a cell's side")
    parser.add_argument("--alone", action="store_true", help="leave the interferers out")
    parser.add_argument("--preset", choices=("planning", "paper"), default="planning")
    parser.add_argument("--two-only", action="store_true", help="skip the single worker")
    options = parser.parse_args()
    scenario = quietcell.demo_scenario(options.preset).replace(
        grid={"spacing_m": options.spacing_m}, limits={"facades": False}
    )
    if options.alone:
        scenario = scenario.replace(interferers=[])
    two_s, by_two = trace_map(scenario, options.size_m, 2)
    if not options.two_only:
        one_s, by_one = trace_map(scenario, options.size_m, 1)
        check("both give the same cells, to the last bit", by_one == by_two)
        print(f"Speed-up: {one_s / two_s:.2f}")


if __name__ == "__main__":
    main()
