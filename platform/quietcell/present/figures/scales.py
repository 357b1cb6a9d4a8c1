"""Logarithmic scales that are labelled in plain numbers."""

import math
from typing import Any

import numpy as np

from quietcell.present.figures import theme
from quietcell.present.figures.basemap import colour_bar

#: Stands in for no field at all, which has no logarithm.
WEAKEST_V_PER_M = 1e-9
_MOST_TICKS = 8
#: Between two ticks, as a share of the axis.
_LEAST_GAP = 0.09
_MANTISSAS = (
    np.arange(10, 100) / 10,
    np.arange(5, 50) / 5,
    np.arange(2, 20) / 2,
    np.arange(1, 10),
    (1, 1.5, 2, 3, 5, 7),
    (1, 2, 5),
    (1,),
)


def log_ticks(low: float, high: float) -> list[float]:
    """A few round values between two positive ones."""
    decades = range(math.floor(math.log10(low)), math.floor(math.log10(high)) + 1)
    ticks: list[float] = []
    for mantissas in _MANTISSAS:
        values = (float(f"{mantissa}e{decade}") for decade in decades for mantissa in mantissas)
        fewer = [value for value in values if low <= value <= high]
        if ticks and len(fewer) < 2:
            break
        ticks = fewer
        crowded = np.any(np.diff(np.log(ticks)) < _LEAST_GAP * math.log(high / low))
        if len(ticks) <= _MOST_TICKS and not crowded:
            break
    return ticks[:: math.ceil(len(ticks) / _MOST_TICKS) or 1]


def _labels(ticks: list[float]) -> list[str]:
    return [np.format_float_positional(tick, trim="-") for tick in ticks]


def log_axis(title: str, low: float, high: float) -> dict[str, Any]:
    """A Plotly axis from a little below ``low`` to a little above ``high``."""
    low, high = max(low, WEAKEST_V_PER_M) / 1.1, max(high, WEAKEST_V_PER_M) * 1.1
    ticks = log_ticks(low, high)
    return {
        "type": "log",
        "title": title,
        "range": [math.log10(low), math.log10(high)],
        "tickvals": ticks,
        "ticktext": _labels(ticks),
    }


def logarithm(e_v_per_m: Any) -> Any:
    """What ``exposure_colours`` colours by."""
    return np.log10(np.maximum(e_v_per_m, WEAKEST_V_PER_M))


def exposure_colours(title: str, low: float, high: float) -> dict[str, Any]:
    """A Plotly colour axis for the ``logarithm`` of a field strength, labelled in V/m."""
    low = max(low, WEAKEST_V_PER_M)
    high = max(high, 1.25 * low)
    ticks = log_ticks(low, high)
    return {
        "colorscale": theme.EXPOSURE_SCALE,
        "cmin": math.log10(low),
        "cmax": math.log10(high),
        "colorbar": colour_bar(title, tickvals=np.log10(ticks).tolist(), ticktext=_labels(ticks)),
    }
