"""The report as a file, opened in a real browser with no network."""

import pytest
from playwright.sync_api import expect

import quietcell
from quietcell.model.measured_error import MEASURED_ERROR
from quietcell.present import words
from tests.browsing import Visitor, chromium, needs_chromium
from tests.platform import made_runs
from tests.platform.maps.made_maps import lonlat

pytestmark = needs_chromium


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    with chromium() as browser:

        def opened(run, **window):
            path = tmp_path_factory.mktemp("report") / "report.html"
            path.write_text(quietcell.report_html(run), encoding="utf-8")
            reader = Visitor(browser, path.as_uri(), offline=True, **window)
            reader.page.goto(path.as_uri())
            expect(reader.page.locator("body.drawn")).to_be_visible()
            return reader

        yield opened


@pytest.fixture(scope="module")
def reader(read):
    return read(made_runs.optimised())


def test_it_needs_nothing_but_itself_and_draws_every_figure(reader):
    for name in ("exposure", "sinr", "buildings", "cdf", "cost", "candidates", "convergence"):
        assert reader.trace_names(name)
    assert {"Mast", "Roof", "Interferer", "5 sample walks"} <= set(reader.trace_names("exposure"))
    expect(reader.plot("exposure")).to_contain_text("OpenStreetMap contributors")
    assert reader.complaints == []


def test_it_states_the_answer_its_error_and_its_assumptions(reader):
    run, text = made_runs.optimised(), reader.page.inner_text("article")
    result = run.result
    for fact in (
        f"{result.eirp_dbm:.2f} dBm",
        f"{result.mean_exposure_dbuv_per_m:.1f} dBµV/m",
        f"{result.lat:.6f}° N",
        MEASURED_ERROR.sentence,
        words.DISCLAIMER,
        *run.notes,
        *result.warnings,
    ):
        assert fact in text


def test_a_breach_leads_and_says_what_to_do(read, tmp_path):
    scenario = made_runs.scenario_of(tmp_path, limits={"rule": "switzerland"})
    run = quietcell.evaluate(scenario, at=lonlat(2, 3), eirp_dbm=66, store=False)
    page, count = read(run).page, run.result.buildings_over_limit
    rows = page.locator("table", has_text="Worst facade").locator("tr", has_text="over:")

    expect(page.locator("header.over h1")).to_contain_text("Over the limit:")
    expect(page.locator(".notice").first).to_contain_text("Lower the EIRP to")
    assert rows.count() == count > 1
    assert f"{count} buildings are over" in page.inner_text("h1")
    assert f"at {count} of the buildings" in page.inner_text("article")


def test_its_settings_are_the_scenario(reader):
    settings = reader.page.text_content("details pre")
    assert quietcell.Scenario.from_toml(settings) == made_runs.optimised().scenario


def test_names_from_the_map_stay_text(reader):
    page = reader.page
    expect(page.locator("h1")).to_contain_text("Café <b>Süd</b>")
    expect(page.locator("table", has_text="Worst facade")).to_contain_text(made_runs.MARKUP)
    expect(reader.plot("floors")).to_contain_text(made_runs.MARKUP[:20])
    assert page.locator("img, h1 b").count() == 0
    assert reader.complaints == []


def test_the_scale_bar_stays_true_and_in_sight_after_a_zoom(reader):
    plot = reader.plot("exposure")
    plot.evaluate(
        "plot => { Plotly.relayout(plot, {'xaxis.range': [0, 12], 'yaxis.range': [0, 9]}) }"
    )
    expect(plot.locator(".annotation-text", has_text="2 m").first).to_have_text("2 m")
    bar = plot.evaluate("plot => plot.layout.shapes.find(shape => shape.name == 'scale bar')")
    west, east = plot.evaluate("plot => plot._fullLayout.xaxis.range")
    assert bar["x1"] - bar["x0"] == pytest.approx(2)
    assert west < bar["x0"] < bar["x1"] < east


def test_an_infeasible_run_says_so_first_and_fits_a_phone(read):
    reader = read(made_runs.bare_and_infeasible(), width=390)
    expect(reader.page.locator("h1")).to_contain_text("short of the 99% required")
    text = reader.page.inner_text("article")
    assert "Facades and roofs were not assessed" in text
    assert "How the place was found" not in text
    assert MEASURED_ERROR.sentence in text
    assert reader.overflow_px() <= 0
    assert reader.complaints == []
