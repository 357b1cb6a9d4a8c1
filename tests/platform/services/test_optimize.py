"""A search from its scenario to the database, and back."""

import math

import numpy as np
import pytest
import shapely

import quietcell
from quietcell.store.documents import encode
from quietcell_tracer import Scene, Tracer, TraceSettings
from tests.platform.maps.made_maps import at, lonlat
from tests.platform.market import HALL, ON_THE_ROOF, answer, count, evaluate, one


@pytest.fixture
def run(module_market_run):
    return module_market_run


def test_the_mast_stands_five_metres_above_its_roof(run):
    result = run.result
    found = one(
        "SELECT osm_id, height_m FROM buildings WHERE ST_Contains(geom, ST_Point(%s, %s, 4326))",
        result.lon,
        result.lat,
    )
    assert found == {"osm_id": HALL, "height_m": 12}
    assert (result.building, result.height_m) == (HALL, 17)


def test_the_view_gives_the_coverage_and_one_step_less_power_misses_it(run):
    found = one(
        "SELECT count(*), avg((sinr_db >= 5)::int)::float8 AS coverage,"
        " avg((sinr_db - 0.0102 >= 5)::int)::float8 AS with_less FROM exposure"
    )
    assert run.result.feasible
    assert found["count"] == run.result.cells
    assert found["coverage"] == pytest.approx(run.result.coverage, abs=1e-12)
    assert found["coverage"] >= 0.99 > found["with_less"]


def test_no_cell_lies_in_a_building_or_on_water(run):
    assert count("exposure AS e JOIN buildings AS b ON ST_Contains(b.geom, e.geom)") == 0
    assert count("areas WHERE layer = 'water'") == 1
    assert count("exposure AS e JOIN areas ON layer = 'water' AND areas.geom && e.geom") < 3
    open_ground_m2 = 64 * 64 - 16 * 16 - 10 * 24 - 22 * 8 - 10 * 10
    assert run.result.cells * 4 == pytest.approx(open_ground_m2, rel=0.02)


def test_the_stored_cells_are_the_papers_sums_of_the_bare_tracer(run):
    rows = quietcell.sql("SELECT ST_X(geom), ST_Y(geom), e_v_per_m, sinr_db FROM exposure").rows
    lon, lat, e_v_per_m, sinr_db = np.array(rows[::9]).T
    points_m = np.c_[np.round(run.projection.to_metres(lon, lat), 4).T, np.full(len(lon), 1.5)]
    settings = TraceSettings(max_reflections=2, max_interactions=2, combining="mrt")
    tracer = Tracer(Scene(run.city.tracer_solids()), settings)
    own, other = (
        tracer.field(mast.position_m, points_m, mast.antenna)
        for mast in (run.outcome.mast, run.network.neighbours[0].mast)
    )
    own_w, other_w = 10 ** (run.result.eirp_dbm / 10 - 3), 1 * 0.163 * 0.045
    sinr = 0.9 * 0.083 * own_w * own.gain / (other_w * other.gain + 10**-12.5)
    assert sinr_db == pytest.approx(10 * np.log10(sinr), abs=1e-3)
    e_squared = 0.163 * own_w * own.e_squared + other_w * other.e_squared
    assert e_v_per_m == pytest.approx(np.sqrt(e_squared), rel=1e-4)


def test_shares_of_the_limit_are_in_power_density(run):
    result = run.result
    assert result.limit_ratio == pytest.approx((result.mean_exposure_v_per_m / 61) ** 2)
    assert result.mean_exposure_dbuv_per_m == pytest.approx(
        20 * math.log10(result.mean_exposure_v_per_m * 1e6)
    )
    assert count("exposure WHERE abs(limit_ratio / (e_v_per_m / 61) ^ 2 - 1) > 1e-9") == 0


def test_a_run_comes_back_from_the_database_as_it_was(run):
    loaded = quietcell.load_run(run.run_id)
    assert loaded.result == run.result
    assert loaded.scenario == run.scenario == quietcell.run_scenario(run.run_id)
    assert loaded.city.digest == run.city.digest
    assert encode(loaded.findings) == encode(run.findings)


