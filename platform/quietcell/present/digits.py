"""Numbers to the digits that they support. It imports nothing heavy, for the quick commands."""

import math


def significant(value: float, digits: int = 3) -> str:
    """A number to so many digits, never in scientific notation.

    >>> significant(0.012345), significant(12345.6), significant(9.996)
    ('0.0123', '12,300', '10.0')
    """
    if value == 0 or not math.isfinite(value):
        return f"{value:g}"
    rounded = float(f"{value:.{digits - 1}e}")
    return f"{rounded:,.{max(0, digits - 1 - math.floor(math.log10(abs(rounded))))}f}"


def share(limit_ratio: float) -> str:
    """A share of the limit. One that is exceeded never reads as 100%, nor one that is not."""
    if limit_ratio < 1e-6:
        return "under 0.0001%"
    if 0.995 <= limit_ratio < 1.005 and limit_ratio != 1:
        outwards = math.floor if limit_ratio < 1 else math.ceil
        return f"{outwards(limit_ratio * 1000) / 10:.1f}%"
    return f"{significant(100 * limit_ratio, 2 if limit_ratio < 0.1 else 3)}%"
