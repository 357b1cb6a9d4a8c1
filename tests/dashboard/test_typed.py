"""What visitors type: settings, positions and times."""

import pytest

from quietcell import InputError, Scenario, ScenarioError
from quietcell_dashboard import positions, repeats
from quietcell_dashboard.pages.study import catalogue
from quietcell_dashboard.pages.study.settings import explained, filled_in, look_up
from tests.platform.maps.made_maps import small_town

BARE = {"city": "any", "site": {"building": "way/1"}}
SETTINGS = {setting.key: setting for setting in catalogue.all_settings(BARE)}


def scenario_of(typed, draft=BARE):
    return Scenario.from_dict(filled_in(draft, catalogue.all_settings(draft), typed))


@pytest.mark.usefixtures("module_database")
@pytest.mark.parametrize(
    "changes",
    [
        {},
        {
            "seed": 2**63 - 1,
            "site": {"mast_m": [3, 8.5], "azimuth_deg": [-30, -10], "tilt_deg": -2},
            "antenna": {"sectors_deg": [0, -120, 120]},
            "area": {"size_m": [1234.5, 80], "water": True},
            "network": {"required_coverage": 0.575},
            "monte_carlo": {"half_width_v_per_m": 1e-6},
            "interferers": [{"position": [-122.4194155, 37.7749295]}, {"offset_m": [-5, 0]}],
        },
    ],
)
def test_a_form_that_is_left_alone_gives_the_scenario_that_it_shows(changes):
    scenario = Scenario.from_dict(BARE).replace(**changes)
    draft, typed = scenario.to_dict(), {}
    for setting in catalogue.all_settings(draft):
        field = setting.field(draft)
        typed[setting.key] = field.checked if setting.is_switch else field.value
    assert scenario_of(typed, draft) == scenario


@pytest.mark.parametrize(
    ("key", "text", "value"),
    [
        ("grid.spacing_m", "2,5", 2.5),
        ("grid.spacing_m", " 2.5 m ", 2.5),
        ("grid.spacing_m", "0,125", 0.125),
        ("grid.spacing_m", "", 1.25),
        ("network.frequency_mhz", "3 600 mhz", 3600),
        ("network.noise_dbm", "−９０", -90),
        ("network.required_coverage", "99,5 %", 0.995),
        ("site.mast_m", "3 to 8", [3, 8]),
        ("site.mast_m", "3-8,5 m", [3, 8.5]),
        ("site.tilt_deg", "-5 to -2", [-5, -2]),
        ("site.tilt_deg", "-5 -2", [-5, -2]),
        ("site.tilt_deg", "2 – 5°", [2, 5]),
        ("antenna.sectors_deg", "0, 120, 240", [0, 120, 240]),
        ("antenna.sectors_deg", "0 -120 120", [0, -120, 120]),
        ("antenna.sectors_deg", "90", [90]),
    ],
)
def test_numbers_as_people_type_them(key, text, value):
    assert look_up(scenario_of({key: text}).to_dict(), SETTINGS[key].path) == value


@pytest.mark.parametrize(
    ("key", "text", "told"),
    [
        ("existing_sites.radius_m", "1,500", "such as 1500 or 2.5"),
        ("network.max_eirp_dbm", "200 W", "a number"),
        ("network.required_coverage", "120", "at most 100%"),
        ("area.size_m.0", "wide", "number"),
        ("area.size_m.1", "2", "between 5 and"),
        ("antenna.rows", "2.5", "whole number"),
        ("antenna.sectors_deg", "0,120,240", "0; 120"),
        ("site.mast_m", "8 to 3", "8 to 3"),
        ("grid.spacing_m", "20", "“Coarse grid” must be at least “Fine grid”"),
    ],
)
def test_a_mistake_is_explained_beside_its_field(key, text, told):
    settings = list(SETTINGS.values())
    draft = filled_in(BARE, settings, {key: text})
    with pytest.raises(ScenarioError) as refusal:
        Scenario.from_dict(draft)
    errors, elsewhere = explained(settings, draft, refusal.value.problems)
    assert told in errors[key]
    assert not elsewhere


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    return small_town().read(tmp_path_factory.mktemp("town"))


@pytest.mark.parametrize(
    "text", ["8.4, 49.0", "49.0,8.4", "49.000000° N, 8.400000° E", "8,4; 49,0", " (8.4 49) "]
)
def test_a_position_in_either_order(town, text):
    assert positions.read(text, near=town) == (8.4, 49.0)


@pytest.mark.parametrize(
    ("text", "told"),
    [("", "such as"), ("8.4", "such as"), ("nan, nan", "such as"), ("49 N, 8.4 W", "20 km")],
)
def test_what_is_no_position_on_the_map_is_refused(town, text, told):
    with pytest.raises(InputError, match=told):
        positions.read(text, near=town)


@pytest.mark.parametrize(
    ("repeat", "time", "cron", "told"),
    [
        ("hour", "", "0 * * * *", "Every hour"),
        ("day", "12 am", "0 0 * * *", "Every day at 00:00"),
        ("week", "4.30 PM", "30 16 * * sun", "Every Sunday at 16:30"),
        ("month", "3", "0 3 28 * *", "On day 28 of every month at 03:00"),
    ],
)
def test_a_repeat_to_cron_and_back(repeat, time, cron, told):
    assert repeats.to_cron(repeat, weekday="sun", day="28", time=time) == cron
    assert repeats.in_words(cron) == told


@pytest.mark.parametrize("time", ["", "24:00", "3:60", "13 pm"])
def test_a_time_that_does_not_exist_is_refused(time):
    with pytest.raises(InputError, match="hours and minutes"):
        repeats.to_cron("day", time=time)
