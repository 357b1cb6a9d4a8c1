"""A study of many roofs or several masts: its problem, and its figures on the Earth."""

import math
from collections.abc import Sequence
from typing import Any

from quietcell.model.districts import MastGain, PlacedMast, RankedRoof
from quietcell.model.findings import Findings
from quietcell.model.labels import building_labels
from quietcell.model.projection import true_azimuth_deg
from quietcell.model.results import dbuv_per_m
from quietcell.model.scenario.section import configure
from quietcell.planning.study import Study
from quietcell_analytics.compliance import Plan
from quietcell_analytics.districts.findings import PlanEstimate, PlannedMast, RoofEstimate
from quietcell_analytics.districts.problem import Ahead, DistrictProblem, alone
from quietcell_analytics.network import watts
from quietcell_analytics.outcome import change_db
from quietcell_analytics.uplink import PowerControl, Uplink, peak_gain_dbi


def district_of(study: Study, ahead: Ahead = alone) -> DistrictProblem:
    compliance, weight = study.compliance, study.scenario.residents.weight

    def mixed_exposure(plan: Plan, pedestrians_v_per_m: float) -> float:
        return (1 - weight) * pedestrians_v_per_m + weight * compliance.indoor_mean(plan)

    return DistrictProblem(
        problem=study.problem,
        masts=study.scenario.site.masts,
        sources=study.sources,
        rough_sources=study.rough_sources,
        crowd=study.crowd,
        uplink=uplink_of(study),
        map_limit_sources=study.sources.for_map_limits,
        headroom_db=compliance.headroom_db if compliance.binds else None,
        mixed_exposure=mixed_exposure if weight else None,
        worst_facade=compliance.worst_facade,
        ahead=ahead,
    )


def uplink_of(study: Study) -> Uplink:
    phones, error = study.scenario.phones, study.network.error
    stated_dbi = phones.mast_gain_dbi
    return Uplink(
        control=configure(PowerControl, phones),
        mast_gain_dbi=peak_gain_dbi(study.site.antenna) if stated_dbi is None else stated_dbi,
        sigma_db=error.sigma_db if error else 0.0,
    )


def position_of(study: Study, planned: PlannedMast) -> dict[str, Any]:
    """The keys that describe a mast, in a result, in its list of masts and in a ranking."""
    mast, projection = planned.mast, study.projection
    lon, lat = projection.to_lonlat(mast.x_m, mast.y_m)
    convergence_deg = projection.convergence_deg(*study.centre_m)
    return {
        "building": planned.building,
        "lon": lon,
        "lat": lat,
        "height_m": mast.height_m,
        "azimuth_deg": true_azimuth_deg(mast.antenna.azimuth_deg, convergence_deg),
        "tilt_deg": mast.antenna.tilt_deg,
        "eirp_dbm": planned.eirp_dbm,
    }


def district_figures(study: Study, findings: Findings) -> dict[str, Any]:
    """The fields of a ``Result`` that tell of its masts and of the phones."""
    phones, plans = findings.phones, findings.district.by_count if findings.district else ()
    return {
        **position_of(study, findings.masts[0]),
        "masts": tuple(
            PlacedMast(**position_of(study, one), served_share=one.served_share)
            for one in findings.masts
        ),
        "mast_gains": tuple(map(_gain, plans, (None, *plans))),
        "mean_phone_power_dbm": phones.mean_dbm if phones else None,
        "phone_power_limited_share": phones.limited_share if phones else None,
    }


def ranked_roofs(study: Study, estimates: Sequence[RoofEstimate]) -> tuple[RankedRoof, ...]:
    labels = building_labels(study.city, [one.plan.masts[0].building for one in estimates])
    return tuple(
        RankedRoof(
            rank=rank,
            **position_of(study, one.plan.masts[0]),
            label=labels[one.plan.masts[0].building],
            feasible=one.plan.feasible,
            mean_exposure_v_per_m=one.plan.exposure_v_per_m,
            mean_exposure_dbuv_per_m=dbuv_per_m(one.plan.exposure_v_per_m),
            behind_db=_more_db(one.plan, estimates[0].plan),
            coverage=one.plan.coverage,
            worst_facade_v_per_m=one.worst_facade_v_per_m,
            worst_facade_building=one.worst_facade_building,
            mean_phone_power_dbm=one.plan.phones.mean_dbm,
            basis=one.basis,
        )
        for rank, one in enumerate(estimates, 1)
    )


def _gain(plan: PlanEstimate, fewer: PlanEstimate | None) -> MastGain:
    return MastGain(
        masts=len(plan.masts),
        buildings=tuple(one.building for one in plan.masts),
        feasible=plan.feasible,
        eirp_dbm=plan.masts[0].eirp_dbm,
        total_eirp_dbm=round(30 + 10 * math.log10(sum(watts(m.eirp_dbm) for m in plan.masts)), 2),
        mean_exposure_v_per_m=plan.exposure_v_per_m,
        gain_db=_more_db(fewer, plan) if fewer else None,
        mean_phone_power_dbm=plan.phones.mean_dbm,
    )


def _more_db(plan: PlanEstimate, other: PlanEstimate) -> float | None:
    """Only plans that both give the coverage can be compared."""
    both = plan.feasible and other.feasible
    return change_db(plan.exposure_v_per_m, other.exposure_v_per_m) if both else None
