"""Which cells to trace (Algorithm 2 of the paper, and a rule guided by the expected error)."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from quietcell_analytics.problem import Refinement
from quietcell_analytics.refinement.mesh import Cells, Mesh
from quietcell_analytics.refinement.samples import Samples

#: Stands in for "no path" while interpolating in dB. It is far below any usable signal.
_FLOOR = 1e-25


@dataclass(frozen=True, kw_only=True, eq=False)
class RefinedMap:
    """A unit field in every cell."""

    gain: NDArray[np.float64]
    e_squared: NDArray[np.float64]
    #: The round in which a cell was traced, from 0 for the coarse grid; -1 if it is interpolated.
    level: NDArray[np.int8]


def refine(samples: Samples, mesh: Mesh, settings: Refinement) -> RefinedMap:
    """Trace the coarse grid, add cells by the chosen rule, and interpolate the rest in dB."""
    stride = mesh.stride(settings.coarse_spacing_m)
    level = np.full(len(mesh.grid), -1, np.int8)
    level[mesh.lattice(stride)] = 0
    _halve(samples, mesh, level, stride=stride, threshold_db=settings.threshold_db)
    cells = np.flatnonzero(level >= 0)
    gain, e_squared = 10 ** (mesh.interpolate(cells, _values_db(samples, cells)).T / 10)
    traced = samples.at(cells)
    gain[cells], e_squared[cells] = traced.gain, traced.e_squared
    return RefinedMap(gain=gain, e_squared=e_squared, level=level)


def _values_db(samples: Samples, cells: Cells) -> NDArray[np.float64]:
    """The gain and E² in dB, shape (cells, 2)."""
    traced = samples.at(cells)
    return 10 * np.log10(np.maximum(np.column_stack([traced.gain, traced.e_squared]), _FLOOR))


def _halve(
    samples: Samples, mesh: Mesh, level: NDArray[np.int8], *, stride: int, threshold_db: float
) -> None:
    """Trace the midpoint of neighbours that differ too much, halving the spacing each round."""
    while stride > 1:
        cells = np.flatnonzero(level >= 0)
        gain_db = np.zeros(len(level))
        gain_db[cells] = _values_db(samples, cells)[:, 0]
        first, second = _neighbours(mesh, cells, stride)
        apart = np.abs(gain_db[first] - gain_db[second]) > threshold_db
        if not apart.any():
            return
        midpoints = (mesh.places[first[apart]] + mesh.places[second[apart]]) // 2
        level[mesh.grid.index[tuple(midpoints.T)]] = level.max() + 1
        stride = math.ceil(stride / 2)


def _neighbours(mesh: Mesh, cells: Cells, stride: int) -> tuple[Cells, Cells]:
    """Samples that follow each other in a row or a column, with up to a stride of ground between."""
    pairs = []
    for line, along in (mesh.places[cells].T, mesh.places[cells].T[::-1]):
        order = np.lexsort((along, line))
        gap = np.diff(along[order])
        near = (np.diff(line[order]) == 0) & (gap > 1) & (gap <= stride)
        pairs.append(np.stack([cells[order[:-1][near]], cells[order[1:][near]]]))
    first, second = np.concatenate(pairs, axis=1)
    clear = mesh.clear(first, second)
    return first[clear], second[clear]
