"""Adaptive refinement and uniform grids against the fully traced grid."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from benchmarks.accuracy.case import Case, markdown
from quietcell_analytics.fields import Mast, take
from quietcell_analytics.grid import Grid
from quietcell_analytics.network import decibels
from quietcell_analytics.problem import Refinement
from quietcell_analytics.refinement import Mesh, RefinedMap, Samples, refine
from quietcell_analytics.search.evaluator import Evaluator
from quietcell_tracer import Field

#: A profile is a straight run of at least so many cells, in every so many rows and columns.
PROFILE_CELLS, PROFILE_STRIDE = 80, 8

#: By its label, each way of sampling and the paper's result for it.
Schemes = Mapping[str, tuple[Refinement, str]]


def uniform(spacing_m: float) -> Refinement:
    return Refinement(rule="paper", coarse_spacing_m=spacing_m, threshold_db=np.inf)


PROFILES: Schemes = {
    "Uniform 10 m": (uniform(10), "2.79 / 21.5"),
    "Uniform 5 m": (uniform(5), ""),
    "Paper's rule": (Refinement(rule="paper"), "0.68 / 4.99"),
    "Guided, a quarter of the cells": (Refinement(share=0.25), ""),
}
MAPS: Schemes = {
    "Uniform 10 m": (uniform(10), "4.92 / 7.74 / 1.6%"),
    "Uniform 7.5 m": (uniform(7.5), "4.15 / 6.22 / 3.0%"),
    "Uniform 5 m": (uniform(5), "3.21 / 5.49 / 6.4%"),
    "Uniform 3.75 m": (uniform(3.75), "2.63 / 5.09 / 11.3%"),
    "Uniform 2.5 m": (uniform(2.5), "2.24 / 4.63 / 25.4%"),
    "Paper's rule": (Refinement(rule="paper"), "2.74 / 5.33 / 4.0%"),
    "Guided (default)": (Refinement(), ""),
}


class Known:
    """A fully traced map as a source."""

    def __init__(self, grid: Grid, values: Field) -> None:
        self.grid, self.values = grid, values

    def field(self, mast: Mast, points_m: NDArray[np.float64]) -> Field:
        return take(self.values, self.grid.locate(points_m[:, :2]).astype(np.intp))


class Errors:
    """Of the exposure in dB, over all cells of all maps that are added."""

    def __init__(self) -> None:
        self.errors_db: list[float] = []
        self.traced = self.cells = 0

    def add(self, found: RefinedMap, true: Field) -> None:
        reached = true.e_squared > 0
        self.errors_db += decibels(found.e_squared[reached] / true.e_squared[reached]).tolist()
        self.traced += int(np.count_nonzero(found.level >= 0))
        self.cells += len(found.level)

    def __str__(self) -> str:
        mean_db, deviation_db = np.abs(self.errors_db).mean(), np.std(self.errors_db)
        return f"{mean_db:.2f} / {deviation_db:.2f} / {self.traced / self.cells:.1%}"


def profiles(cases: Sequence[Case]) -> str:
    return _table(cases, PROFILES, along_lines=True)


def maps(cases: Sequence[Case]) -> str:
    return _table(cases, MAPS, along_lines=False)


def _table(cases: Sequence[Case], schemes: Schemes, *, along_lines: bool) -> str:
    columns = []
    for case in cases:
        evaluator = case.evaluator()
        meshes = (
            list(map(Mesh, _lines(evaluator.problem.grid))) if along_lines else [evaluator.mesh]
        )
        masts = case.outcome.mast, evaluator.problem.site.middle()
        columns.append([_errors(evaluator, masts, meshes, rule) for rule, _ in schemes.values()])
    papers = [paper for _, paper in schemes.values()]
    return markdown(
        ["", *(case.city for case in cases), "Paper"], zip(schemes, *columns, papers, strict=True)
    )


def _errors(
    evaluator: Evaluator, masts: Sequence[Mast], meshes: Sequence[Mesh], rule: Refinement
) -> Errors:
    errors = Errors()
    for mast in masts:
        known = Known(evaluator.problem.grid, evaluator.samples(mast).everywhere())
        for mesh in meshes:
            edge = evaluator.coverage_edge if mesh is evaluator.mesh else None
            found = refine(Samples(known, mesh.grid, mast), mesh, rule, edge)
            errors.add(found, known.field(mast, mesh.grid.points_m))
    return errors


def _lines(grid: Grid) -> Iterator[Grid]:
    """The long straight runs of ground, east to west and north to south."""
    for across, linked in ((grid.rows, np.s_[1]), (grid.columns, np.s_[:, 1])):
        structure = np.zeros((3, 3), bool)
        structure[linked] = True
        runs = ndimage.label(grid.target, structure)[0][grid.target]
        for run in np.unique(runs[across % PROFILE_STRIDE == 0]):
            if np.count_nonzero(cells := runs == run) >= PROFILE_CELLS:
                yield Grid.of_cells(grid.columns[cells], grid.rows[cells], spacing_m=grid.spacing_m)
