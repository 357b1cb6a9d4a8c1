"""A planner's way from an empty database to a report: real Chromium, PostGIS and worker."""

import re

import psycopg
import pytest
import shapely
from playwright.sync_api import expect

import quietcell
from quietcell.present import figures, words
from quietcell_dashboard.figures import picker
from tests.browsing import Visitor, chromium, needs_chromium
from tests.dashboard import riverside
from tests.dashboard.serving import serving
from tests.platform.maps.fake_osm_server import fake_osm_server, nominatim_reply, overpass_reply
from tests.platform.maps.made_maps import at, lonlat, small_town
from tests.waiting import wait_until

pytestmark = needs_chromium


@pytest.fixture
def visitor(database):
    with fake_osm_server() as osm, serving(env=osm.environment) as address, chromium() as browser:
        outline = shapely.box(*lonlat(-50, -50), *lonlat(120, 120)).__geo_interface__
        osm.replies["/search"] = [nominatim_reply(outline, *lonlat(30, 30))]
        osm.replies["/api/interpreter"] = [overpass_reply(small_town().sorted_elements())]
        visitor = Visitor(browser, address)
        yield visitor
        print(visitor.complaints, visitor.page.inner_text("body"))  # Shown if a step has failed.


def test_from_an_empty_database_to_a_report(visitor, database, tmp_path):
    """One test, since each step needs what the last one made, and loading the page costs most."""
    add_cities(visitor, tmp_path)
    fill_in_the_form(visitor)
    run = start_cancel_and_run_again(visitor, database)
    read_the_answer(visitor, run)
    look_at_points(visitor, run)
    compare_with_the_formula(visitor, run)
    other = try_another_spot(visitor, run)
    take_the_files(visitor, run)
    adjust_the_study(visitor)
    see_two_runs_side_by_side(visitor, run, other)
    keep_a_schedule(visitor)
    assert visitor.complaints == []


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def follow(page, name):
    page.get_by_role("link", name=name, exact=True).first.click()


def enter(page, label, text):
    field = page.get_by_label(label, exact=True)
    field.fill(str(text))
    field.blur()
    return field


def choose(page, label, option):
    page.get_by_label(label, exact=True).and_(page.locator("input")).click()
    page.get_by_role("option", name=option, exact=True).click()


def wait_for_trace(visitor, plot, name):
    wait_until(lambda: name in visitor.trace_names(plot))


def click_town(visitor, plot, origin_m, x, y):
    visitor.click_map(plot, at(x, y).x - origin_m[0], at(x, y).y - origin_m[1])


def fits_a_phone(visitor):
    page = visitor.page
    page.set_viewport_size({"width": 390, "height": 844})
    wait_until(lambda: visitor.overflow_px() <= 0)
    page.set_viewport_size({"width": 1440, "height": 900})


def add_cities(visitor, folder):
    page = visitor.page
    page.goto("/")
    expect(page.get_by_role("button", name="Run the demo")).to_be_visible()
    follow(page, "Plan your own site")
    message, upload = page.locator("#city-message"), page.locator("#upload input")

    page.get_by_label("Or name a place").fill("Smalltown, Nowhere")
    press(page, "Download")
    expect(message).to_contain_text("smalltown: 3 buildings")

    whole = riverside.write_map(folder)
    cut = {"name": "cut <i>.osm", "mimeType": "text/xml", "buffer": whole.read_bytes()[:400]}
    upload.set_input_files(cut)
    expect(message).to_contain_text(re.compile("not imported.*cut <i>.osm", re.IGNORECASE))

    upload.set_input_files(whole)
    expect(message).to_contain_text("riverside: 5 buildings")
    assert {city.name for city in quietcell.list_cities()} == {"riverside", "smalltown"}


