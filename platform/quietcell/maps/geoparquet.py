"""GeoParquet, as Overture Maps and many portals write it, read a batch of rows at a time."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow
import shapely
from pyarrow import parquet

from quietcell.maps.official import FeatureTable, require_rows, row_of
from quietcell_tracer.errors import InputError

BATCH_ROWS = 20_000
#: GeoArrow's encodings, by how many lists enclose a point.
_NATIVE = {"polygon": (shapely.GeometryType.POLYGON, 2)}
_NATIVE |= {"multipolygon": (shapely.GeometryType.MULTIPOLYGON, 3)}


def read_geoparquet(paths: Sequence[Path]) -> FeatureTable:
    """Several files make one table, as Overture keeps its buildings and their parts apart."""
    table = FeatureTable([], [], [], None)
    try:
        for path in paths:
            with path.open("rb") as stream:
                file = parquet.ParquetFile(stream)
                require_rows(len(table.rows) + file.metadata.num_rows)
                column, encoding, crs = _geometry_column(file)
                if table.rows and crs != table.crs:
                    raise InputError("its files are in different coordinate systems")
                table = FeatureTable(table.columns, table.rows, table.geometries, crs)
                _append(table, file, column, encoding)
    except InputError:
        raise
    except (pyarrow.ArrowException, OSError, ValueError, LookupError, TypeError) as error:
        raise InputError(f"it is cut off or damaged ({error})") from error
    return table


def _geometry_column(file: Any) -> tuple[str, str, str | None]:
    """Its name, encoding and system. A system left out is degrees, and a null one is unknown."""
    if stated := (file.metadata.metadata or {}).get(b"geo"):
        geo = json.loads(stated)
        column = geo["columns"][geo["primary_column"]]
        crs = column["crs"] if "crs" in column else "OGC:CRS84"  # noqa: SIM401
        crs = json.dumps(crs) if isinstance(crs, dict) else crs
        return geo["primary_column"], str(column["encoding"]).lower(), crs
    for name in ("geometry", "geom", "wkb_geometry"):
        if name in file.schema_arrow.names:
            return name, "wkb", "OGC:CRS84"
    raise InputError("it is Parquet with no geometry, so not GeoParquet")


def _append(table: FeatureTable, file: Any, geometry: str, encoding: str) -> None:
    fields = [field for field in file.schema_arrow if field.name != geometry]
    plain = [f.name for f in fields if not (f.type.num_fields or "binary" in str(f.type))]
    named = any(f.name == "names" and "primary" in str(f.type) for f in fields)
    headers = [*plain, *["name"] * named]
    table.columns.extend(header for header in headers if header not in table.columns)
    for batch in file.iter_batches(BATCH_ROWS, columns=[geometry, *plain, *["names"] * named]):
        table.rows.extend(map(row_of, batch.drop_columns([geometry]).to_pylist()))
        table.geometries.extend(_shapes(batch[geometry], encoding))


def _shapes(array: Any, encoding: str) -> Any:
    array = getattr(array, "storage", array)
    if encoding == "wkb":
        return shapely.from_wkb(np.array(array.to_pylist(), dtype=object), on_invalid="fix")
    if encoding not in _NATIVE:
        raise InputError("its geometries are no polygons")
    kind, depth = _NATIVE[encoding]
    offsets = []
    for _ in range(depth):
        offsets.append(array.offsets.to_numpy())
        array = array.values
    xy = np.column_stack([array.field(axis).to_numpy(zero_copy_only=False) for axis in "xy"])
    return shapely.from_ragged_array(kind, xy, offsets[::-1])
