"""Where a study is: its area, and the roofs that its masts may stand on."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np
import shapely

from quietcell.files.messages import quoted
from quietcell.model.city import BuildingSolid, CityMap, Remark
from quietcell.model.scenario import Scenario
from quietcell.model.scenario.section import ends
from quietcell.model.scenario.site import MAX_SIDE_M, SiteSection
from quietcell.planning import placing
from quietcell.planning.scenes import CitySource
from quietcell_analytics.site import EDGE_MARGIN_M, Roof, Site, roofs_of
from quietcell_tracer import InputError

#: The most roofs that "any" takes.
MAX_USABLE_ROOFS = 5000
#: What OpenStreetMap calls a building, though it would carry no mast.
_FLIMSY = frozenset({"roof", "carport", "greenhouse", "tent", "ruins", "construction"})
_SENSITIVE = frozenset({"school", "kindergarten", "hospital"})
#: A building belongs to a place, or to the area, if they share this much of the smaller of the two.
_SHARED = 0.5
#: How far outside the area a mast may stand on a building that belongs to it.
_OVERHANG_M = 20.0


@dataclass(frozen=True, kw_only=True)
class Location:
    """In the city's metres."""

    centre_m: tuple[float, float]
    area_m: shapely.Polygon
    site: Site
    #: The buildings, of those named or of the area, that can carry no mast.
    left_out: tuple[Remark, ...] = ()
    warnings: tuple[str, ...] = ()


def locate(scenario: Scenario, city: CitySource) -> Location:
    """Refuses what the map lacks, and a site that is left without a roof."""
    centre_m, area_m = area_of(scenario, city)
    given, left_out = scenario.site, list[Remark]()
    excluded = _excluded(given, city)
    if given.any_roof:
        roofs = _usable_roofs(given, city, area_m, excluded, left_out)
    else:
        named = placing.find_buildings(given, city)
        kept = {name: own for name, own in named.items() if own[0].building_id not in excluded}
        left_out += [Remark(name, "excluded") for name in named if name not in kept]
        if not kept:
            raise InputError("site.exclude leaves no roof of site.building")
        roofs = [roof for name, own in kept.items() for roof in placing.open_roofs(name, own, city)]
    site = placing.site_on(scenario, city, roofs, centre_m)
    warnings = []
    if scenario.area.is_fixed:
        if (away_m := max(area_m.distance(roof.outline) for roof in roofs)) > MAX_SIDE_M:
            raise InputError(
                f"site.building lies {away_m / 1000:.1f} km from the area, and the limit is"
                f" {MAX_SIDE_M / 1000:g} km: check area.centre"
            )
    elif len(given.buildings) > 1:
        warnings.append(_moved_area(scenario, city, centre_m))
    return Location(
        centre_m=centre_m,
        area_m=area_m,
        site=site,
        left_out=tuple(left_out),
        warnings=tuple(warnings),
    )


def area_of(scenario: Scenario, city: CitySource) -> tuple[tuple[float, float], shapely.Polygon]:
    """The centre, which offsets count from, and the outline. That may have several parts."""
    area = scenario.area
    if area.polygon is not None:
        outline = _polygon_m(area.polygon, city)
        return (outline.centroid.x, outline.centroid.y), outline
    if area.centre is not None:
        centre_m = placing.to_metres(city, area.centre, "area.centre")
    elif scenario.site.any_roof:
        raise InputError(
            'site.building = "any" needs an area of its own: give area.centre = [lon, lat], or'
            " area.polygon"
        )
    else:
        centre_m = placing.centre_of(placing.find_buildings(scenario.site, city))
    return centre_m, placing.area_around(centre_m, area.size_m)


def _polygon_m(given: str | Sequence[object], city: CitySource) -> shapely.Polygon:
    """A ring inside another is a hole in it."""
    if isinstance(given, str):
        raise InputError(f"area.polygon: the file {quoted(given, 300)} has not been read")
    parts = []
    for ring in [given] if np.ndim(given[0]) == 1 else given:  # type: ignore[arg-type]
        lon, lat = np.array(ring, float).T
        for corner in (lon.argmin(), lon.argmax(), lat.argmin(), lat.argmax()):
            placing.to_metres(city, (lon[corner], lat[corner]), "area.polygon")
        parts.append(shapely.Polygon(np.column_stack(city.projection.to_metres(lon, lat))))
        if not parts[-1].is_valid or parts[-1].area < 1e-3:
            raise InputError(
                "area.polygon crosses itself or encloses nothing: list the corners in their order"
                " along the edge"
            )
    outline: shapely.Polygon = reduce(shapely.symmetric_difference, parts)
    west, south, east, north = outline.bounds
    if outline.is_empty or not 5 <= (side_m := max(east - west, north - south)) <= MAX_SIDE_M:
        size = "nothing" if outline.is_empty else f"{side_m:,.0f} m"
        raise InputError(f"area.polygon must be 5 to {MAX_SIDE_M:,.0f} m across, not {size}")
    return outline


