"""Geometry to paths to fields. Arrays are in metres; nothing here knows a city or a database."""

import quietcell_tracer.moved  # noqa: F401  (it keeps released names working, so it comes first)
from quietcell_tracer.antennas import ELEMENTS, Antenna, Pattern
from quietcell_tracer.arrivals import Arrivals
from quietcell_tracer.compute import Backend
from quietcell_tracer.errors import InputError, QuietcellError
from quietcell_tracer.materials import MATERIALS
from quietcell_tracer.rasters import CanopyRaster, Terrain, above_local_ground
from quietcell_tracer.results import Field, Path
from quietcell_tracer.scene import Scene, scene_digest
from quietcell_tracer.settings import TraceSettings
from quietcell_tracer.solids import Canopy, Roof, Solid
from quietcell_tracer.tracer import Tracer

#: Part of the key of every stored field. Raise it with any change that moves a traced value.
TRACER_VERSION = 2

__all__ = [
    "ELEMENTS",
    "MATERIALS",
    "TRACER_VERSION",
    "Antenna",
    "Arrivals",
    "Backend",
    "Canopy",
    "CanopyRaster",
    "Field",
    "InputError",
    "Path",
    "Pattern",
    "QuietcellError",
    "Roof",
    "Scene",
    "Solid",
    "Terrain",
    "TraceSettings",
    "Tracer",
    "above_local_ground",
    "scene_digest",
]
