"""The default search: sample the roof coarsely, then close in on several of its best spots."""

import math
from collections.abc import Callable, Iterable

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.spatial import KDTree

from quietcell_analytics.fields import Mast
from quietcell_analytics.outcome import Iteration
from quietcell_analytics.problem import Search
from quietcell_analytics.search.halving import COARSE, FINE, FULL_GRID, MEDIUM, SuccessiveHalving
from quietcell_analytics.search.history import iteration
from quietcell_analytics.search.space import Space

#: Places spread over the roofs. The first few get a medium sample, to learn the weak cells; the
#: rest get a coarse one, and the best of them a medium one too.
_STARTS, _PILOTS, _PROMOTED = 70, 4, 16
#: Each later round samples a few masts round each of the best spots, in a shrinking radius.
#: Here are the spots that it keeps, and its radius as a share of the starts' spacing.
_ROUNDS = ((4, 0.55), (3, 0.35), (2, 0.25), (2, 0.15))
_TRIES_PER_SPOT = 4
#: After each round, so many masts may get a fine sample.
_FINE_SAMPLES = 2
#: Closer starts than this tell nothing new.
_CLOSEST_STARTS_M = 1.5
#: The effort grows by this for each setting with a range, and for each further building.
_PER_SETTING, _PER_BUILDING = 0.5, 0.25


def search_from_many_starts(
    halving: SuccessiveHalving, progress: Callable[[float], None]
) -> list[Iteration]:
    """Leave the candidates in ``halving``, the best of them at medium fidelity."""
    space, settings = halving.sampler.space, halving.sampler.evaluator.problem.search
    rng = np.random.default_rng(settings.seed)
    effort = effort_of(space, settings)
    tries = math.ceil(_TRIES_PER_SPOT * effort)
    starts, spacing_m = starts_of(space, math.ceil(_STARTS * effort), rng)
    total = len(starts) + tries * sum(spots for spots, _ in _ROUNDS)
    steps: list[Iteration] = []

    def try_out(masts: Iterable[Mast], fidelity: int) -> None:
        for mast in masts:
            halving.evaluate(mast, fidelity)
            progress(min(1.0, len(halving.fidelities) / total))

    def take_stock(spots: int) -> None:
        halving.promote(FINE, _FINE_SAMPLES)
        leaders = halving.ranked(1, halving.having(MEDIUM))[:spots]
        steps.append(
            iteration([halving.candidates[mast] for mast in leaders], len(halving.fidelities))
        )

    # Only a full grid shows every small pocket. The middle's also tells what the search has gained.
    try_out([space.site.middle()], FULL_GRID)
    try_out(map(space.mast, starts[: math.ceil(_PILOTS * _breadth(space))]), MEDIUM)
    try_out(map(space.mast, starts), COARSE)
    halving.promote(MEDIUM, math.ceil(_PROMOTED * effort))
    take_stock(_ROUNDS[0][0])
    for spots, share in _ROUNDS:
        radius_m = share * spacing_m
        ranked = halving.ranked(1, halving.having(MEDIUM))
        for centre in best_apart(space, ranked, spots, radius_m):
            around = centre + ring(space, tries, radius_m, rng)
            try_out((space.mast(space.onto_roof(point)) for point in around), MEDIUM)
        take_stock(spots)
    return steps


def effort_of(space: Space, settings: Search) -> float:
    """What multiplies the number of positions that a search tries."""
    return settings.effort * _breadth(space)


def _breadth(space: Space) -> float:
    return 1 + (_PER_SETTING * (space.dimensions - 2) + _PER_BUILDING * (len(space.site.names) - 1))


def starts_of(
    space: Space, count: int, rng: np.random.Generator
) -> tuple[NDArray[np.float64], float]:
    """Points spread over the space, and the median distance from one to its nearest neighbour."""
    points = space.with_settings(spread_places_m(space, count, rng), rng)
    if len(points) < 2:
        return points, _CLOSEST_STARTS_M
    return points, float(np.median(KDTree(points).query(points, k=2)[0][:, 1]))


def spread_places_m(space: Space, count: int, rng: np.random.Generator) -> NDArray[np.float64]:
    """Up to ``count`` places, each as far as can be from those before it.

    That takes the roof's corners first, and gives its edges, where optima often lie, their due.
    """
    outline = shapely.segmentize(space.site.region.boundary, _CLOSEST_STARTS_M / 2)
    pool_m = np.vstack([space.random_places_m(30 * count, rng), shapely.get_coordinates(outline)])
    gaps_m = np.linalg.norm(pool_m - pool_m[0], axis=1)
    chosen: list[int] = []
    # Settings with a range need many starts, however small the roof.
    closest_m = _CLOSEST_STARTS_M if space.dimensions == 2 else 0.0
    while len(chosen) < count and (not chosen or gaps_m.max() > closest_m):
        chosen.append(int(gaps_m.argmax()))
        to_new_m = np.linalg.norm(pool_m - pool_m[chosen[-1]], axis=1)
        gaps_m = np.minimum(gaps_m, to_new_m) if len(chosen) > 1 else to_new_m
    return pool_m[chosen]


def best_apart(
    space: Space, ranked: Iterable[Mast], count: int, apart_m: float
) -> list[NDArray[np.float64]]:
    """The best masts as points, less those within ``apart_m`` of a better one."""
    points: list[NDArray[np.float64]] = []
    for point in map(space.point, ranked):
        if all(np.linalg.norm(point - other) >= apart_m for other in points):
            points.append(point)
        if len(points) == count:
            break
    return points


def ring(
    space: Space, count: int, radius_m: float, rng: np.random.Generator
) -> NDArray[np.float64]:
    """Steps of one length: evenly round the compass, or at random where there are settings too."""
    if space.dimensions == 2:
        angles = 2 * np.pi * (rng.random() + np.arange(count) / count)
        return np.asarray(radius_m * np.column_stack([np.cos(angles), np.sin(angles)]))
    steps = rng.standard_normal((count, space.dimensions))
    return np.asarray(radius_m * steps / np.linalg.norm(steps, axis=1, keepdims=True))
