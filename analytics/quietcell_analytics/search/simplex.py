"""Nelder-Mead with more points than dimensions (Algorithm 3 of the paper)."""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import pdist

Point = NDArray[np.float64]
#: Compared as tuples are; lower is better.
Cost = tuple[float, ...]

REFLECTION, EXPANSION, CONTRACTION, SHRINK = 1.0, 2.0, 0.5, 0.5


def nelder_mead(
    cost: Callable[[Point], Cost],
    start: NDArray[np.float64],
    *,
    tolerance: float,
    confine: Callable[[Point], Point] = lambda point: point,
) -> Iterator[NDArray[np.float64]]:
    """Yield the simplex, best point first: at the start and after each iteration.

    It ends when no two points are further apart than ``tolerance``. ``confine`` brings a point back
    into a convex region, which holds ``start``.
    """
    simplex = [(cost(point), point) for point in start]
    while True:
        simplex.sort(key=lambda vertex: vertex[0])
        points = np.array([point for _, point in simplex])
        yield points
        if pdist(points).max() <= tolerance:
            return
        if better := _replacement(cost, simplex, confine):
            simplex[-1] = better
        else:
            shrunk = points[0] + SHRINK * (points[1:] - points[0])
            simplex[1:] = [(cost(point), point) for point in shrunk]


def _replacement(
    cost: Callable[[Point], Cost],
    simplex: list[tuple[Cost, Point]],
    confine: Callable[[Point], Point],
) -> tuple[Cost, Point] | None:
    """A point to take the place of the worst, or None if the simplex has to shrink."""
    (best, _), (next_worst, _), (worst, worst_point) = simplex[0], simplex[-2], simplex[-1]
    centroid = np.mean([point for _, point in simplex[:-1]], axis=0)

    def trial(step: float) -> tuple[Cost, Point]:
        point = confine(centroid + step * (centroid - worst_point))
        return cost(point), point

    reflected = trial(REFLECTION)
    if reflected[0] < best:
        expanded = trial(EXPANSION)
        return expanded if expanded[0] < reflected[0] else reflected
    if reflected[0] < next_worst:
        return reflected
    contracted = trial(CONTRACTION if reflected[0] < worst else -CONTRACTION)
    return contracted if contracted[0] < min(reflected[0], worst) else None
