"""What people call a building."""

from collections.abc import Iterable

import shapely

from quietcell.model.city import Area, BuildingSolid, CityMap, Street

#: A building is not called after a street that lies farther from it.
STREET_REACH_M = 60.0


def building_labels(city: CityMap, ids: Iterable[str]) -> dict[str, str]:
    """For each building its name, else its address, else its street, and only then its id."""
    labels, unnamed = {osm_id: f"building {osm_id}" for osm_id in ids}, {}
    solids_of: dict[str, list[BuildingSolid]] = {}
    for solid in city.solids:
        for osm_id in {solid.building_id, solid.osm_id} & labels.keys():
            solids_of.setdefault(osm_id, []).append(solid)
    for osm_id, solids in solids_of.items():
        known = [*(solid.name for solid in solids), *(solid.address for solid in solids)]
        if any(known):
            labels[osm_id] = next(filter(None, known))
        else:
            unnamed[osm_id] = shapely.GeometryCollection([solid.footprint for solid in solids])
    ways: tuple[Street | Area, ...] = (*city.streets, *city.pedestrian_areas)
    if unnamed and (named := [way for way in ways if way.name]):
        buildings, nearest = shapely.STRtree([way.footprint for way in named]).query_nearest(
            list(unnamed.values()), max_distance=STREET_REACH_M, all_matches=False
        )
        order = list(unnamed)
        for building, way in zip(buildings.tolist(), nearest.tolist(), strict=True):
            labels[order[building]] = f"a building on {named[way].name}"
    return labels
