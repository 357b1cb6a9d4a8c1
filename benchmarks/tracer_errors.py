"""How far the tracer lies from Sionna RT's results, and what its pruning costs.

FOLDER holds buildings.csv, receivers.csv, grid.csv, specular_paths.csv and totals.csv. For each
scenario that is given, pruning is also measured on its mast, its interferers and its answer.
"""

import argparse
from pathlib import Path

import numpy as np

import quietcell
from quietcell.planning.study import Study
from quietcell.readers.points import read_points
from quietcell.readers.solids import read_solids
from quietcell.services.preparing import prepare_run
from quietcell_analytics import study as method
from quietcell_analytics.fields import Band
from quietcell_analytics.outcome import change_db
from quietcell_tracer import Antenna, Scene, Tracer, TraceSettings

TX = (5, 18, 30)
#: Stands for no pruning in a scenario, where none at all takes seconds for each point.
DEEP_DB = 55
#: As deep as whole grids can be traced in minutes.
DEEPER_DB = 42


def against_sionna(scene: Scene, folder: Path) -> None:
    points_m = read_points(folder / "receivers.csv")[1]
    theirs = np.genfromtxt(folder / "specular_paths.csv", delimiter=",", skip_header=1)
    theirs = theirs[theirs[:, 3] > -125]
    paths = Tracer(scene, TraceSettings(max_diffractions=0)).paths(TX, points_m)
    ours = np.array([(p.point, p.reflections, p.length_m, p.gain_db) for p in paths])
    found = sum((np.abs(ours - row) <= (0, 0, 0.01, 0.1)).all(axis=1).any() for row in theirs)
    print(f"Specular paths above -125 dB within 1 cm and 0.1 dB: {found} of {len(theirs)}")
    totals = np.genfromtxt(folder / "totals.csv", delimiter=",", names=True)
    for column, interactions in (("one_interaction_db", 1), ("mixed_db", 5)):
        tracer = Tracer(scene, TraceSettings(max_diffractions=1, max_interactions=interactions))
        apart_db = tracer.field(TX, points_m).gain_db - totals[column]
        worst = ", ".join(f"{i} {apart_db[i]:+.1f}" for i in np.argsort(-np.abs(apart_db))[:5])
        print(
            f"{column}: median {np.median(np.abs(apart_db)):.3f} dB,"
            f" {np.mean(np.abs(apart_db) <= 2):.1%} within 2 dB; worst receivers {worst}"
        )


def sample(points_m: np.ndarray, count: int) -> np.ndarray:
    return points_m[np.sort(np.random.default_rng(0).permutation(len(points_m))[:count])]


def print_errors(name: str, pruned_db: np.ndarray, whole_db: np.ndarray) -> None:
    errors_db = pruned_db - whole_db
    sizes = " | ".join(f"{db:.2f}" for db in np.percentile(np.abs(errors_db), [50, 90, 99]))
    print(f"| {name} | {errors_db.mean():+.2f} | {sizes} |", flush=True)


def studies(path: Path, prune_db: float) -> list[Study]:
    """The scenario as it is, and pruned at this depth."""
    scenario = quietcell.read_scenario(path)
    return [
        prepare_run(each, folder=path.parent, store=False).task.study
        for each in (scenario, scenario.replace(tracer={"prune_db": prune_db}))
    ]


def pruning_in_scenario(path: Path, count: int) -> None:
    usual, deep = studies(path, DEEP_DB)
    points_m = sample(usual.grid.points_m, count)
    masts = {"mast": usual.site.middle()}
    masts |= {f"interferer {i + 1}": n.mast for i, n in enumerate(usual.network.neighbours)}
    band = Band(usual.network.frequency_mhz)
    for name, mast in masts.items():
        gains_db = (study.sources(band).field(mast, points_m).gain_db for study in (usual, deep))
        print_errors(f"{usual.scenario.name}, {name}, `mrt`", *gains_db)


def pruning_in_answer(path: Path) -> None:
    usual, deeper = (
        method.make_evaluator(study.problem, study.sources, study.crowd).traced(study.site.middle())
        for study in studies(path, DEEPER_DB)
    )
    print(
        f"{path.stem}, with the mast in the middle of the roof, against {DEEPER_DB} dB:"
        f" EIRP {usual.needed_eirp_dbm - deeper.needed_eirp_dbm:+.2f} dB,"
        f" exposure {change_db(usual.exposure_v_per_m, deeper.exposure_v_per_m):+.2f} dB"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("scenarios", type=Path, nargs="*")
    parser.add_argument("--points", type=int, default=1000)
    options = parser.parse_args()
    scene = Scene(read_solids(options.folder / "buildings.csv"))
    against_sionna(scene, options.folder)
    print("| Pruning error in dB | Mean | Median | 90% | 99% |\n|---|---|---|---|---|")
    points_m = sample(read_points(options.folder / "grid.csv")[1], options.points)
    for combining in ("power", "mrt"):
        tracers = (
            Tracer(scene, TraceSettings(combining=combining, prune_db=db)) for db in (None, np.inf)
        )
        gains_db = (t.field(TX, points_m, Antenna(rows=8, columns=8)).gain_db for t in tracers)
        print_errors(f"Reference scene, `{combining}`", *gains_db)
    for path in options.scenarios:
        pruning_in_scenario(path, options.points)
    for path in options.scenarios:
        pruning_in_answer(path)


if __name__ == "__main__":
    main()
