"""Each setting of a scenario reaches the run, and does there what it says."""

import math

import numpy as np
import pytest
import shapely

import quietcell
from quietcell.model.calibration import Calibration
from quietcell.store.calibrations import remove_calibration, save_calibration
from quietcell_analytics.propagation.calibrated import Environment
from tests.platform.maps.made_maps import ORIGIN_M, Town, at, corners, lonlat
from tests.platform.market import HALL, SCHOOL, TOWER, count, evaluate, market, one


@pytest.fixture
def scenario(tmp_path):
    return market(tmp_path, interferers=[])


def judged(scenario, **options):
    return evaluate(scenario, store=False, **options)


def unit_field_db(run, x, y):
    cell = run.outcome.grid.locate(np.add(ORIGIN_M, (x, y)))
    assert cell >= 0
    return 10 * math.log10(run.outcome.serving.e_squared[cell])


def test_a_run_says_that_more_than_two_diffractions_act_as_two(scenario):
    two, more = (judged(scenario.replace(tracer={"max_diffractions": n})) for n in (2, 100))
    assert more.result.eirp_dbm == two.result.eirp_dbm
    (told,) = set(more.result.warnings) - set(two.result.warnings)
    assert told.startswith("max_diffractions = 100 acts as 2")


def test_the_shadowing_margin_costs_its_decibels_in_sql_too(database, scenario):
    plain = evaluate(scenario).result
    careful = evaluate(scenario.replace(network={"shadowing_margin_db": 6})).result
    assert careful.eirp_dbm == pytest.approx(plain.eirp_dbm + 6)
    found = one(
        "SELECT avg(covered::int)::float8, min(sinr_db) FILTER (WHERE covered) FROM exposure"
    )
    assert found == pytest.approx({"avg": careful.coverage, "min": 11}, abs=0.011)


def test_a_calibration_corrects_the_run_and_points_asked_for_later(database, scenario):
    lon, lat = lonlat(0, 0)
    measured = Calibration(
        **{"frequency_mhz": 3500, "lon": lon, "lat": lat, "height_m": 17, "phone_height_m": 1.5},
        **{"range_m": 30, "knots": (), "bins": 100, "rmse_db": 5},
        tracer=(("max_reflections", 1),),
        environment=Environment(clutter_db_per_100_m=10, reach_m=500),
    )
    save_calibration("drive", measured)
    plain = evaluate(scenario.replace(tracer={"max_reflections": 1}), eirp_dbm=50)
    corrected = evaluate(scenario.replace(calibration="drive"), eirp_dbm=50)
    remove_calibration("drive")
    assert corrected.result.points_traced == 0
    assert any("'drive'" in note for note in corrected.notes)
    for x, y in ((5, -17), (61, -51)):
        before, after = (
            quietcell.exposure(*lonlat(x, y), run_id=run.run_id) for run in (plain, corrected)
        )
        loss_db = math.dist((x, y, 1.5), (2, 3, 17)) / 10
        assert before.e_dbuv_per_m - after.e_dbuv_per_m == pytest.approx(loss_db, abs=0.01)
    with pytest.raises(quietcell.InputError, match="no calibration is named 'drive'"):
        evaluate("market")


def test_a_pattern_file_is_stored_and_turned_clockwise_from_north(database, scenario, tmp_path):
    """The pattern is 20 dB down everywhere but on its right-hand side."""
    horizontal = "\n".join(f"{deg} {0 if 45 <= deg <= 135 else 20}" for deg in range(360))
    vertical = "\n".join(f"{deg} 0" for deg in range(360))
    (tmp_path / "right.msi").write_text(
        f"NAME right\nGAIN 8 dBi\nHORIZONTAL 360\n{horizontal}\nVERTICAL 360\n{vertical}\n"
    )
    direct = scenario.replace(
        site={"mast_m": 20}, tracer={"max_reflections": 0, "max_diffractions": 0}
    )
    aimed = direct.replace(antenna={"element": "right.msi"}, site={"azimuth_deg": 90})
    quietcell.save_scenario(aimed, folder=tmp_path)
    (tmp_path / "right.msi").unlink()
    run, even = evaluate("market"), judged(direct)
    south_db, west_db = (
        unit_field_db(run, *point) - unit_field_db(even, *point) for point in ((1, -31), (-31, 7))
    )
    assert south_db == pytest.approx(0, abs=0.5)
    assert west_db < -8
    assert run.result.azimuth_deg == one("SELECT azimuth_deg FROM runs")["azimuth_deg"] == 90
    assert quietcell.load_run(run.run_id).outcome.mast == run.outcome.mast


def test_sites_on_the_band_interfere_and_all_add_to_exposure(database, scenario, tmp_path):
    quiet = evaluate(scenario, eirp_dbm=40)
    lon, lat = lonlat(-70, -40)
    for name, mhz in (("low", 800), ("same", 3500)):
        path = tmp_path / f"{name}.csv"
        path.write_text(f"lon,lat,height_m,frequency_mhz,eirp_dbm\n{lon},{lat},20,{mhz},55\n")
        quietcell.import_sites(path)
    low, both, ignored = (
        evaluate(scenario.replace(existing_sites=wanted), eirp_dbm=40)
        for wanted in ({"lists": ["low"]}, {}, {"use": False})
    )
    before, after = quiet.outcome.reception, low.outcome.reception
    assert np.array_equal(after.sinr_db, before.sinr_db)
    added = after.e_v_per_m**2 - before.e_v_per_m**2
    assert low.limit_ratio - quiet.limit_ratio == pytest.approx(added / (1.375**2 * 800))
    assert (both.outcome.reception.sinr_db < before.sinr_db).all()
    exposures = [run.result.mean_exposure_v_per_m for run in (ignored, quiet, low, both)]
    assert exposures[0] == exposures[1] < exposures[2] < exposures[3]
    assert len(quietcell.load_run(both.run_id).network.neighbours) == 2


