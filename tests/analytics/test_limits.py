"""The rules against the values that their texts tabulate."""

import math

import numpy as np
import pytest

from quietcell_analytics.limits import PLACE_KINDS, RULES, Rule
from quietcell_tracer import InputError


@pytest.mark.parametrize(
    ("name", "frequency_mhz", "e_v_per_m"),
    [
        ("icnirp-1998", 100, 28),
        ("icnirp-1998", 900, 41.25),
        ("icnirp-1998", 1800, 58.34),
        ("icnirp-1998", 3500, 61),
        ("switzerland", 800, 4),
        ("switzerland", 950, 4),
        ("switzerland", 1805, 6),
        ("switzerland", 3500, 6),
        ("brussels", 900, 9.19),
        ("france", 900, 41.25),
        ("italy", 700, 15),
        ("italy", 26_000, 15),
    ],
)
def test_limits_on_the_field(name, frequency_mhz, e_v_per_m):
    assert RULES[name].e_v_per_m(frequency_mhz) == pytest.approx(e_v_per_m, abs=0.005)


@pytest.mark.parametrize(
    ("name", "frequency_mhz", "w_per_m2"),
    [
        ("icnirp-2020", 300, 2),
        ("icnirp-2020", 900, 4.5),
        ("icnirp-2020", 3500, 10),
        ("icnirp-2020-local", 300, 10),
        ("icnirp-2020-local", 900, 20.14),
        ("icnirp-2020-local", 3500, 40),
        ("icnirp-2020-local", 28_000, 30.49),
        ("fcc", 100, 2),
        ("fcc", 900, 6),
        ("fcc", 3500, 10),
    ],
)
def test_limits_on_the_power_density(name, frequency_mhz, w_per_m2):
    e_v_per_m = RULES[name].e_v_per_m(frequency_mhz)

    assert e_v_per_m**2 / 376.73 == pytest.approx(w_per_m2, rel=1e-3)


@pytest.mark.parametrize(
    "name", ["icnirp-1998", "icnirp-2020", "icnirp-2020-local", "fcc", "brussels"]
)
def test_the_bands_of_a_health_limit_meet(name):
    rule = RULES[name]
    for band in rule.bands[:-1]:
        assert rule.e_v_per_m(band.to_mhz + 1e-6) == pytest.approx(
            rule.e_v_per_m(band.to_mhz), rel=0.02
        )


def test_bands_add_as_ratios():
    halves = [(900, np.array([41.25**2 / 2, 0])), (3500, np.array([61**2 / 2, 61**2 / 4]))]

    assert RULES["icnirp-1998"].total_ratio(halves) == pytest.approx([1, 0.25])


def test_a_mixed_swiss_installation_has_five_volts_per_metre():
    rule = RULES["switzerland"]

    assert rule.total_ratio([(800, 9.0), (3500, 16.0)]) == pytest.approx(1)
    assert rule.total_ratio([(1800, 20.0), (3500, 16.0)]) == pytest.approx(1)


def test_at_the_compliance_distance_the_sphere_carries_the_limit():
    distance_m = RULES["fcc"].compliance_distance_m(eirp_w=1000, frequency_mhz=3500)

    assert 1000 / (4 * math.pi * distance_m**2) == pytest.approx(10)


