"""Which cells to trace (Algorithm 2 of the paper, and a rule guided by the expected error)."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from quietcell_analytics.fields import take
from quietcell_analytics.network import least_eirp_dbm
from quietcell_analytics.problem import Refinement
from quietcell_analytics.refinement.mesh import Cells, Mesh
from quietcell_analytics.refinement.samples import Samples
from quietcell_tracer import Field

#: Stands in for "no path" while interpolating in dB. It is far below any usable signal.
_FLOOR = 1e-25
#: Fitted: in eight scenes, flat and hilly, 1 to 2 dB kept the EIRP within 0.25 dB of a full map's.
_MOST_SPILL_DB = 1.5
#: What it expects fading to add to the error, even between samples that agree.
_FADING_DB = 1.0
#: How much more an error counts at the edge of coverage, and how wide that edge is.
_EDGE_WEIGHT, _EDGE_WIDTH_DB = 3.0, 4.0


@dataclass(frozen=True, kw_only=True, eq=False)
class RefinedMap:
    """A unit field in every cell."""

    gain: NDArray[np.float64]
    e_squared: NDArray[np.float64]
    #: How often the coarse spacing was halved to reach a traced cell; -1 if it is interpolated.
    level: NDArray[np.int8]

    def as_field(self, samples: Samples, mesh: Mesh) -> Field:
        """With each flag taken from the nearest traced cell."""
        cells = np.flatnonzero(self.level >= 0)
        nearest = take(samples.at(cells), mesh.owners(cells))
        return replace(nearest, gain=self.gain, e_squared=self.e_squared)


@dataclass(frozen=True, kw_only=True, eq=False)
class CoverageEdge:
    """Tells the guided rule which cells set the EIRP."""

    #: Interference and noise in each cell, in any dB.
    unwanted_db: NDArray[np.float64]
    #: How many cells may stay uncovered.
    spare: int

    def closeness(self, gain_db: NDArray[np.float64]) -> NDArray[np.float64]:
        """1 in a cell that is just covered, falling to 0 on either side."""
        needed_db = self.unwanted_db - gain_db
        beyond_db = needed_db - least_eirp_dbm(needed_db, self.spare)
        return np.asarray(np.exp(-0.5 * np.minimum(np.abs(beyond_db) / _EDGE_WIDTH_DB, 10) ** 2))


def refine(
    samples: Samples,
    mesh: Mesh,
    settings: Refinement,
    edge: CoverageEdge | None = None,
    progress: Callable[[float], None] = lambda _: None,
    *,
    in_power: bool = False,
) -> RefinedMap:
    """Trace the coarse grid, add cells by the chosen rule, and interpolate the rest."""
    stride = mesh.stride(settings.coarse_spacing_m)
    level = np.full(len(mesh.grid), -1, np.int8)
    level[mesh.lattice(stride)] = 0
    if settings.rule == "paper":
        _halve(samples, mesh, level, stride=stride, threshold_db=settings.threshold_db)
    else:
        _guide(samples, mesh, level, edge, settings, progress, stride=stride)
    return interpolated(samples, mesh, level, in_power=in_power)


def interpolated(
    samples: Samples, mesh: Mesh, level: NDArray[np.int8], *, in_power: bool = False
) -> RefinedMap:
    """The map from the cells that have a level, in dB unless ``in_power``.

    Interpolating in dB loses the power of narrow bright streaks, and so understates interference.
    In power alone, light would spill into deep shadows, so that may add ``_MOST_SPILL_DB`` at most.
    """
    cells = np.flatnonzero(level >= 0)
    traced = samples.at(cells)
    values_db = _values_db(samples, cells)
    if in_power:
        both = mesh.interpolate(cells, np.hstack([values_db, 10 ** (values_db / 10)]))
        by_db, by_power = np.split(both.T, 2)
        gain, e_squared = np.clip(
            by_power, 10 ** (by_db / 10), 10 ** ((by_db + _MOST_SPILL_DB) / 10)
        )
    else:
        gain, e_squared = 10 ** (mesh.interpolate(cells, values_db).T / 10)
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
    """Samples that follow each other in a row or a column, across up to a stride of ground."""
    pairs = []
    for line, along in (mesh.places[cells].T, mesh.places[cells].T[::-1]):
        order = np.lexsort((along, line))
        gap = np.diff(along[order])
        near = (np.diff(line[order]) == 0) & (gap > 1) & (gap <= stride)
        pairs.append(np.stack([cells[order[:-1][near]], cells[order[1:][near]]]))
    first, second = np.concatenate(pairs, axis=1)
    clear = mesh.clear(first, second)
    return first[clear], second[clear]


def _guide(
    samples: Samples,
    mesh: Mesh,
    level: NDArray[np.int8],
    edge: CoverageEdge | None,
    settings: Refinement,
    progress: Callable[[float], None],
    *,
    stride: int,
) -> None:
    """Trace up to a share of the cells, where the error that interpolation risks is greatest.

    That risk is the scatter of the samples round a cell, which peaks across a shadow's boundary,
    times its distance from the nearest of them.
    """
    total = int(settings.share * len(level))
    for rounds_left in range(settings.rounds, 0, -1):
        cells = np.flatnonzero(level >= 0)
        if len(cells) >= total:
            return
        gain_db = _values_db(samples, cells)[:, 0]
        progress(len(cells) / total)
        mean_db, square = mesh.interpolate(cells, np.column_stack([gain_db, gain_db**2])).T
        steps = mesh.nearest(cells)[0]
        risk = steps * np.sqrt(np.maximum(square - mean_db**2, 0) + _FADING_DB**2)
        if edge:
            risk *= 1 + _EDGE_WEIGHT * edge.closeness(mean_db)
        chosen = _peaks(mesh, risk, steps, math.ceil((total - len(cells)) / rounds_left))
        level[chosen] = np.maximum(1, np.rint(np.log2(stride / steps[chosen])))


def _peaks(mesh: Mesh, risk: NDArray[np.float64], steps: NDArray[np.float64], count: int) -> Cells:
    """The riskiest cells, less those that a riskier one will serve as a nearer sample."""
    served = np.zeros(mesh.grid.shape, bool)
    chosen: list[int] = []
    for cell in np.argsort(-risk, kind="stable")[: np.count_nonzero(steps)].tolist():
        row, column = mesh.places[cell].tolist()
        if not served[row, column]:
            chosen.append(cell)
            if len(chosen) == count:
                break
            reach = int(steps[cell]) - 1
            rows, columns = (slice(max(at - reach, 0), at + reach + 1) for at in (row, column))
            served[rows, columns] = True
    return np.array(chosen, np.intp)
