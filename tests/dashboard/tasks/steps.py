"""What a visitor does in several tasks."""

import re
from urllib.parse import urlencode

from playwright.sync_api import expect

from tests.platform.maps.made_maps import at
from tests.waiting import wait_until

#: It would break an address or a page if it were not kept as text.
TOWN = "Old/Town & <b>?"


def open_page(visitor, path, **query):
    visitor.page.goto(f"{path}?{urlencode({'city': TOWN} | query)}")
    return visitor.page.locator("main")


def upload(visitor, label, *files):
    with visitor.page.expect_file_chooser() as opened:
        visitor.page.get_by_role("button", name=re.compile(f"^{label}")).click()
    opened.value.set_files(files)
    expect(visitor.page.get_by_role("button", name=f"Remove {files[-1].name}")).to_be_visible()


def click_town(visitor, name, x, y):
    visitor.click_map(name, *at(x, y).coords[0])


def wait_for_layer(visitor, name, layer):
    wait_until(lambda: layer in " ".join(visitor.layer_names(name)))


def run_shown(visitor):
    visitor.page.wait_for_url(re.compile(r"/runs/\d+"))
    return int(re.search(r"/runs/(\d+)", visitor.page.url)[1])


def write(path, *lines):
    path.write_text("\n".join(lines) + "\n")
    return path


def write_pattern(path):
    """3 dB down at 30° to either side, and 5° around a downtilt of 6°."""

    def cut(peak_deg, half_deg):
        off = (abs((angle - peak_deg + 180) % 360 - 180) for angle in range(360))
        return (f"{n} {min(3 * (deg / half_deg) ** 2, 25):.3f}" for n, deg in enumerate(off))

    head = "NAME Panel", "GAIN 15 dBi"
    return write(path, *head, "HORIZONTAL 360", *cut(0, 30), "VERTICAL 360", *cut(6, 5))
