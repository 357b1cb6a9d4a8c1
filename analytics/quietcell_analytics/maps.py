"""The maps that a study reports: traced in every cell, or refined where they are local means."""

from collections.abc import Callable
from dataclasses import replace

from quietcell_analytics.fields import Sources
from quietcell_analytics.problem import Problem, Refinement
from quietcell_analytics.receiving import neighbour_fields
from quietcell_analytics.refinement import Mesh, Samples, refine
from quietcell_tracer import Field

#: No reported map has fewer traced cells than this, so a small grid is traced in full.
_FEWEST_TRACED = 2000
#: A neighbour's map gets this part of the serving cell's share. It only adds to a sum.
_NEIGHBOURS_PART = 0.4


def map_refinement(problem: Problem, part: float = 1.0) -> Refinement | None:
    """How a reported map is refined, with this part of its cells. None traces all of them."""
    share = max(problem.refinement.map_share, _FEWEST_TRACED / len(problem.grid))
    if problem.network.error is None or share >= 1:
        return None
    return replace(problem.refinement, rule="guided", share=part * share)


def neighbour_maps(
    problem: Problem, sources: Sources, mesh: Mesh, progress: Callable[[float], None]
) -> list[Field]:
    """The unit fields of the network's neighbours in every cell."""
    network, settings = problem.network, map_refinement(problem, _NEIGHBOURS_PART)
    if settings is None:
        return neighbour_fields(network, sources, problem.grid.points_m, progress)
    fields: list[Field] = []
    for neighbour in network.neighbours:
        progress(len(fields) / len(network.neighbours))
        samples = Samples(sources(network.band_of(neighbour)), problem.grid, neighbour.mast)
        fields.append(refine(samples, mesh, settings).as_field(samples, mesh))
    return fields
