"""A city with other heights: the estimated ones all shifted, or drawn as they may plausibly be."""

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from statistics import NormalDist

import numpy as np
import shapely
from numpy.typing import NDArray

from quietcell.model.city import BuildingSolid, CityMap
from quietcell.planning.scenes import CitySource
from quietcell_analytics.cases import clear_of
from quietcell_analytics.fields import Band, FieldSource, Mast, Sources
from quietcell_analytics.standing import roof_over_m
from quietcell_tracer import Field

#: Where a level of an estimated solid, in metres above its ground, goes.
Shift = Callable[[BuildingSolid, float], float]

#: Standard deviations of the logarithm of an estimated height. The errors of single buildings are
#: those that docs/maps.md gives for heights from storeys and for guessed ones. The bias that a
#: map shares is an assumption: storeys of 3.3 m for 3 m.
COMMON_BIAS = 0.10
_OWN_ERRORS = {"levels": 0.10, "parts": 0.10}
_GUESS_ERROR = 0.25
#: Nothing sinks below this, so no phone is buried. Levels that would keep this share of their gaps.
_HEADROOM_M, _SQUEEZE = 2.5, 0.1
#: A solid rests on one whose top is no further below its base.
_RESTING_M = 0.5


def height_error(solid: BuildingSolid) -> float:
    """A building's own error in its height, as a share of it. A known height has none."""
    return _OWN_ERRORS.get(solid.height_source, _GUESS_ERROR) if solid.height_is_estimated else 0.0


def plausible_shifts(count: int) -> list[Shift]:
    """Draws of the common bias, one from each of equally likely strata, and of each own error.

    Each building meets every stratum of its own error once too, in an order that follows from its
    id alone. So a draw is the same in any scene and with any seed.
    """
    strata = np.array([NormalDist().inv_cdf((number + 0.5) / count) for number in range(count)])
    strata /= strata.std() if count > 1 else 1.0
    orders: dict[str, NDArray[np.intp]] = {}

    def shift_of(draw: int) -> Shift:
        def shift(solid: BuildingSolid, level_m: float) -> float:
            if (name := solid.building_id) not in orders:
                lots = hashlib.shake_128(name.encode()).digest(4 * count)
                orders[name] = np.argsort(np.frombuffer(lots, "<u4"), kind="stable")
            error = COMMON_BIAS * strata[draw] + height_error(solid) * strata[orders[name][draw]]
            return round(level_m * float(np.exp(error)), 2)

        return shift

    return [shift_of(draw) for draw in range(count)]


def reshape(solids: Sequence[BuildingSolid], shift: Shift) -> tuple[BuildingSolid, ...]:
    """Move the estimated tops. Raised bases sink with them and never rise, so no gap opens."""

    def moved_m(solid: BuildingSolid, level_m: float) -> float:
        if not solid.height_is_estimated:
            return level_m
        lowest_m = min(level_m, _HEADROOM_M + _SQUEEZE * (level_m - _HEADROOM_M))
        return max(shift(solid, level_m), lowest_m)

    tops_m = [moved_m(solid, solid.height_m) for solid in solids]
    bases_m = [
        min(s.min_height_m, moved_m(s, s.min_height_m)) if s.min_height_m else 0.0 for s in solids
    ]
    for upper, lower in _resting(solids):
        sunk_m = solids[lower].height_m - tops_m[lower]
        gap_m = solids[upper].min_height_m - solids[lower].height_m
        wanted_m = solids[upper].min_height_m - sunk_m - min(gap_m, 0.0)
        bases_m[upper] = min(bases_m[upper], max(wanted_m, _HEADROOM_M))
    return tuple(
        solid
        if (top_m, base_m) == (solid.height_m, solid.min_height_m)
        else replace(solid, height_m=top_m, min_height_m=base_m)
        for solid, top_m, base_m in zip(solids, tops_m, bases_m, strict=True)
    )


def _resting(solids: Sequence[BuildingSolid]) -> list[tuple[int, int]]:
    """Each raised solid with each estimated one that carries it."""
    raised = np.flatnonzero([solid.min_height_m > 0 for solid in solids])
    footprints = np.array([solid.footprint for solid in solids], object)
    which, below = shapely.STRtree(footprints).query(footprints[raised], "intersects")
    pairs = [
        (upper, lower)
        for upper, lower in zip(raised[which].tolist(), below.tolist(), strict=True)
        if solids[lower].height_is_estimated
        and solids[lower].min_height_m < solids[upper].min_height_m
        and solids[lower].height_m >= solids[upper].min_height_m - _RESTING_M
    ]
    return [pair for pair in pairs if not footprints[pair[0]].touches(footprints[pair[1]])]


class ReshapedCity:
    """A city source whose estimated heights are shifted."""

    def __init__(self, city: CitySource, shift: Shift) -> None:
        self._city, self._shift = city, shift
        self.extent, self.projection, self.skipped = city.extent, city.projection, city.skipped
        self.terrain = city.terrain

    def solids_of(self, osm_id: str) -> tuple[BuildingSolid, ...]:
        return reshape(self._city.solids_of(osm_id), self._shift)

    def near(self, region: shapely.Geometry) -> CityMap:
        city = self._city.near(region)
        return replace(city, solids=reshape(city.solids, self._shift))

    def with_masts_clear(self, sources: Sources, masts: Sequence[Mast]) -> Sources:
        """The same sources, with each of these masts lifted where its roof would crowd it."""
        lifted = {}
        for mast in masts:
            spot = shapely.Point(mast.x_m, mast.y_m)
            before, after = (city.near(spot).tracer_solids() for city in (self._city, self))
            was_m = roof_over_m(before, self.terrain, mast.x_m, mast.y_m)
            lifted[mast] = clear_of(mast, after, self.terrain, was_m=was_m)

        def source(band: Band) -> FieldSource:
            return _Lifted(sources(band), lifted)

        return source


@dataclass(frozen=True)
class _Lifted:
    source: FieldSource
    masts: dict[Mast, Mast]

    def field(self, mast: Mast, points_m: NDArray[np.float64]) -> Field:
        return self.source.field(self.masts.get(mast, mast), points_m)
