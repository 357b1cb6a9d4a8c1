"""Traced fields in PostGIS, in double precision: a stored value is the traced one to the bit."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import Connection

from quietcell.model.fields import FIELD_ROW, VALUE_NAMES, FieldMap
from quietcell.store.bulk import copy_columns
from quietcell.store.models import field_value
from quietcell.store.queries import persistently, statement


def load_field(of: FieldMap) -> NDArray[np.void]:
    """Every stored row of a map."""
    content = persistently(lambda c: c.scalar(statement("load_field"), {"key": of.key}))
    return np.frombuffer(content or b"", FIELD_ROW)


def write_fields(
    connection: Connection, run_id: int, unwritten: Mapping[FieldMap, Sequence[NDArray[np.void]]]
) -> None:
    """Store traced rows, and note which maps the run needs."""
    maps = json.dumps([asdict(of) for of in unwritten])
    claimed = connection.execute(statement("claim_fields"), {"maps": maps, "run_id": run_id})
    ids = {row.key: row.id for row in claimed}
    batches = [(ids[of.key], rows) for of, parts in unwritten.items() for rows in parts]
    if not batches:
        return
    map_ids = np.concatenate([np.full(len(rows), map_id) for map_id, rows in batches])
    rows = np.concatenate([rows for _, rows in batches])
    x_m, y_m, z_m = np.ascontiguousarray(rows["point"]).view(">f8").reshape(-1, 3).T
    columns = {"map_id": map_ids, "x_m": x_m, "y_m": y_m, "z_m": z_m}
    columns |= {name: rows[name] for name in VALUE_NAMES}
    # In the order of the primary key, the index grows at its end, which is far quicker.
    order = np.lexsort((z_m, y_m, x_m, map_ids))
    copy_columns(connection, field_value, {n: values[order] for n, values in columns.items()})
