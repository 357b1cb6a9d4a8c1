"""Lists of points in a scene's metres."""

import numpy as np
from numpy.typing import NDArray

from quietcell.files.paths import FilePath
from quietcell.files.tables import Column, read_table

#: Beyond any projected coordinate on Earth.
MAX_COORDINATE_M = 1e8
MAX_HEIGHT_M = 10_000.0

_COLUMNS = (
    Column("id", ("id", "point_id", "name"), numeric=False),
    *(Column(axis, (axis, f"{axis}_m"), unit="m") for axis in "xyz"),
)


def read_points(path: FilePath) -> tuple[list[str], NDArray[np.float64]]:
    """The ids, as text, and the positions, shape (n, 3), of a table of ``id,x,y,z``."""
    table = read_table(path, _COLUMNS)
    plan = (-MAX_COORDINATE_M, MAX_COORDINATE_M)
    x_m, y_m = table.numbers("x", within=plan), table.numbers("y", within=plan)
    z_m = table.numbers("z", within=(0, MAX_HEIGHT_M))
    return table.texts("id"), np.column_stack([x_m, y_m, z_m])
