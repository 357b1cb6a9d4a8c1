"""How soon the demo's page is usable in Chromium, with the worker idle and at work.

    python -m benchmarks.dashboard [--home DIR] [--repeats N]

Without ``--home`` it first runs the demo, in a database of its own.
"""

import argparse
import os
import statistics
import time
from contextlib import nullcontext

from playwright.sync_api import Browser, expect

import quietcell
from benchmarks.scratch import empty_home
from tests.browsing import Visitor, chromium
from tests.dashboard.serving import serving
from tests.waiting import wait_until

TARGET_S = 1.5
#: North of the Ateneum, in the city's metres.
IN_THE_SQUARE_M = (385_920, 6_672_190)
USABLE = "map drawn and clickable"

#: The page's own clock, from the start of the navigation, so that polling adds nothing.
_NOTE_TIMES = """
window.seen = {};
const marks = {answer: ".key-figures", map: "#map[aria-busy=false]"};
new MutationObserver(() => {
    for (const [name, selector] of Object.entries(marks))
        if (!(name in seen) && document.querySelector(selector))
            requestAnimationFrame(() => setTimeout(() => seen[name] ??= performance.now() / 1000));
}).observe(document, {childList: true, subtree: true, attributeFilter: ["aria-busy"]});
"""


def visit(browser: Browser, address: str, run_id: int) -> dict[str, float]:
    """The seconds that each step takes, for a visitor whose browser has nothing cached."""
    visitor = Visitor(browser, address)
    page = visitor.page
    page.add_init_script(_NOTE_TIMES)
    page.goto(f"/runs/{run_id}")
    expect(page.locator("#tab-content .card").first).to_be_visible()
    wait_until(lambda: len(page.evaluate("seen")) == 2)
    seen = page.evaluate("seen")
    seconds = {"answer readable": seen["answer"], USABLE: seen["map"]}

    began_s = time.perf_counter()
    page.locator("#layer").get_by_text("SINR").click()
    expect(page.locator("#map")).to_contain_text("SINR (dB)")
    seconds["another layer"] = time.perf_counter() - began_s

    began_s = time.perf_counter()
    visitor.click_map("map", *IN_THE_SQUARE_M)
    expect(page.locator("#point .values")).to_be_visible()
    seconds["a point's values"] = time.perf_counter() - began_s
    expect(page.locator("#rays canvas").first).to_be_visible()
    seconds["and its rays in 3D"] = time.perf_counter() - began_s

    assert not visitor.complaints, visitor.complaints
    visitor.context.close()
    return seconds


def demo_run_id() -> int:
    demo = quietcell.demo_scenario("planning")
    for info in quietcell.list_runs(demo.name):
        if (info.kind, info.status) == ("optimize", "finished"):
            return info.run_id
    return quietcell.optimize(demo).run_id


def visit_during_a_run(browser: Browser, address: str, run_id: int) -> dict[str, float]:
    # At a frequency that no run has had, nothing comes from the cache.
    frequency_mhz = 3400 + time.time() % 100
    study = quietcell.demo_scenario("paper").replace(
        name="load", network={"frequency_mhz": frequency_mhz}
    )
    load_id = quietcell.queue_run(study)
    try:
        wait_until(lambda: quietcell.run_info(load_id).stage not in ("", "Starting"))
        seconds = visit(browser, address, run_id)
        assert quietcell.run_info(load_id).status == "running", "the run ended before the visit"
        return seconds
    finally:
        quietcell.cancel_run(load_id)
        wait_until(lambda: not quietcell.list_jobs())
        quietcell.delete_run(load_id)


def measure(repeats: int) -> None:
    run_id = demo_run_id()
    with serving() as address, chromium() as browser:
        wait_until(quietcell.count_workers)
        cases = {
            "first visit": [visit(browser, address, run_id)],
            "idle": [visit(browser, address, run_id) for _ in range(repeats)],
            "during a run": [visit_during_a_run(browser, address, run_id) for _ in range(repeats)],
        }
    medians = {
        case: {step: statistics.median(one[step] for one in visits) for step in visits[0]}
        for case, visits in cases.items()
    }
    print(f"{f'Seconds, median of {repeats}':26}" + "".join(f"{case:>14}" for case in cases))
    for step in medians["idle"]:
        print(f"{step:26}" + "".join(f"{steps[step]:14.2f}" for steps in medians.values()))
    met = all(medians[case][USABLE] <= TARGET_S for case in ("idle", "during a run"))
    print(f"Usable within {TARGET_S:g} s on {os.cpu_count()} cores: {'yes' if met else 'no'}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--home", help="a QUIETCELL_HOME in which the demo has been run")
    parser.add_argument("--repeats", type=int, default=5)
    options = parser.parse_args()
    if options.home:
        os.environ.pop("QUIETCELL_DATABASE_URL", None)
        os.environ["QUIETCELL_HOME"] = options.home
    with nullcontext() if options.home else empty_home():
        measure(options.repeats)


if __name__ == "__main__":
    main()
