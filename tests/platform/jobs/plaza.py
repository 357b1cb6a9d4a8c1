"""A small town with a quick study, and workers as real processes."""

import os
import subprocess
from contextlib import contextmanager

import psycopg

import quietcell
from quietcell.database import database_url
from tests.conftest import QUIETCELL
from tests.platform.maps.made_maps import Town, lonlat
from tests.waiting import wait_until


def write_town(folder, *, neighbour_m=14):
    town = Town()
    town.box(-8, -8, 16, "building=yes|height=12")
    town.box(14, -12, 10, f"building=yes|height={neighbour_m}", depth=24)
    town.box(-20, 14, 22, "building=yes|height=10", depth=8)
    town.box(-90, -90, 10, "building=yes|height=9")
    town.box(90, 90, 10, "building=yes|height=9")
    town.way([(-40, -16), (40, -16)], "highway=residential")
    return town.write(folder / "town.osm")


def write_scenario(folder, name="plaza"):
    if not (folder / "town.osm").exists():
        write_town(folder)
    path = folder / f"{name}.toml"
    path.write_text(f"""
        city = "town.osm"
        site.near = {list(lonlat(0, 0))}
        area.size_m = [60, 60]
        grid = {{spacing_m = 2, coarse_spacing_m = 8}}
        tracer = {{max_reflections = 1, max_interactions = 1}}
        network.required_coverage = 0.9
        search = {{method = "nelder-mead", max_iterations = 1, sensitivity = false}}
        monte_carlo = {{min_runs = 20, max_runs = 20, search_runs = 10}}
        walking.averaging_s = 30
        limits.facades = false
    """)
    return path


def rows(query, *parameters):
    return quietcell.sql(query, parameters or None).rows


def value(query, *parameters):
    return rows(query, *parameters)[0][0]


def answer(result):
    return result.lon, result.lat, result.eirp_dbm, result.coverage, result.mean_exposure_v_per_m


def wait_for_status(run_id, status):
    wait_until(lambda: quietcell.run_info(run_id).status == status)


@contextmanager
def worker(*options):
    """``quietcell worker``. Its log is the test's captured output."""
    env = os.environ | {"QUIETCELL_THREADS": "1"}
    with subprocess.Popen([QUIETCELL, "worker", *map(str, options)], env=env) as process:
        try:
            yield process
        finally:
            process.kill()


@contextmanager
def held_up_at(table):
    """Stops whoever writes to a table. Yields a function that waits until somebody is stopped."""
    waiting = "SELECT count(*) FROM pg_locks WHERE relation = %s::regclass AND NOT granted"
    connection = psycopg.connect(database_url())
    try:
        connection.execute(f"LOCK TABLE quietcell.{table} IN SHARE MODE")
        yield lambda count=1: wait_until(lambda: value(waiting, table) >= count)
    finally:
        connection.close()
