"""The neighbours' maps: adaptively refined where they are local means, and else traced in full."""

from collections.abc import Callable
from dataclasses import replace

from quietcell_analytics.fields import Sources
from quietcell_analytics.problem import Problem
from quietcell_analytics.receiving import neighbour_fields
from quietcell_analytics.refinement import Mesh, Samples, refine
from quietcell_tracer import Field

#: No map has fewer traced cells than this, so a small grid is traced in full.
_FEWEST_TRACED = 600


def neighbour_maps(
    problem: Problem, sources: Sources, mesh: Mesh, progress: Callable[[float], None]
) -> list[Field]:
    """The unit fields of the network's neighbours in every cell."""
    network = problem.network
    share = max(problem.refinement.neighbour_share, _FEWEST_TRACED / len(problem.grid))
    if network.error is None or share >= 1:
        return neighbour_fields(network, sources, problem.grid.points_m, progress)
    settings = replace(problem.refinement, rule="guided", share=share)
    fields: list[Field] = []
    for neighbour in network.neighbours:
        progress(len(fields) / len(network.neighbours))
        samples = Samples(sources(network.band_of(neighbour)), problem.grid, neighbour.mast)
        fields.append(refine(samples, mesh, settings).as_field(samples, mesh))
    return fields
