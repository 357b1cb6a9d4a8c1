"""A real Chromium that notes every error and every request, and can reach only this machine."""

import re
import shutil
from contextlib import contextmanager

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect, sync_playwright

from tests.waiting import wait_until

#: Only ends a broken test.
PATIENCE_MS = 120_000
_NAMES = ("chromium", "chromium-browser", "google-chrome")
_ON_MACOS = "/Applications/Chromium.app/Contents/MacOS/Chromium"
_SWITCHES = (
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    "--no-proxy-server",
    # WebGL on a machine without a GPU.
    "--enable-unsafe-swiftshader",
)


def find_chromium():
    return next(filter(None, map(shutil.which, (*_NAMES, _ON_MACOS))), None)


needs_chromium = pytest.mark.skipif(
    not find_chromium(), reason="Chromium is not installed; scripts/setup --test installs it"
)


@contextmanager
def chromium():
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_chromium(), args=_SWITCHES)
        try:
            yield browser
        finally:
            browser.close()


class Visitor:
    """One tab. ``complaints`` holds console errors, dialogs and requests that leave ``home``."""

    def __init__(self, browser, home, *, width=1440, height=900, **options):
        self.context = browser.new_context(
            base_url=home,
            viewport={"width": width, "height": height},
            timezone_id="Europe/Helsinki",
            reduced_motion="reduce",
            **options,
        )
        self.context.set_default_timeout(PATIENCE_MS)
        self.complaints = []
        self._allowed = (home, "data:", "blob:")
        self.context.on("request", self._requested)
        self.context.on("console", self._logged)
        self.context.on("weberror", lambda failure: self.complaints.append(str(failure.error)))
        self.context.on("dialog", self._interrupted)
        self.page = self.context.new_page()

    def _requested(self, request):
        if not request.url.startswith(self._allowed):
            self.complaints.append(f"asked for {request.url}")

    def _logged(self, message):
        if message.type == "error":
            self.complaints.append(message.text)

    def _interrupted(self, dialog):
        self.complaints.append(f"a script said: {dialog.message}")
        dialog.dismiss()

    def plot(self, name):
        """The figure with this id, once it is drawn."""
        plot = self.page.locator(f"#{name}.js-plotly-plot, #{name} .js-plotly-plot")
        expect(plot.locator(".main-svg").first).to_be_visible()
        return plot

    def trace_names(self, name):
        return self.plot(name).evaluate("plot => plot.data.map(trace => trace.name)")

    def map(self, name):
        """The map with this id, once all that is in sight is drawn."""
        drawn = self.page.locator(f"#{name}.city-map[aria-busy=false]")
        expect(drawn).to_be_visible()
        return self.page.locator(f"#{name}")

    def layer_names(self, name):
        """The entries of a map's legend."""
        return self.map(name).locator(".map-legend li, .colour-scale > span").all_inner_texts()

    def _pixel(self, name, x_m, y_m):
        """Where a point of the city is on the map, which moves there if it is out of reach."""
        plane = self.map(name).locator(".map-plane")
        plane.scroll_into_view_if_needed()
        return plane, self.map(name).evaluate(
            """({map: {leaflet}}, [x, y]) => {
                leaflet.panInside([y, x], {padding: [70, 90], animate: false});
                return leaflet.latLngToContainerPoint([y, x]);
            }""",
            [x_m, y_m],
        )

    def click_map(self, name, x_m, y_m):
        """In the city's metres."""
        plane, position = self._pixel(name, x_m, y_m)
        plane.click(position=position)

    def hover_map(self, name, x_m, y_m):
        """Gives the map's tip."""
        plane, position = self._pixel(name, x_m, y_m)
        plane.hover(position=position)
        return self.map(name).locator(".map-tip")

    def press(self, name):
        self.page.get_by_role("button", name=name, exact=True).click()

    def follow(self, name):
        self.page.get_by_role("link", name=name, exact=True).first.click()

    def enter(self, label, text):
        field = self.page.get_by_label(label, exact=True)
        field.fill(str(text))
        field.blur()
        return field

    def choose(self, label, option):
        self.page.get_by_label(label, exact=True).and_(self.page.locator("input")).click()
        self.page.get_by_role("option", name=option, exact=True).click()

    def faults(self):
        """What axe-core finds serious or critical."""
        found = Axe().run(self.page, options={"resultTypes": ["violations"]}).response
        return [
            f"{fault['id']}: {node['html'][:200]}: {node['failureSummary']}"
            for fault in found["violations"]
            for node in fault["nodes"]
            if node["impact"] in ("serious", "critical")
        ]

    def check_page(self):
        """It has a title of its own, is accessible, and fits a phone."""
        page, size = self.page, self.page.viewport_size
        expect(page).to_have_title(re.compile(". · quietcell$"))
        expect(page.locator("[data-dash-is-loading=true]")).to_have_count(0)
        assert not (faults := self.faults()), "\n".join(faults)
        page.set_viewport_size({"width": 390, "height": 844})
        wait_until(lambda: self.overflow_px() <= 0)
        page.set_viewport_size(size)

    def overflow_px(self):
        """How far the page is wider than the window."""
        return self.page.evaluate("document.documentElement.scrollWidth - window.innerWidth")
