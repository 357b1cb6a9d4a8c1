"""From a scenario's ids, degrees and offsets to roofs and masts in the city's metres."""

import math
from collections.abc import Sequence
from typing import NoReturn

import shapely

from quietcell.files.messages import quoted
from quietcell.model.city import BuildingSolid
from quietcell.model.coordinates import require_lon_lat
from quietcell.model.labels import STREET_REACH_M, building_labels
from quietcell.model.patterns import to_pattern
from quietcell.model.scenario import Scenario
from quietcell.model.scenario.places import AntennaSection, Interferer
from quietcell.model.scenario.section import ends
from quietcell.model.scenario.site import DEFAULT_MAST_M, MAX_DISTANCE_M, SiteSection
from quietcell.planning.scenes import CitySource
from quietcell_analytics.fields import Mast
from quietcell_analytics.network import Neighbour
from quietcell_analytics.site import Roof, Site, roofs_of
from quietcell_tracer import Antenna, InputError

#: How far from its building the point of ``near`` may lie.
NEAR_M = 50.0

Buildings = dict[str, tuple[BuildingSolid, ...]]


def to_metres(city: CitySource, position: tuple[float, float], what: str) -> tuple[float, float]:
    """A longitude and latitude that has to lie at the city."""
    require_lon_lat(
        *position, what=what, near=city.projection.geometry_to_lonlat(city.extent).bounds
    )
    x_m, y_m = city.projection.to_metres(*position)
    if not math.isfinite(x_m + y_m) or not city.extent.dwithin(
        shapely.Point(x_m, y_m), MAX_DISTANCE_M
    ):
        raise InputError(
            f"{what}: {position[0]:.10g}, {position[1]:.10g} is more than"
            f" {MAX_DISTANCE_M / 1000:g} km from the map"
        )
    return x_m, y_m


def find_buildings(site: SiteSection, city: CitySource) -> Buildings:
    """The solids of each building that the mast may stand on."""
    names = site.buildings if site.near is None else [_building_near(site.near, city)]
    return {name: city.solids_of(name) or refuse_building(name, city) for name in names}


def _building_near(position: tuple[float, float], city: CitySource) -> str:
    point = shapely.Point(to_metres(city, position, "site.near"))
    if not (solids := city.near(point.buffer(NEAR_M)).solids):
        raise InputError(f"site.near: the map has no building within {NEAR_M:g} m of that point")
    return min(solids, key=lambda s: (s.footprint.distance(point), -s.height_m)).building_id


def refuse_building(name: str, city: CitySource, key: str = "site.building") -> NoReturn:
    """Say that the map lacks a building, and why that may be."""
    number = name.rpartition("/")[2]
    hint = "; 'quietcell init' finds a building's id from a point"
    for other in (f"way/{number}", f"relation/{number}"):
        if city.solids_of(other):
            hint = f"; did you mean {other}?"
    for remark in city.skipped:
        if remark.osm_id == name:
            hint = f": it was skipped on import ({remark.reason})"
    raise InputError(f"{key}: the map has no building {quoted(name)}{hint}")


def label_of(city: CitySource, osm_id: str) -> str:
    """What to call one building of a city that is not in memory."""
    outline = shapely.union_all([solid.footprint for solid in city.solids_of(osm_id)])
    return building_labels(city.near(outline.buffer(STREET_REACH_M)), [osm_id])[osm_id]


def centre_of(buildings: Buildings) -> tuple[float, float]:
    footprints = [solid.footprint for solids in buildings.values() for solid in solids]
    centroid = shapely.union_all(footprints).centroid
    return centroid.x, centroid.y


def area_around(centre_m: tuple[float, float], size_m: tuple[float, float]) -> shapely.Polygon:
    """Its sides follow the grid, so it is made of whole rows and columns of cells."""
    (x_m, y_m), (across_m, along_m) = centre_m, size_m
    return shapely.box(x_m - across_m / 2, y_m - along_m / 2, x_m + across_m / 2, y_m + along_m / 2)


def site_of(scenario: Scenario, city: CitySource, buildings: Buildings) -> Site:
    """On all open roofs of these buildings."""
    roofs = [roof for name, own in buildings.items() for roof in open_roofs(name, own, city)]
    return site_on(scenario, city, roofs, centre_of(buildings))


def site_on(
    scenario: Scenario, city: CitySource, roofs: Sequence[Roof], centre_m: tuple[float, float]
) -> Site:
    given = scenario.site
    convergence_deg = city.projection.convergence_deg(*centre_m)
    least_deg, most_deg = (end - convergence_deg for end in ends(given.azimuth_deg))
    return Site(
        roofs=tuple(roofs),
        height_m=ends(given.height_m or given.mast_m or DEFAULT_MAST_M),
        above_roof=given.height_m is None,
        antenna=_antenna(scenario.antenna, least_deg, ends(given.tilt_deg)[0]),
        azimuth_deg=(least_deg, most_deg),
        tilt_deg=ends(given.tilt_deg),
    )


def open_roofs(name: str, own: Sequence[BuildingSolid], city: CitySource) -> tuple[Roof, ...]:
    outline = shapely.union_all([solid.footprint for solid in own])
    around = city.near(outline)
    others = [solid.for_tracer() for solid in around.solids if solid not in own]
    return roofs_of(name, [s.for_tracer() for s in own], others, around.terrain_in(outline.bounds))


def _antenna(given: AntennaSection, azimuth_deg: float, tilt_deg: float) -> Antenna:
    return Antenna(
        element=to_pattern(given.element),
        azimuth_deg=azimuth_deg,
        tilt_deg=tilt_deg,
        **given.pick("rows", "columns", "spacing_wavelengths", "sectors_deg"),
    )


def interferer_at(
    given: Interferer, number: int, city: CitySource, centre_m: tuple[float, float]
) -> Neighbour:
    what = f"interferers[{number}]"
    if given.offset_m is not None:
        east_m, north_m = given.offset_m
        x_m, y_m = city.projection.offset(*centre_m, east_m=east_m, north_m=north_m)
    else:
        assert given.position is not None
        x_m, y_m = to_metres(city, given.position, f"{what}.position")
    if not math.dist(centre_m, (x_m, y_m)) <= MAX_DISTANCE_M:
        raise InputError(f"{what} is more than the limit of {MAX_DISTANCE_M / 1000:g} km away")
    azimuth_deg = city.projection.grid_azimuth_deg(given.azimuth_deg, x_m, y_m)
    antenna = _antenna(given.antenna, azimuth_deg, given.tilt_deg)
    return Neighbour(
        mast=Mast(round(x_m, 2), round(y_m, 2), given.height_m, antenna),
        name=given.name or f"interferer {number}",
        eirp_dbm=given.eirp_dbm,
    )
