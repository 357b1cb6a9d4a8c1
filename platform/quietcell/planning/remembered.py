"""A city that is read once for each place, however many scenes a study builds there."""

from collections import deque

import shapely

from quietcell.model.city import BuildingSolid, CityMap
from quietcell.planning.scenes import CitySource

_MOST_PLACES = 32


class RememberedCity:
    """Answers from what it has read before, where that covers the region."""

    def __init__(self, city: CitySource) -> None:
        self._city = city
        self.extent, self.projection, self.skipped = city.extent, city.projection, city.skipped
        self.terrain = city.terrain
        self._read: deque[tuple[shapely.Geometry, CityMap]] = deque(maxlen=_MOST_PLACES)

    def solids_of(self, osm_id: str) -> tuple[BuildingSolid, ...]:
        return self._city.solids_of(osm_id)

    def near(self, region: shapely.Geometry) -> CityMap:
        for known, city in self._read:
            if known.equals_exact(region, 0):
                return city
        for known, city in self._read:
            if known.covers(region):
                found = city.near(region)
                break
        else:
            found = self._city.near(region)
        self._read.append((region, found))
        return found
