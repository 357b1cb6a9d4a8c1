"""Existing sites as the neighbours of a study."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely

from quietcell.files.messages import quoted
from quietcell.model.city import CityMap
from quietcell.model.patterns import to_pattern
from quietcell.model.sites import DEFAULT_MAX_SITES, ExistingSite, assumed_bandwidth_mhz
from quietcell_analytics.fields import Mast
from quietcell_analytics.network import Neighbour, watts
from quietcell_analytics.standing import indoors, roof_over_m
from quietcell_tracer import Antenna

#: Where a site that the map puts inside a building is taken to stand: so far above its roof.
ROOF_CLEARANCE_M = 3.0
_RECEIVER_HEIGHT_M = 1.5
_FIELD_WORDS = {
    "height_m": "height",
    "eirp_dbm": "power",
    "frequency_mhz": "frequency",
    "element": "antenna pattern",
}


def neighbours_of(
    sites: Sequence[ExistingSite],
    city: CityMap,
    *,
    area: shapely.Geometry,
    frequency_mhz: float,
    bandwidth_mhz: float | None = None,
    max_sites: int = DEFAULT_MAX_SITES,
) -> tuple[tuple[Neighbour, ...], tuple[str, ...]]:
    """The sites that matter most in ``area`` (in the city's metres), and notes for the report.

    A site interferes with the share of its power that falls in the study's channel.
    If there are more than ``max_sites``, those are kept that would be strongest
    in free space, with half of the places reserved for interferers.
    """
    if not sites:
        return (), ()
    own_mhz = bandwidth_mhz or assumed_bandwidth_mhz(frequency_mhz)
    shares = [s.in_band_share(frequency_mhz=frequency_mhz, bandwidth_mhz=own_mhz) for s in sites]
    interfering = [share > 0 for share in shares]
    placed = [_neighbour(site, city, share) for site, share in zip(sites, shares, strict=True)]
    neighbours, lifted = above_roofs(placed, city)
    strengths = np.array([_free_space_e_squared(neighbour, area) for neighbour in neighbours])
    kept = _strongest(strengths.tolist(), interfering, max_sites)
    notes = [
        f"Existing sites counted: {len(kept)}, of which {sum(interfering[i] for i in kept)} on our"
        " band. Each radiates its full power through a fixed pattern all the time."
    ]
    if left := sorted(set(range(len(sites))) - set(kept)):
        notes.append(
            f"Weaker sites left out: {len(left)}, of which {sum(interfering[i] for i in left)} on"
            " our band. With no building in the way they would add at most"
            f" {math.sqrt(strengths[left].sum()):.2g} V/m in quadrature."
            " Raise existing_sites.max_sites to count them."
        )
    if names := [quoted(sites[i].name) for i in kept if i in lifted]:
        notes.append(
            f"The map puts these sites inside a building, so they are raised to"
            f" {ROOF_CLEARANCE_M:g} m above its roof: {', '.join(names)}."
        )
    notes += _source_notes([sites[i] for i in kept])
    return tuple(neighbours[i] for i in kept), tuple(notes)


def _neighbour(site: ExistingSite, city: CityMap, in_band_share: float) -> Neighbour:
    x_m, y_m = city.projection.to_metres(site.lon, site.lat)
    antenna = Antenna(
        element=to_pattern(site.element),
        azimuth_deg=city.projection.grid_azimuth_deg(site.azimuth_deg, x_m, y_m),
        tilt_deg=site.tilt_deg,
    )
    return Neighbour(
        mast=Mast(x_m, y_m, site.height_m, antenna),
        name=site.name,
        eirp_dbm=site.eirp_dbm,
        frequency_mhz=site.frequency_mhz,
        in_band_share=in_band_share,
        beamformed=False,
    )


def above_roofs(neighbours: Sequence[Neighbour], city: CityMap) -> tuple[list[Neighbour], set[int]]:
    """The neighbours with none inside a solid, and which of them had to be raised."""
    tree = shapely.STRtree([solid.footprint for solid in city.solids])
    result, lifted = list(neighbours), set()
    for index, neighbour in enumerate(neighbours):
        mast = neighbour.mast
        around = [
            city.solids[i].for_tracer()
            for i in tree.query(shapely.Point(mast.x_m, mast.y_m), "intersects")
        ]
        if indoors(around, city.terrain, np.array([mast.position_m]))[0]:
            height_m = round(roof_over_m(around, city.terrain, mast.x_m, mast.y_m), 3)
            height_m += ROOF_CLEARANCE_M
            result[index] = replace(neighbour, mast=replace(mast, height_m=height_m))
            lifted.add(index)
    return result, lifted


def _free_space_e_squared(neighbour: Neighbour, area: shapely.Geometry) -> float:
    """At the area's nearest point, with the peak of the pattern aimed there."""
    mast = neighbour.mast
    across_m = area.distance(shapely.Point(mast.x_m, mast.y_m))
    distance_m = max(math.hypot(across_m, mast.height_m - _RECEIVER_HEIGHT_M), 1.0)
    return 30 * watts(neighbour.eirp_dbm) / distance_m**2


def _strongest(strengths: Sequence[float], interfering: Sequence[bool], count: int) -> list[int]:
    order = sorted(range(len(strengths)), key=lambda index: -strengths[index])
    reserved = [index for index in order if interfering[index]][: (count + 1) // 2]
    return sorted(list(dict.fromkeys(reserved + order))[:count])


def _source_notes(sites: Sequence[ExistingSite]) -> list[str]:
    counts = {word: sum(key in s.assumed for s in sites) for key, word in _FIELD_WORDS.items()}
    assumed = [f"the {word} of {count}" for word, count in counts.items() if count]
    notes = [f"Of the existing sites, these are assumptions: {', '.join(assumed)}."] * bool(assumed)
    credits = dict.fromkeys(site.credit for site in sites if site.credit)
    return notes + [f"Existing sites: {credit}." for credit in credits]
