"""The planning preset, as its users meet it."""

import json

import pytest

import quietcell
from quietcell.cli.summary import summary
from quietcell.present.report import report_html
from quietcell_analytics.montecarlo import crowd
from tests.platform.maps.made_maps import lonlat
from tests.platform.market import (
    IN_THE_TOWER,
    ON_THE_ROOF,
    SCHOOL,
    answer,
    evaluate,
    market,
    one,
    write_market,
)

SEARCH = {"method": "multi-start", "effort": 0.2, "draws": 3}


def planning(folder, **changes):
    return market(folder, **{"preset": "planning", "search": SEARCH} | changes)


@pytest.fixture(scope="module")
def run(module_database, tmp_path_factory):
    return quietcell.optimize(planning(tmp_path_factory.mktemp("market")))


def test_the_answer_lies_in_its_ranges_and_on_the_good_part_of_the_roof(run):
    result, found = run.result, run.outcome.uncertainty
    low_dbm, high_dbm = result.eirp_range_dbm
    low, high = result.mean_exposure_range_v_per_m
    assert low_dbm < result.eirp_dbm < high_dbm and low < result.mean_exposure_v_per_m < high
    assert 0.99 <= result.expected_coverage < 0.9901 and result.preset == "planning"
    assert found.height_draws == 3 and found.heights_db < found.constants_db
    assert run.outcome.good_region_m.area > 0
    assert quietcell.load_run(run.run_id).outcome.uncertainty == found


def test_several_masts_name_the_heights_that_matter_as_one_does(tmp_path):
    def named(spots, eirps_dbm):
        site = {"building": "any", "masts": len(spots)}
        scenario = planning(tmp_path, site=site, area={"centre": lonlat(0, 0)})
        at = [lonlat(*spot) for spot in spots]
        run = quietcell.evaluate(scenario, at=at, eirp_dbm=eirps_dbm, store=False)
        [only] = run.outcome.uncertainty.buildings
        assert only.building == SCHOOL  # no other height is estimated
        return only.eirp_db

    alone_db = named([ON_THE_ROOF], [40])
    assert named([ON_THE_ROOF, IN_THE_TOWER], [40, -40]) == pytest.approx(alone_db, rel=0.3)
    assert named([ON_THE_ROOF, IN_THE_TOWER], [-40, 40]) != pytest.approx(alone_db, rel=0.3)


def test_summary_and_report_say_that_exposure_is_a_median(run):
    for text in (summary(run), report_html(run)):
        assert "median" in text and "1 to 11 dB higher" in text and "8 in 10" in text


def test_a_repeat_takes_the_findings_and_a_change_does_not(run):
    def stages_of(scenario):
        told = []
        result = quietcell.optimize(scenario, progress=lambda stage, _: told.append(stage)).result
        return result, " ".join(told)

    again, stages = stages_of(run.scenario)
    assert "Reusing" in stages and again.points_traced == 0
    assert answer(again) == answer(run.result)
    cells = one("SELECT count(*) FROM cell WHERE run_id = %s", again.run_id)["count"]
    assert cells == again.cells
    other, stages = stages_of(run.scenario.replace(network={"min_sinr_db": 8}))
    assert "Reusing" not in stages
    assert other.eirp_dbm == pytest.approx(again.eirp_dbm + 3, abs=0.1)


def test_planning_keeps_the_limit_that_paper_only_reports(tmp_path):
    strong = {"interferers": [], "network": {"noise_dbm": -25}, "limits": {"facades": True}}
    paper, held = (
        evaluate(market(tmp_path, preset=preset, search={"draws": 0}, **strong), store=False).result
        for preset in ("paper", "planning")
    )
    assert paper.max_limit_ratio > 1
    assert 0.99 < held.max_limit_ratio <= 1 and not held.feasible


def test_the_walks_run_on_the_backend_that_is_asked_for(tmp_path, monkeypatch):
    asked, select = [], crowd.select_device
    monkeypatch.setattr(crowd, "select_device", lambda *a: asked.append(a[0]) or select(*a))
    evaluate(market(tmp_path, backend="cpu"), store=False)
    assert asked == ["cpu"]


def test_more_diffractions_than_there_are_get_a_warning(tmp_path):
    result = evaluate(market(tmp_path, tracer={"max_diffractions": 100}), store=False).result
    assert any("max_diffractions = 100 acts as 2" in warning for warning in result.warnings)


@pytest.mark.parametrize(("line", "hints"), [("", 1), ('preset = "paper"\n', 0)])
def test_only_a_file_without_a_preset_gets_the_hint(cli, tmp_path, line, hints):
    path = write_market(tmp_path)
    path.write_text(line + path.read_text().replace('preset = "paper"\n', ""))
    at = "{},{}".format(*lonlat(*ON_THE_ROOF))
    done = cli("evaluate", path, "--at", at, "--no-store", "--json", cwd=tmp_path)
    assert json.loads(done.stdout)["preset"] == "paper"
    assert sum('preset = "planning"' in said for said in done.stderr.splitlines()) == hints
