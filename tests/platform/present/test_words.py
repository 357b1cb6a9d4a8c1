import pytest

from quietcell.present import words
from tests.platform import made_runs


@pytest.mark.parametrize(
    ("shown", "text"),
    [
        (words.significant(0.012345), "0.0123"),
        (words.significant(12345.6), "12,300"),
        (words.significant(9.996), "10.0"),
        (words.field_level(1.0), "120.0 dBµV/m"),
        (words.field_level(0.0), "no field"),
        (words.power(60), "1.00 kW"),
        (words.power(33), "2.00 W"),
        (words.power(0), "1.00 mW"),
        (words.position(-70.5, -33.25), "33.250000° S, 70.500000° W"),
        (words.share(0.000123), "0.012%"),
        (words.share(0), "under 0.0001%"),
    ],
)
def test_numbers_as_they_are_shown(shown, text):
    assert shown == text


def test_rounding_never_crosses_a_limit_or_a_target():
    assert (words.share(0.99999), words.share(1.00001)) == ("99.9%", "100.1%")
    assert (words.coverage(0.989999), words.coverage(0.99)) == ("98.99%", "99%")


def test_the_place_on_the_roof_is_given_from_its_middle():
    assert words.place_on_roof(made_runs.bare_and_infeasible()) == (
        "4 m north-east of the roof's middle"
    )


def test_only_what_is_missed_is_alarming():
    def alarming(run):
        return [figure.label for figure in words.key_figures(run) if figure.alarming]

    assert alarming(made_runs.optimised()) == []
    assert alarming(made_runs.bare_and_infeasible()) == ["Coverage"]
