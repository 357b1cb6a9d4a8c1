"""A program written against the release keeps working."""

import subprocess
import sys

import pytest

from tests.released import commands, database, python_names, records, scenario_keys, traced


def test_every_released_module_name_parameter_and_member_is_still_there():
    records.assert_none(python_names.misses(records.read("python")))


def test_every_released_command_and_flag_is_still_there():
    records.assert_none(commands.flag_misses(records.read("flags"), commands.flags()))


def test_every_released_scenario_key_keeps_its_default_and_its_range():
    record = records.read("scenario")
    today = {entry: scenario_keys.read(entry) for entry in record}
    records.assert_none(records.differences(record, today, scenario_keys.fits))


def test_no_traced_value_moves_unless_the_tracers_version_is_raised():
    pinned, today = records.read("traced"), traced.values()
    assert today.keys() <= pinned.keys(), "pin this version: python -m tests.released.traced"
    moved = list(records.differences({key: pinned[key] for key in today}, today, traced.fits))
    assert not moved, "raise TRACER_VERSION, or stored fields are taken for today's"


def test_a_command_may_gain_options_but_no_duties():
    record = {"q run": "command", "q run --to": "choice=a value optional", "q run #1": "value"}
    grown = record | {"q run --to": "choice=a choice=b value optional", "q new #1": "value"}
    assert not list(commands.flag_misses(record, grown | {"q run --new": "switch optional"}))
    for change in ({"q run --to": "choice=b value optional"}, {"q run --new": "value"}):
        assert len(list(commands.flag_misses(record, record | change))) == 1


def test_an_sql_function_may_gain_parameters_with_defaults():
    assert database.sql_fits("(a, b=...) record", "(a, b=..., c=...) record")
    assert not database.sql_fits("(a, b=...) record", "(a, c=..., b=...) record")
    assert not database.sql_fits("(a, b=...) record", "(a, b=...) integer")


@pytest.mark.parametrize(
    ("today", "complaint"),
    [
        ("(a, b=1, *, c='x')", None),
        ("(a, b=1.0, c='x', *, d=None)", None),
        ("(a=0, b=1, *rest, **options)", None),
        ("(a, b=1)", "lost the parameter c"),
        ("(a, d=0, b=1, *, c='x')", "b is no longer argument 2"),
        ("(a, *, b=1, c='x')", "b is no longer argument 2"),
        ("(a, /, b=1, *, c='x')", "a can no longer be given by name"),
        ("(a, b, *, c='x')", "b lost its default"),
        ("(a, b=1, *, c='y')", "the default of c was 'x' and is 'y'"),
        ("(a, b=1, *, c='x', d)", "needs the new parameter d"),
    ],
)
def test_a_signature_may_grow_but_not_change(today, complaint):
    found = list(python_names.incompatibilities("(a, b=1, *, c='x')", today))
    assert found == ([complaint] if complaint else [])


def test_what_is_gone_is_named_once():
    record = {
        "quietcell.nothing": "module",
        "quietcell.nothing:name": "function",
        "quietcell:Result.nothing": "attribute",
        "quietcell:Result.to_dict": "attribute",
        "quietcell:Run": "is quietcell:Result",
        "quietcell:EXPORT_FORMATS": "holds .csv, nothing",
    }
    named = [miss.partition(": ")[0] for miss in python_names.misses(record)]
    assert named == [key for key in record if key != "quietcell.nothing:name"]


@pytest.mark.parametrize(
    "line",
    [
        "from quietcell_tracer.geometry.mesh import Mesh",
        "from quietcell_analytics.search.judge import Judge",
        "from quietcell.inputs.text import read_text",
    ],
)
def test_a_moved_name_works_as_a_programs_first_import(line):
    done = subprocess.run([sys.executable, "-c", line], capture_output=True, text=True, check=True)
    assert "has moved" in done.stderr
