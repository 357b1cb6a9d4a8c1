"""The ambient map of a whole city with made-up sites: time, memory, a change, and ``ambient_at``.

Run it as ``python -m benchmarks.ambient``.
"""

import argparse
import os
import subprocess
import time
from pathlib import Path

import numpy as np

import quietcell
from benchmarks.scratch import QUIETCELL, check, empty_home, timed
from quietcell.database import raw, transaction
from quietcell.planning.ambient import MastSite, Tile, transmitters_of
from quietcell.services.ambient_summary import sites_around
from quietcell.store.cities import open_city
from quietcell_analytics.ambient import COUNTED_M
from quietcell_analytics.limits import DEFAULT_RULE, RULES

ROOFS = """
    SELECT ST_X(ST_PointOnSurface(geom)), ST_Y(ST_PointOnSurface(geom)), height_m FROM buildings
    WHERE ST_Area(geom::geography) > 150 ORDER BY md5(osm_id) LIMIT %s
"""


def import_sites(path: Path, roofs: list[tuple[float, ...]]) -> None:
    """Three sectors on each roof."""
    lines = ["name,lon,lat,height_m,frequency_mhz,eirp_dbm,azimuth_deg,tilt_deg,antenna"]
    for number, (lon, lat, height_m) in enumerate(roofs):
        for sector in range(3):
            azimuth_deg, mhz = (37 * number + 120 * sector) % 360, (1800, 3500)[number % 2]
            lines.append(f"S{number},{lon},{lat},{height_m + 6},{mhz},60,{azimuth_deg},6,3gpp")
    path.write_text("\n".join(lines))
    quietcell.import_sites(path)


def work(workers: int) -> str:
    """Empty the queue with single-threaded workers."""
    began_s, env = time.perf_counter(), os.environ | {"QUIETCELL_THREADS": "1"}
    command = [QUIETCELL, "worker", "--until-idle"]
    running = [
        subprocess.Popen(command, env=env, stderr=subprocess.DEVNULL) for _ in range(workers)
    ]
    used = [os.wait4(process.pid, 0)[2] for process in running]
    return (
        f"{time.perf_counter() - began_s:.0f} s ({sum(u.ru_utime + u.ru_stime for u in used):.0f}"
        f" CPU-s), at most {max(u.ru_maxrss for u in used) / 1e3:.0f} MB a worker"
    )


def refinement_error(lon: float, lat: float) -> str:
    """Of the tile around a point, against tracing every cell."""
    city = open_city("city")
    x_m, y_m = city.projection.to_metres(lon, lat)
    tile = Tile(int(x_m // 500), int(y_m // 500), 5.0)
    sites = sites_around(city, tile.outline, COUNTED_M, None)
    counted = tile.counted(transmitters_of(sites, city.projection))
    refined, full = (
        tile.values(
            city,
            counted,
            RULES[DEFAULT_RULE],
            lambda near, way=way: [
                MastSite(city, *group.position_m[:2], 5.0).shading(group, refined=way)
                for group in near
            ],
        )
        for way in (True, False)
    )
    words = []
    for name in ("e_v_per_m", "high_v_per_m"):
        ours, exact = (getattr(each, name)[full.outdoors] for each in (refined, full))
        errors_db = np.abs(20 * np.log10(ours / exact))
        words.append(
            f"{name}: mean {errors_db.mean():.2f} dB, 95% within"
            f" {np.quantile(errors_db, 0.95):.1f}, the maximum"
            f" {20 * np.log10(ours.max() / exact.max()):+.2f}"
        )
    return "; ".join(words)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--map", type=Path, default=Path("../shared/cities/vancouver.osm.pbf"))
    parser.add_argument("--sites", type=int, default=300)
    parser.add_argument("--side-m", type=float, help="of a square in the middle; else all")
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--error", action="store_true", help="also trace one tile in full")
    options = parser.parse_args()
    with empty_home() as home:
        timed("import", options.map, "--city", "city")
        roofs = quietcell.sql(ROOFS, [options.sites]).rows
        import_sites(home / "made.csv", roofs)
        middle, bbox = np.median(np.array(roofs)[:, :2], axis=0), None
        if options.side_m:
            half = options.side_m / 2 / 111_195 / np.array([np.cos(np.radians(middle[1])), 1])
            bbox = (*(middle - half).tolist(), *(middle + half).tolist())
        tiles = quietcell.queue_ambient("city", bbox=bbox)
        print(f"{tiles} tiles, {tiles / 4:g} km², {len(roofs)} sites: {work(options.workers)}")
        found = quietcell.load_ambient("city")
        check("every tile is done", found.tiles_waiting + found.tiles_failed == 0)
        print(f"{quietcell.sql('SELECT FROM ambient_shading').status[7:]} masts were traced")

        nearest = int(np.hypot(*(np.array(roofs)[:, :2] - middle).T).argmin())
        lon, lat, height_m = roofs[nearest]
        roofs[nearest] = lon, lat, height_m + 5
        import_sites(home / "made.csv", roofs)
        tiles = quietcell.queue_ambient("city", bbox=bbox)
        print(f"One mast raised: {tiles} tiles are summed again in {work(options.workers)}")

        west, south, east, north = bbox or open_city("city").info.bounds
        points = np.random.default_rng(0).uniform((west, south), (east, north), (3000, 2))
        seconds = []
        with transaction() as connection:
            for point in points.tolist():
                began_s = time.perf_counter()
                raw(connection).execute(
                    "SELECT * FROM ambient_at(%s, %s, 'city')", point
                ).fetchone()
                seconds.append(time.perf_counter() - began_s)
        print(f"ambient_at: median {np.median(seconds) * 1e3:.2f} ms")
        if options.error:
            print(f"Refined against traced in full: {refinement_error(lon, lat)}")


if __name__ == "__main__":
    main()
