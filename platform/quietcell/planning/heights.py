"""A city with other heights: the estimated ones all shifted, or drawn as they may plausibly be."""

import hashlib
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from statistics import NormalDist

import numpy as np
import shapely
from numpy.typing import NDArray

from quietcell.model.city import BuildingSolid, CityMap
from quietcell.planning.scenes import CitySource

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


def _own_error(solid: BuildingSolid) -> float:
    return _OWN_ERRORS.get(solid.height_source, _GUESS_ERROR)


def sigma_m(solid: BuildingSolid) -> float:
    """The standard deviation of a solid's height. One that is stated or surveyed has none."""
    return solid.height_is_estimated * solid.height_m * math.hypot(COMMON_BIAS, _own_error(solid))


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
            error = COMMON_BIAS * strata[draw] + _own_error(solid) * strata[orders[name][draw]]
            return round(level_m * math.exp(error), 2)

        return shift

    return [shift_of(draw) for draw in range(count)]


def shifted_m(solid: BuildingSolid, level_m: float, shift: Shift) -> float:
    """Where a level of a solid goes. Only an estimated one moves."""
    if not solid.height_is_estimated:
        return level_m
    lowest_m = min(level_m, _HEADROOM_M + _SQUEEZE * (level_m - _HEADROOM_M))
    return max(shift(solid, level_m), lowest_m)


def reshape(solids: Sequence[BuildingSolid], shift: Shift) -> tuple[BuildingSolid, ...]:
    """Move the estimated tops. Raised bases sink with them and never rise, so no gap opens."""
    tops_m = [shifted_m(solid, solid.height_m, shift) for solid in solids]
    bases_m = [min(s.min_height_m, shifted_m(s, s.min_height_m, shift)) for s in solids]
    for upper, lower in _resting(solids):
        if tops_m[lower] < solids[lower].height_m:
            gap_m = max(solids[upper].min_height_m - solids[lower].height_m, 0.0)
            bases_m[upper] = min(bases_m[upper], max(tops_m[lower] + gap_m, _HEADROOM_M))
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
