"""The demo from an empty database: time, peak memory, the share spent storing, and its claims.

Run it as ``python -m benchmarks.demo``.
"""

import argparse
from pathlib import Path

import quietcell
from benchmarks.scratch import check, empty_home, study_line, timed
from quietcell_analytics.network import EIRP_STEP_DB

ANSWER = ("lon", "lat", "height_m", "eirp_dbm", "coverage", "mean_exposure_v_per_m")
COVERAGE = """
    SELECT avg((sinr_db >= min_db)::int)::float8, avg((sinr_db - %s >= min_db)::int)::float8
    FROM exposure, (SELECT min_sinr_db FROM run WHERE id = 1) AS wanted (min_db)
"""
ROOF = """
    SELECT max(b.height_m) FROM buildings AS b, runs AS r
    WHERE r.run_id = 1 AND b.building_id = r.building
        AND ST_DWithin(b.geom::geography, r.geom::geography, 0.01)
"""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenario", nargs="?", help="a scenario file in place of the demo")
    parser.add_argument("--preset", choices=("planning", "paper"), default="planning")
    parser.add_argument("--repeat", action="store_true", help="also run it with no database")
    options = parser.parse_args()
    with empty_home() as home:
        command: list[object] = ["demo", "--preset", options.preset]
        if options.scenario:
            given = quietcell.read_scenario(Path(options.scenario).resolve())
            (home / "study.toml").write_text(given.replace(preset=options.preset).to_toml())
            command = ["optimize", home / "study.toml"]
        command += ["--out", home / "out"]
        first = timed(*command)
        result = first.printed
        print(f"First run: {study_line(first)}")
        print(", ".join(f"{name} {result[name]:.9g}" for name in ANSWER))
        [(size,)] = quietcell.sql("SELECT pg_database_size(current_database())").rows
        print(f"The database holds {size / 1e6:.0f} MB")

        [(coverage, with_less)] = quietcell.sql(COVERAGE, [1.01 * EIRP_STEP_DB]).rows
        check("the view gives the same coverage", abs(coverage - result["coverage"]) < 1e-12)
        if not result["feasible"]:
            print("The coverage cannot be met")
        elif options.preset == "paper":
            least = coverage >= result["required_coverage"] > with_less
            check(f"the coverage is met, and missed with {EIRP_STEP_DB} dB less", least)
        else:
            spare = result["expected_coverage"] - result["required_coverage"]
            check("the expected coverage is just met", 0 <= spare < 1e-4)
        if options.preset == "planning":
            check("the limit is kept", result["max_limit_ratio"] <= 1)
        [(roof_m,)] = quietcell.sql(ROOF).rows
        check("the mast is on the roof", roof_m is not None and roof_m < result["height_m"])

        others = {"Second run": timed(*command)}
        check("a second run traces nothing", others["Second run"].printed["points_traced"] == 0)
        if options.repeat:
            others["With no database"] = timed(*command, "--no-store")
        for name, other in others.items():
            print(f"{name}: {other}")
            check("it gives the same answer", all(other.printed[k] == result[k] for k in ANSWER))


if __name__ == "__main__":
    main()
