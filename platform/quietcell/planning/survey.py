"""A drive test on a map: which rows count, and their medians in small squares."""

import numpy as np
import shapely
from numpy.typing import NDArray

from quietcell.model.city import CityMap
from quietcell.model.survey import Measurements, Protocol, Survey, left_out_in_words
from quietcell_analytics.fields import Mast
from quietcell_analytics.propagation.free_space import Floats
from quietcell_analytics.propagation.kriging import squares_of
from quietcell_analytics.standing import indoors
from quietcell_tracer.errors import InputError

MIN_BINS = 3
MAX_BINS = 200_000


def survey_of(measured: Measurements, city: CityMap, mast: Mast, protocol: Protocol) -> Survey:
    """Only where a row lies decides whether it counts: never its level, nor its prediction."""
    xy_m = np.column_stack(city.projection.to_metres(measured.lon, measured.lat))
    # On the far side of the Earth the projection gives infinity.
    xy_m = np.nan_to_num(xy_m, posinf=1e12, neginf=-1e12)
    away_m = np.hypot(*(xy_m - mast.position_m[:2]).T)
    heights_m = np.full(len(xy_m), protocol.phone_height_m)
    kept, left_out = np.ones(len(xy_m), bool), dict(measured.left_out)
    for reason, wrong in (
        ("off_map", ~shapely.intersects_xy(city.extent, xy_m)),
        ("indoors", indoors(city.tracer_solids(), city.terrain, np.c_[xy_m, heights_m])),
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


def _medians(group: NDArray[np.intp], values: Floats) -> Floats:
    ordered, counts = values[np.lexsort((values, group))], np.bincount(group)
    first = counts.cumsum() - counts
    return np.asarray((ordered[first + (counts - 1) // 2] + ordered[first + counts // 2]) / 2)
