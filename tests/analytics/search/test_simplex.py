from itertools import islice

import numpy as np
import pytest
from scipy.optimize import minimize, rosen
from scipy.spatial.distance import pdist

from quietcell_analytics.search.simplex import nelder_mead


def test_three_points_take_the_same_steps_as_scipy():
    start = np.array([[-1.2, 1.0], [-1.0, 1.3], [-0.7, 0.9]])
    ours = list(islice(nelder_mead(lambda p: (rosen(p),), start, tolerance=0), 40))
    options = {"initial_simplex": start, "maxiter": 40, "xatol": 0, "fatol": 0}
    theirs = minimize(rosen, start[0], method="Nelder-Mead", options=options)
    assert ours[-1] == pytest.approx(theirs.final_simplex[0])


@pytest.mark.parametrize("seed", range(5))
def test_eight_points_close_in_on_the_bottom_of_a_bowl(seed):
    start = np.random.default_rng(seed).uniform(-30, 30, (8, 2))
    *earlier, last = nelder_mead(lambda p: (np.hypot(*(p - [7, -3])),), start, tolerance=1)
    assert last.shape == (8, 2)
    assert pdist(last).max() <= 1 < pdist(earlier[-1]).max()
    assert np.hypot(*(last[0] - [7, -3])) < 1


def test_a_flat_cost_shrinks_by_halves():
    start = np.random.default_rng(0).uniform(0, 16, (8, 2))
    sizes = [pdist(points).max() for points in nelder_mead(lambda _: (0,), start, tolerance=1)]
    assert np.diff(np.log2(sizes)) == pytest.approx(-1)


def test_no_point_is_tried_outside_the_region():
    tried = []

    def cost(point):
        tried.append(point)
        return (-point.sum(),)

    start = np.random.default_rng(0).uniform(0, 10, (8, 2))
    *_, last = nelder_mead(cost, start, tolerance=0.1, confine=lambda point: point.clip(0, 10))
    assert np.max(tried) == 10
    assert last[0] == pytest.approx([10, 10], abs=0.2)