def fill_in_the_form(visitor):
    page, origin_m = visitor.page, picker.origin_m(quietcell.load_city("riverside"))
    press(page, "Start the run")
    expect(page.locator("#start-error")).to_contain_text("Pick a roof")
    plot = visitor.plot("picker")
    wait_until(lambda: "Hall" in plot.evaluate("plot => String(plot.data.map(one => one.text))"))
    click_town(visitor, "picker", origin_m, 0, 0)
    expect(page.locator("#page")).to_contain_text(riverside.HALL)
    wait_for_trace(visitor, "picker", "Area to cover")

    page.get_by_text("Place an interferer").click()
    click_town(visitor, "picker", origin_m, -60, -60)
    wait_for_trace(visitor, "picker", "Interferer")

    coverage = enter(page, "Required coverage", 120)
    expect(coverage).to_have_attribute("aria-invalid", "true")
    expect(page.get_by_text(re.compile("at most 100%"))).to_be_visible()
    page.get_by_text("Advanced settings").click()
    page.get_by_text("Search and grid").click()
    page.get_by_role("switch", name="Sensitivity").press("Space")
    page.get_by_text("Pedestrians", exact=True).click()
    choose(page, "Method", "Nelder-Mead, as published")
    for label, value in {
        "Required coverage": 98,
        "East to west": 60,
        "North to south": 60,
        "EIRP": 30,
        "Fine grid": "2,5",
        "Averaging time": 30,
        "Name of the study": "hall",
    }.items():
        enter(page, label, value)
    expect(coverage).not_to_have_attribute("aria-invalid", "true")


def start_cancel_and_run_again(visitor, database):
    page = visitor.page
    # A run waits for as long as it cannot look up what has been traced before.
    with psycopg.connect(database) as connection:
        connection.execute("LOCK quietcell.field_map")
        press(page, "Start the run")
        expect(page.locator("h1")).to_have_text("Working on hall")
        page.reload()
        expect(page.get_by_role("progressbar")).to_be_attached()
        press(page, "Cancel the run")
        expect(page.locator("h1")).to_have_text("The run of hall was cancelled")
    press(page, "Run it again")
    expect(page.locator("h1")).to_contain_text(f"A mast on {riverside.HALL} covers")
    run = quietcell.load_run(int(page.url.rpartition("/runs/")[2]))
    asked = run.scenario
    assert (asked.area.size_m, asked.grid.spacing_m) == ((60, 60), 2.5)
    assert (asked.network.required_coverage, asked.search.method) == (0.98, "nelder-mead")
    [interferer] = asked.interferers
    assert interferer.eirp_dbm == 30
    assert interferer.offset_m == pytest.approx((-60, -60), abs=2)
    return run


def read_the_answer(visitor, run):
    page, result = visitor.page, run.result
    figures_shown = page.locator(".key-figures")
    expect(figures_shown).to_contain_text(f"{result.eirp_dbm:.2f} dBm")
    expect(figures_shown).to_contain_text(words.field(result.mean_exposure_v_per_m))
    expect(visitor.plot("map")).to_contain_text("OpenStreetMap contributors")
    assert {"Mast", "Roof", "Interferer", "5 sample walks"} <= set(visitor.trace_names("map"))
    for layer, shown in {
        "SINR": "SINR (dB)",
        "Coverage gaps": "Not covered",
        "Grid samples": "Coarse grid",
        "Facades and roofs": "Rank",
    }.items():
        page.locator("#layer").get_by_text(layer, exact=True).click()
        expect(visitor.plot("map")).to_contain_text(shown)
    expect(visitor.plot("cdfs")).to_contain_text("Single walkers")
    for chart in ("coverage-cost", "candidates", "convergence"):
        assert visitor.trace_names(chart)
    page.get_by_role("tab", name="Buildings").click()
    expect(page.locator("#tab-content table").first).to_contain_text(riverside.SCHOOL)
    expect(visitor.plot("floors")).to_contain_text(riverside.SCHOOL[:20])


def look_at_points(visitor, run):
    page, panel = visitor.page, visitor.page.locator("#point")
    click_town(visitor, "map", figures.origin_m(run), 23, 0)
    expect(panel).to_contain_text("Indoors")

    lon, lat = lonlat(-50, -18)
    source = f"SELECT source FROM exposure_at({lon}, {lat}, 'hall')"
    assert quietcell.sql(source).rows == [("missing",)]
    page.get_by_label("Longitude and latitude").fill(f"{lon}, {lat}")
    page.keyboard.press("Enter")
    expect(panel).to_contain_text("Direct line of sight")
    assert quietcell.sql(source).rows == [("traced",)]
    value = quietcell.exposure(lon, lat, run_id=run.run_id)
    expect(panel).to_contain_text(words.field(value.e_v_per_m))
    expect(panel.locator("#rays canvas").first).to_be_visible()


