"""A site's choices as points: x and y, then the height, azimuth and tilt that have a range."""

import numpy as np
import shapely
from numpy.typing import NDArray

from quietcell_analytics.fields import Mast
from quietcell_analytics.search.simplex import Point
from quietcell_analytics.site import Site

#: Assumptions: the height in metres, and the azimuth and tilt in degrees, that count as one metre
#: across the roof when steps are sized and convergence is judged.
_PER_METRE = np.array([0.25, 5.0, 1.0])
#: Settings are tried to these decimals.
_DECIMALS = 1


class Space:
    """All coordinates are in metres, or in what counts as one."""

    def __init__(self, site: Site) -> None:
        self.site = site
        self._free = site.ranges[:, 0] < site.ranges[:, 1]
        self._low, self._high = (site.ranges.T / _PER_METRE)[:, self._free]
        self.dimensions = 2 + len(self._low)
        self.hull = site.region.convex_hull

    def mast(self, point: Point) -> Mast:
        settings = self.site.ranges[:, 0].copy()
        settings[self._free] = np.round(point[2:] * _PER_METRE[self._free], _DECIMALS)
        return self.site.mast(point[0], point[1], list(np.clip(settings, *self.site.ranges.T)))

    def point(self, mast: Mast) -> Point:
        settings = (np.array(self.site.settings_of(mast)) / _PER_METRE)[self._free]
        return np.concatenate([[mast.x_m, mast.y_m], settings])

    def onto_roof(self, point: Point) -> Point:
        return self._onto(self.site.region, point)

    def into_hull(self, point: Point) -> Point:
        return self._onto(self.hull, point)

    def _onto(self, region: shapely.Geometry, point: Point) -> Point:
        place = shapely.shortest_line(region, shapely.Point(point[:2])).coords[0]
        return np.concatenate([place, np.clip(point[2:], self._low, self._high)])

    def with_settings(
        self, places_m: NDArray[np.float64], rng: np.random.Generator
    ) -> NDArray[np.float64]:
        """Give each place its own settings, spread evenly over their ranges."""
        if self.dimensions == 2:
            return places_m
        from scipy.stats import qmc  # slow to import, and seldom needed

        shares = qmc.Halton(self.dimensions - 2, seed=rng).random(len(places_m))
        return np.column_stack([places_m, self._low + shares * (self._high - self._low)])

    def random_places_m(self, count: int, rng: np.random.Generator) -> NDArray[np.float64]:
        """Places drawn uniformly from the roofs, shape (count, 2)."""
        triangles = shapely.get_parts(shapely.constrained_delaunay_triangles(self.site.region))
        areas = shapely.area(triangles)
        corners = shapely.get_coordinates(triangles).reshape(-1, 4, 2)[:, :3]
        chosen = corners[rng.choice(len(areas), count, p=areas / areas.sum())]
        return np.asarray(np.einsum("nk,nkd->nd", rng.dirichlet(np.ones(3), count), chosen))

    def lattice_m(self, spacing_m: float) -> NDArray[np.float64]:
        """The places on the roofs at whole multiples of a spacing, shape (n, 2)."""
        places = []
        for piece in shapely.get_parts(self.site.region):
            west, south, east, north = np.array(piece.bounds) / spacing_m
            x_m, y_m = spacing_m * np.mgrid[np.ceil(west) : east, np.ceil(south) : north]
            places.append(np.stack([x_m, y_m], axis=-1)[shapely.contains_xy(piece, x_m, y_m)])
        return np.concatenate(places)
