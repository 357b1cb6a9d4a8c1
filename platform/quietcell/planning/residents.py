"""How many people live on each floor: as the map states, or by floor area and use."""

import math
from collections.abc import Sequence
from functools import cache

import numpy as np
import shapely
from numpy.typing import NDArray

from quietcell.model.city import BuildingSolid, CityMap
from quietcell_analytics.facades import ABOVE_FLOOR_M, FLOOR_HEIGHT_M

#: Assumptions, in the words of OpenStreetMap's ``building``. These uses are all homes.
HOMES = (
    "apartments", "barracks", "bungalow", "cabin", "detached", "dormitory", "farm", "house",
    "houseboat", "residential", "semidetached_house", "static_caravan", "terrace",
)  # fmt: skip
#: These have none.
NOT_HOMES = (
    "barn", "bridge", "canopy", "carport", "cathedral", "chapel", "church", "civic", "college",
    "commercial", "construction", "cowshed", "farm_auxiliary", "fire_station", "garage", "garages",
    "government", "grandstand", "greenhouse", "hangar", "hospital", "hotel", "hut", "industrial",
    "kindergarten", "kiosk", "library", "manufacture", "mosque", "museum", "office", "parking",
    "public", "retail", "roof", "ruins", "school", "service", "shed", "silo", "sports_centre",
    "sports_hall", "stable", "stadium", "storage_tank", "supermarket", "synagogue", "temple",
    "theatre", "toilets", "tower", "train_station", "transformer_tower", "transportation",
    "university", "warehouse", "water_tower",
)  # fmt: skip
#: The share of the floor area that is lived in where the use is another, or is not known.
UNKNOWN_SHARE = 0.5


def residents_by_floor(
    city: CityMap, region: shapely.Geometry, floor_area_m2: float
) -> dict[str, NDArray[np.float64]]:
    """For each building, the residents of its part within a region, from the ground floor up.

    ``floor_area_m2`` is the gross area for each resident, where the map counts none.
    """
    buildings: dict[str, list[BuildingSolid]] = {
        solid.building_id: [] for solid in city.near(region).solids
    }
    for solid in city.solids:
        buildings.get(solid.building_id, []).append(solid)
    return {name: _residents(own, region, floor_area_m2) for name, own in buildings.items()}


def storey_height_m(solids: Sequence[BuildingSolid]) -> float:
    """Of a building, from the storeys that the map states of its highest solid."""
    highest = max(solids, key=lambda solid: solid.height_m, default=None)
    if highest is None or not highest.storeys:
        return FLOOR_HEIGHT_M
    return highest.for_tracer().eaves_m / highest.storeys or FLOOR_HEIGHT_M


def _residents(
    solids: Sequence[BuildingSolid], region: shapely.Geometry, floor_area_m2: float
) -> NDArray[np.float64]:
    @cache
    def areas_m2(present: tuple[int, ...]) -> tuple[float, float]:
        floor = shapely.union_all([solids[number].footprint for number in present])
        return floor.area, (floor & region).area

    spans_m = [(solid.min_height_m, solid.for_tracer().eaves_m) for solid in solids]
    floors = max(1, math.ceil((max(top for _, top in spans_m) - ABOVE_FLOOR_M) / FLOOR_HEIGHT_M))
    whole_m2, within_m2 = np.transpose(
        [
            areas_m2(tuple(n for n, (base, top) in enumerate(spans_m) if base < z_m < top))
            for z_m in ABOVE_FLOOR_M + FLOOR_HEIGHT_M * np.arange(floors)
        ]
    )
    if (stated := solids[0].residents) is not None:
        return np.asarray(stated * within_m2 / (whole_m2.sum() or 1))
    use = next((solid.use for solid in solids if solid.use), "")
    share = 1.0 if use in HOMES else 0.0 if use in NOT_HOMES else UNKNOWN_SHARE
    return np.asarray(within_m2 * share * FLOOR_HEIGHT_M / storey_height_m(solids) / floor_area_m2)
