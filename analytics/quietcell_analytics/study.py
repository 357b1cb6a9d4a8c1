"""A study, from a problem to its outcome."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import shapely

from quietcell_analytics.fields import Mast, Sources
from quietcell_analytics.montecarlo import Crowd
from quietcell_analytics.neighbour_maps import neighbour_maps
from quietcell_analytics.network import (
    Network,
    Reception,
    watts,
)
from quietcell_analytics.outcome import CoverageCost, Iteration, Outcome, Variation
from quietcell_analytics.problem import Problem, Progress, Stages, no_progress
from quietcell_analytics.refinement import Mesh
from quietcell_analytics.search.adaptive import SampledSearch
from quietcell_analytics.search.evaluator import Evaluator
from quietcell_analytics.search.halving import SuccessiveHalving
from quietcell_analytics.search.multistart import search_from_many_starts
from quietcell_analytics.search.paper import search_by_simplex
from quietcell_analytics.search.sampled import CellSampler
from quietcell_analytics.search.scan import search_by_scan
from quietcell_analytics.search.weak_cells import WeakCellSampler
from quietcell_analytics.sensitivity import Reshaped, Sensitivity
from quietcell_analytics.site import Site
from quietcell_analytics.uncertainty import Doubts, Draws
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

_NEIGHBOURS, _SEARCH = "Tracing the neighbours", "Searching the roof"
_DRAWS, _MAP = "Trying plausible heights", "Tracing the full grid"
_WALKERS, _MOVING = "Simulating walkers", "Moving the mast"
_HEIGHTS = "Testing the sensitivity"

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
    doubts: Doubts | None = None,
) -> Outcome:
    """Find the mast and the EIRP that cover the grid and expose the crowd least.

    ``sources`` gives paths and fields, and ``crowd`` the pedestrians. With ``reshaped`` the outcome
    also tells what wrong building heights would do. With ``doubts``, which need a network with a
    model error, the choice heeds them and the outcome has ranges.
    """
    stages = Stages(progress, _work(problem, searches=True, reshaped=reshaped, doubts=doubts))
    # The network: what the neighbours put into each cell, and so what each cell needs.
    evaluator = make_evaluator(problem, sources, crowd, stages[_NEIGHBOURS])
    # The search: each candidate gets a sample of its map, its least EIRP, and then its exposure.
    draws = region_m = None
    if problem.network.error is None:
        mast, steps = search(evaluator, stages[_SEARCH])
        sampler: WeakCellSampler | CellSampler = WeakCellSampler(evaluator)
    else:
        sampled = SampledSearch(evaluator, stages[_SEARCH])
        finalists, steps, sampler = sampled.run(), tuple(sampled.steps), sampled.sampler
        # The doubts: of the masts that tie, the one that does best under other heights.
        if doubts:
            draws = Draws(sampler, doubts)
            steadiest = draws.steadiest(finalists, stages[_DRAWS])
            finalists = [steadiest, *(mast for mast in finalists if mast != steadiest)]
        evaluator.samples(finalists[0]).everywhere(stages[_MAP])
        mast = sampled.confirmed(finalists)
        region_m = sampled.good_region(mast)
    # The winner: all that is reported comes from its full grid and the converged Monte Carlo.
    outcome = conclude(evaluator, crowd, mast, None, stages[_WALKERS])
    uncertainty = draws.ranges(outcome) if draws else None
    varied = _vary(Sensitivity(sampler, mast), reshaped, stages)
    return replace(
        outcome,
        iterations=steps,
        variations=varied,
        uncertainty=uncertainty,
        good_region_m=region_m,
    )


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
    doubts: Doubts | None = None,
) -> Outcome:
    """Evaluate one position on the full grid, at its least EIRP unless one is given.

    ``settings`` are the height, azimuth and tilt, by default the middles of the site's ranges.
    """
    check_placement(problem.site, x_m, y_m, eirp_dbm)
    mast = problem.site.mast(x_m, y_m, settings)
    stages = Stages(progress, _work(problem, searches=False, reshaped=None, doubts=doubts))
    evaluator = make_evaluator(problem, sources, crowd, stages[_NEIGHBOURS])
    evaluator.samples(mast).everywhere(stages[_MAP])
    evaluator.traced(mast)
    draws = Draws(CellSampler(evaluator, mast), doubts) if doubts else None
    if draws:
        draws.steadiest([mast], stages[_DRAWS])
    outcome = conclude(evaluator, crowd, mast, eirp_dbm, stages[_WALKERS])
    given = eirp_dbm is not None
    return (
        replace(outcome, uncertainty=draws.ranges(outcome, fixed_eirp=given)) if draws else outcome
    )


def _work(
    problem: Problem, *, searches: bool, reshaped: Reshaped | None, doubts: Doubts | None
) -> dict[str, float]:
    """The stages in their order, with about the seconds that each takes in the demo."""
    neighbours, smooth = len(problem.network.neighbours), problem.network.error is not None
    scenes = 1 + min(neighbours, 3)
    middle = {
        _DRAWS: 0.2 * scenes * len(doubts.heights) if doubts else 0.0,
        _MAP: 0.8 if smooth else 3.0 * (not searches),
    }
    return {
        _NEIGHBOURS: (1.0 if smooth else 9.0) * neighbours,
        _SEARCH: (5.0 if smooth else 45.0) * problem.search.effort * searches,
        **(middle if searches else dict(reversed(middle.items()))),
        _WALKERS: 0.5 if smooth else 2.0,
        _MOVING: (0.3 if smooth else 5.0) * searches,
        _HEIGHTS: (0.3 if smooth else 2.0) * scenes * bool(reshaped),
    }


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
        sampled = SampledSearch(evaluator, progress)
        return sampled.confirmed(sampled.run()), tuple(sampled.steps)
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
    serving = evaluator.samples(mast).everywhere()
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
        refinement_level=evaluator.refined_map(mast).level,
        expected_coverage=counted if network.error else None,
        coverage_costs=_coverage_costs(evaluator, mast, serving),
        candidates=tuple(evaluator.candidates.values()),
    )
    return replace(outcome, warnings=(*warnings_of(outcome, network), *exposure.notes))


def _vary(
    sensitivity: Sensitivity, reshaped: Reshaped | None, stages: Stages
) -> tuple[Variation, ...]:
    found: list[Variation] = []
    for name, variations, most in (
        (_MOVING, sensitivity.of_position(), 5),
        *([(_HEIGHTS, sensitivity.of_heights(reshaped), 2)] if reshaped else []),
    ):
        stages[name](0.0)
        for done, variation in enumerate(variations, 1):
            found.append(variation)
            stages[name](done / most)
        stages[name](1.0)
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


def warnings_of(outcome: Outcome, network: Network) -> list[str]:
    """What the reader has to be told of a missed coverage, too much power and the near field."""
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
