"""What a plan made on the close-in model predicts, and what it really gives."""

import math
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from quietcell_analytics.baseline.close_in import CloseInModel, CloseInSource, LossSamples
from quietcell_analytics.fields import Band, FieldSource, Mast, Sources
from quietcell_analytics.montecarlo import Crowd
from quietcell_analytics.network import Reception
from quietcell_analytics.problem import Problem, Progress, no_progress, stage
from quietcell_analytics.search.evaluator import Evaluator
from quietcell_analytics.study import make_evaluator, search


@dataclass(frozen=True, kw_only=True)
class Plan:
    """A mast at an EIRP, with its coverage and its walkers' mean exposure."""

    x_m: float
    y_m: float
    height_m: float
    eirp_dbm: float
    coverage: float
    mean_exposure_v_per_m: float
    #: The required coverage is reached within the allowed EIRP.
    feasible: bool


@dataclass(frozen=True, kw_only=True)
class Comparison:
    """The traced optimum against the optimum of the close-in model."""

    model: CloseInModel
    #: What it was fitted to: the coarse grid, from a mast in the middle of the roof.
    samples: LossSamples
    required_coverage: float
    #: The optimum found by tracing.
    optimum: Plan
    #: The model's optimum, as the model sees it.
    promised: Plan
    #: The same mast at the same EIRP, traced.
    delivered: Plan
    #: The same mast, traced, at the EIRP that it really needs, or else the greatest allowed.
    corrected: Plan

    @property
    def distance_m(self) -> float:
        """Between the two optima, in plan view."""
        one, other = self.optimum, self.promised
        return math.hypot(one.x_m - other.x_m, one.y_m - other.y_m)


def compare(
    problem: Problem,
    sources: Sources,
    crowd: Crowd,
    optimum: Mast,
    *,
    optimum_v_per_m: float | None = None,
    progress: Progress = no_progress,
) -> Comparison:
    """Fit the model, search on it, and trace its answer.

    All four plans are scored on the search's walks. Given the optimum's converged mean exposure,
    they are scaled to agree with it: on the same walks, ratios are known far better than means.
    """
    traced = make_evaluator(
        problem, sources, crowd, stage(progress, "Tracing the neighbours", 0, 0.3)
    )
    middle = problem.site.middle()
    coarse = traced.mesh.lattice(traced.mesh.stride(problem.refinement.coarse_spacing_m))
    samples = LossSamples.of(
        middle, problem.grid.points_m[coarse], traced.samples(middle).at(coarse)
    )
    model = CloseInModel.fit(samples, frequency_mhz=problem.network.frequency_mhz)

    # Limits at facades need buildings, which the model has not. They apply when its plan is traced.
    modelled = make_evaluator(
        replace(problem, eirp_ceiling_dbm=None), _sources(model, problem), crowd
    )
    mast, _ = search(modelled, stage(progress, "Searching on the close-in model", 0.3, 0.7))

    progress("Tracing the model's answer", 0.7)
    promised = _plan(modelled, mast)
    plans = {
        "optimum": _plan(traced, optimum),
        "promised": promised,
        "delivered": _plan(traced, mast, promised.eirp_dbm),
        "corrected": _plan(traced, mast),
    }
    if optimum_v_per_m and (rough_v_per_m := plans["optimum"].mean_exposure_v_per_m):
        scale = optimum_v_per_m / rough_v_per_m
        for name, plan in plans.items():
            plans[name] = replace(plan, mean_exposure_v_per_m=scale * plan.mean_exposure_v_per_m)
    progress("Tracing the model's answer", 1.0)
    required = problem.network.required_coverage
    return Comparison(model=model, samples=samples, required_coverage=required, **plans)


def _sources(model: CloseInModel, problem: Problem) -> Sources:
    neighbours = tuple(neighbour.mast for neighbour in problem.network.neighbours)

    @cache
    def source(band: Band) -> FieldSource:
        return CloseInSource(
            model,
            problem.grid,
            frequency_mhz=band.frequency_mhz,
            seed=problem.search.seed,
            independent=neighbours,
        )

    return source


def _plan(evaluator: Evaluator, mast: Mast, eirp_dbm: float | None = None) -> Plan:
    allowed_dbm = evaluator.allowed_dbm(mast)
    if eirp_dbm is None:
        eirp_dbm = min(evaluator.traced(mast).needed_eirp_dbm, allowed_dbm)
    serving = evaluator.samples(mast).everywhere()
    reception = Reception.of(evaluator.network, serving, evaluator.background, eirp_dbm=eirp_dbm)
    coverage = float(np.mean(reception.covered))
    return Plan(
        x_m=mast.x_m,
        y_m=mast.y_m,
        height_m=mast.height_m,
        eirp_dbm=eirp_dbm,
        coverage=coverage,
        mean_exposure_v_per_m=evaluator.exposure_v_per_m(serving.e_squared, eirp_dbm=eirp_dbm),
        feasible=coverage >= evaluator.network.required_coverage and eirp_dbm <= allowed_dbm,
    )
