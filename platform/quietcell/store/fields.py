"""The field cache: each point of each map is traced once, and then comes from PostGIS.

Values are kept in double precision, so a cached one is the traced one to the last bit.
"""

import json
import time
from collections import OrderedDict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, fields

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import Connection

from quietcell.store.bulk import copy_columns
from quietcell.store.models import field_value
from quietcell.store.queries import persistently, statement
from quietcell_tracer import Field

Points = NDArray[np.float64]

#: What is traced waits this long to be written, which is all the work that a crash can lose.
FLUSH_INTERVAL_S = 2.0
#: Points traced between two chances to write and to stop.
_BATCH_POINTS = 50_000
#: Values kept in memory, at 43 bytes each.
_REMEMBERED_VALUES = 5_000_000

_VALUES = [column.name for column in fields(Field)]
#: A row as load_field.sql sends it. The point's three doubles, as bytes, are what is looked up.
_ROW = np.dtype(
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


class FieldCache:
    """Remembers values in memory and, once it belongs to a run, in the database."""

    def __init__(self, run_id: int | None = None) -> None:
        self.run_id = run_id
        #: Called between batches. It may raise, to cancel.
        self.checkpoint: Callable[[], None] = lambda: None
        self.points_traced = 0
        self.database_s = 0.0
        self._known: OrderedDict[str, NDArray[np.void]] = OrderedDict()
        self._remembered = 0
        self._unwritten: dict[FieldMap, list[NDArray[np.void]]] = {}
        self._flushed_at = time.monotonic()

    def field(self, of: FieldMap, points_m: Points, trace: Callable[[Points], Field]) -> Field:
        """The values at points of shape (n, 3). ``trace`` is asked only for those not known."""
        # Adding 0 turns -0 into 0: equal for the database, so they have to be equal here.
        wanted = np.ascontiguousarray(points_m + 0.0, ">f8").view("S24").ravel()
        absent = np.flatnonzero(~_found(self._rows(of), wanted))
        # Traced in the caller's order, in which neighbouring points follow each other.
        absent = absent[np.sort(np.unique(wanted[absent], return_index=True)[1])]
        for first in range(0, len(absent), _BATCH_POINTS):
            batch = absent[first : first + _BATCH_POINTS]
            self._add(of, wanted[batch], trace(points_m[batch]))
            if time.monotonic() - self._flushed_at > FLUSH_INTERVAL_S:
                self.flush()
            self.checkpoint()
        known = self._rows(of)
        rows = known[np.searchsorted(known["point"], wanted)]
        return Field(**{name: rows[name].astype(_ROW[name].newbyteorder("=")) for name in _VALUES})

    def flush(self) -> None:
        """Write what has been traced, and note which maps the run needs."""
        if self._unwritten:
            with self.timed():
                persistently(self._write)
            self._unwritten = {}
        self._flushed_at = time.monotonic()

    @contextmanager
    def timed(self) -> Iterator[None]:
        """Counts the time toward ``database_s``."""
        began = time.perf_counter()
        try:
            yield
        finally:
            self.database_s += time.perf_counter() - began

    def _rows(self, of: FieldMap) -> NDArray[np.void]:
        """All that is known of a map, sorted by point."""
        if of.key not in self._known:
            self._remember(of, self._load(of))
        self._known.move_to_end(of.key)
        return self._known[of.key]

    def _load(self, of: FieldMap) -> NDArray[np.void]:
        if self.run_id is None:
            return np.empty(0, _ROW)
        if of in self._unwritten:
            self.flush()
        with self.timed():
            content = persistently(lambda c: c.scalar(statement("load_field"), {"key": of.key}))
        self._unwritten[of] = []
        return np.frombuffer(content or b"", _ROW)

    def _remember(self, of: FieldMap, rows: NDArray[np.void]) -> None:
        self._remembered += len(rows) - len(self._known.pop(of.key, ()))
        self._known[of.key] = rows[np.argsort(rows["point"], kind="stable")]
        while self._remembered > _REMEMBERED_VALUES and len(self._known) > 1:
            self._remembered -= len(self._known.popitem(last=False)[1])

    def _add(self, of: FieldMap, points: NDArray[np.bytes_], traced: Field) -> None:
        rows = np.empty(len(points), _ROW)
        rows["point"] = points
        for name in _VALUES:
            rows[name] = getattr(traced, name)
        self.points_traced += len(rows)
        self._remember(of, np.concatenate([self._rows(of), rows], dtype=_ROW))
        if self.run_id is not None:
            self._unwritten.setdefault(of, []).append(rows)

    def _write(self, connection: Connection) -> None:
        maps = json.dumps([asdict(of) for of in self._unwritten])
        claimed = connection.execute(
            statement("claim_fields"), {"maps": maps, "run_id": self.run_id}
        )
        ids = {row.key: row.id for row in claimed}
        batches = [(ids[of.key], rows) for of, parts in self._unwritten.items() for rows in parts]
        if not batches:
            return
        map_ids = np.concatenate([np.full(len(rows), map_id) for map_id, rows in batches])
        rows = np.concatenate([rows for _, rows in batches])
        x_m, y_m, z_m = np.ascontiguousarray(rows["point"]).view(">f8").reshape(-1, 3).T
        columns = {"map_id": map_ids, "x_m": x_m, "y_m": y_m, "z_m": z_m}
        columns |= {name: rows[name] for name in _VALUES}
        # In the order of the primary key, the index grows at its end, which is far quicker.
        order = np.lexsort((z_m, y_m, x_m, map_ids))
        copy_columns(connection, field_value, {n: values[order] for n, values in columns.items()})


def _found(known: NDArray[np.void], wanted: NDArray[np.bytes_]) -> NDArray[np.bool_]:
    if not len(known):
        return np.zeros(len(wanted), bool)
    places = np.minimum(np.searchsorted(known["point"], wanted), len(known) - 1)
    return np.asarray(known["point"][places] == wanted)