def compare_with_the_formula(visitor, run):
    visitor.page.get_by_role("tab", name="Baseline").click()
    press(visitor.page, "Compare")
    expect(visitor.plot("path-loss")).to_contain_text("Exponent")
    promised = quietcell.load_comparison(run.run_id).promised
    expect(visitor.page.locator("#baseline")).to_contain_text(f"{promised.eirp_dbm:.2f} dBm")


def try_another_spot(visitor, run):
    page, origin_m = visitor.page, figures.origin_m(run)
    page.get_by_role("tab", name="What if").click()
    click_town(visitor, "what-if-roof", origin_m, -14, 0)
    expect(page.locator("#what-if-error")).to_contain_text("beside the roof")
    click_town(visitor, "what-if-roof", origin_m, -6, 4)
    expect(page.locator("#what-if h2")).to_contain_text("The new spot")
    other = quietcell.load_run(quietcell.list_runs()[0].run_id)
    assert other.parent_run_id == run.run_id
    assert at(-6, 4).distance(shapely.Point(other.outcome.mast.position_m[:2])) < 0.3
    expect(page.locator("#what-if")).to_contain_text(f"{other.result.eirp_dbm:.2f} dBm")
    fits_a_phone(visitor)
    return other


def take_the_files(visitor, run):
    page = visitor.page
    press(page, "Download")
    with page.expect_download() as download:
        page.get_by_role("link", name="Exposure as a table").click()
    assert len(download.value.path().read_text().splitlines()) == 1 + run.result.cells
    with visitor.context.expect_page() as opened:
        follow(page, "Report")
    expect(opened.value.locator("body.drawn h1")).to_have_text(words.headline(run))
    opened.value.close()


def adjust_the_study(visitor):
    page = visitor.page
    follow(page, "Adjust")
    expect(page.get_by_label("Fine grid")).to_have_value("2.5")
    wait_for_trace(visitor, "picker", "Interferer")
    press(page, "Remove interferer 1")
    wait_until(lambda: "Interferer" not in visitor.trace_names("picker"))
    beneath_the_roof = enter(page, "Above the ground", 3)
    press(page, "Start the run")
    expect(page.locator("#start-error")).to_contain_text("marked in red")
    expect(beneath_the_roof).to_have_attribute("aria-invalid", "true")
    fits_a_phone(visitor)


def see_two_runs_side_by_side(visitor, run, other):
    page = visitor.page
    follow(page, "Runs")
    expect(page.locator("#history .status")).to_have_text(["Finished", "Finished", "Cancelled"])
    fits_a_phone(visitor)
    press(page, "Side by side")
    expect(visitor.plot("difference")).to_contain_text(f"Run {other.run_id} minus Run {run.run_id}")
    assert len(visitor.trace_names("overlaid-cdfs")) == 6
    assert page.url.endswith(f"/runs/{run.run_id}/vs/{other.run_id}")


def keep_a_schedule(visitor):
    page, cards = visitor.page, visitor.page.locator("#schedules")
    follow(page, "Schedules")
    enter(page, "At", "25:00")
    press(page, "Add the schedule")
    expect(page.locator("#schedule-error")).to_contain_text("hours and minutes")
    enter(page, "At", "4:30 pm")
    press(page, "Add the schedule")
    expect(cards).to_contain_text("Every Monday at 16:30 (Europe/Helsinki)")
    press(page, "Pause")
    expect(cards).to_contain_text("Paused")
    assert [schedule.paused for schedule in quietcell.list_schedules()] == [True]
    fits_a_phone(visitor)
    press(page, "Remove")
    press(page, "Yes, remove it")
    expect(cards).to_contain_text("No schedules yet")
    assert not quietcell.list_schedules()
