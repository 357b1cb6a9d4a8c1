"""The spots on each roof at which masts are tried."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NoReturn

import numpy as np

from quietcell_analytics.fields import Mast
from quietcell_analytics.problem import Problem
from quietcell_analytics.search.multistart import ring, spread_places_m
from quietcell_analytics.search.space import Space
from quietcell_analytics.site import Roof
from quietcell_tracer import InputError

#: A roof gets a spot for so many metres of its edge, between these numbers.
_EDGE_PER_SPOT_M, _FEWEST, _MOST = 20.0, 6, 20
#: The highest parts of a building that get a spot of their own.
_SUMMITS = 3
_MOVES = 4
#: An assumption: masts that share a building stand at least this far apart.
APART_M = 5.0


class Roofs:
    """The buildings of a site, one by one. A building's spots do not depend on the others."""

    def __init__(self, problem: Problem, *, masts: int) -> None:
        self._site, self._seed = problem.site, problem.search.seed
        self._middle_m = problem.grid.points_m[:, :2].mean(axis=0)
        self._roofs: dict[str, list[Roof]] = {}
        for roof in self._site.usable:
            self._roofs.setdefault(roof.name, []).append(roof)
        self.names = tuple(self._roofs)
        self._one_each = masts <= len(self.names)
        self._spaces: dict[str, Space] = {}
        self._spots: dict[str, list[Mast]] = {}
        self._names: dict[Mast, str] = {}
        self._rng = np.random.default_rng(self._seed)

    def name_of(self, mast: Mast) -> str:
        if mast not in self._names:
            self._names[mast] = self._site.roof_at(mast.x_m, mast.y_m).name
        return self._names[mast]

    def fits(self, mast: Mast, others: Sequence[Mast]) -> bool:
        """Masts share a building only if there are fewer buildings than masts."""
        if self._one_each:
            return self.name_of(mast) not in map(self.name_of, others)
        return all(math.dist(mast.position_m[:2], o.position_m[:2]) >= APART_M for o in others)

    def refuse(self, count: int) -> NoReturn:
        raise InputError(
            f"site.masts: the roofs have no room for {count} masts {APART_M:g} m apart; name more"
            ' roofs, or set building = "any"'
        )

    def spots(self, name: str, most: int | None = None) -> list[Mast]:
        """The highest parts first, and then places ever closer together, corners before others."""
        if name not in self._spots:
            self._spots[name] = self._spread(name)
        return self._spots[name][:most]

    def around(self, mast: Mast, share: float) -> list[Mast]:
        """Masts in a ring round one, at a share of the distance between its roof's spots."""
        name = self.name_of(mast)
        space = self._space(name)
        apart_m = space.site.region.length / len(self.spots(name))
        steps = ring(space, _MOVES * (space.dimensions - 1), share * apart_m, self._rng)
        return self._masts(name, space.point(mast) + steps)

    def _space(self, name: str) -> Space:
        if name not in self._spaces:
            self._spaces[name] = Space(replace(self._site, roofs=tuple(self._roofs[name])))
        return self._spaces[name]

    def _masts(self, name: str, points: np.ndarray) -> list[Mast]:
        space = self._space(name)
        masts = list(dict.fromkeys(space.mast(space.onto_roof(point)) for point in points))
        self._names |= dict.fromkeys(masts, name)
        return masts

    def _spread(self, name: str) -> list[Mast]:
        space, rng = self._space(name), np.random.default_rng(self._seed)
        site = space.site
        count = min(max(round(site.region.length / _EDGE_PER_SPOT_M), _FEWEST), _MOST)
        highest = sorted(site.usable, key=lambda roof: -roof.top_m)[: _SUMMITS * site.above_roof]
        summits_m = [roof.outline.point_on_surface().coords[0] for roof in highest]
        places_m = spread_places_m(space, count * (space.dimensions - 1), rng)
        first_m = summits_m or [site.region.point_on_surface().coords[0]]
        points = space.with_settings(np.vstack([first_m, places_m]), rng)
        # Where the azimuth is free, every other antenna faces the middle of the area.
        for number in range(0, len(points), 2) if site.ranges[1, 0] < site.ranges[1, 1] else ():
            mast, (low_deg, high_deg) = space.mast(points[number]), site.ranges[1]
            east_m, north_m = self._middle_m - points[number, :2]
            middle_deg = (low_deg + high_deg) / 2
            turn_deg = (math.degrees(math.atan2(east_m, north_m)) - middle_deg + 180) % 360 - 180
            facing = replace(mast.antenna, azimuth_deg=middle_deg + turn_deg)
            points[number] = space.point(replace(mast, antenna=facing))
        return self._masts(name, points)
