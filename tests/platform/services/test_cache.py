"""What is traced again, and what never is."""

import pytest

import quietcell
import quietcell_tracer
from tests.platform.maps.made_maps import lonlat
from tests.platform.market import (
    IN_THE_STREET,
    ON_THE_ROOF,
    answer,
    count,
    evaluate,
    market,
    one,
    write_map,
)


def test_an_unchanged_scenario_traces_nothing(market_run):
    values = count("field_value")
    again = quietcell.optimize("market").result
    assert again.points_traced == 0
    assert answer(again) == answer(market_run.result)
    assert count("field_value") == values == market_run.result.points_traced
    assert one("SELECT DISTINCT run_id FROM exposure") == {"run_id": again.run_id}


def test_power_load_and_limits_reuse_every_field(market_run):
    position = market_run.result.lon, market_run.result.lat
    changed = market_run.scenario.replace(
        interferers=[{"offset_m": [-120, 10], "height_m": 25, "eirp_dbm": 35}],
        load={"max_users": 60, "max_power_factor": 0.3},
        network={"noise_dbm": -90, "required_coverage": 0.9},
        limits={"rule": "italy", "enforce": True},
    )
    result = quietcell.evaluate(changed, at=position, eirp_dbm=50).result
    assert result.points_traced == 0
    assert result.mean_exposure_v_per_m != market_run.result.mean_exposure_v_per_m


def test_each_change_retraces_just_the_maps_that_it_moves(database, tmp_path, monkeypatch):
    scenario = market(tmp_path)
    first = evaluate(scenario).result

    def maps_traced(changed=scenario, at=ON_THE_ROOF):
        cached = evaluate(changed, at).result
        if cached.points_traced:
            assert answer(cached) == answer(evaluate(changed, at, store=False).result)
        return cached.points_traced / first.cells

    assert first.points_traced == 2 * first.cells
    assert maps_traced(at=(2.02, 3)) == 1
    assert maps_traced(scenario.replace(site={"mast_m": 5.1})) == 1
    assert maps_traced(scenario.replace(site={"tilt_deg": 1})) == 1
    assert maps_traced(scenario.replace(antenna={"element": "dipole"})) == 1
    assert maps_traced(scenario.replace(interferers=[{"offset_m": [-120, 11]}])) == 1
    assert maps_traced(scenario.replace(network={"frequency_mhz": 3600})) == 2
    assert maps_traced(scenario.replace(tracer={"ground": "wet_ground"})) == 2
    write_map(tmp_path, far_m=30)
    assert maps_traced() == 0
    write_map(tmp_path, tower_m=18.1)
    assert maps_traced() == 2
    monkeypatch.setattr(quietcell_tracer, "TRACER_VERSION", quietcell_tracer.TRACER_VERSION + 1)
    assert maps_traced() == 2
    assert [city.revision for city in quietcell.list_cities()] == [3]


def test_a_value_of_an_older_city_says_so(market_run, tmp_path):
    point = lonlat(*IN_THE_STREET)
    assert quietcell.exposure(*point, scenario="market").warnings == ()
    quietcell.import_city(write_map(tmp_path, tower_m=40), "town")
    (warning,) = quietcell.exposure(*point, scenario="market").warnings
    assert "older revision" in warning
    assert one("SELECT city_changed FROM runs") == {"city_changed": True}


def test_a_what_if_keeps_its_parents_city_and_never_replaces_it(market_run, tmp_path):
    quietcell.import_city(write_map(tmp_path, tower_m=40), "town")
    best = market_run.result
    varied = quietcell.what_if(best.run_id, at=(best.lon, best.lat), eirp_dbm=best.eirp_dbm + 3)
    assert (varied.parent_run_id, varied.result.points_traced) == (best.run_id, 0)
    assert varied.outcome.reception.sinr_db == pytest.approx(
        market_run.outcome.reception.sinr_db + 3
    )
    assert one("SELECT DISTINCT run_id FROM exposure") == {"run_id": best.run_id}


def test_a_map_of_the_same_name_from_another_folder_is_another_city(market_run, tmp_path):
    write_map(tmp_path, tower_m=25)
    assert quietcell.save_scenario(market(tmp_path, name="b"), folder=tmp_path).city == "town-2"
    assert quietcell.load_scenario("market").city == "town"


def test_prune_frees_what_only_deleted_runs_needed(market_run, tmp_path):
    nothing = quietcell.Pruned(runs=0, field_maps=0, field_values=0, city_revisions=0)
    quietcell.import_city(write_map(tmp_path, tower_m=40), "town")
    scenario = market_run.scenario.replace(limits={"facades": False})
    kept = evaluate(scenario).result
    assert quietcell.prune() == nothing

    planned = quietcell.prune(keep=1, dry_run=True)
    assert count("runs") == 2
    assert quietcell.prune(keep=1) == planned
    assert (planned.runs, planned.city_revisions) == (1, 1)
    assert planned.field_values == market_run.result.points_traced
    assert count("field_value") == kept.points_traced
    assert evaluate(scenario).result.points_traced == 0


def test_prune_keeps_fields_that_a_kept_run_only_read(market_run):
    position = market_run.result.lon, market_run.result.lat
    assert quietcell.evaluate("market", at=position).result.points_traced == 0
    quietcell.delete_run(market_run.run_id)
    assert quietcell.prune().field_values > 0
    assert quietcell.evaluate("market", at=position).result.points_traced == 0
