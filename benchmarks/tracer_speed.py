"""`quietcell trace` beside Sionna RT's radio map, and how it scales with threads and receivers.

FOLDER holds buildings.csv (wkt,height_m) and grid.csv (id,x,y,z): street cells of 1.25 m in the
220 m square around the origin. Sionna RT comes with the dependency group `sionna`.
"""

import argparse
import json
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

from quietcell.readers.points import read_points
from quietcell.readers.solids import read_solids
from quietcell_tracer import Scene, Tracer

TX = (5, 18, 30)


def median_s(work: Callable[[], object], repeats: int = 5) -> float:
    times_s = []
    for _ in range(repeats):
        began_s = time.perf_counter()
        work()
        times_s.append(time.perf_counter() - began_s)
    return statistics.median(times_s)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--sionna-python", default=sys.executable, help="one that has Sionna RT")
    parser.add_argument("--samples", default="1e8", help="Sionna's; 0 leaves it out")
    options = parser.parse_args()
    buildings, grid = options.folder / "buildings.csv", options.folder / "grid.csv"
    scene, points_m = Scene(read_solids(buildings)), read_points(grid)[1]

    command = [Path(sys.executable).with_name("quietcell"), "trace", buildings, "--crs", "local"]
    command += ["--tx", ",".join(map(str, TX)), "--points", grid, "--backend", "cpu"]
    ours_s = median_s(lambda: subprocess.run(command, check=True, stdout=subprocess.DEVNULL))
    print(f"quietcell trace, {len(points_m):,} points, whole process: {ours_s:.2f} s")

    def fresh_s(points_m: np.ndarray, threads: int, repeats: int = 5) -> float:
        return median_s(
            lambda: Tracer(scene, backend="cpu", threads=threads).field(TX, points_m), repeats
        )

    one_s, two_s = fresh_s(points_m, 1), fresh_s(points_m, 2)
    print(f"One thread {one_s:.2f} s, two {two_s:.2f} s: {one_s / two_s:.2f}×")
    jitter_m = np.random.default_rng(0).uniform(-0.1, 0.1, (10 * len(points_m), 3)) * (1, 1, 0)
    tenfold_s = fresh_s(np.repeat(points_m, 10, axis=0) + jitter_m, 2, repeats=3)
    print(f"Ten times the receivers: {tenfold_s:.2f} s, {tenfold_s / two_s:.1f}×")

    if float(options.samples):
        command = [options.sionna_python, Path(__file__).with_name("sionna_rt.py"), buildings]
        command += ["--tx", *map(str, TX), "--samples", options.samples]
        done = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True)
        theirs = json.loads(done.stdout.splitlines()[-1])
        print(
            f"Sionna RT {theirs['version']}, warm radio map of {options.samples} samples:"
            f" {theirs['seconds']:.1f} s, {theirs['seconds'] / ours_s:.0f}× our whole process"
        )
        columns, rows = ((points_m[:, :2] + 110) // 1.25).astype(int).T
        their_db = 10 * np.log10(np.array(theirs["gain"])[rows, columns] + 1e-30)
        apart_db = np.abs(Tracer(scene).field(TX, points_m).gain_db - their_db)
        print(f"The two maps differ by {np.median(apart_db):.2f} dB at the median cell")


if __name__ == "__main__":
    main()
