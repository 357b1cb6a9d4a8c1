"""The field cache in front of PostGIS."""

import time

import numpy as np
from numpy.typing import NDArray

from quietcell.model.fields import FieldMap
from quietcell.planning.cache import FieldCache
from quietcell.store.fields import load_field, write_fields
from quietcell.store.queries import persistently

#: What is traced waits this long to be written, which is all the work that a crash can lose.
FLUSH_INTERVAL_S = 2.0


class StoredFieldCache(FieldCache):
    """Once it belongs to a run, it reads and writes the database too."""

    def __init__(self, run_id: int | None = None) -> None:
        super().__init__()
        self.run_id = run_id
        self._unwritten: dict[FieldMap, list[NDArray[np.void]]] = {}
        self._flushed_at = time.monotonic()

    def flush(self) -> None:
        """Write what has been traced, and note which maps the run needs."""
        if self._unwritten and (run_id := self.run_id) is not None:
            with self.timed():
                persistently(lambda connection: write_fields(connection, run_id, self._unwritten))
            self._unwritten = {}
        self._flushed_at = time.monotonic()

    def _load(self, of: FieldMap) -> NDArray[np.void]:
        if self.run_id is None:
            return super()._load(of)
        if of in self._unwritten:
            self.flush()
        with self.timed():
            rows = load_field(of)
        self._unwritten[of] = []
        return rows

    def _keep(self, of: FieldMap, rows: NDArray[np.void]) -> None:
        if self.run_id is not None:
            self._unwritten.setdefault(of, []).append(rows)
            if time.monotonic() - self._flushed_at > FLUSH_INTERVAL_S:
                self.flush()
