"""The error against the Duke drive tests, step by step. The docs and the reports quote it.

The measurements are those of Li, Li, Gao and Chen (Geo2SigMap, arXiv:2312.14303, Apache-2.0).
"""

import argparse
from pathlib import Path

import numpy as np

import quietcell
from quietcell.maps import read_map
from quietcell.model.measured_error import MEASURED_ERROR, MeasuredError
from quietcell_analytics.propagation.free_space import distance_m, free_space_db

MAST = (-78.9397859, 35.9991863, 24.0)
#: Azimuth in degrees, and frequency in MHz.
CELLS = {"A": (212, 3690), "C": (30, 3580), "D": (30, 3560)}
#: For each cell, one that faces the other way.
OPPOSITE = {"A": "C", "C": "A", "D": "A"}

Cells = dict[str, quietcell.Validation]


def validate_cells(folder: Path, *, default_height_m: float | None = None, **settings) -> Cells:
    city = read_map(folder / "campus.osm.pbf", default_height_m=default_height_m)
    return {
        name: quietcell.validate(
            folder / f"cell_{name}.csv",
            city,
            tx=MAST,
            frequency_mhz=frequency_mhz,
            azimuth_deg=azimuth_deg,
            antenna="3gpp",
            **settings,
        )
        for name, (azimuth_deg, frequency_mhz) in CELLS.items()
    }


def errors_db(cells: Cells, model: str = "predicted") -> list[float]:
    return [found.rmse_db(model) for found in cells.values()]


def measured_error(cells: Cells) -> MeasuredError:
    def mean_db(model: str) -> float:
        return round(float(np.mean(errors_db(cells, model))), 1)

    return MeasuredError(
        buildings_only_db=mean_db("buildings_only"),
        with_trees_db=mean_db("predicted"),
        calibrated_db=mean_db("calibrated"),
        formula_db=mean_db("formula"),
    )


def borrowed_errors_db(treeless: Cells) -> list[float]:
    """With one fitted offset, and the two parameters of the opposite cell's calibration."""
    errors = []
    for name, found in treeless.items():
        place = treeless[OPPOSITE[name]].require_calibration().environment
        points_m, gain_db = found.survey.points_m, found.models_dbm["predicted"] - found.offset_db
        shadow_db = free_space_db(found.mast, points_m, found.frequency_mhz) - gain_db
        change_db = place.correction_db(shadow_db, distance_m(found.mast, points_m))
        errors.append(float(np.std(found.residual_db() - change_db)))
    return errors


def print_head(first: str) -> None:
    print(f"\n| {first} | {' | '.join(CELLS)} | Mean |\n" + "|---" * (len(CELLS) + 2) + "|")


def print_row(label: str, values: list[float], form: str = ".1f") -> None:
    cells = " | ".join(format(value, form) for value in (*values, np.mean(values)))
    print(f"| {label} | {cells} |", flush=True)


def print_places(cells: Cells) -> None:
    print_head("Measured less predicted, buildings only")
    for sight, far in ((True, False), (True, True), (False, False), (False, True)):
        means_db = []
        for found in cells.values():
            beyond = distance_m(found.mast, found.survey.points_m) > 200
            which = (found.line_of_sight == sight) & (beyond == far)
            means_db.append(found.residual_db("buildings_only")[which].mean())
        label = "In sight of the mast" if sight else "Behind buildings"
        print_row(f"{label}, {'beyond' if far else 'within'} 200 m", means_db, "+.1f")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--data", type=Path, default=Path("../shared"), help="holds measurements/")
    folder = parser.parse_args().data / "measurements" / "duke"
    usual, treeless = validate_cells(folder), validate_cells(folder, tree_cover=0)
    level = validate_cells(folder, default_height_m=12)

    print_head("RMSE in dB, with one fitted offset")
    print_row("Bins", [found.bins for found in usual.values()], ",.0f")
    print_row("Formula", errors_db(usual, "formula"))
    print_row("Buildings only", errors_db(usual, "buildings_only"))
    print_row("+ scattering", errors_db(validate_cells(folder, tree_cover=0, vegetation=False)))
    print_row("+ mapped vegetation", errors_db(treeless))
    print_row("+ unmapped trees, 26.5%", errors_db(usual))
    for cover in (0.126, 0.5):
        print_row(f"Tree cover {cover:.1%}", errors_db(validate_cells(folder, tree_cover=cover)))
    print_row("Unknown heights at 12 m, buildings only", errors_db(level, "buildings_only"))
    print_row("Unknown heights at 12 m, all of it", errors_db(level))
    print_row("Two parameters from the opposite cell", borrowed_errors_db(treeless))

    print_head("RMSE in dB, on held-out blocks")
    print_row("Two parameters", errors_db(usual, "two_parameters"))
    print_row("+ kriging", errors_db(usual, "calibrated"))
    print_row("Formula, calibrated alike", errors_db(usual, "calibrated_formula"))
    places = [found.require_calibration().environment for found in usual.values()]
    print_row("Shadow factor", [place.shadow_factor for place in places], ".2f")
    print_row("Clutter in dB per 100 m", [place.clutter_db_per_100_m for place in places])
    print_places(usual)

    if (now := measured_error(usual)) != MEASURED_ERROR:
        print(f"\nUpdate platform/quietcell/validation/measured.py to {now}")


if __name__ == "__main__":
    main()
