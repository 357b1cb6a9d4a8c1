"""A drive test on a map: which rows count, and their medians in small squares."""

from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import NDArray

from quietcell.maps import CityMap
from quietcell.validation.free_space import Floats
from quietcell.validation.kriging import squares_of
from quietcell.validation.measurements import Measurements
from quietcell_analytics.fields import Mast
from quietcell_tracer.errors import InputError

MIN_BINS = 3
MAX_BINS = 200_000

#: Why a row is left out, in the order that this is asked.
REASONS = {
    "other_cells": "of other cells",
    "incomplete": "without a position or a level",
    "off_map": "off the map",
    "indoors": "indoors",
    "too_near": "too near the mast",
    "too_far": "too far from the mast",
}


@dataclass(frozen=True, kw_only=True)
class Protocol:
    """How rows become the bins that are compared."""

    #: A bin's median takes out most of the fast fading.
    bin_m: float = 5.0
    #: Distances from the mast are along the ground.
    min_distance_m: float = 20.0
    max_distance_m: float = 500.0
    phone_height_m: float = 1.5

    def __post_init__(self) -> None:
        for name, low, high in (
            ("bin_m", 0.1, 50),
            ("min_distance_m", 0, 20_000),
            ("max_distance_m", self.min_distance_m, 20_000),
            ("phone_height_m", 0.1, 100),
        ):
            if not low <= (value := getattr(self, name)) <= high:
                raise InputError(f"{name} must be between {low:g} and {high:g}, not {value:g}")


@dataclass(frozen=True, eq=False)
class Survey:
    """One value for each bin. Positions are in the city's metres."""

    #: The row that is nearest to the middle of the bin's rows, and so outdoors. Shape (n, 3).
    points_m: Floats
    level_dbm: Floats
    rows: NDArray[np.intp]
    #: Counts of rows, by the keys of ``REASONS``.
    left_out: dict[str, int]

    def __len__(self) -> int:
        return len(self.level_dbm)


def left_out_in_words(left_out: dict[str, int]) -> str:
    return ", ".join(f"{n:,} {REASONS[key]}" for key, n in left_out.items() if n) or "none"


def survey_of(measured: Measurements, city: CityMap, mast: Mast, protocol: Protocol) -> Survey:
    """Only where a row lies decides whether it counts: never its level, nor its prediction."""
    xy_m = np.column_stack(city.projection.to_metres(measured.lon, measured.lat))
    # On the far side of the Earth the projection gives infinity.
    xy_m = np.nan_to_num(xy_m, posinf=1e12, neginf=-1e12)
    away_m = np.hypot(*(xy_m - mast.position_m[:2]).T)
    kept, left_out = np.ones(len(xy_m), bool), dict(measured.left_out)
    for reason, wrong in (
        ("off_map", ~shapely.intersects_xy(city.extent, xy_m)),
        ("indoors", _indoors(city, xy_m, protocol.phone_height_m)),
        ("too_near", away_m < protocol.min_distance_m),
        ("too_far", away_m > protocol.max_distance_m),
    ):
        left_out[reason] = int((kept & wrong).sum())
        kept &= ~wrong
    xy_m = xy_m[kept]
    square = squares_of(xy_m, protocol.bin_m)
    rows = np.bincount(square)
    if len(rows) < MIN_BINS:
        raise InputError(
            f"{measured.source} fills {len(rows)} bins, and at least {MIN_BINS} are needed."
            f" Rows left out: {left_out_in_words(left_out)}"
        )
    if len(rows) > MAX_BINS:
        raise InputError(
            f"{measured.source} fills more than the limit of {MAX_BINS:,} bins: raise --bin-m"
        )
    middles_m = np.column_stack([_medians(square, axis) for axis in xy_m.T])
    off_middle_m = np.hypot(*(xy_m - middles_m[square]).T).round(6)
    # Ties go by position, so that the order of the rows does not matter.
    nearest = np.lexsort((*xy_m.T, off_middle_m, square))[rows.cumsum() - rows]
    points_m = np.c_[xy_m[nearest], np.full(len(rows), protocol.phone_height_m)]
    return Survey(points_m, _medians(square, measured.level_dbm[kept]), rows, left_out)


def _indoors(city: CityMap, xy_m: Floats, height_m: float) -> NDArray[np.bool_]:
    walls = [s.footprint for s in city.solids if s.min_height_m <= height_m <= s.height_m]
    inside = np.zeros(len(xy_m), bool)
    inside[shapely.STRtree(walls).query(shapely.points(xy_m), "intersects")[0]] = True
    return inside


def _medians(group: NDArray[np.intp], values: Floats) -> Floats:
    ordered, counts = values[np.lexsort((values, group))], np.bincount(group)
    first = counts.cumsum() - counts
    return np.asarray((ordered[first + (counts - 1) // 2] + ordered[first + counts // 2]) / 2)
