"""The commands that run and show studies, with good input and bad."""

import json
import re
import sys
import tomllib

import pytest

import quietcell
from tests.platform.maps.made_maps import lonlat
from tests.platform.market import (
    HALL,
    IN_THE_STREET,
    IN_THE_TOWER,
    ON_THE_ROOF,
    OUTSIDE_THE_AREA,
    coarse_demo,
    count,
    one,
    table,
    write_market,
)

PROMISED_KEYS = {
    *("run_id", "feasible", "lon", "lat", "height_m", "eirp_dbm", "coverage"),
    *("mean_exposure_v_per_m", "mean_exposure_dbuv_per_m", "p95_exposure_v_per_m"),
    *("half_width_v_per_m", "monte_carlo_runs", "iterations", "evaluations", "cells"),
    *("points_traced", "backend", "seconds"),
}


def at(point):
    return "{},{}".format(*lonlat(*point))


def test_the_demo_runs_on_the_bundled_map(database, command, tmp_path, monkeypatch):
    """On a coarse grid with few paths. benchmarks/demo.py checks the whole one."""
    monkeypatch.setattr(quietcell, "demo_scenario", coarse_demo)
    done = command("demo")

    assert done.returncode == 0, done.stderr
    for words in ("Ateneum", "V/m", "dBµV/m", "of the limit", "quietcell-out/ateneum/report.html"):
        assert words in done.stdout
    assert one(
        "SELECT b.city, building_id FROM runs AS r JOIN buildings AS b"
        " ON ST_DWithin(b.geom::geography, r.geom::geography, 0.01) GROUP BY 1, 2"
    ) == {"city": "helsinki", "building_id": "way/8033120"}
    assert "OpenStreetMap" in (tmp_path / "quietcell-out/ateneum/report.html").read_text()


def test_optimize_prints_one_object_and_leaves_what_repeats_the_run(database, command, tmp_path):
    done = command("optimize", write_market(tmp_path), "--seed", 7, "--out", "out", "--json")
    printed = json.loads(done.stdout)

    assert done.returncode == 0
    assert printed.keys() >= PROMISED_KEYS
    assert json.loads((tmp_path / "out/result.json").read_text()).items() <= printed.items()
    assert tomllib.loads((tmp_path / "out/scenario-as-run.toml").read_text())["seed"] == 7
    again = quietcell.optimize(tmp_path / "out/scenario-as-run.toml").result
    assert (again.points_traced, again.lon, again.mean_exposure_v_per_m) == (
        0,
        printed["lon"],
        printed["mean_exposure_v_per_m"],
    )


def test_a_coverage_that_cannot_be_met_exits_3_with_the_best_there_is(database, command, tmp_path):
    done = command("optimize", write_market(tmp_path, network={"max_eirp_dbm": 5}), "--json")
    printed = json.loads(done.stdout)

    assert done.returncode == 3
    assert "The coverage cannot be met" in done.stderr
    assert (printed["feasible"], printed["eirp_dbm"]) == (False, 5)
    assert 0 < printed["coverage"] < 0.99
    assert one("SELECT status, feasible FROM runs") == {"status": "finished", "feasible": False}


def test_no_store_needs_no_database(command, tmp_path):
    scenario = write_market(tmp_path)
    done = command("evaluate", scenario, "--at", at(ON_THE_ROOF), "--no-store", "--json")

    assert (done.returncode, json.loads(done.stdout)["run_id"]) == (0, None)
    assert (tmp_path / "quietcell-out/market-evaluate/report.html").exists()


def test_without_postgis_a_study_runs_and_says_that_nothing_is_stored(cli, tmp_path):
    env = {"QUIETCELL_DATABASE_URL": "", "QUIETCELL_POSTGRES_BIN": tmp_path}
    env["QUIETCELL_HOME"] = tmp_path / "home"
    done = cli("optimize", write_market(tmp_path), "--out", tmp_path / "out", "--json", env=env)

    assert (done.returncode, json.loads(done.stdout)["run_id"]) == (0, None)
    assert sum("stored" in line for line in done.stderr.splitlines()) == 1
    assert (tmp_path / "out/report.html").exists()


def cut_off(path):
    path.write_bytes(path.read_bytes()[:-200])


