"""Exposure limits by name or from a file, and the places of a city that they protect."""

from collections.abc import Sequence

from shapely import Geometry

from quietcell.model.city import Area, CityMap
from quietcell_analytics.compliance import Compliance, Place
from quietcell_analytics.fields import Sources
from quietcell_analytics.grid import Grid
from quietcell_analytics.limits import Rule
from quietcell_analytics.network import Network

#: Walls on the area's edge, and just across a street from it, are assessed too.
FACADE_MARGIN_M = 10.0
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
    facades: bool = True,
    enforce: bool = False,
    sensitive_cap_v_per_m: float | None = None,
    caps: Sequence[Place] = (),
) -> Compliance:
    """What a study of ``area`` has to respect and to report. All geometry is in the city's metres.

    An enforced limit always takes in the facades, as it is exceeded there first.
    """
    facades = facades or enforce
    nearby = city.near(area.buffer(SENSITIVE_MARGIN_M)).sensitive_places
    mapped = [
        Place(name=_place_name(place), footprint=place.footprint, cap_v_per_m=sensitive_cap_v_per_m)
        for place in (nearby if facades or sensitive_cap_v_per_m else ())
    ]
    return Compliance(
        rule,
        network,
        sources,
        grid=grid,
        solids=city.tracer_solids(),
        buildings=[solid.building_id for solid in city.solids],
        region=area.buffer(FACADE_MARGIN_M, join_style="mitre") if facades else None,
        places=[*caps, *mapped],
        enforce=enforce,
    )


def _place_name(place: Area) -> str:
    return f"{place.name} ({place.kind})" if place.name else f"{place.kind} {place.osm_id}"
