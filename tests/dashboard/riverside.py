"""A made-up block with a quick study. Two of its names would be markup if they were not text."""

from tests.platform.maps.made_maps import Town

HALL = "Hall <b>&amp;</b>"
SCHOOL = "<img src=x onerror=alert(1)> %{x}"


def write_map(folder):
    town = Town()
    address = "addr:street=Mill Lane|addr:housenumber=7"
    town.box(-10, -8, 20, f"building=yes|height=12|name={HALL}|{address}", depth=16)
    town.box(18, -12, 10, f"building=school|height=15|name={SCHOOL}", depth=24)
    town.box(-22, 16, 24, "building=yes|building:levels=3", depth=8)
    town.box(-90, -90, 10, "building=yes|height=9")
    town.box(80, 80, 10, "building=yes|height=9")
    town.way([(-80, -18), (80, -18)], "highway=residential|name=Mill Lane")
    return town.write(folder / "Riverside.osm")


def scenario(name="hall", **changes):
    from quietcell import Scenario

    quick = {
        "name": name,
        "city": "riverside",
        "site": {"building": "way/5"},
        "area": {"size_m": [60, 60]},
        "interferers": [{"offset_m": [-85, -85], "eirp_dbm": 30}],
        "grid": {"spacing_m": 2, "coarse_spacing_m": 8},
        "search": {"method": "nelder-mead", "max_iterations": 3},
        "monte_carlo": {"min_runs": 20, "max_runs": 20, "search_runs": 10},
        "walking": {"averaging_s": 30},
    }
    return Scenario.from_dict(quick).replace(**changes)