@pytest.mark.parametrize(
    ("changes", "damage", "cause"),
    [
        ({}, lambda path: path.unlink(), "market.toml"),
        (
            {},
            lambda path: path.write_text('city = "town.osm"\n[site]\nbuilding = "wa'),
            "not valid TOML",
        ),
        ({}, lambda path: path.with_name("town.osm").unlink(), "no map file 'town.osm'"),
        ({}, lambda path: cut_off(path.with_name("town.osm")), "town.osm"),
        ({}, lambda path: path.write_text("sed = 1\n" + path.read_text()), "did you mean seed?"),
        ({}, lambda path: path.write_text("seed = -1\n" + path.read_text()), "at least 0"),
        ({"site": {"building": "way/404"}}, None, "no building 'way/404'"),
        ({"site": {"building": HALL.replace("way", "relation")}}, None, f"did you mean {HALL}?"),
        ({"site": {"height_m": 11}}, None, "roof"),
        ({"interferers": [{"offset_m": [0, 30_000]}]}, None, "interferers[1]"),
        ({"calibration": "none"}, None, "no calibration"),
    ],
    ids=range(11),
)
def test_bad_input_is_one_line_and_leaves_nothing(
    module_database, command, tmp_path, changes, damage, cause
):
    scenario = write_market(tmp_path, **changes)
    if damage:
        damage(scenario)
    done = command("optimize", scenario)

    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert cause in done.stderr
    assert [count(table) for table in ("cities", "scenarios", "runs", "field_map")] == [0] * 4
    assert not (tmp_path / "quietcell-out").exists()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["optimize", "markte"], "did you mean 'market'?"),
        (["optimize", "market", "--seed", -1], "seed"),
        (["optimize", "market", "--queue", "--no-store"], "cannot go with"),
        (["optimize", "market", "--out", "/dev/null/out"], "cannot write"),
        (["evaluate", "market", "--at", "8,4,49,0"], "LON,LAT"),
        (["evaluate", "market", "--at", at(IN_THE_STREET)], "from the nearest roof"),
        (["evaluate", "market", "--at", "{1},{0}".format(*lonlat(0, 0))], "swapped"),
        (["evaluate", "market", "--at", at(ON_THE_ROOF), "--eirp-dbm", "nan"], "eirp_dbm"),
        (["exposure", -8.4, -49, "--scenario", "market"], "far off the map"),
        (["exposure", *lonlat(0, 0)], "--scenario"),
        (["report", 9], "no run 9"),
        (["export", "market", "a.xlsx"], "names no format"),
        (["runs", "--scenario", "markte"], "did you mean 'market'?"),
        (["sql", "SELECT nothing FROM runs"], '"nothing" does not exist'),
    ],
    ids=range(14),
)
def test_a_bad_argument_is_one_line(market_run, command, arguments, cause):
    done = command(*arguments)

    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert cause in done.stderr
    assert count("runs") == 1


@pytest.mark.parametrize("point", [IN_THE_STREET, IN_THE_TOWER, OUTSIDE_THE_AREA, (14.2, 1)])
def test_the_command_gives_the_value_that_sql_does(market_run, command, point):
    printed = json.loads(
        command("exposure", *lonlat(*point), "--scenario", "market", "--json").stdout
    )
    names = "e_v_per_m, e_dbuv_per_m, sinr_db, limit_ratio, source"
    stored = one(f"SELECT {names} FROM exposure_at(%s, %s, 'market')", *lonlat(*point))

    assert stored.items() <= printed.items()
    assert stored["source"] != "missing"
    said = command("exposure", *lonlat(*point), "--run", 1).stdout
    assert stored["source"] in said
    if stored["limit_ratio"]:
        [shown] = re.findall(r"([\d.]+)% of the limit's field", said)
        assert float(shown) == pytest.approx(100 * stored["e_v_per_m"] / 61, rel=0.05)


def test_runs_are_listed_reported_and_deleted(market_run, command, tmp_path):
    assert command("evaluate", "market", "--at", at(ON_THE_ROOF), "--what-if").returncode == 0
    listed = table(command("runs").stdout)
    assert [(row["run_id"], row["kind"]) for row in listed] == [("2", "what-if"), ("1", "optimize")]
    assert float(listed[1]["eirp_dbm"]) == market_run.result.eirp_dbm
    assert listed[1]["verdict"] == "Within the limit"
    assert listed[1]["worst_spot"].endswith(" of 61 V/m")
    assert command("report", "market", "--out", "a.pdf").stdout == "a.pdf\n"
    assert (tmp_path / "a.pdf").read_bytes().startswith(b"%PDF")

    reported = json.loads(command("report", "market", "--out", "a.html", "--json").stdout)
    assert reported == {"run_id": 1, "report": "a.html"}
    assert f"{market_run.result.eirp_dbm:.2f}" in (tmp_path / "a.html").read_text()
    assert len(json.loads(command("runs", "--delete", 2, "--json").stdout)["runs"]) == 1


def test_sql_in_a_pipe_is_csv_whose_text_stays_text(market_run, command):
    query = "SELECT name, -height_m AS depth, NULL AS none FROM buildings WHERE name LIKE '=%'"
    assert command("sql", query).stdout == "name,depth,none\n'=1+1 <b>Tower,-18,\n"
    assert json.loads(command("sql", query, "--json").stdout)["rows"] == [
        {"name": "=1+1 <b>Tower", "depth": -18, "none": None}
    ]


def test_a_table_too_wide_for_the_terminal_gets_a_line_a_value(market_run, command, monkeypatch):
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    monkeypatch.setenv("COLUMNS", "80")
    narrow, wide = (
        [line.split() for line in command("sql", f"SELECT {what} FROM runs").stdout.splitlines()]
        for what in ("scenario, kind, '[b]' AS markup", "*")
    )
    assert any("market" in words and "[b]" in words for words in narrow)
    assert ["scenario", "market"] in wide and ["kind", "optimize"] in wide
