"""Maps of every kind, turned into a :class:`CityMap`."""

from quietcell.maps.model import (
    HEIGHT_SOURCES,
    OSM_CREDIT,
    Area,
    BuildingSolid,
    CityMap,
    Remark,
    Street,
    Vegetation,
)
from quietcell.maps.projection import Projection, utm_epsg
from quietcell.maps.source import BUNDLED_HELSINKI, MAP_SUFFIXES, MapSource, read_map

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
