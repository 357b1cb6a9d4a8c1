"""Regenerate the tables of docs/accuracy.md, and then print those of docs/validation.md.

Traced fields are kept in files, by tracer version and settings, so a second call traces none of
them again. No database is needed.
"""

import argparse
import re
import subprocess
import sys
from pathlib import Path

from benchmarks.accuracy import effects, optimum, planning, refinement, search
from benchmarks.accuracy.case import Case
from benchmarks.accuracy.files import FileCache

ROOT = Path(__file__).resolve().parents[2]
PAGE = ROOT / "docs" / "accuracy.md"
SCENARIOS = {
    "Helsinki": "ateneum.toml",
    "Karlsruhe": "karlsruhe.toml",
    "Sydney": "sydney.toml",
    "London": "london.toml",
}
PAPERS_CITIES = ("Helsinki", "Karlsruhe")
SEARCHED_CITIES = (*PAPERS_CITIES, "Sydney")

#: Each table's function, and its cities: first under the preset planning, and then under paper.
PLANNING_TABLES = {
    "answers": (planning.answers, SCENARIOS),
    "shortcuts": (planning.shortcuts, SEARCHED_CITIES),
    "seeds": (planning.seeds, SEARCHED_CITIES),
    "heights": (planning.height_shortcuts, SEARCHED_CITIES),
}
TABLES = PLANNING_TABLES | {
    "profiles": (refinement.profiles, PAPERS_CITIES),
    "maps": (refinement.maps, PAPERS_CITIES),
    "optimum": (optimum.optimum, SEARCHED_CITIES),
    "baseline": (optimum.baseline, PAPERS_CITIES),
    "effects": (effects.effects, PAPERS_CITIES),
    "sensitivity": (optimum.sensitivity, SEARCHED_CITIES),
    "search": (search.search, SEARCHED_CITIES),
    "choices": (search.choices, ("Helsinki",)),
}


def main() -> None:
    names = [*TABLES, "measurements"]
    parser = argparse.ArgumentParser(prog="python -m benchmarks.accuracy", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=names, default=names, help="these tables")
    parser.add_argument("--cities", nargs="+", choices=SCENARIOS, default=SCENARIOS)
    parser.add_argument(
        "--data", type=Path, default=Path("../shared"), help="holds scenarios/ and measurements/"
    )
    parser.add_argument(
        "--cache", type=Path, default=ROOT / "build" / "accuracy", help="for the traced fields"
    )
    parser.add_argument("--write", action="store_true", help=f"put the tables into {PAGE.name}")
    given = parser.parse_args()
    if not (folder := given.data / "scenarios").is_dir():
        parser.error(f"there is no folder {folder}: give --data")
    cache = FileCache(given.cache)
    cases = {
        (city, preset): Case(city, folder / name, cache, preset)
        for city, name in SCENARIOS.items()
        for preset in ("planning", "paper")
    }
    for name in given.only:
        print(f"## {name}\n", flush=True)
        if name in TABLES:
            make, cities = TABLES[name]
            preset = "planning" if name in PLANNING_TABLES else "paper"
            if not (chosen := [cases[city, preset] for city in cities if city in given.cities]):
                continue
            table = make(chosen)
            print(f"{table}\n", flush=True)
            if given.write:
                PAGE.write_text(with_table(PAGE.read_text("utf-8"), name, table), "utf-8")
        else:
            script = ROOT / "benchmarks" / "measurements.py"
            subprocess.run([sys.executable, script, "--data", given.data], check=True)


def with_table(page: str, name: str, table: str) -> str:
    """The page with the table that follows the comment ``<!-- name -->`` replaced, if any."""
    marker = f"<!-- {name} -->\n"
    return re.sub(re.escape(marker) + r"(\|.*\n)*", lambda _: f"{marker}{table}\n", page)


if __name__ == "__main__":
    main()
