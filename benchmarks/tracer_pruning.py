"""What pruning costs in SINR and exposure, and what each of its multiples buys.

``--multiples FOLDER`` (buildings.csv and grid.csv) divides and multiplies each multiple by ten in
turn. Each SCENARIO is traced on a sample of its cells, as its preset prunes and at 55 dB.
"""

import argparse
import time
from pathlib import Path
from unittest.mock import patch

import numpy as np

import quietcell
from quietcell.planning.study import Study
from quietcell.readers.points import read_points
from quietcell.readers.solids import read_solids
from quietcell.services.preparing import prepare_run
from quietcell_analytics.network import Background, decibels, watts
from quietcell_analytics.receiving import neighbour_fields
from quietcell_tracer import Scene, Tracer, TraceSettings
from quietcell_tracer.pruning import MULTIPLES

#: Stands for no pruning, which takes seconds for each point of a distant mast.
DEEP_DB = 55
#: A mast in the middle of the reference scene's points, and one 400 m from there.
MASTS = ((5, 18, 30), (-20, -400, 36))


def sample(points_m: np.ndarray, count: int) -> np.ndarray:
    return points_m[np.sort(np.random.default_rng(0).permutation(len(points_m))[:count])]


def multiples(folder: Path, count: int) -> None:
    scene = Scene(read_solids(folder / "buildings.csv"))
    points_m = sample(read_points(folder / "grid.csv")[1], count)

    def traced(settings: TraceSettings, repeats: int = 3) -> tuple[np.ndarray, float]:
        """The gains in dB, and the least CPU time."""
        times_s = []
        for _ in range(repeats):
            tracer, began_s = Tracer(scene, settings, backend="cpu", threads=1), time.process_time()
            gains_db = np.ravel([tracer.field(mast, points_m).gain_db for mast in MASTS])
            times_s.append(time.process_time() - began_s)
        return gains_db, min(times_s)

    deep_db, _ = traced(TraceSettings(prune_db=DEEP_DB), repeats=1)
    for rule in ("fine", "fast"):
        settings = TraceSettings(pruning=rule)
        usual_db, usual_s = traced(settings)
        print(f"{rule}: {np.mean(deep_db - usual_db):.3f} dB lost on average, in {usual_s:.2f} s")
        print("| Multiple | Value | A tenth: dB lost, time | Ten times |\n|---|---|---|---|")
        for name, values in MULTIPLES.items():
            row = [name, f"{values[rule]:g}"]
            for factor in (0.1, 10) if values[rule] else ():
                with patch.dict(values, {rule: factor * values[rule]}):
                    gains_db, seconds = traced(settings)
                row.append(f"{np.mean(usual_db - gains_db):+.3f}, {seconds / usual_s:.2f}")
            if values[rule]:
                print(f"| {' | '.join(row)} |", flush=True)


def levels_db(study: Study, points_m: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The SINR and the squared field of all masts, with the site's in the middle of its roof."""
    network = study.network
    serving = study.sources(network.band).field(study.site.middle(), points_m)
    neighbours = neighbour_fields(network, study.sources, points_m)
    background, eirp_w = Background.of(network, neighbours, len(points_m)), watts(60)
    sinr_db = decibels(eirp_w * serving.gain / background.unwanted_w)
    return sinr_db, decibels(eirp_w * serving.e_squared + background.mean_e_squared)


def errors(path: Path, preset: str, count: int) -> None:
    scenario = quietcell.read_scenario(path).replace(preset=preset)
    usual, deep = (
        prepare_run(each, folder=path.parent, store=False).task.study
        for each in (scenario, scenario.replace(tracer={"prune_db": DEEP_DB}))
    )
    points_m = sample(usual.grid.points_m, count)
    row = [f"{path.stem}, `{preset}`"]
    for error_db in np.subtract(levels_db(usual, points_m), levels_db(deep, points_m)):
        sizes = np.percentile(np.abs(error_db), [95, 100])
        row.append(f"{error_db.mean():+.2f} / {sizes[0]:.2f} / {sizes[1]:.2f}")
    print(f"| {' | '.join(row)} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", type=Path, nargs="*")
    parser.add_argument("--multiples", type=Path, metavar="FOLDER")
    parser.add_argument("--preset", choices=("planning", "paper"), default="planning")
    parser.add_argument("--points", type=int, default=300)
    options = parser.parse_args()
    if options.multiples:
        multiples(options.multiples, options.points)
    if options.scenarios:
        print("| dB: mean / 95% / worst | SINR | Exposure |\n|---|---|---|")
    for path in options.scenarios:
        errors(path, options.preset, options.points)


if __name__ == "__main__":
    main()
