"""``quietcell trace`` on a whole city's file: it should cost what the neighbourhood costs.

Run it as ``python -m benchmarks.city_trace``.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.scratch import timed
from quietcell.model.coordinates import METRES_PER_DEGREE

#: In downtown Vancouver, above the roofs around it.
TX = "-123.1150,49.2790,120"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=Path("../shared"), help="holds cities/")
    parser.add_argument("--city", default="vancouver.osm.pbf", help="a file in cities/")
    parser.add_argument("--tx", default=TX, help="LON,LAT,HEIGHT")
    options = parser.parse_args()
    lon, lat, _ = map(float, options.tx.split(","))
    east, north = np.mgrid[-100:101:10, -100:101:10].reshape(2, -1) / METRES_PER_DEGREE
    lons, lats = lon + east / np.cos(np.radians(lat)), lat + north
    with tempfile.TemporaryDirectory() as folder:
        points = Path(folder) / "points.csv"
        rows = (f"{n},{x:.7f},{y:.7f},1.5" for n, (x, y) in enumerate(zip(lons, lats, strict=True)))
        points.write_text("\n".join(["id,lon,lat,height_m", *rows]))
        city = options.data / "cities" / options.city
        traced = timed("trace", city, f"--tx={options.tx}", "--points", points)
    print(f"{len(lons)} points within 100 m of the mast, in {options.city}: {traced}")
    print(*traced.printed.get("notes", ()), sep="\n")


if __name__ == "__main__":
    main()
