"""Pitched roofs: what diffracts, what reflects, and how deep their shadows are."""

from dataclasses import replace

import numpy as np
import pytest
import shapely
from shapely import affinity

from quietcell_tracer import Roof, Scene, Solid, Terrain, Tracer, TraceSettings
from tests.tracer.scenes import free_space_db, made_town, tracer_for
from tests.tracer.test_closed_forms import knife_edge_db

TERRACE = Solid(
    shapely.box(-6, -3000, 6, 3000), 25, roof=Roof(shapely.LineString([(0, -3000), (0, 3000)]), 5)
)


def test_a_ridge_is_a_knife_edge():
    tracer = tracer_for([TERRACE], max_reflections=0, combining="coherent")
    z_m = np.linspace(10, 30, 21) + 0.1
    field = tracer.field((-200, 0, 25), np.c_[np.full(21, 200), np.zeros(21), z_m])
    expected_db = free_space_db(np.hypot(400, z_m - 25)) + knife_edge_db((25 - z_m) / 2, 200, 200)
    assert field.gain_db == pytest.approx(expected_db, abs=1)


@pytest.mark.parametrize("terrain", [None, Terrain((-300, 0), 600, np.array([[70, 130]]))])
def test_rays_turn_at_the_ridge_and_at_the_eaves(terrain):
    tracer = Tracer(Scene([TERRACE], terrain=terrain), TraceSettings(max_reflections=0))
    paths = tracer.paths((-100, 0, 40), [(60, 0, 1.5), (12, 0, 1.5)])
    far, near = (next(p for p in paths if p.point == i).vertices_m[1:-1] for i in (0, 1))
    ground_m = 100 if terrain else 0
    assert far == pytest.approx(np.array([(0, 0, 25 + ground_m)]), abs=1e-3)
    assert near == pytest.approx(np.array([(0, 0, 25 + ground_m), (6, 0, 20 + ground_m)]), abs=1e-3)


def test_a_pitched_roof_mirrors_nothing_and_its_walls_do():
    tracer = tracer_for([TERRACE], max_diffractions=0)

    def kinds(tx, point):
        return {p.interactions for p in tracer.paths(tx, [point])} - {"", "G", "GW", "WG"}

    assert kinds((-30, 0, 22), (-30, 20, 22)) == set()
    assert kinds((-3, 0, 30), (-3, 40, 30)) == set()
    assert kinds((-30, 0, 12), (-30, 20, 12)) == {"W"}


@pytest.mark.parametrize(
    "ridge",
    ["LINESTRING (0 -9, 0 9)", "LINESTRING (0 -3, 0 3)", "POINT (0 0)", "LINESTRING (-6 -9, -6 9)"],
)
def test_a_roofs_shadow_lies_between_those_of_its_eaves_and_its_top(ridge):
    house = Solid(shapely.box(-6, -9, 6, 9), 15, roof=Roof(shapely.from_wkt(ridge), 5))
    x, y = np.meshgrid(np.arange(7.0, 90, 1.5), np.arange(-14.0, 14, 2.5))
    points = np.c_[x.ravel(), y.ravel(), np.full(x.size, 1.5)]
    eaves, pitched, top = (
        tracer_for([solid], max_interactions=0).field((-90, 0, 35), points).line_of_sight
        for solid in (replace(house, top_m=10, roof=None), house, replace(house, roof=None))
    )
    assert (eaves >= pitched).all() and (pitched >= top).all()
    assert eaves.sum() > pitched.sum() > top.sum()


def test_a_town_of_pitched_roofs_is_reciprocal_and_reaches_every_point():
    town = made_town()
    solids = []
    for solid in town.solids:
        line = affinity.rotate(shapely.LineString([(-40, 0), (40, 0)]), 7 * len(solids))
        ridges = affinity.translate(line, *solid.footprint.centroid.coords[0]) & solid.footprint
        solids.append(replace(solid, roof=Roof(ridges, 4)))
    tracer = tracer_for(solids)
    forward_db = tracer.field(town.tx, town.points).gain_db
    assert np.isfinite(forward_db).all()
    back_db = [tracer.field(point, [town.tx]).gain_db[0] for point in town.points[:30]]
    assert back_db == pytest.approx(forward_db[:30], abs=1)
