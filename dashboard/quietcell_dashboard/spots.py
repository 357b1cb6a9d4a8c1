"""A run's values at single places, each against the limit that holds there."""

import math
from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import ArrayLike

from quietcell import CityMap, Run
from quietcell.model.measured_error import MEASURED_ERROR
from quietcell.present import words
from quietcell.present.verdict import reading, verdict
from quietcell_analytics.compliance import CHECK_VERSION
from quietcell_analytics.compliance.findings import PlaceExposure, judged
from quietcell_analytics.compliance.points import reaching
from quietcell_analytics.facades import FACADE, ROOF, FacadeValues, floor_name
from quietcell_analytics.limits import STREET
from quietcell_analytics.propagation.error import ModelError

#: People walk beneath a solid that starts higher than this.
OVERHEAD_M = 2.2
#: A marker on a map gives its position to the centimetre.
_SAME_PLACE_M = 0.02


@dataclass(frozen=True, kw_only=True)
class Spot:
    """A point that was held against the limit."""

    x_m: float
    y_m: float
    height_m: float
    #: Such as "floor 3", "roof" or "the street".
    where: str
    #: Of all transmitters. The limit may count only some, or grant a wall its loss.
    e_v_per_m: float
    limit_ratio: float
    #: Such as "9 of 61 V/m".
    reading: str
    building: str | None = None
    indoor_e_v_per_m: float | None = None

    @property
    def is_over(self) -> bool:
        return self.limit_ratio > 1

    def is_at(self, x_m: float, y_m: float) -> bool:
        return max(abs(x_m - self.x_m), abs(y_m - self.y_m)) < _SAME_PLACE_M


def limit_v_per_m(run: Run, surface: str) -> float:
    """The strictest limit that holds on a surface, or else the rule's own."""
    result, frequency_mhz = run.result, run.network.frequency_mhz
    limits = run.rule.limits if result.limit_check_version >= CHECK_VERSION else ()
    limit = min(
        (one for one in limits if reaching(one, surface)),
        key=lambda one: one.e_v_per_m(frequency_mhz) ** 2 / reaching(one, surface),
        default=run.rule,
    )
    # The verdict's own figure knows the mix of bands.
    if limit.title == result.worst_limit and result.worst_limit_v_per_m:
        return result.worst_limit_v_per_m
    return limit.e_v_per_m(frequency_mhz)


def street_reading(run: Run, limit_ratio: float) -> str:
    return reading(limit_ratio, limit_v_per_m(run, STREET))


def on_buildings(run: Run) -> FacadeValues:
    """The points at which a limit holds, the highest share of it first."""
    values = judged(run.rule, run.assessment.facades)
    return values.take(np.lexsort((-values.e_v_per_m, -values.limit_ratio)))


def of(run: Run, values: FacadeValues) -> list[Spot]:
    limits = {surface: limit_v_per_m(run, surface) for surface in set(values.surface.tolist())}
    indoors = values.indoor_e_v_per_m
    return [
        Spot(
            x_m=x_m,
            y_m=y_m,
            height_m=height_m,
            where="roof" if values.surface[row] == ROOF else floor_name(int(values.floor[row])),
            e_v_per_m=float(values.e_v_per_m[row]),
            limit_ratio=float(values.limit_ratio[row]),
            reading=reading(float(values.limit_ratio[row]), limits[values.surface[row]]),
            building=str(values.building[row]),
            indoor_e_v_per_m=None
            if indoors is None or np.isnan(indoors[row])
            else float(indoors[row]),
        )
        for row, (x_m, y_m, height_m) in enumerate(values.points_m.tolist())
    ]


def worst_of_each(values: FacadeValues, *keys: ArrayLike) -> FacadeValues:
    """Of points that come worst first, the first for each distinct row of ``keys``."""
    _, firsts = np.unique(np.column_stack(keys), axis=0, return_index=True)
    return values.take(np.sort(firsts))


def floors(run: Run, building: str) -> list[Spot]:
    """The worst point of each floor and of the roof, the worst of all first."""
    values = on_buildings(run)
    own = values.take(values.building == building)
    return of(run, worst_of_each(own, np.where(own.surface == ROOF, np.inf, own.floor)))


def above(run: Run, x_m: float, y_m: float) -> list[Spot]:
    """The assessed points over one place of a wall or a roof, the worst first."""
    values = on_buildings(run)
    apart_m = np.abs(values.points_m[:, :2] - (x_m, y_m)).max(axis=1, initial=0)
    return of(run, values.take(apart_m < _SAME_PLACE_M))


def of_cell(run: Run, cell: int) -> Spot:
    x_m, y_m, height_m = run.outcome.grid.points_m[cell].tolist()
    return Spot(
        x_m=x_m,
        y_m=y_m,
        height_m=height_m,
        where="the street",
        e_v_per_m=float(run.outcome.reception.e_v_per_m[cell]),
        limit_ratio=float(run.limit_ratio[cell]),
        reading=street_reading(run, float(run.limit_ratio[cell])),
    )


def of_place(run: Run, place: PlaceExposure) -> Spot:
    """Of a school or the like, whose windows and grounds count together."""
    return Spot(
        x_m=place.x_m,
        y_m=place.y_m,
        height_m=place.height_m,
        where=place.name,
        e_v_per_m=place.e_v_per_m,
        limit_ratio=place.limit_ratio,
        reading=reading(place.limit_ratio, limit_v_per_m(run, FACADE)),
    )


def worst(run: Run) -> Spot:
    """The spot of the verdict. A run of the older check did not note it, so it is looked for."""
    if (found := run.assessment.worst) is None:
        candidates = [
            *of(run, on_buildings(run).worst_of_each_building())[:1],
            *(of_place(run, place) for place in run.assessment.places),
            of_cell(run, int(np.argmax(run.limit_ratio))),
        ]
        return min(candidates, key=lambda one: abs(one.limit_ratio - run.result.max_limit_ratio))
    there = (one for one in above(run, found.x_m, found.y_m) if one.height_m == found.height_m)
    return next(there, None) or Spot(
        x_m=found.x_m,
        y_m=found.y_m,
        height_m=found.height_m,
        where=found.where,
        e_v_per_m=found.e_v_per_m,
        limit_ratio=run.result.max_limit_ratio,
        reading=verdict(run.result).reading,
    )


def building_at(city: CityMap, x_m: float, y_m: float) -> str | None:
    """The tallest building at a point, unless people walk beneath it there."""
    hits = shapely.intersects_xy([solid.footprint for solid in city.solids], x_m, y_m)
    there = [city.solids[number] for number in np.flatnonzero(hits).tolist()]
    if all(solid.min_height_m > OVERHEAD_M for solid in there):
        return None
    return max(there, key=lambda solid: solid.height_m).building_id


def error_factor(run: Run) -> float:
    """Eight in ten measured fields should lie within this factor of one spot's prediction."""
    error = ModelError()
    if run.scenario.tracer.model != "streets":
        error = ModelError(sigma_db=MEASURED_ERROR.buildings_only_db)
    return math.pow(10, error.half_width_db / 20)


def likely_range(run: Run, e_v_per_m: float) -> str:
    """Such as "1.4 to 17 V/m"."""
    factor = error_factor(run)
    return f"{words.significant(e_v_per_m / factor, 2)} to {words.rough_field(e_v_per_m * factor)}"
