"""The part of a residual that neighbouring places share, by simple kriging.

Shadowing's correlation falls exponentially with distance (Gudmundson, 1991).
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import solve
from scipy.spatial.distance import cdist, pdist

Floats = NDArray[np.float64]

#: Bins are pooled into squares until there are no more than this, since solving costs the cube.
MAX_KNOTS = 1200
_LEAST_SQUARE_M = 10.0
_RANGES_M = np.geomspace(10, 200, 14)
_LAG_STEP_M, _LAGS = 10.0, 15
#: A share of the variance that always counts as noise, which keeps the system well conditioned.
_LEAST_NOISE = 0.05
_BATCH = 2000


@dataclass(frozen=True, eq=False)
class Surface:
    """A sum of exponential bumps, which fades to zero away from the measurements."""

    knots_m: Floats
    weights_db: Floats
    range_m: float

    def at(self, xy_m: Floats) -> Floats:
        values_db = np.zeros(len(xy_m))
        for first in range(0, len(xy_m), _BATCH):
            part = slice(first, first + _BATCH)
            bumps = np.exp(cdist(xy_m[part], self.knots_m) / -self.range_m)
            # Not a matrix product, whose rounding would depend on the size of the batch.
            values_db[part] = (bumps * self.weights_db).sum(axis=1)
        return values_db


def krige(xy_m: Floats, residual_db: Floats) -> Surface:
    """The surface that best predicts residuals of zero mean at places between these."""
    knots_m, values_db = _pooled(xy_m, residual_db)
    range_m, shared = _correlation(knots_m, values_db)
    system = shared * np.exp(cdist(knots_m, knots_m) / -range_m)
    np.fill_diagonal(system, 1.0)
    return Surface(knots_m, shared * solve(system, values_db, assume_a="pos"), range_m)


def _pooled(xy_m: Floats, values: Floats) -> tuple[Floats, Floats]:
    side_m = _LEAST_SQUARE_M
    while (square := squares_of(xy_m, side_m)).max() >= MAX_KNOTS:
        side_m *= 1.25
    means = [np.bincount(square, column) / np.bincount(square) for column in (*xy_m.T, values)]
    return np.column_stack(means[:2]), np.asarray(means[2])


def squares_of(xy_m: Floats, side_m: float) -> NDArray[np.intp]:
    """For each position, the number of its square among those that hold any."""
    columns, rows = np.floor(xy_m / side_m).astype(np.int64).T
    return np.unique((columns << 32) + rows, return_inverse=True)[1]


def _correlation(xy_m: Floats, values: Floats) -> tuple[float, float]:
    """The range, and the share of the variance that is correlated, from the variogram."""
    apart_m, variance = pdist(xy_m), np.mean(values**2)
    near = apart_m < _LAGS * _LAG_STEP_M
    if not near.any() or variance < 1e-12:
        return float(_RANGES_M[0]), 0.0
    lag = np.unique(apart_m[near] // _LAG_STEP_M, return_inverse=True)[1]
    pairs = np.bincount(lag)
    lag_m = np.bincount(lag, apart_m[near]) / pairs
    halved = np.bincount(lag, pdist(values[:, None], "sqeuclidean")[near]) / pairs / 2
    seen = 1 - halved / variance
    # The short lags decide a prediction, so they count most.
    weights = pairs / np.maximum(lag_m, _LAG_STEP_M) ** 2
    shapes = np.exp(-lag_m / _RANGES_M[:, None])
    shares = np.clip(shapes @ (weights * seen) / (shapes**2 @ weights), 0, 1 - _LEAST_NOISE)
    best = ((shares[:, None] * shapes - seen) ** 2 @ weights).argmin()
    return float(_RANGES_M[best]), float(shares[best])
