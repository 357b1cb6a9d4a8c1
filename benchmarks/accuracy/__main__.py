"""Regenerate the tables of docs/accuracy.md, and those of the measurements.

Runs and fields are stored in quietcell's database, so a second call traces nothing. Give it a
QUIETCELL_HOME of its own to keep them apart from yours.
"""

import argparse
import re
import sys
from pathlib import Path

from benchmarks import measurements
from benchmarks.accuracy import effects, optimum, refinement, search
from benchmarks.accuracy.case import Case

PAGE = Path(__file__).resolve().parents[2] / "docs" / "accuracy.md"
SCENARIOS = {"Helsinki": "ateneum.toml", "Karlsruhe": "karlsruhe.toml", "Sydney": "sydney.toml"}
PAPERS_CITIES = ("Helsinki", "Karlsruhe")

#: Each table's function, and its cities.
TABLES = {
    "profiles": (refinement.profiles, PAPERS_CITIES),
    "maps": (refinement.maps, PAPERS_CITIES),
    "optimum": (optimum.optimum, SCENARIOS),
    "baseline": (optimum.baseline, PAPERS_CITIES),
    "effects": (effects.effects, PAPERS_CITIES),
    "sensitivity": (optimum.sensitivity, SCENARIOS),
    "search": (search.search, SCENARIOS),
}


def main() -> None:
    names = [*TABLES, "measurements"]
    parser = argparse.ArgumentParser(prog="python -m benchmarks.accuracy", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=names, default=names, help="these tables")
    parser.add_argument("--data", type=Path, default=Path("../shared"), help="holds scenarios/")
    parser.add_argument("--write", action="store_true", help=f"put the tables into {PAGE.name}")
    given = parser.parse_args()
    if not (folder := given.data / "scenarios").is_dir():
        parser.error(f"there is no folder {folder}: give --data")
    cases = {city: Case(city, folder / name) for city, name in SCENARIOS.items()}
    for name in given.only:
        print(f"{name}...", file=sys.stderr)
        if name in TABLES:
            make, cities = TABLES[name]
            table = make([cases[city] for city in cities])
            if given.write:
                PAGE.write_text(with_table(PAGE.read_text("utf-8"), name, table), "utf-8")
        else:
            table = measurements.table(given.data)
        print(f"## {name}\n\n{table}\n", flush=True)


def with_table(page: str, name: str, table: str) -> str:
    """The page with the table that follows the comment ``<!-- name -->`` replaced."""
    marker = f"<!-- {name} -->\n"
    changed, found = re.subn(re.escape(marker) + r"(\|.*\n)*", lambda _: f"{marker}{table}\n", page)
    if not found:
        sys.exit(f"{PAGE} has no place for the table '{name}'")
    return changed


if __name__ == "__main__":
    main()
