"""The time-averaged exposure of pedestrians, by Monte Carlo simulation."""

from quietcell_analytics.montecarlo.crowd import Crowd
from quietcell_analytics.montecarlo.recipe import replay
from quietcell_analytics.montecarlo.results import Distribution, Exposure
from quietcell_analytics.montecarlo.settings import MonteCarloSettings

__all__ = ["Crowd", "Distribution", "Exposure", "MonteCarloSettings", "replay"]
