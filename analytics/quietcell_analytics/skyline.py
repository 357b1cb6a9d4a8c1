"""What other heights do to a link, without tracing it again.

Each link's loss over the roofs is taken from its profile, by Bullington's construction (ITU-R
P.526). A change of that loss moves most of the traced value with it.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from numpy.typing import NDArray

from quietcell_analytics.fields import Band, Mast
from quietcell_analytics.propagation.free_space import Links
from quietcell_analytics.propagation.streets import StreetModel
from quietcell_analytics.standing import Relief
from quietcell_tracer import Solid

Floats = NDArray[np.float64]

#: An assumption: this share of a cell's power follows the straight way's loss. Most rays that are
#: reflected on the way have had to pass the same roofs.
_OVER_ROOFS = 0.9


@dataclass(frozen=True, kw_only=True, eq=False)
class Skyline:
    """Solids, each with its building and the standard deviation of its height, and their rays."""

    solids: Sequence[Solid]
    buildings: Sequence[str]
    sigma_m: Floats
    terrain: Relief | None = None
    #: The traced gain at some points, and the model that makes a local mean of it.
    traced_gain: Callable[[Band, Mast, Floats], Floats]
    model: StreetModel

    @cached_property
    def walls(self) -> tuple[Floats, NDArray[np.intp], shapely.STRtree]:
        """Each wall's ends in plan, shape (walls, 2, 2), its solid, and an index of them."""
        parts, solid = shapely.get_parts([s.footprint for s in self.solids], return_index=True)
        rings, part = shapely.get_rings(parts, return_index=True)
        xy_m, ring = shapely.get_coordinates(rings, return_index=True)
        first = np.flatnonzero(ring[1:] == ring[:-1])
        ends_m = np.stack([xy_m[first], xy_m[first + 1]], axis=1)
        return ends_m, solid[part[ring[first]]], shapely.STRtree(shapely.linestrings(ends_m))

    def above_sea_m(self, points_m: Floats) -> Floats:
        """The levels of points of shape (n, 3), whose z is above the ground."""
        x_m, y_m, z_m = points_m.T
        return np.asarray(z_m + (self.terrain.height_m(x_m, y_m) if self.terrain else 0.0))


class Profiles:
    """The roof edges that the lines from one mast to some points cross."""

    def __init__(self, skyline: Skyline, band: Band, mast: Mast, points_m: Floats) -> None:
        ends_m, solids, index = skyline.walls
        start_m = np.array(mast.position_m)
        ways_m = points_m[:, :2] - start_m[:2]
        lines = shapely.linestrings(np.stack([points_m[:, :2] - ways_m, points_m[:, :2]], axis=1))
        link, wall = index.query(lines, "intersects")
        sides_m, to_wall_m = ends_m[wall, 1] - ends_m[wall, 0], ends_m[wall, 0] - start_m[:2]
        with np.errstate(divide="ignore", invalid="ignore"):
            along = _cross(to_wall_m, sides_m) / _cross(ways_m[link], sides_m)
        crossed = np.flatnonzero((along > 0) & (along < 1))
        crossed = crossed[np.argsort(link[crossed], kind="stable")]
        link, self.solid, self._along = link[crossed], solids[wall[crossed]], along[crossed]
        self._crossing, self._firsts = np.unique(link, return_index=True)
        tops_m = np.array([s.top_m + (s.ground_m or 0.0) for s in skyline.solids])
        from_m, to_m = skyline.above_sea_m(start_m[None]), skyline.above_sea_m(points_m)[link]
        self._over_m = tops_m[self.solid] - (from_m + self._along * (to_m - from_m))
        self._links = links = Links.between(mast, points_m, band.frequency_mhz, skyline.terrain)
        self._model, self._traced = skyline.model, skyline.traced_gain(band, mast, points_m)
        self._zone_m2 = (links.wavelength_m * links.distance_m / 2)[self._crossing]
        self._usual = self._passed(self._over_m)
        free = 10 ** ((links.spreading_db + links.pattern_db) / 10)
        self._most = np.maximum(free / np.maximum(self._traced, 1e-30), 1)

    def changes_db(self, rises_m: Floats, mast_rises_m: Floats) -> Floats:
        """Of each point's local mean, in cases that each raise the solids and the mast so far."""
        ratios = np.ones((len(rises_m), len(self._traced)))
        for ratio, rise_m, mast_rise_m in zip(ratios, rises_m, mast_rises_m, strict=True):
            if (lift_m := rise_m[self.solid] - mast_rise_m * (1 - self._along)).any():
                passed = self._passed(self._over_m + lift_m)
                ratio[self._crossing] += _OVER_ROOFS * (passed / self._usual - 1)
        ratios = np.minimum(ratios, self._most)
        drawn, usual = (self._model.gain(self._traced * by, self._links) for by in (ratios, 1.0))
        return np.asarray(10 * np.log10(drawn / usual))

    def _passed(self, over_m: Floats) -> Floats:
        """The share of the free-space power that gets over one equivalent knife edge."""
        steepest, steepest_back = (
            np.maximum.reduceat(over_m / along, self._firsts)
            for along in (self._along, 1 - self._along)
        )
        nu = np.sign(steepest) * np.sqrt(steepest * steepest_back / self._zone_m2)
        beyond = np.maximum(nu, -0.78) - 0.1
        return np.asarray(10**-0.69 / (np.sqrt(beyond**2 + 1) + beyond) ** 2)


def _cross(one: Floats, other: Floats) -> Floats:
    return np.asarray(one[:, 0] * other[:, 1] - one[:, 1] * other[:, 0])
