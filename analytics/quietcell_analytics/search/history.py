"""The record of a search's steps."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial.distance import pdist

from quietcell_analytics.outcome import Candidate, Iteration


def iteration(working_set: Sequence[Candidate], evaluations: int) -> Iteration:
    """Sum up the candidates that a search holds, given best first."""
    places_m = [(candidate.mast.x_m, candidate.mast.y_m) for candidate in working_set]
    apart_m = pdist(places_m) if len(places_m) > 1 else np.zeros(1)
    return Iteration(
        evaluations=evaluations,
        exposure_v_per_m=working_set[0].exposure_v_per_m,
        needed_eirp_dbm=working_set[0].needed_eirp_dbm,
        mean_spread_m=float(apart_m.mean()),
        max_spread_m=float(apart_m.max()),
    )
