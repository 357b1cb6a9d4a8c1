"""Coverage as planners count it: each cell's chance of being covered, given the model's error.

The signal and every interferer err normally in dB, and share part of that error. Noise does not
err. Nothing here knows which mast serves a cell, so it holds for any number of masts.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

from quietcell_analytics.propagation.error import ModelError

Floats = NDArray[np.float64]

_DB_PER_NEPER = 10 / math.log(10)
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(12)
_WEIGHTS = _WEIGHTS / _WEIGHTS.sum()
#: A model without error has this much, which keeps the coverage continuous in the EIRP.
_LEAST_SIGMA_DB = 1e-3
#: The EIRP is solved to this, and no cell is missed this many deviations above its need.
_TOLERANCE_DB, _CERTAIN = 1e-5, 9.0


@dataclass(frozen=True, eq=False)
class SinrError:
    """How the true SINR of some cells lies about the model's, taken as normal in dB."""

    #: How far its mean lies below. Sources that err apart add up to more than their medians do.
    loss_db: Floats
    sigma_db: Floats


def sinr_error(interference_w: Iterable[Floats], noise_w: Floats, error: ModelError) -> SinrError:
    """Add the interferers to the noise one by one, keeping the moments in dB (Schwartz and Yeh).

    Args:
        interference_w: Each interferer's median power, one value for each cell.
        noise_w: In each cell.
        error: Of any one link.
    """
    own = (error.sigma_db / _DB_PER_NEPER) ** 2
    shared = error.correlation * own
    total_w, mean = noise_w, np.log(noise_w)
    # Of the sum so far, in nepers: its variance, and its covariance with any link not yet in it.
    variance, covariance = np.zeros((2, len(noise_w)))
    for power_w in interference_w:
        total_w = total_w + power_w
        gap_sigma = np.sqrt(np.maximum(variance + own - 2 * covariance, 0))
        gap = np.log(np.maximum(power_w, 1e-300)) - mean + np.outer(_NODES, gap_sigma)
        rise = np.logaddexp(0, gap)
        mean_rise, slope = _WEIGHTS @ rise, _WEIGHTS @ -np.expm1(-rise)
        mean = mean + mean_rise
        # Stein's lemma gives the covariance of the rise with anything normal, from its mean slope.
        variance = (
            variance + _WEIGHTS @ (rise - mean_rise) ** 2 + 2 * slope * (covariance - variance)
        )
        covariance = covariance + slope * (shared - covariance)
    sigma_db = _DB_PER_NEPER * np.sqrt(np.maximum(variance + own - 2 * covariance, 0))
    return SinrError(
        _DB_PER_NEPER * (mean - np.log(total_w)), np.maximum(sigma_db, _LEAST_SIGMA_DB)
    )


def location_probability(margin_db: Floats, sigma_db: Floats) -> Floats:
    """The chance that a cell is covered whose mean SINR lies this far above the threshold."""
    return np.asarray(special.ndtr(margin_db / sigma_db))


def expected_coverage(margin_db: Floats, sigma_db: Floats, weights: Floats | None = None) -> float:
    """The mean of that over cells, each of which stands for ``weights`` of the ground."""
    return float(np.average(location_probability(margin_db, sigma_db), weights=weights))


def least_rise_db(
    margin_db: Floats, sigma_db: Floats, coverage: float, weights: Floats | None = None
) -> float:
    """What all margins must gain for this expected coverage; inf if no gain is enough."""
    weights = np.ones(len(margin_db)) if weights is None else weights
    weights, reached = weights / weights.sum(), margin_db > -math.inf
    to_miss = 1 - coverage - weights[~reached].sum()
    if not to_miss > 1e-12:
        return math.inf
    margin_db, sigma_db, weights = margin_db[reached], sigma_db[reached], weights[reached]
    reach_db = _CERTAIN * sigma_db.max()
    low_db, high_db = -margin_db.max() - reach_db, -margin_db.min() + reach_db
    rise_db = float(
        np.clip(-weights @ margin_db - special.ndtri(to_miss) * sigma_db.mean(), low_db, high_db)
    )
    # Newton's method on the logarithm of the missed share, kept within a shrinking bracket.
    while high_db - low_db > _TOLERANCE_DB:
        deviations = (margin_db + rise_db) / sigma_db
        missed = weights @ special.ndtr(-deviations)
        density = weights @ (np.exp(-0.5 * deviations**2) / sigma_db) / math.sqrt(2 * math.pi)
        low_db, high_db = (rise_db, high_db) if missed > to_miss else (low_db, rise_db)
        smooth = min(missed, density) > 1e-100
        step_db = math.log(missed / to_miss) * missed / density if smooth else math.inf
        if abs(step_db) < _TOLERANCE_DB:
            return float(rise_db + step_db)
        inside = low_db < rise_db + step_db < high_db
        rise_db = rise_db + step_db if inside else (low_db + high_db) / 2
    return float(high_db)
