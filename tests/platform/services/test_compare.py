import json

import pytest

import quietcell
from quietcell.present import comparison as presenting
from tests.platform.jobs.plaza import value, write_scenario, write_town


@pytest.fixture(scope="module")
def compared(module_database, tmp_path_factory):
    path = write_scenario(tmp_path_factory.mktemp("compare"))
    return path, *quietcell.compare(path)


def test_the_optimum_is_the_runs_and_the_traced_plans_are_what_evaluate_gives(compared):
    _, run, found = compared
    optimum, delivered = found.optimum, found.delivered
    assert (optimum.eirp_dbm, optimum.coverage) == (run.result.eirp_dbm, run.result.coverage)
    assert optimum.mean_exposure_v_per_m == pytest.approx(run.result.mean_exposure_v_per_m)
    at = run.projection.to_lonlat(delivered.x_m, delivered.y_m)
    kept = quietcell.what_if(run.run_id, at=at, eirp_dbm=delivered.eirp_dbm).result
    assert (kept.coverage, kept.points_traced) == (delivered.coverage, 0)
    assert kept.needed_eirp_dbm == found.corrected.eirp_dbm
    with pytest.raises(quietcell.InputError, match="no optimum to compare"):
        quietcell.compare_run(kept.run_id)


def test_a_stored_comparison_comes_back_as_it_was_made(compared):
    _, run, found = compared
    assert quietcell.load_comparison(run.run_id) == quietcell.compare_run(run.run_id) == found
    with pytest.raises(quietcell.InputError, match="no run 999"):
        quietcell.load_comparison(999)


def test_the_command_uses_the_stored_run_and_prints_its_figures(compared, cli):
    path, run, found = compared
    runs = value("SELECT count(*) FROM quietcell.runs")
    printed = json.loads(cli("compare", path, "--json").stdout)
    assert (printed["run_id"], printed["optimum"]["lon"]) == (run.run_id, run.result.lon)
    assert printed["delivered"]["coverage"] == found.delivered.coverage
    assert printed["model"]["line_of_sight"]["exponent"] == found.model.line_of_sight.exponent
    by_name = cli("compare", "plaza")
    assert by_name.returncode == 0
    assert f"{found.promised.eirp_dbm:.2f} dBm" in by_name.stdout
    assert value("SELECT count(*) FROM quietcell.runs") == runs


def test_without_storing_the_answer_is_the_same(compared):
    path, _, found = compared
    run, again = quietcell.compare(path, store=False)
    assert (run.run_id, again) == (None, found)


def test_a_run_is_used_only_for_the_same_seed_and_map(database, tmp_path):
    path = write_scenario(tmp_path)
    first = quietcell.optimize(path).run_id
    assert quietcell.load_comparison(first) is None
    assert quietcell.compare(path)[0].run_id == first
    assert quietcell.compare(path, seed=1)[0].run_id == first + 1
    write_town(tmp_path, neighbour_m=20)
    assert quietcell.compare(path)[0].run_id == first + 2


def test_where_the_coverage_cannot_be_met_it_says_so_and_exits_3(tmp_path, cli):
    path = write_scenario(tmp_path)
    path.write_text(path.read_text() + "network.max_eirp_dbm = 10\n")
    done = cli("compare", path, "--no-store")
    assert done.returncode == 3
    assert "even the 10.00 dBm allowed cover only" in " ".join(done.stdout.split())


def test_the_chart_holds_every_sample_and_each_line_runs_through_its_class(compared):
    found = compared[2]
    seen, seen_line, hidden, hidden_line = presenting.path_loss_chart(found).data
    assert len(seen.x) + len(hidden.x) == len(found.samples.loss_db)
    for points, line in ((seen, seen_line), (hidden, hidden_line)):
        assert line.y[0] < sum(points.y) / len(points.y) < line.y[1]
