"""The time and memory of importing a whole city, and of a study in it.

The study runs on the whole city, and again on a city that is only its neighbourhood. The two should
cost the same and agree. Run it as ``python -m benchmarks.city_import``.
"""

import argparse
from pathlib import Path

import quietcell
from benchmarks.scratch import check, empty_home, study_line, timed
from quietcell.store.cities import save_city

#: Holds the area, and the tracer's margin around it.
NEIGHBOURHOOD_M = 500.0
ANSWER = ("lon", "lat", "eirp_dbm", "coverage", "mean_exposure_v_per_m")
#: The tallest building of at least 1,000 m² near the middle of all buildings.
SITE = """
    SELECT building_id, ST_X(ST_Centroid(geom)), ST_Y(ST_Centroid(geom))
    FROM (
        SELECT * FROM buildings WHERE ST_Area(geom::geography) > 1000
        ORDER BY geom <-> (SELECT ST_Centroid(ST_Collect(ST_Centroid(geom))) FROM buildings)
        LIMIT 10
    ) AS central
    ORDER BY height_m DESC, building_id LIMIT 1
"""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=Path("../shared"), help="holds cities/")
    parser.add_argument("--city", default="vancouver.osm.pbf", help="a file in cities/")
    parser.add_argument("--no-study", action="store_true", help="only import")
    options = parser.parse_args()
    with empty_home() as home:
        imported = timed("import", options.data / "cities" / options.city, "--city", "whole")
        print(f"{options.city}: {imported.printed['buildings']:,} buildings in {imported}")
        if options.no_study:
            return
        [(building, lon, lat)] = quietcell.sql(SITE).rows
        near = quietcell.load_city("whole", around=(lon, lat), radius_m=NEIGHBOURHOOD_M)
        source = quietcell.list_cities()[0].source
        scenario = home / "study.toml"
        scenario.write_text(f'city = "whole"\nsite.building = "{building}"\n')
        whole = timed("optimize", scenario, "--out", home / "out")
        print(f"A study of {building} in the whole city: {study_line(whole)}")
    with empty_home() as home:
        save_city(near, "part", source=source)
        scenario = home / "study.toml"
        scenario.write_text(f'city = "part"\nsite.building = "{building}"\n')
        part = timed("optimize", scenario, "--out", home / "out")
        print(f"The same among only {near.building_count:,} buildings: {study_line(part)}")
    check("both give the same answer", all(whole.printed[k] == part.printed[k] for k in ANSWER))


if __name__ == "__main__":
    main()
