"""The neighbours' maps: adaptively refined where they are local means, and else traced in full."""

from collections.abc import Callable
from dataclasses import replace

from quietcell_analytics.fields import Sources
from quietcell_analytics.network import Network
from quietcell_analytics.problem import Problem, Refinement
from quietcell_analytics.receiving import neighbour_fields
from quietcell_analytics.refinement import Mesh, Samples, refine
from quietcell_tracer import Field

#: No map has fewer traced cells than this, so a small grid is traced in full.
_FEWEST_TRACED = 600


def refinement_for(
    network: Network, settings: Refinement, *, share: float, cells: int
) -> Refinement | None:
    """How to trace about this share of a map. None for all of it: fading cannot be interpolated."""
    share = max(share, _FEWEST_TRACED / max(cells, 1))
    if network.error is None or share >= 1:
        return None
    return replace(settings, rule="guided", share=share)


def neighbour_maps(
    problem: Problem, sources: Sources, mesh: Mesh, progress: Callable[[float], None]
) -> list[Field]:
    """The unit fields of the network's neighbours in every cell."""
    network, grid, given = problem.network, problem.grid, problem.refinement
    settings = refinement_for(network, given, share=given.neighbour_share, cells=len(grid))
    if settings is None:
        return neighbour_fields(network, sources, grid.points_m, progress)
    fields: list[Field] = []

    def report(share: float) -> None:
        progress((len(fields) + share) / len(network.neighbours))

    for neighbour in network.neighbours:
        report(0.0)
        samples = Samples(sources(network.band_of(neighbour)), grid, neighbour.mast)
        refined = refine(samples, mesh, settings, progress=report, in_power=True)
        fields.append(refined.as_field(samples, mesh))
    progress(1.0)
    return fields