def _moved_area(scenario: Scenario, city: CitySource, centre_m: tuple[float, float]) -> str:
    first = scenario.site.buildings[0]
    moved_m = math.dist(centre_m, placing.centre_of({first: city.solids_of(first)}))
    lon, lat = city.projection.to_lonlat(*centre_m)
    offsets = any(one.offset_m for one in scenario.interferers)
    return (
        f"The area{' and the offset interferers move' if offsets else ' moves'} with the list of"
        f" roofs, here by {moved_m:,.0f} m from {first}, so runs with other roofs cannot be"
        f" compared. To fix it where it is, add centre = [{lon:.7f}, {lat:.7f}] under [area]."
    )


def _excluded(given: SiteSection, city: CitySource) -> set[str]:
    """A part stands for its whole building. A mistyped id must not leave a roof in."""
    return {
        (city.solids_of(name) or placing.refuse_building(name, city, "site.exclude"))[0].building_id
        for name in given.exclude
    }


def _usable_roofs(
    given: SiteSection,
    city: CitySource,
    area_m: shapely.Geometry,
    excluded: set[str],
    left_out: list[Remark],
) -> list[Roof]:
    """Of the buildings that reach into the area. The others are added to ``left_out``."""
    within = city.near(area_m).solids
    buildings: dict[str, list[BuildingSolid]] = {
        name: [] for name in sorted({solid.building_id for solid in within})
    }
    if len(buildings) > MAX_USABLE_ROOFS:
        raise InputError(
            f'the area has {len(buildings):,} buildings, and "any" takes up to'
            f" {MAX_USABLE_ROOFS:,}: make it smaller"
        )
    # Far enough for the other parts of a building that the area's edge cuts.
    around = city.near(area_m.buffer(MAX_SIDE_M / 10).envelope)
    for solid in around.solids:
        buildings.get(solid.building_id, []).append(solid)
    tree = shapely.STRtree([solid.footprint for solid in around.solids])
    usable: list[Roof] = []
    for name, own in buildings.items():
        outline = shapely.union_all([solid.footprint for solid in own])
        reason = "excluded" if name in excluded else _unfit(own, outline, around)
        if not reason:
            beside = [around.solids[i] for i in sorted(tree.query(outline, "intersects"))]
            its_map = replace(around, solids=tuple(beside))
            roofs, reason = _fit_roofs(given, name, its_map, outline, area_m)
            usable += roofs
        if reason:
            left_out.append(Remark(name, reason))
    if not usable:
        reasons = ", ".join(f"{one.osm_id} ({one.reason})" for one in left_out[:5])
        raise InputError(
            "the area has no usable roof"
            + (f": {reasons}{' and more' * (len(left_out) > 5)}" if reasons else ", nor a building")
        )
    return usable


def _unfit(own: Sequence[BuildingSolid], outline: shapely.Geometry, city: CityMap) -> str:
    """Why no mast belongs on a building, if so."""
    uses = {solid.use for solid in own}
    kinds = sorted(uses & _SENSITIVE) + [
        place.kind for place in city.sensitive_places if _belongs(outline, place.footprint)
    ]
    if kinds:
        return kinds[0]
    return f"not built to carry a mast ({min(uses)})" if uses <= _FLIMSY else ""


def _belongs(outline: shapely.Geometry, place: shapely.Geometry) -> bool:
    return bool((outline & place).area >= _SHARED * min(outline.area, place.area))


def _fit_roofs(
    given: SiteSection,
    name: str,
    beside: CityMap,
    outline: shapely.Geometry,
    area_m: shapely.Geometry,
) -> tuple[tuple[Roof, ...], str]:
    """A building's roofs, or else none and the reason."""
    own, others = (
        [solid.for_tracer() for solid in beside.solids if (solid.building_id == name) == is_own]
        for is_own in (True, False)
    )
    try:
        roofs = roofs_of(name, own, others, beside.terrain_in(outline.bounds))
    except InputError:
        return (), "no open roof"
    highest_m = ends(given.height_m or math.inf)[1]

    def is_enough(pieces: Sequence[Roof]) -> bool:
        below_m2 = sum(roof.outline.area for roof in pieces if roof.highest_m < highest_m)
        return below_m2 > 0 and below_m2 >= given.min_roof_m2

    if all(roof.highest_m >= highest_m for roof in roofs):
        return (), "higher than height_m"
    if not is_enough(roofs):
        return (), "smaller than min_roof_m2"
    # Else the search would prefer a strong mast far outside, among people whom nobody counts.
    reach = area_m.buffer(_OVERHANG_M) if _belongs(outline, area_m) else area_m
    if not reach.covers(outline) and not is_enough(roofs := _within(roofs, reach)):
        return (), "too little of it in the area"
    return roofs, ""


def _within(roofs: Sequence[Roof], area_m: shapely.Geometry) -> tuple[Roof, ...]:
    cut = [replace(roof, outline=(roof.outline & area_m).buffer(0)) for roof in roofs]
    return tuple(roof for roof in cut if not roof.outline.buffer(-EDGE_MARGIN_M).is_empty)
