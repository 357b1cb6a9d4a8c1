"""A study's limit check: the places of a city that it protects, and the figures that it gives."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely import Geometry

from quietcell.model.city import Area, CityMap
from quietcell.model.findings import Findings
from quietcell.model.labels import building_labels
from quietcell.model.scenario import Scenario
from quietcell.model.scenario.limits import ResidentsSection
from quietcell.planning.residents import residents_by_floor, storey_height_m
from quietcell_analytics.compliance import (
    Compliance,
    Place,
    Plan,
    Powers,
    buildings_over_limit,
    limit_ratio,
)
from quietcell_analytics.fields import Sources
from quietcell_analytics.grid import Grid
from quietcell_analytics.indoors import Homes
from quietcell_analytics.limits import RULES, Rule
from quietcell_analytics.network import Network
from quietcell_tracer import Field

#: Walls on the area's edge, and just across a street from it, are assessed too.
FACADE_MARGIN_M = 10.0
#: So are those this near to a roof that may carry a mast, where the area does not follow the roofs.
ROOF_MARGIN_M = 20.0
#: The map's schools, kindergartens and hospitals count up to this far from the area.
SENSITIVE_MARGIN_M = 100.0


def compliance_of(
    city: CityMap,
    rule: Rule,
    network: Network,
    sources: Sources,
    *,
    grid: Grid,
    area: Geometry,
    roofs: Sequence[Geometry] = (),
    facades: bool = True,
    enforce: bool = False,
    sensitive_cap_v_per_m: float | None = None,
    caps: Sequence[Place] = (),
    power_factor: float | None = None,
    sub_arrays: int | None = None,
    sampled: bool = False,
    residents: ResidentsSection | None = None,
) -> Compliance:
    """What a study of ``area`` has to respect and to report. All geometry is in the city's metres.

    An enforced limit always takes in the facades, as it is exceeded there first. So does a
    search that weighs the residents. The limit is checked around ``roofs`` too, but only the
    area's residents count, so that they are the same whichever roofs are named.
    """
    residents = residents or ResidentsSection()
    facades = facades or enforce or residents.weight > 0
    region = homes = shapely.Polygon()
    if facades:
        region = homes = area.buffer(FACADE_MARGIN_M, join_style="mitre")
        if beyond := [one for one in shapely.buffer(roofs, ROOF_MARGIN_M) if not homes.covers(one)]:
            region = shapely.union_all([homes, *beyond])
    places = list(caps)
    if facades or sensitive_cap_v_per_m:
        places += sensitive_places(city, surroundings(area, roofs), sensitive_cap_v_per_m)
    masts = [shapely.Point(one.mast.x_m, one.mast.y_m) for one in network.neighbours]
    outlines = [area, *masts, *(p.footprint for p in places), *(s.footprint for s in city.solids)]
    return Compliance(
        rule,
        network,
        sources,
        grid=grid,
        solids=city.tracer_solids(),
        buildings=[solid.building_id for solid in city.solids],
        region=region,
        places=places,
        enforce=enforce,
        terrain=city.terrain_in(shapely.total_bounds(outlines)),
        power_factor=power_factor,
        sub_arrays=sub_arrays,
        sampled=sampled,
        homes=Homes(
            by_floor=residents_by_floor(city, homes, residents.floor_area_m2),
            **residents.pick("building_type", "weight"),
        ),
        labels=partial(building_labels, city),
    )


def surroundings(area: Geometry, roofs: Sequence[Geometry]) -> Geometry:
    """Where sensitive places count."""
    return shapely.union_all([area, *roofs]).buffer(SENSITIVE_MARGIN_M)


def rule_of(scenario: Scenario, stored: Rule) -> Rule:
    """The rule to judge by. A run that an older release queued holds less of a built-in one."""
    name = scenario.limits.rule
    return RULES.get(name, stored) if isinstance(name, str) else stored


def sensitive_places(
    city: CityMap, region: Geometry, cap_v_per_m: float | None = None
) -> list[Place]:
    """The map's schools, kindergartens and hospitals in a region, each on its own storeys."""
    return [
        Place(
            name=_place_name(place),
            footprint=place.footprint,
            cap_v_per_m=cap_v_per_m,
            storeys_m=_storeys_m(city, place),
        )
        for place in city.near(region).sensitive_places
    ]


def street_limit_ratio(
    scenario: Scenario,
    rule: Rule,
    network: Network,
    plan: Plan,
    points_m: NDArray[np.float64],
    units: Sequence[Field],
) -> NDArray[np.float64]:
    """The share of the limit in a map's cells, at the powers of the check.

    ``units`` are the unit fields of the plan's masts, and then of the neighbours.
    """
    powers = Powers(rule, network, scenario.limits.power_factor, scenario.limits.sub_arrays)
    return powers.street_ratio(plan, points_m, units)


def limit_figures(findings: Findings) -> dict[str, Any]:
    """The fields of a ``Result`` that come from the limit check."""
    rule, found = findings.rule, findings.assessment
    figures: dict[str, Any] = {
        "limit": rule.name,
        "limit_v_per_m": rule.e_v_per_m(findings.network.frequency_mhz),
        "limit_ratio": _mean_limit_ratio(findings),
        "max_limit_ratio": found.max_limit_ratio,
        "compliance_distance_m": found.compliance_distance_m,
        "safety_distance_m": found.compliance_distance_m * rule.ground_reflection_factor,
        "limit_check_version": found.version,
        "limit_power_factor": found.power_factor,
        "compliant_eirp_dbm": found.compliant_eirp_dbm,
    }
    if spot := found.worst:
        figures |= {"worst_place": spot.where, "worst_limit": spot.limit_title}
        figures |= {"worst_v_per_m": spot.e_v_per_m, "worst_limit_v_per_m": spot.limit_v_per_m}
    if len(worst := found.facades.worst_of_each_building()):
        figures["most_exposed_building"] = str(worst.building[0])
        figures["max_building_v_per_m"] = float(worst.e_v_per_m[0])
        figures["buildings_over_limit"] = len(buildings_over_limit(rule, found.facades))
    if people := found.residents:
        figures |= {"residents": round(people.count), "indoor_mean_v_per_m": people.mean_v_per_m}
        if people.distribution:
            figures["indoor_p95_v_per_m"] = people.distribution.quantile_v_per_m(0.95)
    return figures


def _mean_limit_ratio(findings: Findings) -> float:
    """The walkers' mean exposure against the limit, with the bands mixed as they are on the map."""
    reception = findings.outcome.reception
    e_squared = float(np.sum(reception.e_v_per_m**2))
    ratio = float(limit_ratio(findings.rule, findings.network, reception).sum())
    return findings.outcome.exposure.mean_v_per_m**2 * ratio / e_squared if e_squared else 0.0


def _storeys_m(city: CityMap, place: Area) -> tuple[tuple[float, float], ...]:
    if not place.levels:
        return ()
    height_m = storey_height_m(city.near(place.footprint).solids)
    return tuple((level * height_m, (level + 1) * height_m) for level in place.levels)


def _place_name(place: Area) -> str:
    return f"{place.name} ({place.kind})" if place.name else f"{place.kind} {place.osm_id}"
