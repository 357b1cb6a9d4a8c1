"""The verdict, from a result alone."""

import re
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from quietcell.cli.summary import summary
from quietcell.present import words
from quietcell.present.verdict import OLDER_CHECK, reading, verdict
from tests.platform import made_runs


def result_with(**changes):
    return replace(made_runs.optimised().result, **changes)


@pytest.mark.parametrize(
    ("limit_ratio", "limit_v_per_m", "text"),
    [
        ((9 / 61) ** 2, 61, "9 of 61 V/m"),
        (12.5, 6, "21.2 of 6 V/m"),
        (1.002, 6, "6.01 of 6 V/m"),
        (0.9999, 13.7, "13.7 of 13.7 V/m"),
        (400, 61, "1,220 of 61 V/m"),
        (0, 61, "under 0.001 of 61 V/m"),
    ],
)
def test_a_reading_is_in_field_strength(limit_ratio, limit_v_per_m, text):
    assert reading(limit_ratio, limit_v_per_m) == text


@settings(derandomize=True, deadline=None)
@given(st.floats(0.9, 1.1).filter(lambda r: abs(r - 1) > 1e-7), st.floats(0.1, 200))
def test_no_reading_lies_on_the_wrong_side_of_its_limit(limit_ratio, limit_v_per_m):
    shown, limit = map(float, re.findall(r"[\d.]+", reading(limit_ratio, limit_v_per_m)))

    assert (shown > limit) == (limit_ratio > 1)


@pytest.mark.parametrize(
    ("changes", "state", "advice"),
    [
        ({"max_limit_ratio": 0.1}, "within", "^$"),
        ({"max_limit_ratio": 1.0}, "within", "have that spot measured"),
        ({"most_exposed_building": None}, "unsure", "facades = true"),
        ({"limit_check_version": 1}, "unsure", "older limit check"),
        ({"max_limit_ratio": 2, "compliant_eirp_dbm": 57.08}, "over", r"57\.0 dBm.*only 50\.0"),
        ({"max_limit_ratio": 2, "compliant_eirp_dbm": 45}, "over", "too little.*enforce = true"),
        ({"max_limit_ratio": 2, "compliant_eirp_dbm": -30}, "over", "Other transmitters alone"),
        ({"max_limit_ratio": 10, "compliant_eirp_dbm": None}, "over", r"to 50\.0 dBm"),
    ],
)
def test_each_verdict_says_what_to_do(changes, state, advice):
    found = verdict(result_with(eirp_dbm=60, needed_eirp_dbm=50, **changes))

    assert found.state == state
    assert re.search(advice, found.advice)


def test_a_breach_leads_and_nothing_is_called_allowed():
    run = made_runs.optimised()
    run = replace(run, result=result_with(max_limit_ratio=12.5, worst_limit_v_per_m=6.0))
    shown = [summary(run), words.answer(run), *map(repr, words.key_figures(run))]

    assert shown[0].startswith("Over the limit: 21.2 of 6 V/m.")
    assert words.key_figures(run)[0].alarming
    assert "allowed" not in " ".join(shown)


def test_the_summary_of_an_older_run_says_so():
    run = replace(made_runs.optimised(), result=result_with(limit_check_version=1))

    assert summary(run).startswith("Within the limit by the older check")
    assert OLDER_CHECK in summary(run)
