"""Adaptive grid refinement: trace a few cells of a map, and interpolate the rest."""

from quietcell_analytics.refinement.mesh import Mesh
from quietcell_analytics.refinement.rules import CoverageEdge, RefinedMap, refine
from quietcell_analytics.refinement.samples import Samples

__all__ = ["CoverageEdge", "Mesh", "RefinedMap", "Samples", "refine"]
