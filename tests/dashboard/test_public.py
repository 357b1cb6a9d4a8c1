"""The residents' view: it answers in plain words, and can change nothing."""

import subprocess
import sys

import pytest
from playwright.sync_api import expect

import quietcell
from quietcell.present import words
from quietcell_dashboard import public, spots
from tests.browsing import Visitor
from tests.dashboard import riverside
from tests.dashboard.serving import serving
from tests.dashboard.tasks.steps import click_town
from tests.platform.maps.made_maps import at, lonlat


@pytest.fixture
def client(hall_run):
    return public.create_site([hall_run.run_id]).test_client()


def test_a_resident_looks_up_an_address(browser, hall_run):
    with serving("--public", str(hall_run.run_id)) as address:
        visitor = Visitor(browser, address)
        page, answer = visitor.page, visitor.page.locator("#answer")
        page.goto("/")
        page.get_by_label("Your address").fill("mill lane 7")
        visitor.press("Look up")
        expect(answer.locator("h2")).to_have_text(f"{riverside.HALL}, Mill Lane 7")
        [worst, *_] = spots.floors(hall_run, "way/5")
        expect(answer).to_contain_text(f"the prediction is {words.rough_field(worst.e_v_per_m)}")
        expect(answer).to_contain_text(spots.likely_range(hall_run, worst.e_v_per_m))
        click_town(visitor, "map", 23, 0)
        expect(answer.locator("h2")).to_have_text(riverside.SCHOOL)
        visitor.check_page()
        assert visitor.complaints == []
        visitor.context.close()


def test_where_nothing_was_calculated_it_says_so_and_traces_nothing(client):
    stored = quietcell.sql("SELECT count(*) FROM quietcell.field_map").rows
    reply = client.get("/", query_string={"at": "{},{}".format(*at(-50, -18).coords[0])})
    assert "does not mean that it gets no exposure" in reply.text
    assert "Not found" in client.get("/?q=<b>elsewhere").text
    assert "<b>elsewhere" not in client.get("/?q=<b>elsewhere").text
    assert quietcell.sql("SELECT count(*) FROM quietcell.field_map").rows == stored
    assert not quietcell.list_jobs()


@pytest.mark.parametrize("method", ["POST", "PUT", "DELETE", "PATCH"])
@pytest.mark.parametrize("path", ["/", "/_dash-update-component", "/uploads/" + "0" * 32])
def test_nothing_but_reading_is_allowed(client, method, path):
    assert client.open(path, method=method).status_code == 405


def test_only_the_published_runs_can_be_reached(client, hall_run):
    draft = quietcell.evaluate(hall_run.scenario.replace(name="draft"), at=lonlat(0, 0)).run_id
    hidden = (f"/?run={draft}", f"/map/index?run={draft}", "/map/index?city=riverside", "/new")
    codes = {client.get(path).status_code for path in (*hidden, f"/runs/{draft}/report")}
    both = public.create_site([hall_run.run_id, draft]).test_client()
    chosen, either = (both.get(f"/?q=Mill+Lane+7{more}").text for more in (f"&run={draft}", ""))
    quietcell.delete_run(draft)
    assert codes == {404}
    assert "the prediction is" in chosen
    assert "Which do you mean?" in either
    assert both.get(f"/?run={draft}").status_code == 404


def test_the_database_itself_refuses_that_process_a_change(hall_run):
    program = (
        "import quietcell, quietcell_dashboard.public as public; public.forbid_writes();"
        f" quietcell.delete_run({hall_run.run_id})"
    )
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert "read-only transaction" in done.stderr
    assert quietcell.run_info(hall_run.run_id).status == "finished"
