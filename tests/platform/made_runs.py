"""Real runs on a small made town whose names try to be markup and formulas."""

import tempfile
from functools import cache
from pathlib import Path

import quietcell
from tests.platform.maps.made_maps import Town, lonlat

MARKUP = "</script><img src=x onerror=alert(1)> %{x}"
FORMULA = "=1+2"


def write_town(folder):
    town = Town()
    town.box(-8, -8, 16, "building=yes|height=12|name=Café <b>Süd</b>")
    town.box(16, -12, 10, f"building=yes|height=24|name={FORMULA}", depth=24)
    town.box(-22, 16, 22, f"building=school|building:levels=3|name={MARKUP}", depth=8)
    town.box(-90, -90, 10, "building=yes|height=9")
    town.box(90, 90, 10, "building=yes|height=9")
    town.way([(-60, -18), (60, -18)], "highway=residential")
    return town.write(folder / "town.osm")


def scenario_of(folder, **changes):
    settings = {
        "name": "@square",
        "city": str(write_town(folder)),
        "site": {"near": lonlat(0, 0)},
        "area": {"size_m": [72, 60]},
        "interferers": [{"name": MARKUP, "offset_m": [-150, 20], "eirp_dbm": 40}],
        "grid": {"spacing_m": 2, "coarse_spacing_m": 8},
        "search": {"method": "nelder-mead", "max_iterations": 3},
        "monte_carlo": {"min_runs": 40, "half_width_v_per_m": 1, "relative_half_width": 1},
        "walking": {"averaging_s": 30},
    }
    return quietcell.Scenario.from_dict(settings).replace(**changes)


@cache
def optimised():
    with tempfile.TemporaryDirectory() as folder:
        return quietcell.optimize(scenario_of(Path(folder)), store=False)


@cache
def bare_and_infeasible():
    """One position, with too little power, and no facades, neighbours or search."""
    with tempfile.TemporaryDirectory() as folder:
        scenario = scenario_of(Path(folder), interferers=[], limits={"facades": False})
        return quietcell.evaluate(scenario, at=lonlat(2, 3), eirp_dbm=-10, store=False)
