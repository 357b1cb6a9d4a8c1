"""A finished run in a browser: its verdict, its places, its tabs, and another run beside it."""

import re

import pytest
import shapely
from playwright.sync_api import expect

import quietcell
from quietcell.present import ranges, words
from quietcell.present.verdict import verdict
from tests.dashboard import riverside
from tests.dashboard.tasks.steps import click_town, run_shown, wait_for_layer
from tests.platform.maps.made_maps import at, lonlat
from tests.waiting import wait_until


def forget(*run_ids):
    wait_until(lambda: not quietcell.list_jobs())
    for run_id in run_ids:
        quietcell.delete_run(run_id)


@pytest.fixture
def breach(hall_run):
    """Far over the limit at the school's windows, and far below it in the street's mean."""
    lax = hall_run.scenario.replace(name="loud", limits={"rule": "switzerland", "enforce": False})
    run = quietcell.evaluate(lax, at=lonlat(0, 0), eirp_dbm=66)
    yield run
    forget(*(info.run_id for info in quietcell.list_runs("loud")))


def test_the_answer_and_every_tab(visitor, hall_run):
    page, result = visitor.page, hall_run.result
    page.goto(f"/runs/{hall_run.run_id}")
    expect(page.locator("h1")).to_have_text(str(verdict(result)))
    for shown in (words.eirp(result), ranges.eirp_range(result), ranges.exposure_range(result)):
        expect(page.locator(".key-figures")).to_contain_text(shown)
    expect(visitor.map("map")).to_contain_text("OpenStreetMap contributors")
    visitor.check_page()

    tab = page.locator("#tab-content")
    for name, holds in {
        "Buildings": riverside.SCHOOL,
        "Charts": "Single walkers",
        "Heights": "guessed",
        "Assumptions": "Every setting",
        "What if": "Click the roof",
    }.items():
        page.get_by_role("tab", name=name).click()
        expect(tab).to_contain_text(holds)
        assert not visitor.faults()

    click_town(visitor, "what-if-roof", -14, 0)
    expect(page.locator("#what-if-error")).to_contain_text("beside the roof")
    click_town(visitor, "what-if-roof", -6, 4)
    expect(page.locator("#what-if")).to_contain_text("Difference map")
    other = quietcell.load_run(quietcell.list_runs("hall")[0].run_id)
    assert other.parent_run_id == hall_run.run_id
    assert at(-6, 4).distance(shapely.Point(other.outcome.mast.position_m[:2])) < 0.3
    expect(page.locator("#what-if")).to_contain_text(words.eirp(other.result))
    expect(page.locator("#what-if-error")).to_be_empty()

    page.get_by_role("tab", name="Baseline").click()
    visitor.press("Compare")
    expect(visitor.plot("path-loss")).to_contain_text("Exponent")
    promised = quietcell.load_comparison(hall_run.run_id).promised
    shown_dbm = map(float, re.findall(r"([\d.]+) dBm", page.locator("#baseline").inner_text()))
    assert pytest.approx(promised.eirp_dbm, abs=0.05) in shown_dbm
    forget(other.run_id)


def test_hidden_tabs_finish_loading_when_the_server_is_slow(visitor, hall_run):
    page, held = visitor.page, []
    loading = page.locator("#tab-content [data-dash-is-loading=true]")

    def hold_tabs(route):
        if "tab-panel" in route.request.post_data_json["output"]:
            held.append(route)
        else:
            route.continue_()

    page.route(re.compile("_dash-update-component"), hold_tabs)
    page.goto(f"/runs/{hall_run.run_id}")
    visitor.map("map")
    expect(loading).to_have_count(page.get_by_role("tab").count())
    wait_until(lambda: loading.count() and held)
    held[0].continue_()
    expect(page.locator("#tab-content")).to_contain_text("The answer")
    expect(loading).to_have_count(0)


def test_places_answer_for_themselves_and_files_come_by_keyboard(visitor, hall_run):
    page, panel = visitor.page, visitor.page.locator("#point")
    page.goto(f"/runs/{hall_run.run_id}")
    visitor.press("Most exposed spot")
    expect(panel.locator(".values")).to_contain_text(verdict(hall_run.result).reading)
    expect(panel.locator("#rays canvas").first).to_be_visible()

    field = page.get_by_label("Longitude and latitude")
    field.fill("nowhere")
    field.press("Enter")
    expect(field).to_have_attribute("aria-invalid", "true")
    lon, lat = lonlat(-50, -18)
    source = f"SELECT source FROM exposure_at({lon}, {lat}, 'hall')"
    assert quietcell.sql(source).rows == [("missing",)]
    field.fill(f"{lon}, {lat}")
    field.press("Enter")
    expect(panel).to_contain_text("On the ground")
    expect(field).not_to_have_attribute("aria-invalid", "true")
    assert quietcell.sql(source).rows == [("traced",)]
    value = quietcell.exposure(lon, lat, run_id=hall_run.run_id)
    expect(panel).to_contain_text(words.rough_field(value.e_v_per_m))
    expect(panel).to_contain_text("Direct line of sight")

    page.get_by_role("tab", name="3D").click()
    assert len(visitor.trace_names("scene")) > 3

    page.get_by_text("Download", exact=True).press("Enter")
    with page.expect_download() as download:
        page.get_by_role("link", name="Exposure as a table").press("Enter")
    assert len(download.value.path().read_text().splitlines()) == 1 + hall_run.result.cells


def test_a_breach_leads_wherever_its_run_is_shown(visitor, hall_run, breach):
    page, main, found = visitor.page, visitor.page.locator("main"), verdict(breach.result)
    assert breach.result.limit_ratio < 1 < breach.result.max_limit_ratio
    page.goto("/runs")
    row = page.locator("tr", has_text="loud")
    expect(row).to_contain_text(re.compile(f"Over the limit.*{found.reading}"))
    expect(row.locator(".good")).to_have_count(0)
    visitor.check_page()

    page.goto(f"/runs/{hall_run.run_id}/vs/{breach.run_id}")
    expect(page.locator("h1")).to_contain_text(f"Run {breach.run_id} is over the limit")
    wait_for_layer(visitor, "difference", f"Run {breach.run_id} minus Run {hall_run.run_id}")
    visitor.check_page()

    page.goto("/")
    expect(page.locator("h1 .bad")).to_have_text(f"Over the limit: {found.reading}")
    expect(main).to_contain_text(found.advice)
    rows = "SELECT count(DISTINCT osm_id) FROM facades WHERE run_id = %s AND limit_ratio > 1"
    [(count,)] = quietcell.sql(rows + " AND surface = 'facade'", [breach.run_id]).rows
    wait_for_layer(visitor, "map", f"Over the limit: {count} building")
    expect(page.locator(".lead")).to_contain_text(f"{count} building")
    click_town(visitor, "map", 23, 0)
    expect(page.locator("#point h2")).to_have_text(riverside.SCHOOL)
    expect(page.locator("#point .values")).to_contain_text("Over the limit")
    visitor.check_page()

    visitor.press("Search within the limit")
    expect(page.locator("h1")).to_contain_text("Within the limit")
    assert quietcell.run_info(run_shown(visitor)).result.max_limit_ratio <= 1
