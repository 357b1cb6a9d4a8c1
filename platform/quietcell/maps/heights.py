"""How tall a building is: from its tags where they say, and else an estimate."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from quietcell.maps import tags as osm
from quietcell.maps.features import Feature, Log
from quietcell.maps.quantities import parse_count, parse_length_m
from quietcell.model.projection import Floats

#: Anything beyond these is a typing error: the tallest building has 828 m and 163 storeys.
MAX_HEIGHT_M = 1000.0
MAX_LEVELS = 200.0

# All that follows is assumed.
#: Floor to floor, until the map's own buildings say otherwise.
STOREY_M = 3.3
STOREY_RANGE_M = (2.75, 4.25)
MIN_STOREY_SAMPLES = 10
#: Types whose height does not depend on the neighbourhood.
FIXED_HEIGHTS_M = {
    **dict.fromkeys(("garage", "garages", "carport", "shed", "hut", "kiosk", "toilets"), 3.0),
    **dict.fromkeys(("container", "shelter", "cabin", "static_caravan", "guardhouse"), 3.0),
    **dict.fromkeys(("service", "utility", "greenhouse", "houseboat", "wall", "steps"), 3.0),
    **dict.fromkeys(("roof", "canopy", "bungalow", "pavilion"), 4.5),
    **dict.fromkeys(("tower", "chimney", "water_tower", "bell_tower", "silo"), 25.0),
}
#: Types with a usual height, which the neighbours may outvote.
USUAL_HEIGHTS_M = {
    **dict.fromkeys(("house", "detached", "semidetached_house", "terrace", "farm", "barn"), 7.5),
    **dict.fromkeys(("industrial", "warehouse", "supermarket", "retail", "sports_hall"), 8.0),
    **dict.fromkeys(("apartments", "dormitory", "university", "hospital"), 15.0),
    **dict.fromkeys(("office", "hotel", "church", "mosque"), 18.0),
    **dict.fromkeys(("train_station", "transportation", "stadium", "parking"), 12.0),
    "kindergarten": 6.0,
    "school": 11.0,
    "cathedral": 30.0,
}
#: For any other type: footprints, and the heights between which to interpolate.
SIZES_M2, SIZE_HEIGHTS_M = (30.0, 120.0, 500.0, 1500.0), (3.0, 7.0, 12.0, 15.0)
#: The vote of a neighbour halves at this distance, and is gone beyond the reach.
HALF_WEIGHT_M = 100.0
REACH_M = 500.0
NEIGHBOURS = 24
OTHER_TYPE_WEIGHT = 0.5
#: The vote of the usual height, where that of a twin next door is 1.
USUAL_WEIGHT = 1.0
#: Mappers give towers their height first, so a building that has none is taken to be no tower.
MAX_ESTIMATE_M = 40.0


@dataclass(frozen=True)
class Height:
    metres: float
    source: str


@dataclass(frozen=True)
class Stated:
    """What the tags say of an object's height."""

    height_m: float | None
    min_height_m: float | None
    levels: float | None
    min_level: float | None
    roof_height_m: float | None
    roof_levels: float | None

    @classmethod
    def of(cls, feature: Feature, log: Log) -> "Stated":
        """Read the tags, and log each that is no use."""

        def first(
            keys: Sequence[str], parse: Callable[[str], float | None], low: float, high: float
        ) -> float | None:
            for key in keys:
                if text := feature.tags.get(key):
                    if (value := parse(text)) is not None and low <= value <= high:
                        return value
                    log.repair(feature.osm_id, feature.tags, f"ignored {key}={text[:40]!r}")
            return None

        return cls(
            first(osm.HEIGHT_KEYS, parse_length_m, 0.01, MAX_HEIGHT_M),
            first(osm.MIN_HEIGHT_KEYS, parse_length_m, 0, MAX_HEIGHT_M),
            first(osm.LEVELS_KEYS, parse_count, 0, MAX_LEVELS),
            first(osm.MIN_LEVEL_KEYS, parse_count, 0, MAX_LEVELS),
            first(osm.ROOF_HEIGHT_KEYS, parse_length_m, 0, MAX_HEIGHT_M),
            first(osm.ROOF_LEVELS_KEYS, parse_count, 0, MAX_LEVELS),
        )

    def roof_m(self, storey_m: float) -> float:
        return self.roof_height_m or (self.roof_levels or 0) * storey_m

    def top(self, storey_m: float) -> Height | None:
        """``height`` includes the roof. ``building:levels`` counts from the ground, without it."""
        if self.height_m is not None:
            return Height(self.height_m, "height")
        if self.levels is None:
            return None
        below = self.min_level or 0
        # Some mappers count only the storeys of the part itself.
        levels = self.levels + below if self.levels < below else self.levels
        top_m = levels * storey_m + self.roof_m(storey_m)
        return Height(top_m, "levels") if top_m > 0 else None

    def base_m(self, storey_m: float) -> float:
        if self.min_height_m is not None:
            return self.min_height_m
        if self.min_level and self.height_m and self.levels and self.levels > self.min_level:
            return max(self.height_m - self.roof_m(storey_m), 0) * self.min_level / self.levels
        return (self.min_level or 0) * storey_m


