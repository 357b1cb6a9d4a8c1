"""What a wave loses on its way into a building, by Recommendation ITU-R P.2109."""

import math
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike, NDArray

from quietcell_analytics.checks import require_range
from quietcell_tracer import InputError

#: Table 1: r, s, t, u, v, w, x, y, z. Efficient buildings have coated glass and foil-backed panels.
_COEFFICIENTS = {
    "traditional": (12.64, 3.72, 0.96, 9.6, 2.0, 9.1, -3.0, 4.5, -2.0),
    "efficient": (28.19, -3.00, 8.48, 13.5, 3.8, 27.8, -2.9, 9.4, -2.1),
}
BUILDING_TYPES = tuple(_COEFFICIENTS)
#: The frequencies that the Recommendation covers.
LEAST_MHZ, MOST_MHZ = 80.0, 100_000.0
_PER_DEGREE_DB = 0.212
_LEAST_LOSS_DB = -3.0


def entry_loss_db(
    frequency_mhz: float,
    *,
    building_type: str = "traditional",
    elevation_deg: ArrayLike = 0.0,
    probability: float = 0.5,
) -> NDArray[np.float64]:
    """The building entry loss that is not exceeded with some probability.

    It is a statistic over many buildings and rooms, so it has no place in a limit check.

    Args:
        frequency_mhz: From 80 to 100,000.
        building_type: ``"traditional"``, or ``"efficient"`` for a thermally efficient one.
        elevation_deg: Of the path at the facade, above or below the horizon; one or many.
        probability: Between 0 and 1. The default gives the median.

    Returns:
        The loss in dB, in the shape of ``elevation_deg``.

    Raises:
        InputError: For another type, or a value out of range.

    Example:
        >>> round(float(entry_loss_db(3500)), 2)
        15.72
    """
    if building_type not in _COEFFICIENTS:
        raise InputError(f"building_type is {' or '.join(BUILDING_TYPES)}, not {building_type!r}")
    require_range("the frequency in MHz for ITU-R P.2109", frequency_mhz, LEAST_MHZ, MOST_MHZ)
    require_range("probability", probability, 1e-9, 1 - 1e-9)
    r, s, t, u, v, w, x, y, z = _COEFFICIENTS[building_type]
    lg_f, quantile = math.log10(frequency_mhz / 1000), NormalDist().inv_cdf(probability)
    slant_db = _PER_DEGREE_DB * np.abs(np.asarray(elevation_deg, np.float64))
    a_db = r + s * lg_f + t * lg_f**2 + slant_db + quantile * (u + v * lg_f)
    b_db = w + x * lg_f + quantile * (y + z * lg_f)
    return np.asarray(
        10 * np.log10(10 ** (a_db / 10) + 10 ** (b_db / 10) + 10 ** (_LEAST_LOSS_DB / 10))
    )
