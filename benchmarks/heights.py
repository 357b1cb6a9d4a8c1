"""The error of the height estimator on buildings whose height is known, and hidden.

Each city's known heights are hidden at random, a fifth and then four fifths of them at a time,
and estimated from the rest. Beside that stand two constants: 12 m, and the median of the
heights that were left visible.
"""

import argparse
from pathlib import Path

import numpy as np

from quietcell.maps import BUNDLED_HELSINKI, MapSource
from quietcell.maps.buildings import Volume, group_buildings
from quietcell.maps.city import projected_layers
from quietcell.maps.features import Log
from quietcell.maps.heights import estimate_heights, storey_height_m
from quietcell.maps.reading import read_raw

CONSTANT_M = 12.0
FOLDS = 5


def hidden_errors_m(known: list[Volume], *, most_hidden: bool) -> np.ndarray:
    """Absolute errors, (3, n): of the estimator, of 12 m, and of the visible median."""
    true_m = np.array([building.known_height().metres for building in known])
    folds = np.random.default_rng(0).permutation(len(known)) % FOLDS
    errors = []
    for fold in range(FOLDS):
        hidden = (folds != fold) if most_hidden else (folds == fold)
        heights = estimate_heights([b.feature for b in known], np.where(hidden, np.nan, true_m))
        guesses_m = ([h.metres for h in heights], CONSTANT_M, np.median(true_m[~hidden]))
        errors.append(np.array([np.abs(true_m - guess_m)[hidden] for guess_m in guesses_m]))
    return np.hstack(errors)


def levels_errors_m(buildings: list[Volume]) -> np.ndarray:
    """Absolute errors of a height from levels, where both are stated and the height is hidden."""
    both = [
        building for building in buildings if building.stated.height_m and building.stated.levels
    ]
    errors = []
    for building in both:
        others = [
            b for b in buildings if b is not building and b.is_dwelling == building.is_dwelling
        ]
        storey_m = storey_height_m([v.stated for b in others for v in (b, *b.parts)])
        stated = building.stated
        errors.append(abs(stated.levels * storey_m + stated.roof_m(storey_m) - stated.height_m))
    return np.array(errors)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--data", type=Path, default=Path("../shared"), help="holds cities/")
    paths = sorted((parser.parse_args().data / "cities").glob("*.osm*")) or [BUNDLED_HELSINKI]
    print("Mean (median) absolute error in metres.\n")
    print(
        "| City | Known | Estimator | 12 m | City's median | Estimator, 80% hidden | From levels |"
    )
    print("|---" * 7 + "|")
    for path in paths:
        log = Log()
        _, layers = projected_layers(read_raw(MapSource(path=path), log), log)
        known = [b for b in group_buildings(layers["solid"], log) if b.known_height()]
        few, most = (hidden_errors_m(known, most_hidden=most) for most in (False, True))
        cells = [f"{row.mean():.1f} ({np.median(row):.1f})" for row in (*few, most[0])]
        levels = levels_errors_m(known)
        cells.append(f"{levels.mean():.1f} on {len(levels)}" if len(levels) else "none")
        print(f"| {path.name.split('.')[0].title()} | {len(known)} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
