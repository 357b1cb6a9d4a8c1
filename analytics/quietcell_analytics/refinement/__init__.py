"""Adaptive grid refinement: trace a few cells of a map, and interpolate the rest."""

from quietcell_analytics.refinement.mesh import Mesh
from quietcell_analytics.refinement.rules import RefinedMap, refine
from quietcell_analytics.refinement.samples import Samples

__all__ = ["Mesh", "RefinedMap", "Samples", "refine"]
