"""The figures and the words that the report and the dashboard share.

A figure is a function of a ``Run``. It has no title and no size: the page gives it both.
"""

from quietcell.present import words
from quietcell.present.buildings import ExposedBuilding, exposed_buildings
from quietcell.present.figures import theme
from quietcell.present.figures.basemap import SCALE_BAR_SCRIPT, BaseMap, colour_bar, padded
from quietcell.present.figures.charts import (
    cdf_chart,
    convergence_chart,
    coverage_cost_chart,
    floors_chart,
)
from quietcell.present.figures.districts import mast_gains_chart, roofs_map, service_map
from quietcell.present.figures.maps import (
    LAYERS,
    Layer,
    base_map,
    candidates_map,
    draw_masts,
    exposure_range_v_per_m,
    origin_m,
    run_map,
)
from quietcell.present.figures.scales import log_axis

__all__ = [
    "LAYERS",
    "SCALE_BAR_SCRIPT",
    "BaseMap",
    "ExposedBuilding",
    "Layer",
    "base_map",
    "candidates_map",
    "cdf_chart",
    "colour_bar",
    "convergence_chart",
    "coverage_cost_chart",
    "draw_masts",
    "exposed_buildings",
    "exposure_range_v_per_m",
    "floors_chart",
    "log_axis",
    "mast_gains_chart",
    "origin_m",
    "padded",
    "roofs_map",
    "run_map",
    "service_map",
    "theme",
    "words",
]
