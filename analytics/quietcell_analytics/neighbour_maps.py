"""The neighbours' maps: adaptively refined where they are local means, and else traced in full."""

from collections.abc import Callable
from dataclasses import replace

from quietcell_analytics.fields import Sources
from quietcell_analytics.network import Network
from quietcell_analytics.problem import Problem, Refinement
from quietcell_analytics.receiving import neighbour_fields
from quietcell_analytics.refinement import Mesh, Samples, refine
from quietcell_analytics.refinement.rules import interpolated
from quietcell_tracer import Field

#: No map has fewer traced cells than this, so a small grid is traced in full.
_FEWEST_TRACED = 600


def neighbour_maps(
    problem: Problem, sources: Sources, mesh: Mesh, progress: Callable[[float], None]
) -> list[Field]:
    """The unit fields of a problem's neighbours in every cell."""
    return map_neighbours(problem.network, sources, mesh, problem.refinement, progress)


def map_neighbours(
    network: Network,
    sources: Sources,
    mesh: Mesh,
    settings: Refinement,
    progress: Callable[[float], None] = lambda _: None,
    guide: Sources | None = None,
) -> list[Field]:
    """The same for any grid. With a ``guide``, the cells are traced that its maps would trace."""
    grid = mesh.grid
    share = max(settings.neighbour_share, _FEWEST_TRACED / len(grid))
    if network.error is None or share >= 1:
        return neighbour_fields(network, sources, grid.points_m, progress)
    settings = replace(settings, rule="guided", share=share)
    fields: list[Field] = []
    for neighbour in network.neighbours:
        progress(len(fields) / len(network.neighbours))
        band = network.band_of(neighbour)
        samples = Samples((guide or sources)(band), grid, neighbour.mast)
        refined = refine(samples, mesh, settings)
        if guide:
            samples = Samples(sources(band), grid, neighbour.mast)
            refined = interpolated(samples, mesh, refined.level)
        fields.append(refined.as_field(samples, mesh))
    return fields
