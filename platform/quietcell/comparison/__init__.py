"""A run against the empirical baseline: what planning on a path-loss formula would have given."""

from quietcell.comparison.api import compare, compare_run
from quietcell.comparison.stored import load_comparison
from quietcell_analytics.baseline import Comparison

__all__ = ["Comparison", "compare", "compare_run", "load_comparison"]
