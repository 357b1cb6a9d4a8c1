"""Made and real geometry, each with a mast and outdoor points."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import shapely
from shapely import affinity

from quietcell.maps import BUNDLED_HELSINKI, read_map
from quietcell_tracer import Scene, Solid, Tracer, TraceSettings

WAVELENGTH_M = TraceSettings().wavelength_m


def tracer_for(solids, *, ground="medium_dry_ground", threads=2, **settings):
    scene = Scene(solids, ground=ground)
    return Tracer(scene, TraceSettings(**settings), backend="cpu", threads=threads)


def free_space_db(distance_m, wavelength_m=WAVELENGTH_M):
    return 20 * np.log10(wavelength_m / (4 * np.pi * np.asarray(distance_m)))


@dataclass(frozen=True)
class Town:
    solids: list
    tx: np.ndarray
    points: np.ndarray


def outdoor_points(solids, centre, half_m, count, seed=0, heights=(1.5,)):
    random = np.random.default_rng(seed)
    xy = np.asarray(centre[:2]) + random.uniform(-half_m, half_m, (20 * count, 2))
    built = shapely.union_all([solid.footprint for solid in solids]).buffer(0.2)
    xy = xy[~shapely.contains_xy(built, *xy.T)][:count]
    return np.c_[xy, random.choice(heights, len(xy))]


@cache
def made_town(seed=0):
    """Skewed blocks with a courtyard, a tower on a podium, a terrace and a bridge."""
    random = np.random.default_rng(seed)
    solids = []
    for x in range(-90, 90, 45):
        for y in range(-90, 90, 45):
            box = shapely.box(x, y, x + random.uniform(22, 31), y + random.uniform(22, 31))
            solids.append(Solid(affinity.rotate(box, random.uniform(-9, 9)), random.uniform(8, 24)))
    block, podium = solids[3], solids[12]
    solids[3] = Solid(block.footprint.difference(block.footprint.buffer(-6)), block.top_m)
    solids.append(Solid(podium.footprint.buffer(-5, join_style="mitre"), 48, material="glass"))
    solids += [Solid(shapely.box(90, y, 102, y + 20), 12 + y / 10) for y in (-20, 0, 20)]
    solids.append(Solid(shapely.box(-30, 10, 8, 16), 7.5, base_m=5, material="metal"))
    tx = np.array([11.0, 12.0, 30.0])
    return Town(solids, tx, outdoor_points(solids, tx, 95, 150, seed))


@cache
def helsinki():
    """The blocks around the Ateneum, moved near the origin."""
    city = read_map(BUNDLED_HELSINKI)
    centre = city.solids_of("way/8033120")[0].footprint.centroid
    solids = [
        Solid(affinity.translate(s.footprint, -centre.x, -centre.y), s.top_m, s.base_m, s.material)
        for s in city.near(centre.buffer(190)).tracer_solids()
    ]
    tx = np.array([3.0, 8.0, 30.0])
    return Town(solids, tx, outdoor_points(solids, tx, 110, 150))


def crosses_a_solid(solids, start, end, slack_m=0.011):
    """Whether a straight leg enters any solid by more than the slack."""
    plan = shapely.LineString([start[:2], end[:2]])
    for solid in solids:
        if plan.length < 1e-9 or not solid.footprint.intersects(plan):
            continue
        for part in shapely.get_parts(_core(solid.footprint, slack_m).intersection(plan)):
            if part.length == 0:
                continue
            shares = [plan.project(shapely.Point(p), normalized=True) for p in part.coords]
            heights = start[2] + np.array(shares) * (end[2] - start[2])
            if heights.min() < solid.top_m - slack_m and heights.max() > solid.base_m + slack_m:
                return True
    return False


@cache
def _core(footprint, slack_m):
    return footprint.buffer(-slack_m, join_style="mitre")
