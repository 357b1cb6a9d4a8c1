"""A study, from a problem to its outcome."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import shapely

from quietcell_analytics.fields import Mast, Sources
from quietcell_analytics.maps import neighbour_maps
from quietcell_analytics.montecarlo import Crowd
from quietcell_analytics.network import (
    Network,
    Reception,
    watts,
)
from quietcell_analytics.outcome import CoverageCost, Iteration, Outcome, Variation
from quietcell_analytics.problem import Problem, Progress, no_progress, stage
from quietcell_analytics.refinement import Mesh
from quietcell_analytics.search.adaptive import SampledSearch
from quietcell_analytics.search.evaluator import Evaluator
from quietcell_analytics.search.halving import SuccessiveHalving
from quietcell_analytics.search.multistart import search_from_many_starts
from quietcell_analytics.search.paper import search_by_simplex
from quietcell_analytics.search.scan import search_by_scan
from quietcell_analytics.search.weak_cells import WeakCellSampler
from quietcell_analytics.sensitivity import Reshaped, Sensitivity
from quietcell_analytics.site import Site
from quietcell_tracer import Field, InputError

#: The required coverages whose cost is reported, beside the study's own.
COVERAGES = (
    0.5,
    0.7,
    0.8,
    0.85,
    0.9,
    0.93,
    0.95,
    0.96,
    0.97,
    0.98,
    0.985,
    0.99,
    0.995,
    0.998,
    0.999,
    1.0,
)
#: A position given in degrees to five decimals may miss its roof by this much.
ROOF_TOLERANCE_M = 1.0

_SEARCHES = {
    "multi-start": search_from_many_starts,
    "nelder-mead": search_by_simplex,
    "scan": search_by_scan,
}


def optimise(
    problem: Problem,
    sources: Sources,
    crowd: Crowd,
    *,
    progress: Progress = no_progress,
    reshaped: Reshaped | None = None,
) -> Outcome:
    """Find the mast and the EIRP that cover the grid and expose the crowd least.

    ``sources`` gives paths and fields, and ``crowd`` the pedestrians. With ``reshaped`` the outcome
    also tells what wrong building heights would do.
    """
    # The network: what the neighbours put into each cell, and so what each cell needs.
    evaluator = make_evaluator(
        problem, sources, crowd, stage(progress, "Tracing the neighbours", 0, 0.15)
    )
    # The search: each candidate gets a sample of its map, its least EIRP, and then its exposure.
    mast, steps = search(evaluator, stage(progress, "Searching the roof", 0.15, 0.8))
    # The winner: all that is reported comes from its full grid and the converged Monte Carlo.
    outcome = conclude(
        evaluator, crowd, mast, None, stage(progress, "Simulating walkers", 0.8, 0.9)
    )
    varied = (
        ()
        if problem.network.error
        else _vary(evaluator, mast, reshaped, stage(progress, "Testing the sensitivity", 0.9, 1))
    )
    return replace(outcome, iterations=steps, variations=varied)


def evaluate(
    problem: Problem,
    sources: Sources,
    crowd: Crowd,
    *,
    x_m: float,
    y_m: float,
    eirp_dbm: float | None = None,
    settings: Sequence[float] | None = None,
    progress: Progress = no_progress,
) -> Outcome:
    """Judge one position on the full grid, at its least EIRP unless one is given.

    ``settings`` are the height, azimuth and tilt, by default the middles of the site's ranges.
    """
    check_placement(problem.site, x_m, y_m, eirp_dbm)
    mast = problem.site.mast(x_m, y_m, settings)
    evaluator = make_evaluator(
        problem, sources, crowd, stage(progress, "Tracing the neighbours", 0, 0.5)
    )
    progress("Tracing the full grid", 0.5)
    evaluator.traced(mast)
    return conclude(
        evaluator, crowd, mast, eirp_dbm, stage(progress, "Simulating walkers", 0.75, 1)
    )


def check_placement(site: Site, x_m: float, y_m: float, eirp_dbm: float | None) -> None:
    """Refuse a position that is on none of the site's roofs, or an EIRP out of range."""
    roof = site.roof_at(x_m, y_m)
    if (off_m := roof.outline.distance(shapely.Point(x_m, y_m))) > ROOF_TOLERANCE_M:
        raise InputError(
            f"the position is {off_m:,.0f} m from the nearest roof of {roof.name} that the mast "
            "rises above: choose one on it"
        )
    if eirp_dbm is not None and not -100 <= eirp_dbm <= 150:
        raise InputError(f"eirp_dbm must be between -100 and 150, not {eirp_dbm:g}")


def make_evaluator(
    problem: Problem,
    sources: Sources,
    crowd: Crowd,
    progress: Callable[[float], None] = lambda _: None,
) -> Evaluator:
    """Map the neighbours, once for all candidates."""
    mesh = Mesh(problem.grid)
    return Evaluator(
        problem, sources, crowd, neighbour_maps(problem, sources, mesh, progress), mesh
    )


