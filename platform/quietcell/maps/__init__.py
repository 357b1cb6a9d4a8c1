"""Maps of every kind, turned into a :class:`CityMap`."""

from quietcell.maps.options import MAP_SUFFIXES
from quietcell.maps.source import BUNDLED_HELSINKI, MapSource, read_map
from quietcell.model.city import (
    HEIGHT_SOURCES,
    OSM_CREDIT,
    Area,
    BuildingSolid,
    CityMap,
    Remark,
    Street,
    Vegetation,
)
from quietcell.model.projection import Projection, utm_epsg

__all__ = [
    "BUNDLED_HELSINKI",
    "HEIGHT_SOURCES",
    "MAP_SUFFIXES",
    "OSM_CREDIT",
    "Area",
    "BuildingSolid",
    "CityMap",
    "MapSource",
    "Projection",
    "Remark",
    "Street",
    "Vegetation",
    "read_map",
    "utm_epsg",
]
