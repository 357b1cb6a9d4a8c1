"""What other heights and other constants do to a plan, whose powers rise and fall together."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from quietcell_analytics.cases import carried
from quietcell_analytics.districts.demand import Demand, Gains
from quietcell_analytics.districts.findings import PlannedMast
from quietcell_analytics.districts.matrix import GainMatrix
from quietcell_analytics.districts.problem import DistrictProblem, Tell
from quietcell_analytics.districts.serving import Floats
from quietcell_analytics.fields import Sources
from quietcell_analytics.height_influence import height_influences
from quietcell_analytics.network import decibels, watts
from quietcell_analytics.outcome import Outcome, Uncertainty
from quietcell_analytics.receiving import neighbour_fields
from quietcell_analytics.search.evaluator import CellNeeds
from quietcell_analytics.uncertainty import Doubts, uncertainty_of
from quietcell_tracer import Solid

_ONE_WATT_DBM = 30.0


def plan_ranges(
    district: DistrictProblem,
    matrix: GainMatrix,
    planned: Sequence[PlannedMast],
    outcome: Outcome,
    doubts: Doubts,
    *,
    fixed_eirp: bool,
    progress: Tell,
) -> Uncertainty:
    """The ranges of the strongest mast's EIRP and of the exposure, and the heights that matter."""
    network, site = district.problem.network, district.problem.site
    masts, points_m = tuple(one.mast for one in planned), matrix.points_m
    # With the strongest mast at 1 W.
    levels_dbm = decibels(np.array([one.level_w for one in planned]) / watts(outcome.eirp_dbm))
    levels_dbm += _ONE_WATT_DBM

    def levels_db(sources: Sources, solids: Sequence[Solid] | None = None) -> Floats:
        """As ``uncertainty.levels_db``."""
        needs = CellNeeds(network, neighbour_fields(network, sources, points_m), len(points_m))
        others, walkers = needs.background.mean_e_squared, matrix.walkers
        unit_needs = needs(np.ones(len(points_m)), weights=matrix.demand.unit_needs.weights)
        demand, source = Demand(network, unit_needs, others, walkers), sources(network.band)
        moved = masts if solids is None else [carried(site, mast, solids) for mast in masts]
        gains = Gains.of(masts, [source.field(mast, points_m) for mast in moved])
        needed_dbm = _ONE_WATT_DBM + demand.rise_db(demand.needs(gains, levels_dbm))
        own = walkers.mean_exposure(*demand.fields(gains, levels_dbm))
        v_per_m = np.maximum([own, walkers.mean_exposure(0 * others, others)], 1e-30)
        return np.array([min(needed_dbm, 1e3), *(2 * decibels(v_per_m))])

    by_heights: list[Floats] = []
    for make in doubts.heights:
        progress(len(by_heights) / len(doubts.heights))
        by_heights.append(levels_db(*make()))
    by_constants = [levels_db(sources) for sources in (district.sources, *doubts.constants)]
    found = uncertainty_of(outcome, by_constants, by_heights, fixed_eirp=fixed_eirp)
    if doubts.skyline is None:
        return found
    needs = matrix.demand.needs(matrix.of(masts), levels_dbm)
    named = height_influences(
        doubts.skyline,
        district.problem,
        district.sources,
        points_m,
        levels_w={one.mast: one.level_w for one in planned},
        needs=needs,
        met_dbm=min(matrix.demand.rise_db(needs), network.max_eirp_dbm - _ONE_WATT_DBM),
    )
    return replace(found, buildings=named)