def search(
    evaluator: Evaluator, progress: Callable[[float], None] = lambda _: None
) -> tuple[Mast, tuple[Iteration, ...]]:
    """Run the problem's search, and choose among its finalists on the full grid."""
    method = evaluator.problem.search.method
    if evaluator.network.error:
        sampled = SampledSearch(evaluator, lambda share: progress(0.8 * share))
        return sampled.run()[0], tuple(sampled.steps)
    halving = SuccessiveHalving(WeakCellSampler(evaluator, thorough=method == "scan"))
    steps = _SEARCHES[method](halving, lambda share: progress(0.9 * share))
    winner = halving.finish(lambda share: progress(0.9 + 0.1 * share))
    return winner.mast, tuple(steps)


def conclude(
    evaluator: Evaluator,
    crowd: Crowd,
    mast: Mast,
    eirp_dbm: float | None,
    progress: Callable[[float], None],
) -> Outcome:
    """Take every reported figure from the mast's fully traced grid."""
    problem, network = evaluator.problem, evaluator.network
    needed_dbm, allowed_dbm = evaluator.traced(mast).needed_eirp_dbm, evaluator.allowed_dbm(mast)
    if eirp_dbm is None:
        eirp_dbm = min(needed_dbm, allowed_dbm)
    serving, level = evaluator.reported_map(mast)
    reception = Reception.of(network, serving, evaluator.background, eirp_dbm=eirp_dbm)
    coverage = float(reception.covered.mean())
    counted = (
        evaluator.needs(serving.gain).coverage(eirp_dbm, len(problem.grid))
        if network.error
        else coverage
    )
    exposure = crowd.estimate(
        watts(eirp_dbm) * serving.e_squared, evaluator.background.mean_e_squared, progress
    )
    outcome = Outcome(
        mast=mast,
        building=problem.site.roof_at(mast.x_m, mast.y_m).name,
        eirp_dbm=eirp_dbm,
        needed_eirp_dbm=needed_dbm,
        allowed_eirp_dbm=allowed_dbm,
        coverage=coverage,
        feasible=counted >= network.required_coverage and eirp_dbm <= allowed_dbm,
        exposure=exposure,
        grid=problem.grid,
        reception=reception,
        serving=serving,
        neighbours=evaluator.neighbours,
        refinement_level=evaluator.refined_map(mast).level if level is None else level,
        interpolated=level is not None,
        expected_coverage=counted if network.error else None,
        coverage_costs=_coverage_costs(evaluator, mast, serving),
        candidates=tuple(evaluator.candidates.values()),
    )
    return replace(outcome, warnings=(*_warnings(outcome, network), *exposure.notes))


def _vary(
    evaluator: Evaluator, mast: Mast, reshaped: Reshaped | None, progress: Callable[[float], None]
) -> tuple[Variation, ...]:
    progress(0.0)
    sensitivity = Sensitivity(WeakCellSampler(evaluator), mast)
    found = list(sensitivity.of_position())
    progress(0.5)
    if reshaped:
        found += sensitivity.of_heights(reshaped)
    progress(1.0)
    return tuple(found)


def _coverage_costs(evaluator: Evaluator, mast: Mast, serving: Field) -> tuple[CoverageCost, ...]:
    """Leaves out the coverages that no EIRP reaches."""
    needs, costs = evaluator.needs(serving.gain), []
    for coverage in sorted({*COVERAGES, evaluator.network.required_coverage}):
        eirp_dbm = evaluator.least_dbm(needs, coverage)
        if math.isfinite(eirp_dbm):
            cost = CoverageCost(
                coverage=coverage,
                eirp_dbm=eirp_dbm,
                exposure_v_per_m=evaluator.exposure_v_per_m(serving.e_squared, eirp_dbm=eirp_dbm),
                feasible=eirp_dbm <= evaluator.allowed_dbm(mast),
            )
            costs.append(cost)
    return tuple(costs)


def _warnings(outcome: Outcome, network: Network) -> list[str]:
    warnings = []
    held_down = outcome.allowed_eirp_dbm < network.max_eirp_dbm
    bound = "the exposure limits allow" if held_down else "the EIRP limit allows"
    allowed = f"{bound} {outcome.allowed_eirp_dbm:.2f} dBm"
    if outcome.counted_coverage < network.required_coverage:
        remedy = (
            f"That takes {outcome.needed_eirp_dbm:.2f} dBm here, and {allowed}."
            if math.isfinite(outcome.needed_eirp_dbm)
            else "No EIRP reaches that, as the model's error leaves every cell some doubt."
            if network.error and network.required_coverage == 1
            else "No EIRP reaches that from here, as too many cells get no path at all."
        )
        # Rounded down, so that a miss never reads as the required figure.
        reached = math.floor(outcome.counted_coverage * 1e4) / 100
        covers = "is expected to cover" if network.error else "covers"
        warnings.append(
            f"The coverage cannot be met: {outcome.eirp_dbm:.2f} dBm {covers} {reached:.2f}% of "
            f"the ground, and {100 * network.required_coverage:g}% is required. {remedy}"
        )
    if outcome.eirp_dbm > outcome.allowed_eirp_dbm:
        warnings.append(f"The EIRP of {outcome.eirp_dbm:.2f} dBm is too high: {allowed}.")
    if near := int(outcome.serving.near_field.sum()):
        warnings.append(f"{near:,} cells lie in the antenna's near field, where values are rough.")
    return warnings
