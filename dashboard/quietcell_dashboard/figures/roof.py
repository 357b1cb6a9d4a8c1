"""A run's roofs, close up."""

import shapely

from quietcell import Run
from quietcell.present import figures
from quietcell.present.figures import BaseMap, padded

_AROUND_M = 8.0


def roof_map(run: Run) -> BaseMap:
    outlines = [roof.outline for roof in run.chosen_roofs]
    view_m = padded(shapely.total_bounds(outlines), _AROUND_M)
    plan = BaseMap(run.city, origin_m=figures.origin_m(run), view_m=view_m)
    plan.roof(outlines)
    return plan
