"""Whose height matters: each building's effect on the ways over the roofs.

Tracing once for every building would take minutes. Profiles rank the buildings, and size their
effects roughly.
"""

from collections.abc import Mapping

import numpy as np
import shapely
from numpy.typing import NDArray

from quietcell_analytics.fields import Mast, Sources
from quietcell_analytics.network import Background
from quietcell_analytics.outcome import HeightInfluence
from quietcell_analytics.problem import Problem
from quietcell_analytics.receiving import neighbour_fields
from quietcell_analytics.search.evaluator import Needs
from quietcell_analytics.skyline import Profiles, Skyline

Floats = NDArray[np.float64]

#: So many buildings are named, if their effect is above this.
_NAMED, _LEAST_DB = 5, 0.001


def height_influences(
    skyline: Skyline,
    problem: Problem,
    sources: Sources,
    points_m: Floats,
    *,
    levels_w: Mapping[Mast, float],
    needs: Needs,
    met_dbm: float,
) -> tuple[HeightInfluence, ...]:
    """The buildings whose likely error moves the EIRP and the exposure most, the greatest first.

    ``needs`` holds one or more draws for each point in turn, and the plan meets them up to
    ``met_dbm``. Of several masts, each counts in a cell by its share of the power there.
    """
    network, above_roof = problem.network, problem.site.above_roof
    assert needs.sigma_db is not None
    assert needs.weights is not None
    units = [sources(network.band).field(mast, points_m) for mast in levels_w]
    powers_w = np.array(list(levels_w.values()))[:, None]
    received = powers_w * np.array([unit.gain for unit in units]) + 1e-300
    shares = received / received.sum(axis=0)
    e_squared = (shares * powers_w * np.array([unit.e_squared for unit in units])).sum(axis=0)
    # How far the EIRP follows each cell's need, and the exposure each cell's field, in dB per dB.
    deviations = np.minimum(np.abs(needs.dbm - met_dbm) / needs.sigma_db, 30)
    densities = needs.weights * np.exp(-0.5 * deviations**2) / needs.sigma_db
    deciding, weights = (
        each.reshape(len(points_m), -1).sum(axis=1) for each in (densities, needs.weights)
    )
    exposing = weights * np.sqrt(e_squared) + 1e-300
    deciding, exposing = deciding / deciding.sum(), exposing / exposing.sum()
    own = {mast: Profiles(skyline, network.band, mast, points_m) for mast in levels_w}
    neighbours = neighbour_fields(network, sources, points_m)
    unwanted_w = Background.of(network, neighbours, len(points_m)).unwanted_w
    interferers = {
        Profiles(skyline, network.band_of(other), other.mast, points_m): (
            deciding * network.interfering_w(other) * unit.gain / unwanted_w
        )
        for other, unit in zip(network.neighbours, neighbours, strict=True)
        if network.interfering_w(other)
    }
    owners = np.array(skyline.buildings)
    crossed = np.concatenate([each.solid for each in (*own.values(), *interferers)])
    names = np.unique(owners[crossed[skyline.sigma_m[crossed] > 0]])
    # A case for each building raised, and then for each lowered.
    rises_m = skyline.sigma_m * (owners == names[:, None])
    cases_m = np.vstack([rises_m, -rises_m])
    signal_db = np.zeros((len(cases_m), len(points_m)))
    for share, (mast, profiles) in zip(shares, own.items(), strict=True):
        beneath = shapely.intersects_xy([s.footprint for s in skyline.solids], mast.x_m, mast.y_m)
        carrier = np.argmax(beneath * np.array([solid.top_m for solid in skyline.solids]))
        lifts_m = cases_m[:, carrier] * (above_roof and beneath.any())
        signal_db += share * profiles.changes_db(cases_m, lifts_m)
    eirp_db = -signal_db @ deciding
    for profiles, interfering in interferers.items():
        eirp_db += profiles.changes_db(cases_m, np.zeros(len(cases_m))) @ interfering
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