def test_the_same_seed_gives_the_same_result_with_no_database_and_no_cache(run):
    source = quietcell.list_cities()[0].source["path"]
    again = quietcell.optimize(run.scenario.replace(city=source), store=False)
    assert again.run_id is None
    assert answer(again.result) == answer(run.result)
    assert again.result.points_traced == run.result.points_traced > 0
    assert count("runs") == 1


def test_evaluating_the_winner_gives_the_same_figures(run):
    position = run.result.lon, run.result.lat
    again = quietcell.evaluate("market", at=position, store=False).result
    other_seed = quietcell.evaluate("market", at=position, seed=1, store=False).result
    assert (again.eirp_dbm, again.coverage) == (run.result.eirp_dbm, run.result.coverage)
    assert again.mean_exposure_v_per_m == run.result.mean_exposure_v_per_m
    assert other_seed.eirp_dbm == again.eirp_dbm
    assert other_seed.mean_exposure_v_per_m != again.mean_exposure_v_per_m


def test_candidates_and_distributions_are_there_for_sql(run):
    assert count("candidates") == run.result.evaluations > 8
    p95 = one(
        "SELECT min(e_v_per_m) FROM distributions"
        " WHERE population = 'single_walkers' AND probability >= 0.95 - 1e-9"
    )
    assert p95["min"] == pytest.approx(run.result.p95_exposure_v_per_m, rel=0.02)


def test_the_most_exposed_building_is_the_same_in_sql(run):
    worst = one(
        "SELECT osm_id, e_v_per_m, limit_ratio FROM facades WHERE surface <> 'mast roof'"
        " ORDER BY e_v_per_m DESC LIMIT 1"
    )
    result = run.result
    assert worst["osm_id"] == result.most_exposed_building
    assert worst["e_v_per_m"] == result.max_building_v_per_m
    assert worst["limit_ratio"] == result.max_limit_ratio
    floors = quietcell.sql("SELECT DISTINCT floor FROM facades WHERE surface = 'facade'").rows
    assert sorted(floors) == [(floor,) for floor in range(6)]


def test_the_run_says_how_sure_the_map_and_the_answer_are(run):
    result = run.result
    assert result.estimated_height_share == pytest.approx(1 / 3)
    assert not result.beyond_map_edge
    assert result.position_sensitivity_db != 0 != result.height_sensitivity_db
    assert math.isfinite(result.gain_over_middle_db + result.height_sensitivity_db)


def test_rays_lead_from_the_mast_to_the_point_and_none_indoors(run):
    paths = quietcell.rays(*lonlat(-21, -29), run_id=run.run_id, count=3)
    assert len(paths) == 3
    assert [path.gain_db for path in paths] == sorted((p.gain_db for p in paths), reverse=True)
    for path in paths:
        assert path.vertices_m[0] == pytest.approx(run.outcome.mast.position_m, abs=1e-3)
        assert shapely.Point(path.vertices_m[-1]).distance(at(-21, -29)) < 1e-3
    assert quietcell.rays(*lonlat(*ON_THE_ROOF), run_id=run.run_id) == []


def test_an_error_or_ctrl_c_leaves_no_run_running_and_no_cells(run):
    def failing(error):
        def progress(stage, share):
            if share > 0.9:
                raise error

        with pytest.raises(type(error)):
            evaluate("market", progress=progress)
        info = quietcell.list_runs(limit=1)[0]
        assert count(f"cells WHERE run_id = {info.run_id}") == 0
        with pytest.raises(quietcell.InputError, match="has no result"):
            quietcell.load_run(info.run_id)
        quietcell.delete_run(info.run_id)
        return info.status, info.error

    assert failing(MemoryError("full")) == ("failed", "MemoryError: full")
    assert failing(KeyboardInterrupt()) == ("cancelled", None)
