"""Any roof and several masts: what they cost, and whether the screen finds the best roof.

Run it as ``python -m benchmarks.districts PART``. Each timed study starts from an empty database.
"""

import argparse
import os
import subprocess
import time
from dataclasses import replace
from pathlib import Path

import quietcell
from benchmarks.scratch import QUIETCELL, Timed, check, empty_home, study_line, timed
from quietcell.services.preparing import prepare_run
from quietcell_analytics import study as method
from quietcell_analytics.outcome import change_db
from quietcell_analytics.search.evaluator import Evaluator

#: Of the bundled map.
MIDDLE_OF_HELSINKI = (24.9443, 60.1716)


def on_any_roof(scenario: quietcell.Scenario, masts: int = 1) -> quietcell.Scenario:
    """The same area and interferers, with masts 5 m above any roof."""
    study = prepare_run(scenario, store=False, folder=Path()).task.study
    return scenario.replace(
        preset="planning",
        site={"building": "any", "masts": masts, "height_m": None, "mast_m": 5},
        area={"centre": study.projection.to_lonlat(*study.centre_m)},
    )


def square_kilometre() -> quietcell.Scenario:
    return on_any_roof(quietcell.demo_scenario("planning"), masts=5).replace(
        area={"centre": MIDDLE_OF_HELSINKI, "size_m": 1000},
        interferers=[{"offset_m": [0, 800]}, {"offset_m": [0, -800]}],
    )


def optimise(scenario: quietcell.Scenario) -> Timed:
    with empty_home() as home:
        (path := home / "study.toml").write_text(scenario.to_toml())
        study = timed("optimize", path, "--out", home / "out")
    result = study.printed
    print(f"{scenario.site.masts} on {scenario.site.building}: {study_line(study)}")
    for plan in result["mast_gains"] or [result | {"masts": 1}]:
        print(
            f"  {plan['masts']}: {plan['mean_exposure_v_per_m']:.3f} V/m, strongest at"
            f" {plan['eirp_dbm']:.1f} dBm, phones at {plan['mean_phone_power_dbm']:.1f} dBm"
            + ", short of the coverage"
            * (not plan["feasible"])
        )
    return study


def speed() -> None:
    """The demo's area: one roof, any roof, and three masts."""
    demo = quietcell.demo_scenario("planning")
    one, anywhere, three = map(optimise, (demo, on_any_roof(demo), on_any_roof(demo, masts=3)))
    for name, study, most in (("any roof", anywhere, 3), ("three masts", three, 6)):
        ratio = study.seconds / one.seconds
        print(f"{name}: {ratio:.1f} times the time, {study.cpu_s / one.cpu_s:.1f} times the CPU")
        check(f"that is at most {most} times one roof", ratio <= most)


def large() -> None:
    """A square kilometre with five masts."""
    study = optimise(square_kilometre())
    check("it takes under ten minutes and 4 GB", study.seconds < 600 and study.peak_mb < 4000)


def workers() -> None:
    """That study in the queue, on one and on two single-threaded workers."""
    env, answers = os.environ | {"QUIETCELL_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}, set()
    for count in (1, 2):
        with empty_home():
            run_id, began = quietcell.queue_run(square_kilometre()), time.perf_counter()
            started = [subprocess.Popen([QUIETCELL, "worker"], env=env) for _ in range(count)]
            try:
                while quietcell.run_info(run_id).status in ("queued", "running"):
                    time.sleep(1)
                print(f"Workers {count}: {time.perf_counter() - began:.0f} s")
            finally:
                for worker in started:
                    worker.terminate()
                    worker.wait()
            result = quietcell.load_run(run_id).result
            answers.add((result.masts, result.mean_exposure_v_per_m))
    check("both give the same answer", len(answers) == 1)


def screen(scenario: quietcell.Scenario) -> None:
    """The ranking against a study of each roof alone, judged on the full grid."""
    task = prepare_run(on_any_roof(scenario), store=False, folder=Path()).task
    study = task.study
    ranking = task.rank(lambda stage, share: None)
    shared = method.make_evaluator(study.problem, study.sources, study.crowd)
    found = {}
    for roof in ranking:
        problem = replace(study.problem, site=study.site.only(roof.building))
        alone = Evaluator(problem, study.sources, study.crowd, shared.neighbours, shared.mesh)
        found[roof.building] = full = alone.traced(method.search(alone)[0])
        error_db = change_db(roof.mean_exposure_v_per_m, full.exposure_v_per_m)
        print(
            f"{roof.rank:3} {roof.building:18} {roof.basis}: {full.exposure_v_per_m:.4f} V/m in"
            f" full, {full.shortfall_db:.1f} dB short; the ranking is {error_db:+.2f} dB off",
            flush=True,
        )
    best, winner = min(found.values(), key=lambda one: one.rank), found[ranking[0].building]
    behind_db = max(
        change_db(winner.exposure_v_per_m, best.exposure_v_per_m),
        winner.shortfall_db - best.shortfall_db,
    )
    check(f"the winner is {behind_db:.2f} dB behind the best, so within 0.5", behind_db <= 0.5)


def main() -> None:
    parts = {"speed": speed, "large": large, "workers": workers}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=[*parts, "screen"])
    parser.add_argument("scenario", nargs="?", type=Path, help="for screen; else the demo")
    options = parser.parse_args()
    if options.part != "screen":
        parts[options.part]()
    elif options.scenario:
        screen(quietcell.read_scenario(options.scenario))
    else:
        screen(quietcell.demo_scenario("planning"))


if __name__ == "__main__":
    main()