def storey_height_m(stated: Sequence[Stated]) -> float:
    """The median storey of the objects that state both their height and their levels."""
    storeys_m = [
        (each.height_m - (each.roof_height_m or 0)) / (each.levels + _roof_levels(each))
        for each in stated
        if each.height_m and each.levels
    ]
    if len(storeys_m) < MIN_STOREY_SAMPLES:
        return STOREY_M
    return round(float(np.clip(np.median(storeys_m), *STOREY_RANGE_M)), 1)


def _roof_levels(stated: Stated) -> float:
    return 0 if stated.roof_height_m else stated.roof_levels or 0


def weighted_median(values: Floats, weights: Floats) -> Floats:
    """Along the last axis."""
    order = np.argsort(values, axis=-1, kind="stable")
    below = np.take_along_axis(weights, order, axis=-1).cumsum(axis=-1)
    middle = (below < below[..., -1:] / 2).sum(axis=-1, keepdims=True)
    return np.take_along_axis(values, np.take_along_axis(order, middle, axis=-1), axis=-1)[..., 0]


def _usual(kind: str, area_m2: float) -> Height:
    if usual_m := FIXED_HEIGHTS_M.get(kind) or USUAL_HEIGHTS_M.get(kind):
        return Height(usual_m, "type")
    by_size_m = np.interp(math.log(area_m2), np.log(SIZES_M2), SIZE_HEIGHTS_M)
    return Height(round(float(by_size_m), 1), "default")


def estimate_heights(buildings: Sequence[Feature], known_m: Floats) -> list[Height]:
    """An estimate for every building, which never uses that building's own known height.

    It is a weighted median: the height that is usual for the type or size has one vote, and so
    has each known height nearby, weighted by its nearness and its likeness in size and type.
    ``known_m`` is NaN where the height is unknown.
    """
    kinds = np.array([osm.kind(b.tags, "building") or osm.kind(b.tags, "part") for b in buildings])
    areas_m2 = np.array([building.geometry.area for building in buildings])
    usual = [_usual(kind, area_m2) for kind, area_m2 in zip(kinds, areas_m2, strict=True)]
    fixed = np.isin(kinds, list(FIXED_HEIGHTS_M))
    voters = np.flatnonzero(~np.isnan(known_m) & ~fixed)
    if not len(voters):
        return usual
    centres_m = np.array([building.geometry.centroid.coords[0] for building in buildings])
    ranks = range(1, min(NEIGHBOURS, len(voters)) + 1)
    distances_m, nearest = KDTree(centres_m[voters]).query(centres_m, k=list(ranks))
    nearest = voters[nearest]
    weights = (
        np.exp(-(np.log(areas_m2[nearest] / areas_m2[:, None]) ** 2) / 2)
        * np.where(kinds[nearest] == kinds[:, None], 1, OTHER_TYPE_WEIGHT)
        / (1 + (distances_m / HALF_WEIGHT_M) ** 2)
    )
    itself = nearest == np.arange(len(buildings))[:, None]
    weights[itself | (distances_m > REACH_M) | fixed[:, None]] = 0
    voted_m = weighted_median(
        np.column_stack(
            [np.minimum(known_m[nearest], MAX_ESTIMATE_M), [height.metres for height in usual]]
        ),
        np.column_stack([weights, np.full(len(buildings), USUAL_WEIGHT)]),
    )
    return [
        height if metres == height.metres else Height(float(metres), "neighbours")
        for height, metres in zip(usual, voted_m, strict=True)
    ]
