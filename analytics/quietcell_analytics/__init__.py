"""Grids, the network, pedestrians, Monte Carlo, search, the baseline and limits."""

import quietcell_tracer.moved  # noqa: F401  (it keeps released names working, so it comes first)
