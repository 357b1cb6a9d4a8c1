"""A real Chromium that notes every error and every request, and can reach only this machine."""

import shutil
from contextlib import contextmanager

import pytest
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

    def click_map(self, name, east_m, north_m):
        """Click so far from the map's origin."""
        plot = self.plot(name)
        plot.scroll_into_view_if_needed()
        wait_until(lambda: plot.evaluate("plot => plot._ev.listenerCount('plotly_click')"))
        x, y = plot.evaluate(
            """(plot, [east, north]) => {
                const {xaxis, yaxis} = plot._fullLayout;
                return [xaxis._offset + xaxis.l2p(east), yaxis._offset + yaxis.l2p(north)];
            }""",
            [east_m, north_m],
        )
        plot.click(position={"x": x, "y": y})

    def overflow_px(self):
        """How far the page is wider than the window."""
        return self.page.evaluate("document.documentElement.scrollWidth - window.innerWidth")
