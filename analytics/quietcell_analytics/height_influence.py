"""Whose height matters: each building's effect on the ways over the roofs.

Tracing once for every building would take minutes. Profiles rank the buildings, and size their
effects roughly.
"""

import numpy as np
import shapely

from quietcell_analytics.cases import SampledScene
from quietcell_analytics.fields import Mast
from quietcell_analytics.outcome import HeightInfluence
from quietcell_analytics.search.evaluator import Evaluator
from quietcell_analytics.skyline import Profiles, Skyline

#: So many buildings are named, if their effect is above this.
_NAMED, _LEAST_DB = 5, 0.001


def height_influences(
    skyline: Skyline, evaluator: Evaluator, scene: SampledScene, mast: Mast
) -> tuple[HeightInfluence, ...]:
    """The buildings whose likely error moves the EIRP and the exposure most, the greatest first."""
    network, site = evaluator.network, evaluator.problem.site
    serving, needs = scene.serving(mast), scene.case(mast).needs
    assert needs.sigma_db is not None
    assert needs.weights is not None
    # How far the EIRP follows each cell's need, and the exposure each cell's field, in dB per dB.
    eirp_dbm = min(evaluator.least_dbm(needs), network.max_eirp_dbm)
    deviations = np.minimum(np.abs(needs.dbm - eirp_dbm) / needs.sigma_db, 30)
    deciding = needs.weights * np.exp(-0.5 * deviations**2) / needs.sigma_db
    exposing = needs.weights * np.sqrt(serving.e_squared) + 1e-300
    deciding, exposing = deciding / deciding.sum(), exposing / exposing.sum()
    own = Profiles(skyline, network.band, mast, scene.points_m)
    interferers = [
        (
            Profiles(skyline, network.band_of(other), other.mast, scene.points_m),
            deciding * network.interfering_w(other) * unit.gain / scene.background.unwanted_w,
        )
        for other, unit in zip(network.neighbours, scene.neighbours, strict=True)
        if network.interfering_w(other)
    ]
    owners = np.array(skyline.buildings)
    crossed = np.concatenate([own.solid, *(each.solid for each, _ in interferers)])
    names = np.unique(owners[crossed[skyline.sigma_m[crossed] > 0]])
    # A case for each building raised, and then for each lowered.
    rises_m = skyline.sigma_m * (owners == names[:, None])
    cases_m = np.vstack([rises_m, -rises_m])
    beneath = shapely.intersects_xy([s.footprint for s in skyline.solids], mast.x_m, mast.y_m)
    carrier = np.argmax(beneath * np.array([solid.top_m for solid in skyline.solids]))
    signal_db = own.changes_db(cases_m, cases_m[:, carrier] * (site.above_roof and beneath.any()))
    eirp_db = -signal_db @ deciding
    for profiles, weights in interferers:
        eirp_db += profiles.changes_db(cases_m, np.zeros(len(cases_m))) @ weights
    eirp_db, exposure_db = (
        np.hypot(*np.split(db, 2)) / np.sqrt(2) for db in (eirp_db, eirp_db + signal_db @ exposing)
    )
    found = [
        HeightInfluence(
            building=str(name),
            height_m=float(skyline.solids[rise_m.argmax()].top_m),
            sigma_m=float(rise_m.max()),
            eirp_db=float(eirp_db[number]),
            exposure_db=float(exposure_db[number]),
        )
        for number, (name, rise_m) in enumerate(zip(names, rises_m, strict=True))
    ]
    found.sort(key=lambda one: -one.effect_db)
    return tuple(one for one in found[:_NAMED] if one.effect_db > _LEAST_DB)
