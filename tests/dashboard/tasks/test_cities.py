"""Adding, correcting and deleting a city, and all that is uploaded for it, in a browser."""

import io
import math

import numpy as np
import pypdf
import pytest
import rasterio
import shapely
from playwright.sync_api import expect

import quietcell
from quietcell.present import words
from quietcell.store.calibrations import list_calibrations, remove_calibration
from quietcell.store.sites import sites_near
from tests.dashboard import riverside
from tests.dashboard.tasks.steps import (
    click_town,
    open_page,
    run_shown,
    upload,
    wait_for_layer,
    write,
    write_pattern,
)
from tests.platform.maps.fake_osm_server import nominatim_reply, overpass_reply
from tests.platform.maps.ground.made_ground import geotiff, slope, within
from tests.platform.maps.made_maps import at, lonlat, small_town


def position(x, y):
    return "{},{}".format(*lonlat(x, y))


def top_at(city, x, y):
    [solid] = quietcell.load_city(city).near(at(x, y)).solids
    return solid


def downloaded(visitor, link):
    with visitor.page.expect_download() as download:
        visitor.follow(link)
    return download.value.path().read_bytes()


def test_cities_are_added_and_one_is_deleted_with_its_run(visitor, town, osm, tmp_path):
    outline = shapely.box(*lonlat(-50, -50), *lonlat(120, 120)).__geo_interface__
    osm.replies["/search"] = [nominatim_reply(outline, *lonlat(30, 30))]
    osm.replies["/api/interpreter"] = [overpass_reply(small_town().sorted_elements())]
    page, main = visitor.page, open_page(visitor, "/new")
    page.get_by_text("Add a city", exact=True).click()
    visitor.enter("Or name a place", "Smalltown, Nowhere")
    visitor.press("Download")
    expect(main).to_contain_text("smalltown: 3 buildings")
    expect(page.locator("#city")).to_have_value("smalltown (3 buildings)")

    visitor.follow("Cities")
    expect(page.locator("h1")).to_have_text("Cities")
    whole = riverside.write_map(tmp_path)
    (cut := tmp_path / "cut <i>.osm").write_bytes(whole.read_bytes()[:400])
    upload(visitor, "Upload a map", cut)
    expect(main.locator(".notice")).to_contain_text("cut <i>.osm")
    expect(main).not_to_contain_text("quietcell-upload")
    upload(visitor, "Upload a map", whole)
    card = page.locator("#cities .card", has_text="riverside-2")
    expect(card).to_contain_text("5 buildings")
    visitor.check_page()

    run_ids = [quietcell.queue_run(riverside.scenario("gone", city="riverside-2")) for _ in "ab"]
    for run_id in run_ids[::-1]:
        quietcell.cancel_run(run_id)
    card.get_by_role("link", name="Delete").click()
    expect(main).to_contain_text("2 runs, with all results")
    visitor.check_page()
    page.goto(f"/runs/{run_ids[0]}")
    page.get_by_text("More", exact=True).click()
    visitor.follow("Delete the run")
    expect(main).to_contain_text("1 other run of the study")
    assert len(quietcell.list_runs("gone")) == 2
    visitor.press("Delete the run")
    expect(page.locator("h1")).to_have_text("Runs")
    assert [run.run_id for run in quietcell.list_runs("gone")] == run_ids[1:]
    visitor.follow("Cities")
    card.get_by_role("link", name="Delete").click()
    visitor.press("Delete the city")
    expect(page.locator("h1")).to_have_text("Cities")
    assert "riverside-2" not in [city.name for city in quietcell.list_cities()]
    assert not quietcell.list_runs("gone")


