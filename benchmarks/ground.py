"""Surveys against references: Delft's roofs, and Bilbao's import at its size and at nine times it.

    python benchmarks/ground.py delft
    python benchmarks/ground.py bilbao [--copies 3]

They need ``ground/`` in the reference data beside the checkout.
"""

import argparse
import json
from pathlib import Path

import laspy
import numpy as np
import pandas as pd
import pyogrio
import rasterio
import shapely
from scratch import empty_home, timed

from quietcell.maps import read_map

GROUND = Path(__file__).resolve().parents[2] / "shared" / "ground"
TOLERANCE_M = 1.5


def delft() -> None:
    """Each building's top against 3dfier's block, and both against the points on its roof."""
    folder = GROUND / "delft"
    tiles = sorted(folder.glob("*.laz"))
    city = read_map(folder / "footprints.gpkg", surface=tiles)
    points = np.vstack([(tile := laspy.read(path)).xyz[tile.classification == 6] for path in tiles])
    blocks = json.loads((folder / "delft.city.json").read_text())
    transform = blocks["transform"]
    corners_m = np.array(blocks["vertices"]) * transform["scale"] + transform["translate"]
    rows = []
    for name, outline in pyogrio.read_dataframe(folder / "footprints.gpkg").to_numpy():
        faces = blocks["CityObjects"][name]["geometry"][0]["boundaries"]
        block_m = corners_m[np.ravel(faces), 2]
        highest = max(city.solids_of(f"feature/{name}"), key=lambda solid: solid.height_m)
        on, near = (
            points[shapely.contains_xy(outline.buffer(m), *points[:, :2].T), 2] for m in (0, 1)
        )
        ours_m = highest.ground_m + highest.height_m
        rows.append(
            {
                "our top less 3dfier's": ours_m - block_m.max(),
                "our ground less 3dfier's": highest.ground_m - block_m.min(),
                "our top less the points' 90th percentile": ours_m - np.percentile(on, 90),
                "3dfier's top less that": block_m.max() - np.percentile(on, 90),
                "3dfier's top less the 10th, within 1 m": block_m.max() - np.percentile(near, 10),
            }
        )
    print(*city.notes, sep="\n")
    for what, gaps_m in pd.DataFrame(rows).items():
        share = np.mean(gaps_m.abs() <= TOLERANCE_M)
        print(f"{what}: {share:.0%} within {TOLERANCE_M} m, median {gaps_m.median():+.2f} m")


def bilbao(copies: int) -> None:
    """The time and memory of an import, with the city laid out so many times each way."""
    folder, side_m = GROUND / "bilbao", 3400.0
    shifts_m = side_m * np.argwhere(np.ones((copies, copies)))
    with empty_home() as scratch:
        one = pyogrio.read_dataframe(folder / "footprints.gpkg").geometry
        footprints = Path(scratch, "footprints.gpkg")
        pd.concat([one.translate(*shift) for shift in shifts_m], ignore_index=True).to_file(
            footprints
        )
        command = ["import", footprints]
        for option in ("terrain", "building-heights", "canopy"):
            with rasterio.open(next(folder.glob(option.replace("-", "_") + "*.tif"))) as raster:
                profile, heights = raster.profile, raster.read()
            a, b, west, d, e, north = profile.pop("transform")[:6]
            for number, (x_m, y_m) in enumerate(shifts_m):
                path, moved = (
                    Path(scratch, f"{option}{number}.tif"),
                    (a, b, west + x_m, d, e, north + y_m),
                )
                with rasterio.open(path, "w", transform=rasterio.Affine(*moved), **profile) as copy:
                    copy.write(heights)
                command += [f"--{option}", path]
        done = timed(*command)
    print(
        f"{done.printed['buildings']:,} buildings, {(copies * side_m / 1000) ** 2:.0f} km²: {done}"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("city", choices=("delft", "bilbao"))
    parser.add_argument("--copies", type=int, default=1)
    arguments = parser.parse_args()
    delft() if arguments.city == "delft" else bilbao(arguments.copies)
