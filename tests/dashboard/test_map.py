"""What a visitor can do with a map."""

from playwright.sync_api import expect

from tests.dashboard import riverside
from tests.dashboard.tasks.steps import wait_for_layer
from tests.platform.maps.made_maps import at
from tests.waiting import wait_until


def view(visitor):
    """The middle in metres, and the zoom."""
    return visitor.map("map").evaluate(
        "({map: {leaflet}}) => [leaflet.getCenter().lng, leaflet.getCenter().lat,"
        " leaflet.getZoom()].map(value => Math.round(value))"
    )


def test_it_is_searched_zoomed_and_linked_to(visitor, hall_run):
    page = visitor.page
    page.goto(f"/runs/{hall_run.run_id}")
    expect(visitor.map("map").locator(".colour-bar .mark")).to_have_text("Limit 61")
    assert "walks" not in " ".join(visitor.layer_names("map"))
    expect(visitor.hover_map("map", *at(23, 0).coords[0])).to_contain_text(riverside.SCHOOL)
    expect(visitor.hover_map("map", *at(-18, 20).coords[0])).to_contain_text("on Mill Lane")

    zoom = view(visitor)[2]
    page.mouse.wheel(0, 300)
    wait_until(lambda: view(visitor)[2] < zoom)

    page.get_by_role("combobox", name="Find an address").fill("mill lane 7")
    page.get_by_role("option", name="Mill Lane 7").click()
    expect(page.locator("#point h2")).to_have_text(riverside.HALL)
    for layer, legend in {"Grid samples": "Coarse grid", "SINR": "SINR (dB)"}.items():
        page.locator("#layer").get_by_text(layer, exact=True).click()
        wait_for_layer(visitor, "map", legend)
    wait_until(lambda: "layer=sinr" in page.url)

    link, seen = page.url, view(visitor)
    page.goto("about:blank")
    page.goto(link)
    wait_for_layer(visitor, "map", "SINR (dB)")
    expect(page.locator("#point h2")).to_have_text(riverside.HALL)
    assert view(visitor) == seen
