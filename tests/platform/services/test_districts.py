"""An area of its own, any roof and several masts, from the scenario to SQL and the report."""

import json
import threading

import numpy as np
import pyogrio
import pytest

import quietcell
from quietcell import InputError
from quietcell.services import sharing
from quietcell.services.lifecycle import execute_run
from quietcell.services.points import FinishedRun
from quietcell.services.preparing import prepare_run
from quietcell.store import shares
from tests.platform.maps.made_maps import Town, corners, lonlat
from tests.platform.market import (
    HALL,
    IN_THE_STREET,
    IN_THE_TOWER,
    ON_THE_ROOF,
    SCHOOL,
    TOWER,
    answer,
    count,
    market,
    one,
    table,
    write_market,
)

FIXED = {"centre": lonlat(0, 0)}
ANY = {"site": {"building": "any"}, "area": FIXED}
TWO = ANY | {"site": {"building": "any", "masts": 2}, "limits": {"facades": True}}
BOTH = [lonlat(*ON_THE_ROOF), lonlat(*IN_THE_TOWER)]


def study_of(folder, **changes):
    return prepare_run(market(folder, **changes), store=False, folder=folder).task.study


def left_out(study):
    return {remark.osm_id: remark.reason for remark in study.left_out}


@pytest.fixture(scope="module")
def two(module_database, tmp_path_factory):
    return quietcell.optimize(write_market(tmp_path_factory.mktemp("two"), **TWO))


def test_another_roof_moves_only_an_area_that_is_not_fixed(tmp_path):
    def ground(study):
        return study.grid.points_m.tolist(), study.network.neighbours

    both = {"building": [HALL, TOWER]}
    assert ground(study_of(tmp_path, area=FIXED)) == ground(
        fixed := study_of(tmp_path, area=FIXED, site=both)
    )
    moved = study_of(tmp_path, site=both)
    assert ground(moved) != ground(study_of(tmp_path))
    assert ["move with the list" in " ".join(s.warnings) for s in (fixed, moved)] == [False, True]


def test_a_polygon_keeps_its_hole(tmp_path):
    rings = corners(-30, -40, 60, 25), corners(-10, -30, 10)
    area = {"size_m": [220, 220], "polygon": [[lonlat(*c) for c in ring] for ring in rings]}
    assert len(study_of(tmp_path, area=area).grid) == pytest.approx((1500 - 100) / 4, abs=16)


def test_any_leaves_out_schools_small_roofs_and_the_excluded(tmp_path):
    assert left_out(study_of(tmp_path, **ANY)) == {SCHOOL: "school"}
    for site, reason in (
        ({"exclude": [TOWER]}, "excluded"),
        ({"min_roof_m2": 250}, "smaller than min_roof_m2"),
        ({"height_m": 15}, "higher than height_m"),
    ):
        study = study_of(tmp_path, area=FIXED, site={"building": "any"} | site)
        assert (study.site.names, left_out(study)[TOWER]) == ((HALL,), reason)


def test_a_building_that_lies_mostly_outside_offers_only_its_part_inside(tmp_path):
    study = study_of(tmp_path, site=ANY["site"], area=FIXED | {"size_m": 36})
    inside = study.site.only(TOWER).region
    assert study.area_m.covers(inside)
    assert inside.area == pytest.approx(3.1 * 23.5, rel=0.02)


def test_no_mast_stands_at_the_far_end_of_a_long_building(tmp_path):
    town = Town()
    town.box(-40, -5, 140, "building=yes|height=12", depth=10)
    scenario = quietcell.Scenario(
        city=str(town.write(tmp_path / "wing.osm")),
        site={"building": "any"},
        area={"centre": lonlat(0, 0), "size_m": 100},
    )
    study = prepare_run(scenario, folder=tmp_path, store=False).task.study
    assert study.area_m.buffer(20).covers(study.site.region)
    assert not study.area_m.buffer(19).covers(study.site.region)


