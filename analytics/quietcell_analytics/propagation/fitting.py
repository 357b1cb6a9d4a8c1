"""Fitting a calibration to bins, and judging it on blocks that it has not seen."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import lsq_linear

from quietcell_analytics.propagation.calibrated import Environment
from quietcell_analytics.propagation.free_space import Floats
from quietcell_analytics.propagation.kriging import Surface, krige, squares_of

BLOCK_M = 50.0
FOLDS = 10
#: With fewer, holding some out says nothing.
MIN_BLOCKS = 5

_SHADOW_FACTOR_RANGE = (0.0, 2.0)
_CLUTTER_RANGE_DB_PER_100_M = (0.0, 30.0)
#: Assumed spreads, which hold a parameter near the map's own value where the bins do not decide it.
_SHADOW_FACTOR_SPREAD, _CLUTTER_SPREAD_DB_PER_100_M, _BIN_SPREAD_DB = 0.5, 5.0, 8.0


@dataclass(frozen=True, eq=False)
class Bins:
    """What a fit sees of each bin."""

    xy_m: Floats
    path_m: Floats
    #: The prediction, as received power over EIRP, and how far it lies below free space.
    gain_db: Floats
    shadow_db: Floats
    level_dbm: Floats

    def take(self, which: NDArray[np.bool_]) -> "Bins":
        return Bins(*(column[which] for column in vars(self).values()))


@dataclass(frozen=True, eq=False)
class Fit:
    """An offset, the place's two parameters, and the surface of what they leave."""

    offset_db: float
    environment: Environment
    surface: Surface

    def trend_dbm(self, bins: Bins) -> Floats:
        correction_db = self.environment.correction_db(bins.shadow_db, bins.path_m)
        return bins.gain_db + self.offset_db + correction_db


def fit(bins: Bins) -> Fit:
    """Bounded least squares, and then kriging."""
    terms = np.column_stack([np.ones(len(bins.path_m)), -bins.shadow_db, -bins.path_m / 100])
    above_free_space_db = bins.level_dbm - bins.gain_db - bins.shadow_db
    pull = _BIN_SPREAD_DB * np.array(
        [[0, 1 / _SHADOW_FACTOR_SPREAD, 0], [0, 0, 1 / _CLUTTER_SPREAD_DB_PER_100_M]]
    )
    solution = lsq_linear(
        np.vstack([terms, pull]),
        np.r_[above_free_space_db, pull @ (0, 1, 0)],
        bounds=np.transpose([(-np.inf, np.inf), _SHADOW_FACTOR_RANGE, _CLUTTER_RANGE_DB_PER_100_M]),
        method="bvls",
    ).x
    offset_db, shadow_factor, clutter = map(float, solution)
    environment = Environment(
        shadow_factor=shadow_factor, clutter_db_per_100_m=clutter, reach_m=float(bins.path_m.max())
    )
    return Fit(offset_db, environment, krige(bins.xy_m, above_free_space_db - terms @ solution))


def folds_of(xy_m: Floats) -> NDArray[np.intp] | None:
    """Each bin's fold, the same for all bins of a block. None if there are too few blocks."""
    block = squares_of(xy_m, BLOCK_M)
    if (count := block.max() + 1) < MIN_BLOCKS:
        return None
    return np.asarray((np.random.default_rng(0).permutation(count) % FOLDS)[block])


def held_out_dbm(bins: Bins, folds: NDArray[np.intp]) -> tuple[Floats, Floats]:
    """Each bin as a fit to the other folds predicts it: without the surface, and with it."""
    trend_dbm, surface_db = np.zeros((2, len(folds)))
    for fold in np.unique(folds):
        hidden = folds == fold
        fitted = fit(bins.take(~hidden))
        trend_dbm[hidden] = fitted.trend_dbm(bins.take(hidden))
        surface_db[hidden] = fitted.surface.at(bins.xy_m[hidden])
    return trend_dbm, trend_dbm + surface_db