def test_a_guessed_height_is_corrected_and_the_study_runs_again(visitor, town, hall_run, tmp_path):
    first = quietcell.optimize(hall_run.scenario.replace(name="guessed", city=town))
    page, main, guessed = visitor.page, visitor.page.locator("main"), top_at(town, -10, 20)
    page.goto(f"/runs/{first.run_id}")
    page.get_by_role("tab", name="Heights").click()
    visitor.follow("See and correct heights")
    wait_for_layer(visitor, "heights-map", "Matters most")
    click_town(visitor, "heights-map", -18, 20)
    expect(page.locator("#building")).to_contain_text("guessed from its storeys")
    visitor.enter("Height above the ground", 2000)
    visitor.press("Store the height")
    expect(main).to_contain_text("from 0.5 to 1,000 m")
    visitor.enter("Height above the ground", "21,5")
    expect(main).not_to_contain_text("from 0.5 to 1,000 m")
    visitor.press("Store the height")
    expect(page.locator("#building")).to_contain_text("21.5 m, as corrected")
    expect(page.locator("#height-lists")).to_contain_text("now 21.5 m")

    upload(visitor, "Table of heights", write(tmp_path / "h.csv", "id;Height (ft)", "way/5;50"))
    expect(main).to_contain_text("in ft, 15.24 m")
    visitor.check_page()
    assert top_at(town, 0, 0).height_m == 12
    visitor.press("Store the heights")
    expect(main).to_contain_text("2 corrected heights")
    visitor.press("Run again")
    run_id = run_shown(visitor)
    assert quietcell.run_info(run_id).city_revision == 3
    assert quietcell.run_scenario(run_id) == first.scenario

    open_page(visitor, "/cities/heights", building=guessed.osm_id)
    visitor.press("Take it back")
    expect(page.locator("#building")).to_contain_text("guessed from its storeys")
    assert top_at(town, -10, 20) == guessed


def test_terrain_and_surveyed_heights_are_shown_before_they_are_stored(visitor, town, tmp_path):
    wide = {"bounds": (-300, -300, 300, 300), "pixel": (2, 2)}
    roofs = geotiff(tmp_path / "r.tif", lambda x, y: 17 * within(x, y, -22, 16, 24, 8), **wide)
    main = open_page(visitor, "/cities/ground")
    upload(visitor, "Terrain", geotiff(tmp_path / "t.tif", slope, **wide))
    upload(visitor, "Heights of buildings", roofs)
    expect(main.locator("tbody")).to_contain_text("17.0 m")
    wait_for_layer(visitor, "ground-map", "Terrain above the sea")
    visitor.check_page()
    assert quietcell.load_city(town).terrain is None
    visitor.press("Add to the city")
    expect(main).to_contain_text("Stored as revision 2")
    surveyed = top_at(town, -10, 20)
    assert (surveyed.height_m, surveyed.height_source) == (17, "survey")
    assert surveyed.ground_m == pytest.approx(slope(-10, 20), abs=1.5)


def test_from_a_list_of_sites_to_the_ambient_map(visitor, town, tmp_path):
    page, main = visitor.page, open_page(visitor, "/cities/ambient")
    visitor.follow("Upload a list")
    head, row = "lon,lat,Höhe über Grund (ft),MHz,EIRP (W),pattern", "60,800,1000,panel.msi"
    upload(visitor, "Antenna patterns", write_pattern(tmp_path / "panel.msi"))
    upload(visitor, "List of sites", write(tmp_path / "masts.csv", head, f"{position(0, 0)},{row}"))
    expect(main).to_contain_text("in W, 60 dBm")
    wait_for_layer(visitor, "sites-map", "EIRP")
    visitor.check_page()
    assert not sites_near(*lonlat(0, 0))
    visitor.press("Store the list")
    visitor.follow("Map their exposure")
    [stored] = sites_near(*lonlat(0, 0))
    assert (stored.height_m, stored.element.name) == (pytest.approx(18.288), "Panel")

    visitor.enter("Side of a square", 10)
    visitor.press("Map the whole city")
    expect(page.locator("#ambient-summary .notice.good")).to_contain_text("Within the limit")
    click_town(visitor, "ambient-map", 5, 55)
    there = quietcell.ambient_at(*lonlat(5, 55), town)
    expect(page.locator("#ambient-point")).to_contain_text(words.rough_field(there.high_v_per_m))
    tip = visitor.hover_map("ambient-map", *at(5, 55).coords[0])
    expect(tip).to_contain_text("V/m")
    shown = float(next(word for word in tip.inner_text().split() if word[0].isdigit()))
    assert shown == pytest.approx(there.high_v_per_m, rel=0.06)
    visitor.check_page()
    with rasterio.open(io.BytesIO(downloaded(visitor, "GeoTIFF"))) as image:
        assert next(image.sample(at(5, 55).coords))[0] == pytest.approx(there.e_v_per_m, rel=1e-3)


