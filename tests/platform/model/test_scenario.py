"""Scenario files as people write them."""

import re
from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import quietcell
from quietcell import InputError, Scenario, ScenarioError, read_scenario
from quietcell.model.scenario.errors import key_paths
from quietcell.model.scenario.section import Section, configure, setting_of
from quietcell_analytics.network import Load
from tests.shared_data import shared_file

LEAST = 'city = "town"\n[site]\nbuilding = "way/1"\n'
CLEAN = """\
name = "Töölö"
city = "town"

[site]
building = "way/1"
height_m = [25.5, 30]

[search]
method = "nelder-mead"

[[interferers]]
offset_m = [-497, 0.5]
"""


def test_the_defaults_are_the_papers_table():
    values = Scenario.from_toml(LEAST + "[[interferers]]\noffset_m = [1, 1]").to_dict()
    expected = {
        "network": {
            **{"frequency_mhz": 3500, "noise_dbm": -95, "min_sinr_db": 5, "csi_error": 0.1},
            **{"required_coverage": 0.99, "max_eirp_dbm": 81.18, "side_lobe_ratio": 0.045},
        },
        "grid": {"spacing_m": 1.25, "coarse_spacing_m": 10, "threshold_db": 5},
        "tracer": {"max_reflections": 5, "max_diffractions": 2, "beam_paths": 5},
        "load": {"min_users": 18, "max_users": 45},
        "walking": {"speed_km_per_h": 5, "averaging_s": 360, "street_entry_probability": 0.1},
        "monte_carlo": {"half_width_v_per_m": 0.005},
        "search": {"simplex_points": 8, "tolerance_m": 1},
        "antenna": {"rows": 8, "columns": 8, "spacing_wavelengths": 0.5},
    }
    for table, wanted in expected.items():
        assert {key: values[table][key] for key in wanted} == wanted
    assert values["interferers"][0]["eirp_dbm"] == pytest.approx(53.0103 + 15)


def test_the_demo_is_the_reference_scenario():
    reference = read_scenario(shared_file("scenarios/ateneum.toml"))
    assert Path(reference.city).is_file()
    assert quietcell.demo_scenario().replace(city=reference.city) == reference


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("cp1252"),
        CLEAN.replace("\n", " \r\n\r\n").encode(),
        CLEAN.replace("[site]", "[Site]").replace("height_m", "Height-M").encode(),
        CLEAN.replace("nelder-mead", " Nelder-Mead").encode(),
        CLEAN.replace("way/1", "https://www.openstreetmap.org/way/1#map=19/60/24").encode(),
    ],
)
def test_files_as_saved_and_typed(tmp_path, content):
    (tmp_path / "a.toml").write_bytes(content)
    assert read_scenario(tmp_path / "a.toml") == Scenario.from_toml(CLEAN)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("hieght_m = 30", "site.hieght_m: unknown key; did you mean height_m?"),
        ("height = 30", "did you mean height_m?"),
        ("size_m = [9, 9]", "it belongs under [area]"),
        ("seed = 1", "it belongs at the top"),
        ("[netwrok]", "did you mean network?"),
        ("height_m = 30\nmast_m = 5", "not both"),
        ("height_m = 30,5", "Write decimals with a point"),
        ("height_m = [30, 20]", "from low to high"),
        ("height_m = '30'", "without quotes"),
        ("height_m = nan", "site.height_m: must be between"),
        ("height_m = true", "cannot be true or false"),
        ("near = [1, 1]", "either building or near"),
        ("[network]\nrequired_coverage = 99", "at most 1, not 99 (it is a share: 1 is 100%)"),
        ("[network]\nfrequency_mhz = 3.5", "network.frequency_mhz: must be at least 100"),
        ("[area]\nsize_m = [220,5, 220,5]", "must be two numbers"),
        ("[area]\nsize_m = 1e6", "between 5 and 5000"),
        ("[load]\nmin_users = 50", "at most max_users"),
        ("[load]\nmax_users = 1000000000", "load.max_users: must be at most"),
        ("[tracer]\nmax_reflections = 99", "tracer.max_reflections: must be at most"),
        ("[interferers]\noffset_m = [1, 1]", "double brackets"),
        ("[[interferers]]\nheight_m = 9", "interferers[1]: give either offset_m or position"),
        ("[[interferers]]\nposition = [-33.9, 151.2]", "swapped"),
        ("[search]\nmethod = 'best'", "'multi-start'"),
    ],
)
def test_a_mistake_is_named(lines, message):
    with pytest.raises(InputError, match=re.escape(message)):
        Scenario.from_toml(LEAST + lines)


def test_a_name_from_a_web_page_can_be_typed_again():
    assert Scenario.from_toml('name = "Cafe\u0301\xa0Ekberg"\n' + LEAST).name == "Café Ekberg"


def test_paths_start_from_the_scenarios_folder(tmp_path):
    (tmp_path / "maps").mkdir()
    (tmp_path / "maps" / "town.osm").touch()
    (tmp_path / "east side.toml").write_text(LEAST.replace('"town"', r"'maps\town.osm'"))
    scenario = read_scenario(tmp_path / "east side.toml")
    assert (scenario.name, scenario.city) == ("east side", str(tmp_path / "maps" / "town.osm"))


leaves = st.one_of(
    st.booleans(), st.integers(), st.floats(), st.text(max_size=8), st.floats(0, 40), st.dates()
)
values = st.recursive(
    leaves,
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner, max_size=2)
    ),
    max_leaves=4,
)


@settings(max_examples=200, derandomize=True, deadline=None)
@given(st.sampled_from(list(key_paths(Scenario))), values)
def test_any_value_is_refused_clearly_or_survives_being_written(path, value):
    for key in reversed(path[1:]):
        value = (
            [{key: value}] if path[path.index(key) - 1] in ("interferers", "caps") else {key: value}
        )
    with suppress(ScenarioError):
        scenario = Scenario.from_toml(LEAST).replace(**{path[0]: value})
        assert_survives(scenario)


def assert_survives(scenario):
    try:
        copies = [Scenario.from_toml(scenario.to_toml(defaults=every)) for every in (False, True)]
    except InputError as error:
        pytest.fail(str(error))
    assert copies == [scenario, scenario]


def test_the_references_examples_are_valid():
    page = (Path(__file__).parents[3] / "docs" / "scenario.md").read_text(encoding="utf-8")
    for example in re.findall(r"```toml\n(.*?)```", page, re.DOTALL):
        Scenario.from_toml(example if "[site]" in example else LEAST + example)


def test_a_key_that_would_not_reach_its_stage_is_an_error():
    class Forgetful(Section):
        min_users: int = 3

    class Renamed(Section):
        fewest: int = setting_of(Load, "min_users", "Under another name")

    with pytest.raises(TypeError, match="min_users"):
        configure(Load, Forgetful())
    assert configure(Load, Renamed(fewest=3)).min_users == 3


def test_a_preset_sets_defaults_which_any_key_overrides():
    paper = Scenario.from_toml(LEAST)
    planning = Scenario.from_toml('preset = "planning"\n' + LEAST)
    assert (paper.preset, paper.limits.enforce, planning.limits.enforce) == ("paper", False, True)
    assert paper.replace(preset="planning") == planning
    assert planning.replace(preset="paper") == paper
    assert "enforce" not in planning.to_toml()

    lenient = planning.replace(limits={"enforce": False})
    for defaults in (False, True):
        assert not Scenario.from_toml(lenient.to_toml(defaults=defaults)).limits.enforce
