"""Where a limit check is made, and which limit holds at each point."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely.geometry.base import BaseGeometry

from quietcell_analytics import facades, standing
from quietcell_analytics.facades import FACADE, FLOOR_HEIGHT_M, ROOF, Spots
from quietcell_analytics.fields import Mast
from quietcell_analytics.grid import Grid
from quietcell_analytics.limits import COURTYARD, GROUNDS, INDOORS, STREET, TERRACE, Rule
from quietcell_analytics.propagation.free_space import Floats
from quietcell_tracer import Solid, Terrain

#: The grounds of a sensitive place are sampled this closely, and at most this many times.
PLACE_SPACING_M = 2.5
MAX_POINTS_PER_PLACE = 1000
#: A place takes in the walls this near to its outline, which is often drawn along them.
PLACE_REACH_M = 1.0
#: Buildings this far beyond the region may close a courtyard that reaches into it.
_BLOCK_M = 100.0
#: A sample takes the street's cells this far apart, and one in so many points of other ground.
_SAMPLE_SPACING_M, _SAMPLE_STEP = 4.0, 5
_ALL = slice(None)


@dataclass(frozen=True, kw_only=True)
class Place:
    """A school, a hospital or any other area, with its grounds and its windows."""

    name: str
    footprint: BaseGeometry
    #: On the field of all sources together. None only reports the place's exposure.
    cap_v_per_m: float | None = None
    #: From floor to ceiling, for each storey of its building that it is on. Empty is all of them.
    storeys_m: tuple[tuple[float, float], ...] = ()


def reaching(limit: Rule, surface: str) -> float:
    """How much of the E² in the open air a limit counts on a surface: 0 where it does not hold.

    A map does not say which window has a balcony, or which flat roof is a terrace. So all do.
    """
    if surface in (FACADE, ROOF) and limit.covers(TERRACE):
        return 1.0
    if surface == FACADE:
        return limit.covers(INDOORS) * math.pow(10, -limit.attenuation_db / 10)
    return float(limit.covers(surface))


@dataclass(frozen=True, kw_only=True, eq=False)
class CheckPoints:
    """The points on buildings, of places, in courtyards and in the street, in that order."""

    rule: Rule
    grid: Grid
    solids: Sequence[Solid]
    #: Of each solid.
    buildings: Sequence[str]
    region: BaseGeometry
    places: Sequence[Place]
    terrain: Terrain | None

    @cached_property
    def on_buildings(self) -> Spots:
        return facades.spots_on_buildings(self.solids, self.buildings, self.region, self.terrain)

    @cached_property
    def off_street(self) -> Spots:
        """All but the street's cells. Those on the ground have no building."""
        return Spots.joined([self.on_buildings, *self._of_places, self._courtyards()])

    @cached_property
    def of_places(self) -> list[NDArray[np.intp]]:
        """Which points belong to each place."""
        ends = len(self.on_buildings) + np.cumsum([0, *map(len, self._of_places)])
        return [np.arange(*ends[number : number + 2]) for number in range(len(self.places))]

    @cached_property
    def points_m(self) -> Floats:
        return np.vstack([self.off_street.points_m, self.grid.points_m])

    @cached_property
    def sample(self) -> NDArray[np.bool_]:
        """All points on buildings, and some of those on the ground."""
        grid, spots = self.grid, self.off_street
        step = max(1, round(_SAMPLE_SPACING_M / grid.spacing_m))
        in_street = (grid.rows % step == 0) & (grid.columns % step == 0)
        elsewhere = (spots.building != "") | (np.arange(len(spots)) % _SAMPLE_STEP == 0)
        return np.concatenate([elsewhere, in_street])

    def offsets_m(self, mast: Mast, which: NDArray[np.intp] | slice = _ALL) -> Floats:
        """From a mast to the points, with the terrain under both."""
        return np.asarray(self._above_sea_m[which] - self._lifted(np.array([mast.position_m])))

    @cached_property
    def weights(self) -> Floats:
        """What ``reaching`` gives each of the rule's limits at each point, shape (limits, n)."""
        spots, rows = self.off_street, []
        flat = [b for b, solid in zip(self.buildings, self.solids, strict=True) if not solid.roof]
        pitched = np.flatnonzero((spots.surface == ROOF) & ~np.isin(spots.building, flat))
        for limit in self.rule.limits:
            row = np.full(len(self.points_m), float(limit.covers(STREET)))
            for surface in (FACADE, ROOF, GROUNDS, COURTYARD):
                row[np.flatnonzero(spots.surface == surface)] = reaching(limit, surface)
            row[pitched] = limit.covers(ROOF)
            # With no point of its own a limit would always seem kept, so the street stands in.
            row[len(spots) :] += not row.any()
            rows.append(row)
        return np.array(rows)

    @cached_property
    def cap_weights(self) -> Floats:
        """What turns E² into the share of a point's cap; 0 without one."""
        row = np.zeros(len(self.points_m))
        for place, which in zip(self.places, self.of_places, strict=True):
            row[which] = place.cap_v_per_m**-2 if place.cap_v_per_m else 0
        return row

    def public(self, masts: Iterable[Mast]) -> NDArray[np.bool_]:
        """False on the roofs beneath masts, which are taken to be closed."""
        spots, beneath = self.off_street, list(map(self._building_under, masts))
        closed = (spots.surface == ROOF) & np.isin(spots.building, beneath)
        return np.concatenate([~closed, np.ones(len(self.grid), bool)])

    def misses_buildings(self, mast: Mast, distance_m: float) -> bool:
        """Whether a building this near to a mast lies outside the region that is assessed."""
        beyond = shapely.Point(mast.x_m, mast.y_m).buffer(distance_m) - self.region
        return not self.region.is_empty and len(self._tree.query(beyond, "intersects")) > 0

    @cached_property
    def _tree(self) -> shapely.STRtree:
        return shapely.STRtree([solid.footprint for solid in self.solids])

    @cached_property
    def _above_sea_m(self) -> Floats:
        return self._lifted(self.points_m)

    def _lifted(self, points_m: Floats) -> Floats:
        if self.terrain is None:
            return points_m
        return points_m + np.outer(self.terrain.height_m(*points_m[:, :2].T), (0, 0, 1))

    def _building_under(self, mast: Mast) -> str:
        """The one with the highest roof beneath the mast, or else the nearest."""
        tops_m = {
            number: float(standing.span_m(self.solids[number], self.terrain, mast.x_m, mast.y_m)[1])
            for number in self._tree.query_nearest(shapely.Point(mast.x_m, mast.y_m)).tolist()
        }
        below = [number for number, top_m in tops_m.items() if top_m <= mast.height_m]
        return self.buildings[max(below, key=tops_m.__getitem__)] if below else ""

    @cached_property
    def _of_places(self) -> list[Spots]:
        return [
            Spots.joined([self._on_ground(place.footprint, GROUNDS), self._windows(place)])
            for place in self.places
        ]

    def _windows(self, place: Place) -> Spots:
        """A place that lies within a building takes its walls, on the storeys that it is on."""
        around = self._tree.geometries[self._tree.query(place.footprint, "covered_by")]
        reach = shapely.union_all([place.footprint, *around]).buffer(PLACE_REACH_M)
        spots = facades.spots_on_buildings(self.solids, self.buildings, reach, self.terrain)
        spots = spots.take(spots.surface == FACADE)
        low_m, high_m = np.reshape(place.storeys_m, (-1, 2)).T / FLOOR_HEIGHT_M
        floors = spots.floor[:, None]
        own = ((floors + 1 > low_m + 1e-6) & (floors < high_m - 1e-6)).any(axis=1)
        # A level that the building does not reach shows that one of the two is wrong.
        return spots.take(own) if own.any() else spots

    def _courtyards(self) -> Spots:
        """Their ground, if a limit holds there that does not hold in the street."""
        yards = []
        if any(one.covers(COURTYARD) and not one.covers(STREET) for one in self.rule.limits):
            near = self._tree.geometries[self._tree.query(self.region.buffer(_BLOCK_M))]
            blocks = shapely.get_parts(shapely.union_all(shapely.buffer(near, facades.FROM_WALL_M)))
            yards = [shapely.Polygon(ring) & self.region for b in blocks for ring in b.interiors]
        return Spots.joined([self._on_ground(yard, COURTYARD) for yard in yards])

    def _on_ground(self, area: BaseGeometry, surface: str) -> Spots:
        spacing_m = max(PLACE_SPACING_M, math.sqrt(area.area / MAX_POINTS_PER_PLACE))
        xy_m = facades.lattice_m(area, spacing_m=spacing_m).round(2)
        points_m = np.column_stack([xy_m, np.full(len(xy_m), self.grid.height_m)])
        points_m = points_m[facades.in_the_open(points_m, self.solids, self.terrain)]
        return Spots(
            points_m=points_m,
            building=np.full(len(points_m), ""),
            surface=np.full(len(points_m), surface),
            floor=np.zeros(len(points_m), np.int64),
        )
