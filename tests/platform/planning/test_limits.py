"""Rules from files, and limits and caps in whole studies."""

from dataclasses import replace

import pytest

import quietcell
from quietcell.present import words
from quietcell.present.figures import exposed_buildings
from quietcell.readers.rules import load_rule
from tests.platform.made_runs import scenario_of
from tests.platform.maps.made_maps import corners, lonlat

RULE = """
title = "Règle de Genève"
source = "A made-up ordinance"
averaging_min = 6

[[bands]]
to_mhz = 2000
e_v_per_m = 2.5

[[bands]]
w_per_m2 = 0.1
"""


@pytest.mark.parametrize(
    "content",
    [
        RULE.encode(),
        RULE.replace("\n", "\r\n").encode("utf-8-sig"),
        RULE.encode("utf-16"),
        RULE.replace("bands", "Bands").replace("to_mhz", "To_MHz").encode(),
    ],
    ids=["plain", "Notepad", "UTF-16", "capitals"],
)
def test_a_rule_is_read_from_a_file(tmp_path, content):
    (tmp_path / "own.toml").write_bytes(content)
    rule = load_rule("own.toml", tmp_path)

    assert (rule.name, rule.title, rule.averaging_min) == ("own", "Règle de Genève", 6)
    assert [rule.e_v_per_m(mhz) for mhz in (900, 3500)] == pytest.approx([2.5, 6.14], abs=0.001)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("icnirp", "use one of icnirp-1998, "),
        ("absent.toml", "absent.toml"),
        ("x" * 5000, "there is no limit"),
        ("own.toml", r"own\.toml: a band has no key 'to_ghz': use to_mhz"),
    ],
    ids=range(4),
)
def test_a_rule_that_cannot_be_had_is_refused(tmp_path, name, cause):
    (tmp_path / "own.toml").write_text(RULE.replace("to_mhz", "to_ghz"), encoding="utf-8")

    with pytest.raises(quietcell.InputError, match=cause):
        load_rule(name, tmp_path)


def evaluated(folder, **limits):
    scenario = scenario_of(folder, limits=limits, interferers=[], network={"noise_dbm": -50})
    return quietcell.evaluate(scenario, at=lonlat(2, 3), store=False)


def test_an_enforced_limit_holds_the_power_down_at_the_windows(tmp_path):
    free, held = (evaluated(tmp_path, rule="Switzerland", enforce=on) for on in (False, True))

    assert free.result.max_limit_ratio > 1
    assert "is exceeded" in " ".join(free.result.warnings)
    assert 0.997 < held.result.max_limit_ratio <= 1
    assert exposed_buildings(held)[0].e_v_per_m == pytest.approx(6, rel=0.002)
    assert not held.result.feasible
    assert "the exposure limits allow" in held.result.warnings[0]


def test_the_compliant_eirp_of_a_free_run_is_the_ceiling_of_an_enforced_one(tmp_path):
    free, held = (evaluated(tmp_path, rule="italy", enforce=on).result for on in (False, True))

    assert free.compliant_eirp_dbm == held.allowed_eirp_dbm < free.allowed_eirp_dbm
    assert free.safety_distance_m == pytest.approx(1.6 * free.compliance_distance_m)


def test_a_fixed_antenna_is_judged_at_its_full_power_in_the_street_too(tmp_path):
    def run_with(**limits):
        scenario = scenario_of(tmp_path, antenna={"rows": 1, "columns": 1}, limits=limits)
        return quietcell.evaluate(
            scenario.replace(interferers=[]), at=lonlat(2, 3), eirp_dbm=60, store=False
        )

    fixed, reduced = run_with(), run_with(power_factor=0.163)

    assert reduced.result.max_limit_ratio == pytest.approx(0.163 * fixed.result.max_limit_ratio)
    assert reduced.limit_ratio == pytest.approx(0.163 * fixed.limit_ratio)
    assert reduced.limit_ratio == pytest.approx((fixed.outcome.reception.e_v_per_m / 61) ** 2)


def test_the_headline_never_hides_an_exceeded_limit(tmp_path):
    run = evaluated(tmp_path, rule="Switzerland")

    for feasible, coverage in ((True, 1.0), (False, 1.0), (False, 0.5)):
        for ratio in (1.0, 1.01):
            result = replace(
                run.result, feasible=feasible, coverage=coverage, max_limit_ratio=ratio
            )
            headline = words.headline(replace(run, result=result))
            assert ("over the limit" in headline) == (ratio > 1)


def test_how_far_the_heights_move_the_exposure_has_no_sign(tmp_path):
    run = evaluated(tmp_path)
    result = replace(run.result, estimated_height_share=0.5, height_sensitivity_db=-4.6)

    assert "by up to 4.6 dB" in words.trust(replace(run, result=result))


@pytest.mark.parametrize(
    "limits",
    [
        {"sensitive_cap_v_per_m": 2},
        {"caps": [{"polygon": [lonlat(*xy) for xy in corners(-30, -30, 8)], "e_v_per_m": 2}]},
    ],
    ids=["the map's school", "a polygon"],
)
def test_a_cap_holds_the_power_down(tmp_path, limits):
    (place,) = evaluated(tmp_path, facades=False, **limits).assessment.places

    assert 1.997 < place.e_v_per_m <= place.cap_v_per_m == 2
