"""The SQL functions, against NumPy and against the Python API."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import shapely

import quietcell
from quietcell.services.points import FinishedRun, fill_request
from tests.platform.maps.made_maps import ORIGIN_M, lonlat
from tests.platform.market import (
    IN_THE_STREET,
    IN_THE_TOWER,
    OUTSIDE_THE_AREA,
    count,
    evaluate,
    market,
    one,
)

VALUES = ("e_v_per_m", "e_dbuv_per_m", "sinr_db", "limit_ratio", "source")


def in_town(shape):
    """A shape in the town's metres, as SQL."""
    return f"'SRID=32632;{shapely.transform(shape, lambda xy: xy + ORIGIN_M).wkt}'::geometry"


def exposure_at(x, y, *height_m):
    """Asks SQL, and checks that Python says the same."""
    arguments = (*lonlat(x, y), "market", *height_m)
    row = one(f"SELECT * FROM exposure_at({', '.join(['%s'] * len(arguments))})", *arguments)
    found = quietcell.exposure(
        *lonlat(x, y), scenario="market", height_m=next(iter(height_m), None), trace=False
    )
    assert [row[name] for name in VALUES] == [getattr(found, name) for name in VALUES]
    return found


def request(shape):
    return one(f"SELECT request_exposure({in_town(shape)}, 'market') AS cells")["cells"]


def work_off():
    for (request_id,) in quietcell.sql("SELECT request_id FROM exposure_requests").rows:
        fill_request(request_id)


def test_every_cell_of_the_view_is_what_exposure_at_gives_there(market_run):
    same = " AND ".join(f"e.{name} = p.{name}" for name in VALUES)
    pairs = "exposure AS e, exposure_at(ST_X(e.geom), ST_Y(e.geom), 'market') AS p"
    assert count(f"{pairs} WHERE {same}") == market_run.result.cells


def test_each_source_is_named(market_run):
    assert exposure_at(*IN_THE_STREET).source == "traced"
    for point, source in ((IN_THE_TOWER, "indoors"), (OUTSIDE_THE_AREA, "missing")):
        found = exposure_at(*point)
        assert (found.source, found.e_v_per_m, found.covered) == (source, None, None)
    assert exposure_at(*IN_THE_TOWER, 19.5).source == "missing"
    assert one("SELECT source FROM exposure_at(-120, -60, 'market')") == {"source": "missing"}


def test_beside_a_wall_a_value_comes_from_the_outdoor_cells_on_its_side(market_run):
    found = exposure_at(14.2, 1)
    around = [exposure_at(13, y).e_dbuv_per_m for y in (-1, 1, 3)]
    weights = 1 / np.hypot(1.2, [2, 0, 2])
    assert found.source == "interpolated"
    assert found.e_dbuv_per_m == pytest.approx(np.average(around, weights=weights), abs=0.05)


def test_a_missing_point_is_traced_once_and_is_no_target(market_run):
    for height_m in (1.5, 10.0):
        found = quietcell.exposure(*lonlat(*OUTSIDE_THE_AREA), scenario="market", height_m=height_m)
        assert found.source == "traced"
        assert found == exposure_at(*OUTSIDE_THE_AREA, height_m)
    assert count("exposure") == count("cells") - 2 == market_run.result.cells


def test_a_point_in_free_space_has_the_closed_form(database, tmp_path):
    alone = market(tmp_path, interferers=[], tracer={"max_interactions": 0})
    evaluate(alone, at=(2, 3), eirp_dbm=60)
    found = quietcell.exposure(*lonlat(41, -29), scenario="market", height_m=40)
    distance_m = np.linalg.norm([41 - 2, -29 - 3, 40 - 17])
    assert found.e_v_per_m == pytest.approx(np.sqrt(30 * 0.163 * 1000) / distance_m, rel=1e-3)


def test_a_request_queues_only_what_is_missing_and_two_leave_one_copy(market_run):
    strip = shapely.box(20.1, -29.9, 49.9, -20.1)
    beyond_the_area = 9 * 5
    assert request(strip) == request(strip) == beyond_the_area
    values = count("field_value")
    work_off()
    traced = quietcell.sql("SELECT points_traced FROM exposure_requests ORDER BY request_id").rows
    assert traced == [(2 * beyond_the_area,), (0,)]
    assert count("field_value") - values == 2 * beyond_the_area
    assert count("cells WHERE NOT is_target") == beyond_the_area
    assert request(strip) == 0


def test_two_processes_may_fill_overlapping_cells_at_once(market_run):
    column, row = (int(metres / 2) + 30 for metres in ORIGIN_M)
    batches = [[(column + step, row) for step in range(first, first + 20)] for first in (0, 10)]
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(lambda cells: FinishedRun(market_run.run_id).fill(cells, 1.5), batches))
    assert count("cells WHERE NOT is_target") == 30


