"""The form for a new study, the ranking of roofs, several masts and schedules, in a browser."""

import re

import psycopg
import pytest
import shapely
from playwright.sync_api import expect

import quietcell
from quietcell.planning.locating import area_of
from quietcell.present import words
from quietcell.present.verdict import verdict
from tests.dashboard import riverside
from tests.dashboard.tasks.steps import (
    click_town,
    open_page,
    run_shown,
    upload,
    wait_for_layer,
    write_pattern,
)
from tests.platform.maps.made_maps import PROJECTION, at
from tests.waiting import wait_until


def off_m(position, x, y):
    return at(x, y).distance(shapely.Point(PROJECTION.to_metres(*position)))


def test_a_study_from_an_empty_form(visitor, town, site, tmp_path):
    page, main = visitor.page, open_page(visitor, "/new")
    visitor.press("Start the run")
    expect(page.locator("#start-error")).to_contain_text("Pick a roof")
    click_town(visitor, "picker", 23, 0)
    expect(page.locator("#roofs-chosen")).to_contain_text(riverside.SCHOOL)
    expect(page.locator("#start-error")).to_be_empty()

    page.get_by_text("Place an interferer").click()
    click_town(visitor, "picker", -60, -60)
    wait_for_layer(visitor, "picker", "Interferer")
    page.get_by_text("Pick a roof", exact=True).click()
    click_town(visitor, "picker", 0, 0)
    expect(page.locator("#roofs-chosen")).to_contain_text(riverside.HALL)

    coverage = visitor.enter("Required coverage", 120)
    expect(main).to_contain_text("at most 100%")
    visitor.press("Start the run")
    expect(page.locator("#start-error")).to_contain_text("marked in red")
    visitor.enter("Required coverage", 98)
    expect(coverage).not_to_have_attribute("aria-invalid", "true")
    expect(page.locator("#start-error")).to_be_empty()

    enforce = page.get_by_role("switch", name="Keep to the limit")
    expect(enforce).to_be_checked()
    visitor.choose("Model", "As published: one draw of the fading")
    expect(enforce).not_to_be_checked()
    visitor.choose("Model", "For planning: typical levels, with a range")
    expect(enforce).to_be_checked()

    page.get_by_text("Advanced settings").click()
    page.get_by_text("Antenna", exact=True).click()
    upload(visitor, "Pattern file", write_pattern(tmp_path / "panel.msi"))
    expect(main).to_contain_text("61° across, 11° up and down")
    expect(main).to_contain_text("Its own downtilt: 6°")
    expect(page.get_by_label("Rows", exact=True)).to_have_value("1")
    visitor.enter("East to west", "60,5")
    visitor.enter("EIRP", 30)
    visitor.check_page()

    # A run waits for as long as it cannot look up what has been traced before.
    with psycopg.connect(site.database) as connection:
        connection.execute("LOCK quietcell.field_map")
        visitor.press("Start the run")
        asked = quietcell.run_scenario(run_shown(visitor))
        visitor.press("Cancel the run")
        expect(page.locator("h1")).to_contain_text("was cancelled")
    [interferer] = asked.interferers
    assert off_m(interferer.position, -60, -60) < 1.5
    assert off_m(asked.area.centre, 0, 0) < 0.1
    assert (asked.antenna.element.name, asked.antenna.element.peak_gain_dbi) == ("Panel", 15)
    assert asked == quietcell.Scenario(
        name=asked.name,
        city=town,
        preset="planning",
        site={"building": "way/5"},
        area={"centre": asked.area.centre, "size_m": (60.5, 220)},
        antenna={"element": asked.antenna.element, "rows": 1, "columns": 1},
        interferers=[{"position": interferer.position, "eirp_dbm": 30}],
        network={"required_coverage": 0.98},
    )


def test_from_a_drawn_area_to_ranked_roofs_and_two_masts(visitor, town, hall_run):
    page, main = visitor.page, visitor.page.locator("main")
    quick = hall_run.scenario.replace(name="block", city=town, search={"draws": 0})
    quietcell.cancel_run(first := quietcell.queue_run(quick))
    page.goto(f"/new?from={first}&roof=any")
    visitor.press("Draw the area")
    expect(page.get_by_role("button", name="Finish")).to_be_visible()
    corners = [(-30, -25), (30, -25), (30, 30), (-30, 30)]
    for corner in corners:
        click_town(visitor, "picker", *corner)
    visitor.press("Finish")
    expect(page.locator("#area-told")).to_contain_text("As drawn: 0.3")
    visitor.press("Start the run")
    ranked_id = run_shown(visitor)
    expect(main).to_contain_text("Of 2 roofs")
    expect(main).to_contain_text("Left out, school")
    wait_for_layer(visitor, "roofs", "More exposure than the best")
    visitor.check_page()
    ranked = quietcell.load_run(ranked_id)
    drawn = shapely.Polygon([at(*corner) for corner in corners])
    assert area_of(ranked.scenario, ranked.city)[1].hausdorff_distance(drawn) < 1.5
    # It was given as an offset from the hall, and the area's middle is no longer there.
    places_m = [run.network.neighbours[0].mast.position_m for run in (ranked, hall_run)]
    assert places_m[0] == pytest.approx(places_m[1], abs=0.011)

    visitor.follow("Rule out")
    best = ranked.ranking.roofs[0]
    expect(page.locator("#roofs-chosen")).to_contain_text("Ruled out")
    visitor.press(f"Remove {best.label[0].upper()}{best.label[1:]}")
    expect(page.locator("#roofs-chosen")).not_to_contain_text("Ruled out")
    visitor.enter("Number of masts", 2)
    visitor.press("Start the run")
    run_id = run_shown(visitor)
    expect(main).to_contain_text("What each mast gains")
    result = quietcell.run_info(run_id).result
    assert [one.masts for one in result.mast_gains] == [1, 2]
    expect(main).to_contain_text(words.mast_gains(result)[1:])
    visitor.plot("mast-gains")
    visitor.check_page()


def test_a_schedule_is_added_leads_with_its_verdict_and_goes(visitor, hall_run):
    page, cards = visitor.page, visitor.page.locator("#schedules")
    page.goto("/schedules")
    visitor.enter("At", "25:00")
    visitor.press("Add the schedule")
    expect(page.locator("#schedule-error")).to_contain_text("hours and minutes")
    visitor.enter("At", "4:30 pm")
    expect(page.locator("#schedule-error")).to_be_empty()
    visitor.press("Add the schedule")
    expect(cards).to_contain_text("Every Monday at 16:30 (Europe/Helsinki)")
    [schedule] = quietcell.list_schedules()
    tick = (
        "INSERT INTO quietcell.schedule_tick (schedule_id, due_at, run_id) VALUES (%s, now(), %s)"
    )
    quietcell.sql(tick, [schedule.schedule_id, hall_run.run_id])
    visitor.press("Pause")
    expect(cards).to_contain_text("Paused")
    found = verdict(hall_run.result)
    expect(cards.locator("tbody")).to_contain_text(re.compile(f"{found.label}.*{found.reading}"))
    cards.get_by_text("Remove", exact=True).click()
    visitor.check_page()
    quietcell.sql("DELETE FROM quietcell.schedule_tick WHERE run_id = %s", [hall_run.run_id])
    quietcell.resume_schedule(schedule.schedule_id)
    expect(cards).to_contain_text("It has not run yet")
    if not page.get_by_role("button", name="Yes, remove it").is_visible():
        cards.get_by_text("Remove", exact=True).click()
    visitor.press("Yes, remove it")
    wait_until(lambda: not quietcell.list_schedules())
