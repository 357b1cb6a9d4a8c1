"""Buildings as a table of outlines and heights, in a scene's metres."""

import numpy as np
import shapely

from quietcell.files.messages import log
from quietcell.files.paths import FilePath
from quietcell.files.tables import Column, Table, header_key, read_table
from quietcell.readers.points import MAX_COORDINATE_M, MAX_HEIGHT_M
from quietcell_tracer.materials import MATERIALS
from quietcell_tracer.solids import Solid

_COLUMNS = (
    Column("wkt", ("wkt", "geometry", "geom"), numeric=False),
    Column("height_m", ("height",), unit="m"),
    Column("min_height_m", ("min_height",), required=False, unit="m"),
    Column("material", required=False, numeric=False),
)
_MATERIALS = {header_key(name): name for name in MATERIALS} | {"": "concrete"}


def read_solids(path: FilePath) -> list[Solid]:
    """The solids of a table of ``wkt,height_m[,min_height_m][,material]``.

    A table with a header and no rows is open ground.
    """
    table = read_table(path, _COLUMNS, may_be_empty=True)
    tops_m = table.numbers("height_m", within=(0, MAX_HEIGHT_M))
    bases_m = np.nan_to_num(table.numbers("min_height_m", within=(0, MAX_HEIGHT_M), blanks=True))
    if (flat := tops_m <= bases_m).any():
        row = int(flat.argmax())
        raise table.fault("height_m", row, f"must be above the base at {bases_m[row]:g} m")
    parts = zip(_outlines(table), tops_m.tolist(), bases_m.tolist(), _materials(table), strict=True)
    return [Solid(*part) for part in parts]


def _materials(table: Table) -> list[str]:
    keys = [header_key(text) for text in table.texts("material")]
    for row, key in enumerate(keys):
        if key not in _MATERIALS:
            raise table.fault("material", row, f"is not one of {', '.join(MATERIALS)}")
    return [_MATERIALS[key] for key in keys]


def _outlines(table: Table) -> list[shapely.Polygon | shapely.MultiPolygon]:
    texts = [" ".join(text.split()) for text in table.texts("wkt")]
    for row, text in enumerate(texts):
        # Checked before parsing, since GEOS recurses without bound into nested collections.
        if not text.upper().startswith(("POLYGON", "MULTIPOLYGON")):
            raise table.fault("wkt", row, "is not a POLYGON or MULTIPOLYGON")
    with np.errstate(all="ignore"):
        outlines = shapely.force_2d(shapely.from_wkt(np.array(texts, object), on_invalid="fix"))
    corners_m, owners = shapely.get_coordinates(outlines, return_index=True)
    faulty = shapely.is_missing(outlines)
    faulty[owners[~(np.abs(corners_m) <= MAX_COORDINATE_M).all(axis=1)]] = True
    if faulty.any():
        raise table.fault("wkt", int(faulty.argmax()), "is not valid WKT in metres")
    for row in np.flatnonzero(~shapely.is_valid(outlines)).tolist():
        reason = shapely.is_valid_reason(outlines[row])
        outlines[row] = shapely.make_valid(outlines[row], method="structure", keep_collapsed=False)
        if not outlines[row].is_empty:
            log.warning("%s: the outline is repaired (%s).", table.where(row), reason)
    if (empty := shapely.is_empty(outlines)).any():
        raise table.fault("wkt", int(empty.argmax()), "has no area")
    return list(outlines)
