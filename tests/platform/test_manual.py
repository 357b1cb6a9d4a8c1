"""The manual's examples, run as they stand on a coarse copy of the demo."""

import doctest
import inspect
import os
import re
import shlex
from dataclasses import fields
from pathlib import Path

import pytest

import quietcell
from quietcell.cli import COMMANDS
from scripts import tables
from tests.conftest import copy_of, keep_as
from tests.platform.market import coarse_demo, count, one

DOCS = Path(__file__).parents[2] / "docs"
PUBLIC = {name: getattr(quietcell, name) for name in quietcell.__all__}
FUNCTIONS = {name: value for name, value in PUBLIC.items() if inspect.isfunction(value)}


def page(name):
    return (DOCS / name).read_text(encoding="utf-8")


def examples(name, language):
    found = re.findall(rf"```{language}\n(.*?)```", page(name), re.DOTALL)
    assert found
    return found


def named_in(name):
    return set(re.findall(r"\w+", " ".join(re.findall(r"`[^`\n]+`", page(name)))))


def run_commands(name, command, *, leaving_out=()):
    lines = [line for block in examples(name, "sh") for line in block.splitlines()]
    for line in lines:
        if line.startswith("quietcell ") and not line.endswith(leaving_out):
            done = command(*shlex.split(line)[1:])
            assert done.returncode == 0, f"{line}: {done.stderr}"


@pytest.fixture(scope="module")
def _stored(cluster, _template):
    with copy_of(cluster, _template):
        run = quietcell.optimize(coarse_demo())
        keep_as(cluster, "manual")
    return run


@pytest.fixture(autouse=True)
def demo(cluster, _stored, monkeypatch, tmp_path):
    """The run, in a fresh database that holds only that run."""
    monkeypatch.setattr(quietcell, "demo_scenario", coarse_demo)
    monkeypatch.setenv("QUIETCELL_TAKEOVER_S", "2")
    monkeypatch.chdir(tmp_path)
    with copy_of(cluster, "manual"):
        yield _stored


def test_every_sql_recipe_has_an_answer(demo):
    analyst = f"analyst_{os.getpid()}"  # roles belong to the whole server
    answers = []
    for recipe in examples("sql.md", "sql"):
        found = quietcell.sql(recipe.replace("analyst", analyst))
        if "request_exposure(" in recipe:
            quietcell.run_worker(until_idle=True)
        if recipe.startswith("SELECT"):
            assert found.rows and None not in found.rows[0], recipe
            answers += found.to_dicts()
    assert {"coverage": pytest.approx(demo.result.coverage)} in [
        {"coverage": float(row.get("coverage", 0))} for row in answers
    ]
    assert answers[-1]["source"] == "traced"
    request = "request_exposure(ST_Point(24.9445, 60.1705, 4326), 'ateneum', 20)"
    assert one(f"SET ROLE {analyst}; SELECT {request} AS cells") == {"cells": 1}
    assert len(quietcell.list_jobs()) == 1


def test_the_python_examples():
    names = {}
    for example in examples("api.md", "python"):
        exec(example, names)
    assert names["point"].source == "traced"
    assert names["louder"].result.eirp_dbm == 70


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_public_function_is_documented_and_its_example_runs(name):
    function = FUNCTIONS[name]
    text, signature = inspect.getdoc(function), inspect.signature(function)
    for parameter in signature.parameters:
        assert re.search(rf"^    (\w+, )*{parameter}(, \w+)*:", text, re.M), parameter
    assert ("Returns:" in text) == (signature.return_annotation is not None)
    names = vars(inspect.getmodule(function)) | {"quietcell": quietcell, name: function}
    example = doctest.DocTestParser().get_doctest(text, names, name, None, 0)
    failed, tried = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(example)
    assert tried and not failed


def test_the_commands_examples(command):
    # test_study_commands.py runs the demo.
    run_commands("commands.md", command, leaving_out=("quietcell demo",))
    assert count("runs") == 2


def test_the_exports_and_operations_examples(demo, command, capsys):
    run_commands("exports.md", command)
    exec(*examples("exports.md", "python"))
    mean_v_per_m = float(capsys.readouterr().out.strip("[(,)]\n"))
    assert mean_v_per_m == pytest.approx(demo.result.mean_exposure_v_per_m)

    # The server is the whole session's.
    run_commands("operations.md", command, leaving_out=("db stop", "doctor"))
    assert [run.status for run in quietcell.list_runs()] == ["cancelled", "finished", "finished"]
    assert count("cells WHERE NOT is_target") > 0


def test_the_references_are_complete():
    views = "SELECT viewname FROM pg_views WHERE schemaname = 'quietcell' AND viewname !~ '^_'"
    assert {name for (name,) in quietcell.sql(views).rows} <= named_in("sql.md")
    assert set(FUNCTIONS) <= named_in("api.md")
    assert {*COMMANDS, *(key.name for key in fields(quietcell.Result))} <= named_in("commands.md")
    assert set(quietcell.EXPORT_LAYERS) <= named_in("exports.md")


def test_the_tables_follow_their_declarations():
    for path in DOCS.glob("*.md"):
        assert tables.renewed(page(path.name)) == page(path.name), "run scripts/tables.py"
    sections = {
        key for key, field in quietcell.Scenario.model_fields.items() if tables.table_of(field)
    }
    assert set(re.findall(r"<!-- table: (\w+)", page("scenario.md"))) == {"scenario", *sections}
