"""The real ground: Delft's roofs, Bilbao's import, and what terrain and heights do to a study.

    python benchmarks/ground.py delft
    python benchmarks/ground.py bilbao [--copies 3]
    python benchmarks/ground.py studies [--reports FOLDER]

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
from scipy.spatial import KDTree
from scratch import empty_home, study_line, timed

import quietcell
from quietcell.maps import read_map

GROUND = Path(__file__).resolve().parents[2] / "shared" / "ground"
TOLERANCE_M = 1.5
FIGURES = (
    *("lon", "lat", "height_m", "feasible", "eirp_dbm", "eirp_range_dbm"),
    *("mean_exposure_v_per_m", "mean_exposure_range_v_per_m", "max_limit_ratio"),
)


def delft() -> None:
    """Each building's top against 3dfier's block, and both against the points on its roof."""
    folder = GROUND / "delft"
    tiles = sorted(folder.glob("*.laz"))
    city = read_map(folder / "footprints.gpkg", surface=tiles)
    roofs = np.vstack([(tile := laspy.read(path)).xyz[tile.classification == 6] for path in tiles])
    blocks = json.loads((folder / "delft.city.json").read_text())
    transform = blocks["transform"]
    corners_m = np.array(blocks["vertices"]) * transform["scale"] + transform["translate"]
    rows = []
    for name, outline in pyogrio.read_dataframe(folder / "footprints.gpkg").to_numpy():
        faces = blocks["CityObjects"][name]["geometry"][0]["boundaries"]
        block_m = corners_m[np.ravel(faces), 2]
        highest = max(city.solids_of(f"feature/{name}"), key=lambda solid: solid.height_m)
        low, high = np.reshape(outline.buffer(3).bounds, (2, 2))
        points = roofs[((roofs[:, :2] >= low) & (roofs[:, :2] <= high)).all(axis=1)]
        on = shapely.contains_xy(outline, *points[:, :2].T)
        # 3dfier also takes the points within 3 m of a corner.
        near = on | (KDTree(shapely.get_coordinates(outline)).query(points[:, :2])[0] < 3)
        ours_m, roof_m = highest.ground_m + highest.height_m, np.percentile(points[on, 2], 90)
        tenth_m, ninetieth_m = np.percentile(points[near, 2], (10, 90))
        rows.append(
            {
                "our top less the block's": ours_m - block_m.max(),
                "our ground less the block's": highest.ground_m - block_m.min(),
                "our top less the 90th percentile on the footprint": ours_m - roof_m,
                "our top less the 90th of 3dfier's points": ours_m - ninetieth_m,
                "the block's top less the 90th of those": block_m.max() - ninetieth_m,
                "the block's top less the 10th of those": block_m.max() - tenth_m,
            }
        )
    print(*city.notes, sep="\n")
    for what, gaps_m in pd.DataFrame(rows).items():
        share = np.mean(gaps_m.abs() <= TOLERANCE_M)
        below, above = (gaps_m < -TOLERANCE_M).sum(), (gaps_m > TOLERANCE_M).sum()
        print(
            f"{what}: {share:.0%} within {TOLERANCE_M} m, {below} below and {above} above;"
            f" median {gaps_m.median():+.2f} m, median size {gaps_m.abs().median():.2f} m"
        )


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


def studies(reports: Path | None) -> None:
    """A planning study on a hillside of each town, with and without each kind of ground."""
    monaco, bilbao = GROUND / "monaco", GROUND / "bilbao"
    town = {"path": monaco / "monaco.osm.pbf"}
    blocks = {"path": bilbao / "footprints.gpkg", "canopy": bilbao / "canopy_heights.tif"}
    terrain = {"terrain": bilbao / "terrain.tif"}
    heights = {"building_heights": bilbao / "building_heights.tif"}
    cases = {
        "monaco-flat": (town, "way/94401999"),
        "monaco-terrain": (town | {"terrain": monaco / "N43E007.hgt.zip"}, "way/94401999"),
        "bilbao-flat": (blocks | heights, "feature/664"),
        "bilbao-terrain": (blocks | heights | terrain, "feature/664"),
        "bilbao-estimated": (blocks | terrain, "feature/664"),
    }
    with empty_home() as home:
        for name, (files, building) in cases.items():
            quietcell.import_city(quietcell.MapSource(**files), name)
            site = {"building": building, "mast_m": 5}
            settings = quietcell.demo_scenario("planning").to_dict() | {
                "name": name,
                "city": name,
                "site": site,
                # At 99%, Bilbao needs nearly the most EIRP allowed, which cuts off its ranges.
                "network": {"required_coverage": 0.95},
            }
            (home / "study.toml").write_text(quietcell.Scenario.from_dict(settings).to_toml())
            done = timed("optimize", home / "study.toml")
            print(f"{name}: {study_line(done)}")
            print(*(f"  {key}: {done.printed[key]}" for key in FIGURES), sep="\n", flush=True)
            run = quietcell.load_run(done.printed["run_id"])
            doubt = run.outcome.uncertainty
            print(f"  heights ±{doubt.heights_db:.1f} dB, constants ±{doubt.constants_db:.1f} dB")
            if reports:
                (reports / f"{name}.html").write_text(quietcell.report_html(run), "utf-8")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("trial", choices=("delft", "bilbao", "studies"))
    parser.add_argument("--reports", type=Path)
    parser.add_argument("--copies", type=int, default=1)
    arguments = parser.parse_args()
    if arguments.trial == "delft":
        delft()
    elif arguments.trial == "bilbao":
        bilbao(arguments.copies)
    else:
        studies(arguments.reports)