def test_a_drive_test_is_read_compared_and_kept_as_a_calibration(visitor, town, tmp_path):
    noise = np.random.default_rng(1)
    rows = [
        f"{position(x, y)},{-20 - 30 * math.log10(math.hypot(x, y)) + noise.normal(0, 2):.1f}"
        for x in range(-175, 176, 50)
        for y in range(-175, 176, 50)
    ]
    drive = write(tmp_path / "drive.csv", "Longitude,Latitude,RSRP", *rows, "8.4,49,n/a")
    page, main = visitor.page, open_page(visitor, "/cities/drive-tests")
    upload(visitor, "Measurements", drive)
    expect(main).to_contain_text("64 rows of drive.csv")
    click_town(visitor, "drive-map", 0, 0)
    expect(page.get_by_label("Longitude and latitude")).not_to_have_value("")
    visitor.enter("Height above the ground", 20)
    visitor.enter("Frequency", 800)
    visitor.press("Compare with the model")
    lon, lat = map(float, page.get_by_label("Longitude and latitude").input_value().split(","))
    found = quietcell.validate(
        drive, quietcell.load_city(town), tx=(lon, lat, 20), frequency_mhz=800
    )
    row = main.locator("tr", has_text="The planning model")
    expect(row).to_contain_text(f"{found.rmse_db():.1f} dB")
    visitor.enter("Name of the calibration", "river")
    visitor.press("Store the calibration")
    expect(page.locator("#calibrations")).to_contain_text("river")
    visitor.check_page()
    assert [one.environment for one in list_calibrations()] == [found.calibration.environment]
    remove_calibration("river")


def test_an_installation_is_assessed_and_its_pdf_taken(visitor, tmp_path):
    page, main, head = visitor.page, visitor.page.locator("main"), "name,x,y,height_m"
    antennas = write(tmp_path / "Mill <b>.csv", f"{head},frequency_mhz,erp_w", "A,0,0,20,800,400")
    page.goto("/assess")
    page.get_by_text("How to read the table").click()
    visitor.enter("Coordinate system", "local")
    visitor.choose("Exposure limit", quietcell.RULES["switzerland"].title)
    upload(visitor, "List of antennas", antennas)
    visitor.press("Assess the installation")
    expect(main).to_contain_text("Upload a list of places")
    upload(
        visitor, "List of places", write(tmp_path / "p.csv", head, "Far,50,0,20", "Near,0,20,20")
    )
    expect(main).to_contain_text("2 rows of p.csv")
    expect(main).not_to_contain_text("Upload a list of places")
    visitor.check_page()
    visitor.press("Assess the installation")
    expect(page.locator("h1")).to_have_text("Site “Mill <b>” exceeds the limit at 1 of 2 places")
    # 7 √400 W / 20 m
    expect(main).to_contain_text("7.00 of 4 V/m")
    wait_for_layer(visitor, "site-plan", "Over its limit")
    visitor.check_page()
    first_page = pypdf.PdfReader(io.BytesIO(downloaded(visitor, "PDF"))).pages[0]
    assert "7.00" in first_page.extract_text()
    main.get_by_text("Delete", exact=True).click()
    visitor.press("Yes, delete it")
    expect(page.locator("h1")).to_have_text("Assess an installation")
    assert not quietcell.list_assessments()
