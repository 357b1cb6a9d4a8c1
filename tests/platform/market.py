"""A market square with one of everything that a study meets, and a quick study of it."""

import csv
import io

import quietcell
from quietcell.services.demo import demo_scenario
from tests.platform.maps.made_maps import Town, lonlat

#: The ids of the buildings, in the order in which ``write_map`` draws them.
HALL, TOWER, SCHOOL = "way/5", "way/10", "way/15"
#: Points in the town's metres.
ON_THE_ROOF, IN_THE_STREET, IN_THE_TOWER, OUTSIDE_THE_AREA = (2, 3), (5, -17), (19, 0), (60, -50)

SETTINGS = {
    "name": "market",
    "site": {"building": HALL},
    "area": {"size_m": [64, 64]},
    "interferers": [{"offset_m": [-120, 10], "height_m": 25, "eirp_dbm": 30}],
    "grid": {"spacing_m": 2, "coarse_spacing_m": 8},
    "tracer": {"max_reflections": 2, "max_interactions": 2, "margin_m": 60},
    "search": {"method": "nelder-mead", "max_iterations": 2, "sensitivity": False},
    "walking": {"averaging_s": 20},
    "monte_carlo": {
        "min_runs": 10,
        "search_runs": 4,
        "half_width_v_per_m": 1000,
        "relative_half_width": 1,
    },
    "limits": {"facades": False},
}


def write_map(folder, *, tower_m=18, far_m=9, name="town.osm"):
    town = Town()
    town.box(-8, -8, 16, "building=yes|height=12|name=Market Hall")
    town.box(14.4, -12, 10, f"building=yes|height={tower_m}|name==1+1 <b>Tower", depth=24)
    town.box(-20, 16, 22, "building=school|building:levels=3|name=Lilac School", depth=8)
    town.box(250, 250, 10, f"building=yes|height={far_m}")
    town.box(-150, -150, 10, "building=yes|height=9")
    town.box(-30, -8, 10, "natural=water")
    town.way([(-60, -17), (60, -17)], "highway=residential")
    return town.write(folder / name)


def market(folder, **changes):
    """The scenario. The map is written if it is not there yet."""
    path = folder / "town.osm"
    city = path if path.exists() else write_map(folder)
    return quietcell.Scenario.from_dict(SETTINGS | {"city": str(city)}).replace(**changes)


def write_market(folder, **changes):
    path = folder / "market.toml"
    path.write_text(market(folder, **changes).replace(city="town.osm").to_toml())
    return path


def coarse_demo(preset="paper"):
    """The demo's map and roof, with wide cells and few paths."""
    return demo_scenario(preset=preset).replace(
        grid={"spacing_m": 8, "coarse_spacing_m": 16},
        tracer={"max_reflections": 0, "max_interactions": 2, "margin_m": 20},
        interferers=[],
        search={"method": "nelder-mead", "max_iterations": 1, "sensitivity": False, "draws": 2},
        walking={"averaging_s": 20},
        monte_carlo=SETTINGS["monte_carlo"],
    )


def evaluate(scenario, at=ON_THE_ROOF, **options):
    return quietcell.evaluate(scenario, at=lonlat(*at), **options)


def one(query, *parameters):
    """The only row, by column."""
    (row,) = quietcell.sql(query, parameters or None).to_dicts()
    return row


def count(relation):
    return one(f"SELECT count(*) FROM {relation}")["count"]


def answer(result):
    """A result without what differs from one run of it to the next."""
    effort = ("run_id", "seconds", "store_seconds", "points_traced")
    return {key: value for key, value in result.to_dict().items() if key not in effort}


def table(text):
    return list(csv.DictReader(io.StringIO(text)))
