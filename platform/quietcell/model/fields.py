"""Traced values in the form that the cache keeps and the database sends."""

from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray

from quietcell_tracer import Field

Points = NDArray[np.float64]
VALUE_NAMES = [column.name for column in fields(Field)]
#: A row as load_field.sql sends it. The point's three doubles, as bytes, are what is looked up.
FIELD_ROW = np.dtype(
    [
        ("point", "S24"),
        ("gain", ">f8"),
        ("e_squared", ">f8"),
        ("line_of_sight", "?"),
        ("near_field", "?"),
        ("indoors", "?"),
    ]
)


@dataclass(frozen=True, kw_only=True)
class FieldMap:
    """One mast's field in one scene. The key decides; the rest is for people who read the table."""

    key: str
    epsg: int
    x_m: float
    y_m: float
    height_m: float
    frequency_mhz: float
    tracer_version: int
