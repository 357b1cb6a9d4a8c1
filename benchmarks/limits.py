"""The limit check on the demo: its cost, its bound against the tracer, and the weight of residents.

Run it as ``python -m benchmarks.limits``.
"""

import argparse
import math
import time

import numpy as np

import quietcell
from quietcell.planning.study import Study
from quietcell.services import preparing
from quietcell_analytics.compliance.survey import PATHS_ALLOWANCE
from quietcell_analytics.propagation.free_space import distance_m
from quietcell_tracer.tracer import FREE_SPACE_OHM

EIRP_DBM = 65.0


def cost(study: Study) -> None:
    """With the mast on the roof's middle, and nothing traced before."""
    mast = study.site.mast(*study.site.roofs[0].outline.point_on_surface().coords[0], None)
    compliance, began_s = study.compliance, time.process_time()
    ceiling_dbm = compliance.eirp_ceiling_dbm(mast, True, study.network.max_eirp_dbm)
    found = compliance.assess(mast, eirp_dbm=EIRP_DBM)
    print(
        f"Ceiling ({ceiling_dbm} dBm) and assessment: {time.process_time() - began_s:.1f} CPU s,"
        f" {study.cache.points_traced:,} points traced for {len(found.facades):,} on buildings"
    )
    points_m = np.vstack([found.facades.points_m, study.grid.points_m[::8]])
    traced = study.sources.for_limits(study.network.band).field(mast, points_m).e_squared
    over_db = 10 * math.log10((traced * distance_m(mast, points_m) ** 2).max() / FREE_SPACE_OHM)
    print(f"At most {over_db:.1f} dB above free space, of {10 * math.log10(PATHS_ALLOWANCE):.0f}")
    sampled = compliance.indoor_mean({mast: EIRP_DBM})
    print(f"Residents' mean {found.residents.mean_v_per_m:.4f} V/m; by the sample {sampled:.4f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--preset", default="planning")
    parser.add_argument("--weights", type=float, nargs="*", default=[0, 0.9, 1])
    options = parser.parse_args()
    demo = quietcell.demo_scenario(options.preset)
    cost(preparing.prepare_run(demo, folder=None, store=False).task.study)
    for weight in options.weights:
        run = quietcell.optimize(demo.replace(residents={"weight": weight}), store=False)
        result, (x_m, y_m, _) = run.result, run.outcome.mast.position_m
        print(
            f"Weight {weight:g}: at {x_m:.0f}, {y_m:.0f} with {result.eirp_dbm:.1f} dBm,"
            f" pedestrians {result.mean_exposure_v_per_m:.3f} V/m, {result.residents} residents"
            f" {result.indoor_mean_v_per_m:.4f} V/m, worst spot {result.worst_v_per_m:.1f} V/m"
        )


if __name__ == "__main__":
    main()