@pytest.mark.parametrize(
    "shape",
    [
        shapely.Point(255, 255).buffer(9),
        shapely.Polygon([(244, 244), (251, 244), (250.3, 262)]),
        shapely.LineString([(240, 249.9), (262, 250.2), (259.9, 270)]),
        shapely.MultiPoint([(249.9, 255), (255, 255), (70.5, 70.5)]),
    ],
    ids=lambda shape: shape.geom_type,
)
def test_after_a_request_no_point_of_its_shape_is_missing(market_run, shape):
    assert request(shape) > 0
    work_off()
    points = shapely.get_coordinates(shapely.segmentize(shape, 0.17))
    probes = f"ST_DumpPoints(ST_Transform({in_town(shapely.MultiPoint(points))}, 4326)) AS p"
    sources = quietcell.sql(
        f"SELECT DISTINCT source FROM {probes}, exposure_at(ST_X(p.geom), ST_Y(p.geom), 'market')"
    )
    assert ("traced",) in sources.rows
    assert ("missing",) not in sources.rows


def test_area_statistics_equal_numpys(market_run):
    polygon = shapely.Polygon([(-10.3, -27.7), (44.1, -20.3), (19.7, 9.9)])
    found = one(f"SELECT * FROM exposure_stats({in_town(polygon)}, 'market')")
    outcome = market_run.outcome
    inside = shapely.contains_xy(polygon, *(outcome.grid.points_m[:, :2] - ORIGIN_M).T)
    e_v_per_m = outcome.reception.e_v_per_m[inside]
    x, y = np.mgrid[-61:61:2, -61:61:2]
    centres = shapely.contains_xy(polygon, x, y)
    missing = np.count_nonzero(centres & (x > 32))
    assert found == pytest.approx(
        {
            "run_id": market_run.run_id,
            "cells": len(e_v_per_m),
            "missing_cells": missing,
            "indoor_cells": centres.sum() - missing - len(e_v_per_m),
            "mean_v_per_m": e_v_per_m.mean(),
            "rms_v_per_m": np.sqrt(np.mean(e_v_per_m**2)),
            **{f"p{q}_v_per_m": np.percentile(e_v_per_m, q) for q in (50, 95, 99)},
            "max_v_per_m": e_v_per_m.max(),
            "max_limit_ratio": market_run.limit_ratio[inside].max(),
            "coverage": outcome.reception.covered[inside].mean(),
        }
    )


@pytest.mark.parametrize("direction", [1, -1])
def test_a_line_is_sampled_from_its_start_to_its_end(market_run, direction):
    line = shapely.LineString([(11, 1), (40.5, 1)][::direction])
    rows = quietcell.sql(f"SELECT * FROM exposure_along({in_town(line)}, 'market', 4)").to_dicts()
    assert [row["distance_m"] for row in rows] == pytest.approx([*range(0, 29, 4), 29.5])
    assert {row["source"] for row in rows} == {"traced", "indoors", "missing"}
    for row in rows:
        expected = exposure_at(*line.interpolate(row["distance_m"]).coords[0])
        assert (row["source"], row["e_v_per_m"]) == (expected.source, expected.e_v_per_m)


def test_bad_arguments_are_refused_by_name(market_run):
    lon, lat = lonlat(0, 0)
    point, line = in_town(shapely.Point(0, 0)), in_town(shapely.LineString([(0, 0), (9, 0)]))
    for call, cause in {
        f"exposure_at({lon}, {lat}, 'nowhere')": "no scenario named 'nowhere'",
        f"exposure_at({lon}, 91, 'market')": "not a longitude and a latitude",
        f"exposure_at('NaN', {lat}, 'market')": "not a longitude and a latitude",
        f"exposure_at({lon}, {lat}, 'market', -1)": "height_m must be",
        f"run_exposure_at({lon}, {lat}, 77)": "no finished run 77",
        f"request_exposure(ST_Point({lat}, {lon}, 4326), 'market')": "look swapped",
        f"request_exposure(ST_Buffer({point}, 9000), 'market')": "limit is 4,000,000 cells",
        f"exposure_stats({line}, 'market')": "takes a polygon",
        f"exposure_along({point}, 'market')": "one unbroken line",
        f"exposure_along({line}, 'market', 0)": "step_m must be",
    }.items():
        with pytest.raises(quietcell.InputError, match=cause):
            quietcell.sql(f"SELECT * FROM {call}")


def test_null_and_empty_arguments_give_nothing(market_run):
    assert one("SELECT source FROM exposure_at(NULL, NULL, 'market')") == {"source": "missing"}
    for nothing in ("NULL", "'POLYGON EMPTY'"):
        assert one(f"SELECT request_exposure({nothing}, 'market') AS cells") == {"cells": 0}
        assert one(f"SELECT cells FROM exposure_stats({nothing}, 'market')") == {"cells": 0}


def test_the_functions_work_on_any_search_path(market_run):
    found = quietcell.sql(
        "SET search_path = ''; SELECT source FROM quietcell.exposure_at({}, {}, 'market')".format(
            *lonlat(*IN_THE_STREET)
        )
    )
    assert found.rows == [("traced",)]
