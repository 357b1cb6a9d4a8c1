"""Sources and problems with known answers, for the tests of refinement, search and study."""

import math
from collections import Counter

import numpy as np
import shapely

from quietcell_analytics.grid import target_grid
from quietcell_analytics.montecarlo import Crowd, MonteCarloSettings
from quietcell_analytics.pedestrians import Ground, WalkSettings
from quietcell_analytics.problem import Problem
from quietcell_analytics.site import Site, roofs_of
from quietcell_tracer import Field, Solid

GAIN_AT_1_M = (299_792_458 / 3.5e9 / (4 * math.pi)) ** 2
L_SHAPE = shapely.Polygon([(-20, -20), (20, -20), (20, -8), (-8, -8), (-8, 20), (-20, 20)])


class Formula:
    """Free space less ``loss_db(mast, points)``. It counts how often each point is asked for."""

    def __init__(self, loss_db=lambda mast, points_m: 0.0):
        self.loss_db = loss_db
        self.asked = Counter()

    def __call__(self, band):
        return self

    def field(self, mast, points_m):
        self.asked[mast] += len(points_m)
        spread = np.sum((points_m - mast.position_m) ** 2, axis=1)
        unit = 10 ** (-np.asarray(self.loss_db(mast, points_m)) / 10) / spread
        no = np.zeros(len(points_m), bool)
        return Field(GAIN_AT_1_M * unit, 30 * unit, ~no, no, no)


def made_problem(*footprints, half_m=40, site=None, **settings):
    """A square of ground round buildings 10 m high, with a mast at 20 m on any of them."""
    solids = [Solid(footprint, 10) for footprint in footprints]
    roofs = [r for n, solid in enumerate(solids) for r in roofs_of(f"way/{n + 1}", [solid])]
    return Problem(
        grid=target_grid(shapely.box(-half_m, -half_m, half_m, half_m), solids),
        site=Site(roofs=tuple(roofs), **{"height_m": (20, 20)} | (site or {})),
        **settings,
    )


def small_crowd(problem):
    load = problem.network.load
    return Crowd(
        Ground.build(problem.grid),
        users=(load.min_users, load.max_users),
        power_reduction=(load.min_power_factor, load.max_power_factor),
        walking=WalkSettings(averaging_s=20),
        monte_carlo=MonteCarloSettings(min_runs=50, max_runs=2000, search_runs=16),
        threads=1,
    )
