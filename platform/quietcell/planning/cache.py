"""The field cache: each point of each map is traced once."""

import time
from collections import OrderedDict
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np
from numpy.typing import NDArray

from quietcell.model.fields import FIELD_ROW, VALUE_NAMES, FieldMap, Points
from quietcell_tracer import Field

#: Points traced between two chances to write and to stop.
_BATCH_POINTS = 50_000
#: Values kept in memory, at 43 bytes each.
_REMEMBERED_VALUES = 5_000_000


class FieldCache:
    """Remembers values in memory. A subclass may keep them for longer."""

    def __init__(self) -> None:
        #: Called between batches. It may raise, to cancel.
        self.checkpoint: Callable[[], None] = lambda: None
        self.points_traced = 0
        self.database_s = 0.0
        self._known: OrderedDict[str, NDArray[np.void]] = OrderedDict()
        self._remembered = 0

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
            self.checkpoint()
        known = self._rows(of)
        rows = known[np.searchsorted(known["point"], wanted)]
        return Field(
            **{name: rows[name].astype(FIELD_ROW[name].newbyteorder("=")) for name in VALUE_NAMES}
        )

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
        """What an earlier study left of a map."""
        return np.empty(0, FIELD_ROW)

    def _keep(self, of: FieldMap, rows: NDArray[np.void]) -> None:
        """Leave newly traced rows for later studies."""

    def _remember(self, of: FieldMap, rows: NDArray[np.void]) -> None:
        self._remembered += len(rows) - len(self._known.pop(of.key, ()))
        self._known[of.key] = rows[np.argsort(rows["point"], kind="stable")]
        while self._remembered > _REMEMBERED_VALUES and len(self._known) > 1:
            self._remembered -= len(self._known.popitem(last=False)[1])

    def _add(self, of: FieldMap, points: NDArray[np.bytes_], traced: Field) -> None:
        rows = np.empty(len(points), FIELD_ROW)
        rows["point"] = points
        for name in VALUE_NAMES:
            rows[name] = getattr(traced, name)
        self.points_traced += len(rows)
        self._remember(of, np.concatenate([self._rows(of), rows], dtype=FIELD_ROW))
        self._keep(of, rows)


def _found(known: NDArray[np.void], wanted: NDArray[np.bytes_]) -> NDArray[np.bool_]:
    if not len(known):
        return np.zeros(len(wanted), bool)
    places = np.minimum(np.searchsorted(known["point"], wanted), len(known) - 1)
    return np.asarray(known["point"][places] == wanted)
