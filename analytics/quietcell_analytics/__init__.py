"""Grids, the network, pedestrians, Monte Carlo, search, the baseline and limits."""
