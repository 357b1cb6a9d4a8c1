"""The part of the roofs that is nearly as good as the best place, from the masts tried."""

import math
from collections.abc import Mapping

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.spatial import KDTree

from quietcell_analytics.fields import Mast
from quietcell_analytics.outcome import Candidate
from quietcell_analytics.search.space import Space
from quietcell_analytics.site import EDGE_MARGIN_M

Floats = NDArray[np.float64]

GOOD_DB = 1.0
#: Assumptions for kriging: the variance of a score from one cell, which falls with their number,
#: and how fast the semivariance of the true scores grows with distance.
_CELL_VARIANCE_DB2, _DB2_PER_M = 10.0, 0.05
#: A metre of height counts as so many across, which tells the levels of a roof apart.
_PER_METRE_UP = 4.0
#: Worse scores count as this, so that they do not swamp their surroundings.
_WORST_DB = 5.0
_NEAREST, _PLACES, _FINEST_M = 10, 1500, 0.5


def good_region(
    space: Space, scores: Mapping[int, Mapping[Mast, Candidate]], winner: Mast
) -> shapely.MultiPolygon:
    """Where a mast set like the winner is within ``GOOD_DB`` of the best.

    ``scores`` has the verdicts by the size of their sample.
    """
    site, behind_db = space.site, _behind_db(scores)
    spacing_m = max(_FINEST_M, math.sqrt(site.region.area / _PLACES))
    places_m = np.vstack([space.lattice_m(spacing_m), [winner.x_m, winner.y_m]])
    wanted = np.tile(_point(space, winner), (len(places_m), 1))
    wanted[:, :2] = places_m
    for roof in site.usable if site.above_roof else ():
        on_it = shapely.intersects_xy(roof.outline, *places_m.T)
        wanted[on_it, -1] = _PER_METRE_UP * roof.top_m
    known = np.array([_point(space, mast) for mast in behind_db])
    values_db, variances = np.array(list(behind_db.values())).T
    good = _kriged(known, values_db, variances, wanted) <= GOOD_DB
    good[-1] = True
    squares = shapely.box(*(places_m[good] - spacing_m / 2).T, *(places_m[good] + spacing_m / 2).T)
    # Closing the gaps and trimming the steps leaves no corners that the estimate cannot support.
    patches = shapely.union_all(squares).buffer(spacing_m, quad_segs=2)
    patches = patches.buffer(-0.75 * spacing_m, quad_segs=2).simplify(spacing_m / 3)
    on_roofs = shapely.get_parts(patches & site.region.buffer(EDGE_MARGIN_M, join_style="mitre"))
    return shapely.MultiPolygon([part for part in on_roofs if part.area > 0])


def _point(space: Space, mast: Mast) -> Floats:
    level_m = space.site.roof_at(mast.x_m, mast.y_m).top_m * space.site.above_roof
    return np.append(space.point(mast), _PER_METRE_UP * level_m)


def _behind_db(scores: Mapping[int, Mapping[Mast, Candidate]]) -> dict[Mast, tuple[float, float]]:
    """How far each mast is behind the best, and the variance of that.

    Each sample has an error of its own, which the masts that also met a larger one reveal.
    """
    found: dict[Mast, tuple[float, float]] = {}
    for cells, verdicts in sorted(scores.items(), reverse=True):
        if not verdicts:
            continue
        best = min(verdicts.values(), key=lambda verdict: verdict.rank)
        own_db = {
            mast: min(one.behind_db(best) + GOOD_DB * (best.feasible > one.feasible), _WORST_DB)
            for mast, one in verdicts.items()
        }
        shift_db = np.median([found[m][0] - db for m, db in own_db.items() if m in found] or [0])
        variance = _CELL_VARIANCE_DB2 / cells
        found = {mast: (db + float(shift_db), variance) for mast, db in own_db.items()} | found
    return found


def _kriged(known: Floats, values: Floats, variances: Floats, wanted: Floats) -> Floats:
    """Ordinary kriging with a linear variogram, from the nearest known points."""
    count = min(_NEAREST, len(known))
    away_m, nearest = KDTree(known).query(wanted, k=list(range(1, count + 1)))
    around = known[nearest]
    system = np.ones((len(wanted), count + 1, count + 1))
    system[:, :-1, :-1] = _DB2_PER_M * np.linalg.norm(around[:, :, None] - around[:, None], axis=3)
    system[:, range(count), range(count)] = -variances[nearest]
    system[:, -1, -1] = 0
    sides = np.column_stack([_DB2_PER_M * away_m, np.ones(len(wanted))])
    weights = np.linalg.solve(system, sides[..., None])[:, :-1, 0]
    return np.asarray(np.sum(weights * values[nearest], axis=1))
