"""The time of SQL's ``exposure_at`` among 5 million stored values, as a client sees it.

A real run on the demo's map is padded with made-up cells, as the time does not depend on their
values. The points are spread evenly over the map. Run it as ``python -m benchmarks.exposure_at``.
"""

import argparse
import math
import time
from collections import defaultdict

import numpy as np
import psycopg

import quietcell
from benchmarks.scratch import ON_THE_ATENEUM, empty_home
from quietcell.database import database_url

#: The index is built afterwards, which is quicker than adding to it.
PAD = """
    DROP INDEX cell_geom;
    INSERT INTO cell
    SELECT 1, 1.5, r, c, random(), 30 * random(), random() / 1000, false, false, false, -1,
        ST_Transform(ST_Point((c + 0.5) * 1.25, (r + 0.5) * 1.25, {epsg}), 4326)
    FROM generate_series({row}, {row} + {side} - 1) AS r,
        generate_series({column}, {column} + {side} - 1) AS c
    ON CONFLICT DO NOTHING;
    CREATE INDEX cell_geom ON cell USING gist (geom);
    ANALYZE cell
"""
QUERY = "SELECT * FROM quietcell.exposure_at(%s, %s, 'ateneum')"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--values", type=int, default=5_000_000)
    parser.add_argument("--queries", type=int, default=5000)
    options = parser.parse_args()
    quick = quietcell.demo_scenario().replace(
        interferers=[], tracer={"max_interactions": 1}, limits={"facades": False}
    )
    with empty_home():
        run = quietcell.evaluate(quick, at=ON_THE_ATENEUM, eirp_dbm=60)
        side, mast = math.ceil(math.sqrt(options.values)), run.outcome.mast
        column, row = (int(metres / 1.25) - side // 2 for metres in (mast.x_m, mast.y_m))
        quietcell.sql(PAD.format(epsg=run.city.epsg, side=side, column=column, row=row))
        [(stored,)] = quietcell.sql("SELECT count(*) FROM cell").rows

        bounds = quietcell.list_cities()[0].bounds
        points = np.random.default_rng(0).uniform(bounds[:2], bounds[2:], (options.queries, 2))
        times_ms: dict[str, list[float]] = defaultdict(list)
        with psycopg.connect(database_url(), autocommit=True, prepare_threshold=None) as client:
            for point in points.tolist():
                began = time.perf_counter()
                [found] = client.execute(QUERY, point).fetchall()
                took_ms = 1000 * (time.perf_counter() - began)
                times_ms["all"].append(took_ms)
                times_ms[found[6]].append(took_ms)
    print(f"exposure_at with {stored:,} stored values")
    for source, times in times_ms.items():
        median, p95 = np.percentile(times, [50, 95])
        print(f"{source:>12}: {len(times):5} calls, median {median:.2f} ms, 95% below {p95:.2f} ms")


if __name__ == "__main__":
    main()
