"""The CPU time of tracing a hillside of Monaco and of Bilbao, on terrain and on flat ground.

FOLDER holds monaco/ and bilbao/. As in the demo, a mast stands on a roof and two others 450 m
away, and the points are outdoors in the 220 m square around the first.
"""

import argparse
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import shapely

from quietcell.maps import read_map
from quietcell.model.city import CityMap
from quietcell.planning.scenes import Surroundings
from quietcell_analytics.fields import Mast
from quietcell_analytics.propagation.free_space import Links
from quietcell_analytics.propagation.streets import tracing_floor
from quietcell_tracer import Scene, Tracer, TraceSettings

PRESETS = {
    "planning": TraceSettings(pruning="fast", prune_db=20),
    "paper": TraceSettings(combining="mrt"),
}


def cpu_s(scene: Scene, preset: str, xy_m: np.ndarray, points_m: np.ndarray) -> float:
    """From a mast that is 30 m up, or 5 m above its roof."""
    settings = PRESETS[preset]
    tracer = Tracer(scene, settings, backend="cpu", threads=1)
    height_m = next(z for z in range(25, 300) if not tracer.indoors([(*xy_m, z)])[0]) + 5
    mast = Mast(*xy_m, height_m)
    links = Links.between(mast, points_m, settings.frequency_mhz, scene.terrain)
    began_s = time.process_time()
    floor = tracing_floor(links) if preset == "planning" else 0
    tracer.field(mast.position_m, points_m, floor_gain=floor)
    return time.process_time() - began_s


def compare(name: str, city: CityMap, building: str, count: int) -> None:
    centre_m = np.array(city.solids_of(building)[0].footprint.centroid.coords[0])
    masts_m = centre_m + np.array([(0, 0), (-450, 0), (450, 0)])
    region = shapely.multipoints(masts_m).convex_hull.buffer(300)
    hilly = Surroundings.of(city.near(region), region, ground="medium_dry_ground", foliage=False)
    xy_m = centre_m + np.random.default_rng(0).uniform(-110, 110, (10 * count, 2))
    built = shapely.union_all([solid.footprint for solid in hilly.solids])
    points_m = np.insert(xy_m[~shapely.contains_xy(built, *xy_m.T)][:count], 2, 1.5, axis=1)
    scenes = replace(hilly, terrain=None).scene, hilly.scene
    for preset in PRESETS:
        flat_s, hilly_s = np.array(
            [[cpu_s(scene, preset, mast_m, points_m) for scene in scenes] for mast_m in masts_m]
        ).T
        print(
            f"{name}, {preset}: flat {flat_s.round(2)} s, on terrain {hilly_s.round(2)} s,"
            f" in all {hilly_s.sum() / flat_s.sum():.2f}×",
            flush=True,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--points", type=int, default=1000)
    options = parser.parse_args()
    monaco, bilbao = options.folder / "monaco", options.folder / "bilbao"
    city = read_map(monaco / "monaco.osm.pbf", terrain=[monaco / "N43E007.hgt.zip"])
    compare("Monaco", city, "way/94401999", options.points)
    city = read_map(
        bilbao / "footprints.gpkg",
        terrain=[bilbao / "terrain.tif"],
        building_heights=[bilbao / "building_heights.tif"],
    )
    compare("Bilbao", city, "feature/664", options.points)


if __name__ == "__main__":
    main()
