"""The paper's 129,308 Monte Carlo runs on the demo's streets: time, and memory as the runs grow.

The field is that of free space from the demo's roof. No step's cost depends on its values.
"""

import argparse
import resource
import sys
import time

import numpy as np

import quietcell
from quietcell.services.preparing import prepare_run
from quietcell_analytics.montecarlo import Crowd, MonteCarloSettings
from quietcell_tracer.compute import select_device

PAPERS_RUNS = 129_308
PAPERS_EIRP_W = 35_900.0


def peak_mb() -> float:
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=PAPERS_RUNS)
    parser.add_argument("--threads", type=int)
    options = parser.parse_args()

    study = prepare_run(quietcell.demo_scenario(), folder=None, store=False).task.study
    distance_squared = np.sum((study.grid.points_m - study.site.middle().position_m) ** 2, axis=1)
    e_squared = 30 * PAPERS_EIRP_W / distance_squared
    load, threads = study.network.load, select_device("cpu", options.threads).workers()
    print(f"{len(study.grid):,} cells, {threads} threads, {peak_mb():.0f} MB before the first run")
    print(
        f"{'runs':>8} {'steps':>14} {'wall s':>7} {'CPU s':>7} {'CPU ns/step':>12} {'peak MB':>8}"
    )
    for runs in (max(2, options.runs // 10), options.runs):
        began_s, began_cpu_s = time.perf_counter(), time.process_time()
        crowd = Crowd(
            study.ground,
            users=(load.min_users, load.max_users),
            power_reduction=(load.min_power_factor, load.max_power_factor),
            monte_carlo=MonteCarloSettings(min_runs=runs, max_runs=runs),
            backend="cpu",
            threads=threads,
        )
        steps = crowd.estimate(e_squared, 0 * e_squared).walkers * crowd.walks.settings.steps
        wall_s, cpu_s = time.perf_counter() - began_s, time.process_time() - began_cpu_s
        print(
            f"{runs:>8,} {steps:>14,} {wall_s:>7.1f} {cpu_s:>7.1f} {1e9 * cpu_s / steps:>12.1f}"
            f" {peak_mb():>8.0f}"
        )


if __name__ == "__main__":
    main()