def test_the_limit_is_checked_around_a_roof_outside_the_area(tmp_path):
    area = {"centre": lonlat(-40, -40), "size_m": 20}
    run = quietcell.evaluate(
        market(tmp_path, area=area, limits={"facades": True}), at=BOTH[0], store=False
    )
    assert TOWER in run.assessment.facades.building
    assert any("m outside the area" in warning for warning in run.result.warnings)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"site": {"building": "any"}}, "needs an area of its own"),
        ({"site": {"building": ["any", HALL]}}, "stands alone"),
        ({"site": {"exclude": ["way/999"]}}, "site.exclude: the map has no building"),
        ({"site": {"exclude": [HALL]}}, "leaves no roof"),
        ({"site": {"masts": 11}}, "site.masts"),
        (ANY | {"area": {"centre": lonlat(-70, -70)}}, "no usable roof"),
        ({"area": {"polygon": [lonlat(0, 0), lonlat(9, 0), lonlat(0, 9)]}}, "either polygon"),
    ],
)
def test_refusals(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        study_of(tmp_path, **changes)


def test_the_roofs_command_and_a_search_of_any_roof_agree(two, tmp_path, command):
    path = write_market(tmp_path, name="any", limits={"facades": True}, **ANY)
    printed = json.loads(command("roofs", path, "--out", "out", "--json").stdout)
    first, second = printed["roofs"]
    assert first["mean_exposure_dbuv_per_m"] < second["mean_exposure_dbuv_per_m"]
    assert printed["left_out"] == [{"building": SCHOOL, "reason": "school"}]
    rows = table((tmp_path / "out/roofs.csv").read_text(encoding="utf-8-sig"))
    assert {row["label"] for row in rows} == {"Market Hall", "'=1+1 <b>Tower"}
    assert "<b>Tower" not in (tmp_path / "out/roofs.html").read_text()

    run = quietcell.optimize(path)
    assert run.result.building == first["building"]
    stored = quietcell.sql("SELECT building, worst_facade_v_per_m FROM roofs ORDER BY rank").rows
    assert stored == [(r["building"], r["worst_facade_v_per_m"]) for r in (first, second)]
    layer = pyogrio.read_dataframe(quietcell.export(run, tmp_path / "run.gpkg"), layer="roofs")
    assert layer["rank"].tolist() == [1, 2]


def test_the_released_keys_describe_the_strongest_mast(two):
    result, (first, second) = two.result.to_dict(), two.result.to_dict()["masts"]
    assert {first["building"], second["building"]} == {HALL, TOWER}
    assert first["eirp_dbm"] >= second["eirp_dbm"]
    assert all(result[key] == first[key] for key in first.keys() - {"served_share"})
    single, both = two.result.mast_gains
    ratio = single.mean_exposure_v_per_m / two.result.mean_exposure_v_per_m
    assert both.gain_db == pytest.approx(20 * np.log10(ratio))
    assert quietcell.load_run(two.run_id).result == two.result


def test_sql_exports_and_reports_have_every_mast(two, tmp_path):
    served = quietcell.sql(
        "SELECT m.eirp_dbm, count(*)::float8 / sum(count(*)) OVER ()::float8 FROM masts AS m"
        " JOIN cells USING (run_id, mast) WHERE run_id = %s AND is_target"
        " GROUP BY mast, m.eirp_dbm ORDER BY mast",
        [two.run_id],
    ).rows
    assert served == [(m.eirp_dbm, pytest.approx(m.served_share)) for m in two.result.masts]
    assert one("SELECT masts FROM runs WHERE run_id = %s", two.run_id) == {"masts": 2}
    assert count(f"mast_gains WHERE run_id = {two.run_id}") == 2
    path = quietcell.export(two, tmp_path / "masts.geojson", layer="mast")
    assert pyogrio.read_dataframe(path)["eirp_dbm"].tolist() == [row[0] for row in served]
    walkers = quietcell.export(two, tmp_path / "walkers.parquet", layer="samples")
    assert walkers.stat().st_size > 0
    page = quietcell.report_html(two)
    assert "What each further mast gains" in page
    assert "<b>Tower" not in page


def test_a_cell_that_is_asked_for_later_is_judged_as_the_grid_was(two):
    grid, query = two.outcome.grid, "SELECT mast, sinr_db, e_v_per_m, limit_ratio FROM cell"
    where = f" WHERE run_id = {two.run_id} AND grid_row = {grid.rows[40]}"
    before = quietcell.sql(f"{query}{where} ORDER BY grid_column").rows
    quietcell.sql(f"DELETE FROM cell{where}")
    row = grid.rows == grid.rows[40]
    cells = list(zip(grid.columns[row].tolist(), grid.rows[row].tolist(), strict=True))
    FinishedRun(two.run_id).fill(cells, grid.height_m)
    after = quietcell.sql(f"{query}{where} ORDER BY grid_column").rows
    quietcell.sql(f"UPDATE cell SET is_target = true{where}")
    assert np.array(after) == pytest.approx(np.array(before), rel=1e-5)
    assert quietcell.rays(*lonlat(*IN_THE_STREET), run_id=two.run_id)


def test_a_what_if_moves_one_mast_and_keeps_the_other(two):
    (tower,) = (mast for mast in two.result.masts if mast.building == TOWER)
    moved = quietcell.what_if(two.run_id, at=lonlat(-3, 0), eirp_dbm=-7, store=False).result
    by_roof = {mast.building: mast for mast in moved.masts}
    assert by_roof[HALL].eirp_dbm == -7
    assert (by_roof[HALL].lon, by_roof[HALL].lat) == pytest.approx(lonlat(-3, 0), abs=2e-7)
    assert (by_roof[TOWER].lon, by_roof[TOWER].eirp_dbm) == (tower.lon, tower.eirp_dbm)
    with pytest.raises(InputError, match="has no mast 3"):
        quietcell.queue_run(None, parent_run_id=two.run_id, at=BOTH[0], mast=3)


def test_the_limit_counts_all_masts_together(tmp_path):
    scenario = market(tmp_path, interferers=[], **TWO)
    first, second, both = (
        quietcell.evaluate(scenario, at=where, eirp_dbm=50, store=False).assessment.facades
        for where in (*BOTH, BOTH)
    )
    assert both.e_v_per_m**2 == pytest.approx(first.e_v_per_m**2 + second.e_v_per_m**2)


def test_an_enforced_cap_holds_all_masts_down(two):
    cap_v_per_m = 0.5 * two.assessment.places[0].e_v_per_m
    capped = two.scenario.replace(limits={"sensitive_cap_v_per_m": cap_v_per_m}, interferers=[])
    capped = capped.replace(network={"noise_dbm": -60})
    run = quietcell.optimize(capped, store=False)
    assert not run.result.feasible
    assert 0.99 * cap_v_per_m < run.assessment.places[0].e_v_per_m <= cap_v_per_m


def test_a_worker_that_takes_shares_changes_no_answer(two, monkeypatch):
    offer, helped = shares.offer, []

    def offer_and_help(run_id, fidelity, parts):
        offer(run_id, fidelity, parts)
        assert "share" in {job.kind for job in quietcell.list_jobs()}
        helped.append(one("SELECT min(id) FROM trace_share")["min"])
        (helper := threading.Thread(target=sharing.trace_share, args=helped[-1:])).start()
        helper.join()

    monkeypatch.setattr(sharing, "SHARE_POINTS", 3000)
    monkeypatch.setattr(shares, "offer", offer_and_help)
    scenario = two.scenario.replace(name="shared", site={"mast_m": 4})
    alone = quietcell.optimize(scenario, store=False).result
    shared = execute_run(quietcell.queue_run(scenario)).result
    assert answer(shared) | {"city": ""} == answer(alone) | {"city": ""}
    assert helped
    assert shared.points_traced < alone.points_traced
    assert count("trace_share") == 0
    assert "share" not in {job.kind for job in quietcell.list_jobs()}
