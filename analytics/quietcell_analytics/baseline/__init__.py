"""The empirical baseline: plan on a fitted path-loss formula, then judge the plan by tracing."""

from quietcell_analytics.baseline.close_in import CloseInModel, CloseInSource, Fit, LossSamples
from quietcell_analytics.baseline.comparison import Comparison, Plan, compare

__all__ = ["CloseInModel", "CloseInSource", "Comparison", "Fit", "LossSamples", "Plan", "compare"]