@pytest.mark.parametrize("rule", RULES.values(), ids=RULES)
def test_a_rule_says_where_it_is_from_and_survives_storing(rule):
    assert rule.source
    assert rule.scope
    assert Rule.from_dict(rule.to_dict()) == rule


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"bands": []}, "needs bands"),
        ({"bands": [{"e_v_per_m": 3, "w_per_m2": 1}]}, "either e_v_per_m or w_per_m2"),
        ({"bands": [{"e_v_per_m": 0}]}, "e_v_per_m must be between"),
        ({"bands": [{"e_v_per_m": math.nan}]}, "e_v_per_m must be between"),
        ({"bands": [{"e_v_per_m": 10**400}]}, "e_v_per_m must be between"),
        ({"bands": [{"e_v_per_m": "3 V/m"}]}, "must be a number"),
        ({"bands": [{"e_v_per_m": True}]}, "must be a number"),
        ({"bands": [{"e_v_per_metre": 3}]}, "use e_v_per_m"),
        ({"bands": [3]}, "a band is a table"),
        ({"bands": [{"e_v_per_m": 3}, {"to_mhz": 900, "e_v_per_m": 3}]}, "rising to_mhz"),
        ({"source": None}, "needs source"),
        ({"places": ["garden"]}, "use indoors, terrace"),
        ({"ordinary": "icnirp"}, "ordinary must be one of"),
        ({"ordinary": "switzerland"}, "of its own"),
        ({"ordinary": 3}, "a rule's name or a table"),
        ({"based_on": 3}, "based_on must be one of"),
        ({"reductions": [{"from_sub_arrays": 8, "least_factor": 2}]}, "least_factor"),
        ({"walls": [{"material": "mud"}]}, "a wall needs attenuation_db"),
        ({"attenuation_db": -3}, "attenuation_db"),
        ({"averaging_min": -6}, "averaging_min"),
    ],
)
def test_a_faulty_rule_is_refused(changes, cause):
    with pytest.raises(InputError, match=cause):
        Rule.from_dict(RULES["italy"].to_dict() | changes)


def test_a_frequency_beyond_the_last_band_is_refused():
    rule = Rule.from_dict(RULES["italy"].to_dict() | {"bands": [{"to_mhz": 3000, "e_v_per_m": 6}]})

    with pytest.raises(InputError, match="no limit for 3500 MHz"):
        rule.e_v_per_m(3500)


@pytest.mark.parametrize(
    ("name", "sub_arrays", "stated", "factor"),
    [
        ("icnirp-1998", 1, None, 1),
        ("icnirp-1998", 1, 0.5, 0.5),
        ("icnirp-1998", 64, None, 0.11),
        ("icnirp-1998", 64, 1, 1),
        ("brussels", 64, None, 1),
        ("brussels", 64, 0.25, 0.25),
        ("switzerland", 1, 0.5, 1),
        ("switzerland", 7, None, 1),
        ("switzerland", 8, None, 0.40),
        ("switzerland", 31, None, 0.20),
        ("switzerland", 32, None, 0.13),
        ("switzerland", 64, None, 0.11),
        ("switzerland", 256, 0.05, 0.10),
    ],
)
def test_the_reduction_that_a_rule_allows(name, sub_arrays, stated, factor):
    rule = RULES[name]

    assert rule.power_factor(sub_arrays=sub_arrays, beam_factor=0.11, stated=stated) == factor


def test_the_distances_of_a_published_swiss_sheet():
    site = {"erp_w": 3510, "frequencies_mhz": [800, 1800, 3600]}

    assert RULES["switzerland"].perimeter_m(**site) == pytest.approx(124.42, abs=0.005)
    assert RULES["switzerland"].objection_distance_m(**site) == pytest.approx(829.43, abs=0.005)
    assert RULES["italy"].perimeter_m(**site) is RULES["italy"].objection_distance_m(**site) is None


@pytest.mark.parametrize(
    ("name", "place", "limits_v_per_m"),
    [
        ("switzerland", "indoors", [4, 41.25]),
        ("switzerland", "terrace", [41.25]),
        ("italy", "terrace", [15, 20]),
        ("italy", "courtyard", [15, 20]),
        ("italy", "street", [20]),
        ("brussels", "indoors", [9.19, 14.57]),
        ("brussels", "grounds", [14.57]),
    ],
)
def test_which_limits_hold_where(name, place, limits_v_per_m):
    limits = RULES[name].limits_at(place)

    assert [limit.e_v_per_m(900) for limit in limits] == pytest.approx(limits_v_per_m)


@pytest.mark.parametrize("rule", RULES.values(), ids=RULES)
def test_no_place_is_without_a_limit_and_workers_may_have_more(rule):
    assert all(rule.limits_at(place) for place in PLACE_KINDS)
    for frequency_mhz in (100, 900, 3500, 26_000):
        assert rule.workers.e_v_per_m(frequency_mhz) > 2.1 * rule.public.e_v_per_m(frequency_mhz)


def test_the_safety_distance_is_that_of_oet_65():
    distance_m = RULES["fcc"].safety_distance_m(eirp_w=1000, frequency_mhz=3500)

    assert 2.56 * 1000 / (4 * math.pi * distance_m**2) == pytest.approx(10)