@pytest.mark.parametrize("rule", ["switzerland", "italy"])
def test_an_enforced_limit_holds_the_power_down_to_just_within_it(scenario, rule):
    loud = scenario.replace(network={"min_sinr_db": 30}, limits={"rule": rule, "facades": True})
    free, held = judged(loud).result, judged(loud.replace(limits={"enforce": True})).result
    assert free.feasible
    assert free.max_limit_ratio > 1
    assert any("exceeded" in warning for warning in free.warnings)
    assert not held.feasible
    assert held.eirp_dbm == held.allowed_eirp_dbm < held.needed_eirp_dbm == free.eirp_dbm
    assert 0.997 < held.max_limit_ratio <= 1


def test_a_rule_from_a_file(scenario, tmp_path):
    path = tmp_path / "ours.toml"
    path.write_text('source = "Our by-law"\n[[bands]]\ne_v_per_m = 3\n')
    result = judged(scenario.replace(limits={"rule": str(path)})).result
    assert (result.limit, result.limit_v_per_m) == ("ours", 3)


def test_caps_hold_at_a_mapped_school_and_at_a_polygon(database, scenario):
    playground = {"name": "Playground", "polygon": [lonlat(*p) for p in corners(-30, -30, 8)]}
    for limits, name in (
        ({"sensitive_cap_v_per_m": 0.02}, "Lilac School (school)"),
        ({"caps": [playground | {"e_v_per_m": 0.02}]}, "Playground"),
    ):
        assert not evaluate(scenario.replace(limits=limits)).result.feasible
        place = one("SELECT name, cap_v_per_m, e_v_per_m FROM sensitive_places")
        assert (place["name"], place["cap_v_per_m"]) == (name, 0.02)
        assert 0.01995 < place["e_v_per_m"] <= 0.02
    worst = one("SELECT ST_X(geom), ST_Y(geom) FROM sensitive_places").values()
    assert shapely.MultiPoint(playground["polygon"]).convex_hull.contains(shapely.Point(*worst))


def test_the_search_chooses_among_roofs_and_within_ranges(database, scenario):
    site = {"building": [HALL, TOWER], "mast_m": [3, 9], "azimuth_deg": [-40, 40]}
    result = quietcell.optimize(
        scenario.replace(
            site=site | {"tilt_deg": [0, 20]},
            antenna={"element": "3gpp", "sectors_deg": [0, 120, 240]},
            search={"method": "multi-start", "effort": 0.1},
            grid={"spacing_m": 4},
        )
    ).result
    tried = quietcell.sql(
        "SELECT osm_id, c.height_m - b.height_m, (azimuth_deg + 180)::numeric % 360 - 180, tilt_deg"
        " FROM candidates AS c JOIN buildings AS b ON ST_Contains(b.geom, c.geom)"
    ).rows
    roofs, *settings = zip(*tried, strict=True)
    assert len(tried) == result.evaluations
    assert result.building in set(roofs) == {HALL, TOWER}
    for values, (low, high) in zip(settings, [(3, 9), (-40, 40), (0, 20)], strict=True):
        assert low <= min(values) < max(values) <= high


def test_near_finds_the_building_and_water_counts_when_asked(scenario):
    beside = scenario.replace(site={"building": None, "near": lonlat(-9, 26)})
    assert judged(beside, at=(-9, 20)).result.building == SCHOOL
    dry, wet = (judged(scenario.replace(area={"water": on})).result.cells for on in (False, True))
    assert wet - dry == 25


def test_courtyards_count_when_asked_and_the_maps_edge_is_noticed(scenario, tmp_path):
    town = Town()
    town.relation(
        "type=multipolygon|building=yes|height=9",
        outer=[town.box(-16, -16, 32)],
        inner=[town.box(-4, -4, 8)],
    )
    ring = scenario.replace(
        city=str(town.write(tmp_path / "ring.osm")), site={"building": None, "near": lonlat(9, 9)}
    )
    without, within = (
        judged(ring.replace(area={"courtyards": on}), at=(9, 9)).result for on in (False, True)
    )
    assert within.cells - without.cells == 16
    assert without.beyond_map_edge
    assert any("past the map's edge" in warning for warning in without.warnings)


def test_interferers_stand_where_they_are_put_and_never_inside_a_building(database, scenario):
    given = [{"offset_m": [0, 1000]}, {"position": lonlat(19, 0), "height_m": 10, "name": "low"}]
    run = evaluate(scenario.replace(interferers=given))
    north, lifted = (neighbour.mast for neighbour in run.network.neighbours)
    bearing = one(
        "SELECT ST_Distance(a, b), sin(ST_Azimuth(a, b)), cos(ST_Azimuth(a, b)) FROM"
        " geography(ST_Point(%s, %s, 4326)) AS a, geography(ST_Point(%s, %s, 4326)) AS b",
        *lonlat(0, 0),
        *run.projection.to_lonlat(north.x_m, north.y_m),
    )
    assert bearing == pytest.approx({"st_distance": 1000, "sin": 0, "cos": 1}, abs=1e-4, rel=1e-3)
    assert at(19, 0).distance(shapely.Point(lifted.x_m, lifted.y_m)) < 0.02
    assert lifted.height_m > 18
    assert count("runs WHERE warnings::text LIKE '%would be inside a building%'") == 1
