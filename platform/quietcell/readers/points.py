"""Lists of points to trace."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from quietcell.files.paths import FilePath
from quietcell.files.reading import Reading
from quietcell.files.tables import Column, MissingColumnError
from quietcell.readers.axes import MAX_COORDINATE_M as MAX_COORDINATE_M
from quietcell.readers.positions import find_located

MAX_HEIGHT_M = 10_000.0

#: Words that mark a height as one above the sea.
ABOVE_SEA = (
    *("sea", "asl", "masl", "amsl", "mamsl", "msl", "aod", "altitude", "absolute", "absolut"),
    *("nn", "unn", "nhn", "unhn", "meer", "um", "mum", "ngf", "nap", "snm", "msnm", "slm", "npm"),
)
#: Names of a height above the ground, and then of any height.
ABOVE_GROUND = (
    *("height_agl", "height_above_ground", "agl", "höhe_über_grund", "höhe_über_boden"),
    *("hauteur_sol", "altura_sobre_el_suelo", "height_above_ground_level", "above_ground"),
    *("height_above_terrain", "height_over_ground", "h_agl", "z_agl", "höhe_ü_grund"),
    *("höhe_üg", "altitude_agl", "alt_agl", "elevation_agl", "ft_agl", "m_agl"),
)
HEIGHTS = (
    *("height", "höhe", "hoehe", "hauteur", "altura", "altezza", "hoogte", "höjd", "korkeus"),
    *("wysokość", "высота", "hgt", "ht", "h", "kml_height"),
)
HEIGHT = Column(
    "height_m",
    (
        *(*ABOVE_GROUND, "z", "receiver_height", "rx_height", "rx_h", "point_height"),
        *("measurement_height", "probe_height", "antenna_height", "messhöhe"),
    ),
    unit="m",
    within=(0, MAX_HEIGHT_M),
    vague=HEIGHTS,
    loose=True,
    unlike=ABOVE_SEA,
)
_ID = Column(
    "id",
    ("id", "point_id", "name", "point", "point_name", "label", "nom", "nombre", "bezeichnung"),
    required=False,
    numeric=False,
    vague=(
        *("punkt", "place", "receiver", "site", "location", "nr", "no", "number", "feature_id"),
        *("messpunkt", "ort", "receptor", "pt", "point_no", "point_number", "place_name"),
        *("location_id", "location_name", "receiver_id", "rx_id", "site_id", "site_name"),
    ),
)


@dataclass(frozen=True, eq=False)
class PointList:
    ids: list[str]
    #: Shape (n, 3): two coordinates in the system that was named, and metres above the ground.
    positions: NDArray[np.float64]
    reading: Reading


def read_point_list(
    path: FilePath,
    *,
    crs: str | None = None,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
) -> PointList:
    """The points of a table, GeoJSON or KML. Without ``crs`` they are in longitude and latitude.

    One bad row refuses the file. Points without names are numbered from 1.
    """
    other_names = {"z": "height_m", "name": "id"}
    mapping = {other_names.get(key, key): header for key, header in (columns or {}).items()}
    table = find_located(
        path,
        (HEIGHT, _ID),
        crs=crs,
        mapping=mapping,
        encoding=encoding,
        strict=True,
        unlike=("tx",),
        keep_grid=True,
    ).checked()
    ids = table.texts("id") if "id" in table else [str(n + 1) for n in range(len(table))]
    positions = np.column_stack([table.numbers(name) for name in ("lon", "lat", "height_m")])
    reading = table.reading()
    if not table.columns["lon"].hemispheres:
        plane = {"lon": "x", "lat": "y"}
        named = (replace(c, quantity=plane.get(c.quantity, c.quantity)) for c in reading.columns)
        reading = replace(reading, columns=tuple(named))
    return PointList(ids, positions, reading)


def read_points(path: FilePath) -> tuple[list[str], NDArray[np.float64]]:
    """The ids, as text, and the positions, shape (n, 3): ``x,y,z``, or else in degrees."""
    try:
        found = read_point_list(path, crs="local")
    except MissingColumnError:
        found = read_point_list(path)
    return found.ids, found.positions
