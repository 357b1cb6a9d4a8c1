"""Where the mast may stand, and how its antenna may be set."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely import MultiPolygon, Polygon
from shapely.geometry.base import BaseGeometry

from quietcell_analytics.fields import Mast
from quietcell_analytics.standing import span_m
from quietcell_tracer import Antenna, InputError, Solid, Terrain

#: The lowest and the highest value; equal for a fixed one.
Range = tuple[float, float]

#: Positions are whole centimetres, so that one survives the trip through longitude and latitude.
POSITION_DECIMALS = 2
#: An assumption: the searches keep the mast this far inside the edge of its roof.
EDGE_MARGIN_M = 0.25


@dataclass(frozen=True)
class Roof:
    """A piece of roof under the open sky. The pieces of one building share its name."""

    name: str
    outline: Polygon | MultiPolygon
    #: Of its highest point, above the building's ground level.
    top_m: float
    #: The solids that reach into it, and the ground beneath. Empty for a flat roof on flat ground.
    solids: tuple[Solid, ...] = ()
    terrain: Terrain | None = None

    def surface_m(self, x_m: float, y_m: float) -> float:
        """Its height at a point, above the ground beneath that point."""
        if not self.solids:
            return self.top_m
        away_m = shapely.distance([s.footprint for s in self.solids], shapely.Point(x_m, y_m))
        beneath = [self.solids[i] for i in np.flatnonzero(away_m == away_m.min()).tolist()]
        return max(0.0, *(float(span_m(s, self.terrain, x_m, y_m)[1]) for s in beneath))

    @cached_property
    def highest_m(self) -> float:
        """The most that it rises above the ground beneath it."""
        if self.terrain is None:
            return self.top_m
        corners_m = shapely.get_coordinates(self.outline.segmentize(self.terrain.spacing_m))
        lowest_m = float(self.terrain.height_m(*corners_m.T).min())
        return max(solid.top_m + (solid.ground_m or 0) for solid in self.solids) - lowest_m


def roofs_of(
    name: str, own: Sequence[Solid], others: Sequence[Solid] = (), terrain: Terrain | None = None
) -> tuple[Roof, ...]:
    """The roofs of the building made of ``own``, less what higher solids cover, lowest first."""
    around = [*own, *others]
    tree = shapely.STRtree([solid.footprint for solid in around])
    summits_m = [solid.top_m + (solid.ground_m or 0) for solid in around]
    roofs = []
    for top_m in sorted({solid.top_m for solid in own}):
        solids = tuple(solid for solid in own if solid.top_m == top_m)
        level = shapely.union_all([solid.footprint for solid in solids])
        summit_m = max(solid.top_m + (solid.ground_m or 0) for solid in solids)
        above = [around[i].footprint for i in tree.query(level) if summits_m[i] > summit_m]
        outline = level - shapely.union_all(above) if above else level
        if not outline.buffer(-EDGE_MARGIN_M).is_empty:
            if any(solid.roof for solid in solids):
                # A lower solid may rise through the slope.
                solids = tuple(
                    around[i]
                    for i in sorted(tree.query(outline, "intersects"))
                    if summits_m[i] <= summit_m
                )
            is_plain = terrain is None and not any(solid.roof for solid in solids)
            beneath = terrain and terrain.crop(outline.bounds)
            roofs.append(Roof(name, outline, top_m, () if is_plain else solids, beneath))
    if not roofs:
        raise InputError(f"{name} has no open roof that is wide enough for a mast")
    return tuple(roofs)


@dataclass(frozen=True, kw_only=True)
class Site:
    """The choices open to the search."""

    roofs: tuple[Roof, ...]
    #: Of the antenna, above the ground or, with ``above_roof``, above the roof beneath it.
    height_m: Range
    above_roof: bool = False
    antenna: Antenna = field(default_factory=lambda: Antenna(rows=8, columns=8))
    #: Clockwise from the scene's y axis. None keeps the antenna's own, as for the tilt.
    azimuth_deg: Range | None = None
    tilt_deg: Range | None = None

    def __post_init__(self) -> None:
        for name in ("height_m", "azimuth_deg", "tilt_deg"):
            if (span := getattr(self, name)) and not span[0] <= span[1]:
                raise InputError(f"the range of {name} must run from low to high, not {list(span)}")
        if not self.roofs:
            raise InputError("a site needs a roof")
        if self.above_roof and not self.height_m[0] > 0:
            raise InputError("the mast must stand more than 0 m above its roof")
        for name in self.names:
            if not any(roof.name == name for roof in self.usable):
                top_m = min(roof.highest_m for roof in self.roofs if roof.name == name)
                raise InputError(
                    f"a mast at {self.height_m[1]:g} m is below the roof of {name}, which is at "
                    f"{top_m:g} m: raise height_m, or give mast_m, its height above the roof"
                )

    @property
    def names(self) -> tuple[str, ...]:
        """The buildings, in the order given."""
        return tuple(dict.fromkeys(roof.name for roof in self.roofs))

    @cached_property
    def usable(self) -> tuple[Roof, ...]:
        """The roofs that the mast can rise above."""
        return tuple(r for r in self.roofs if self.above_roof or r.highest_m < self.height_m[1])

    @cached_property
    def region(self) -> BaseGeometry:
        """Where the searches may put the mast."""
        return shapely.union_all([roof.outline.buffer(-EDGE_MARGIN_M) for roof in self.usable])

    @cached_property
    def ranges(self) -> NDArray[np.float64]:
        """The lowest and highest height, azimuth and tilt, shape (3, 2)."""
        azimuth = self.azimuth_deg or (self.antenna.azimuth_deg,) * 2
        return np.array([self.height_m, azimuth, self.tilt_deg or (self.antenna.tilt_deg,) * 2])

    def only(self, name: str) -> "Site":
        """The same choices on one of the buildings."""
        return replace(self, roofs=tuple(roof for roof in self.roofs if roof.name == name))

    def roof_at(self, x_m: float, y_m: float) -> Roof:
        """The usable roof beneath a point, or else the nearest."""
        distances_m = shapely.distance([r.outline for r in self.usable], shapely.Point(x_m, y_m))
        return self.usable[int(np.argmin(distances_m))]

    def mast(self, x_m: float, y_m: float, settings: Sequence[float] | None = None) -> Mast:
        """The mast at a point with this height, azimuth and tilt, by default mid-range."""
        x_m, y_m = round(float(x_m), POSITION_DECIMALS), round(float(y_m), POSITION_DECIMALS)
        height_m, azimuth_deg, tilt_deg = map(
            float, self.ranges.mean(axis=1) if settings is None else settings
        )
        top_m = self.roof_at(x_m, y_m).surface_m(x_m, y_m)
        if self.above_roof:
            height_m += top_m
        elif height_m <= top_m:
            height_m = min(top_m + EDGE_MARGIN_M, self.height_m[1])
        antenna = replace(self.antenna, azimuth_deg=azimuth_deg, tilt_deg=tilt_deg)
        return Mast(x_m, y_m, round(height_m, 3), antenna)

    def settings_of(self, mast: Mast) -> tuple[float, float, float]:
        """The height, azimuth and tilt that ``mast`` was made from."""
        x_m, y_m = mast.x_m, mast.y_m
        base_m = self.roof_at(x_m, y_m).surface_m(x_m, y_m) if self.above_roof else 0.0
        return mast.height_m - base_m, mast.antenna.azimuth_deg, mast.antenna.tilt_deg

    def middle(self) -> Mast:
        """The obvious choice: as near the centroid of the first building as its roof allows."""
        first = self.only(self.names[0])
        centroid = shapely.union_all([roof.outline for roof in first.roofs]).centroid
        return self.mast(*first.nearest(centroid.x, centroid.y))

    def nearest(self, x_m: float, y_m: float) -> tuple[float, float]:
        """The point of ``region`` that is closest to this one."""
        nearest_x, nearest_y = shapely.shortest_line(self.region, shapely.Point(x_m, y_m)).coords[0]
        return nearest_x, nearest_y
