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
from quietcell.maps.projection import Projection, check_lonlat, utm_epsg
from quietcell.maps.source import BUNDLED_HELSINKI, MapSource, read_map

__all__ = [
    "BUNDLED_HELSINKI",
    "HEIGHT_SOURCES",
    "OSM_CREDIT",
    "Area",
    "BuildingSolid",
    "CityMap",
    "MapSource",
    "Projection",
    "Remark",
    "Street",
    "Vegetation",
    "check_lonlat",
    "read_map",
    "utm_epsg",
]
