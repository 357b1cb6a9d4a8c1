"""Traced fields in files, so that an experiment is traced once and can be repeated freely."""

from collections.abc import Callable
from dataclasses import fields
from pathlib import Path

import numpy as np

from quietcell.model.fields import FieldMap, Points
from quietcell.planning.cache import FieldCache
from quietcell_tracer import Field

_ROW = np.dtype(
    [("point", "V24"), ("gain", "<f8"), ("e_squared", "<f8")]
    + [(flag, "?") for flag in ("line_of_sight", "near_field", "indoors")]
)
_VALUES = [column.name for column in fields(Field)]


class FileCache(FieldCache):
    """A file for each map, named by its key, which holds the tracer's version and settings."""

    def __init__(self, folder: Path) -> None:
        super().__init__()
        self._folder = folder
        folder.mkdir(parents=True, exist_ok=True)

    def field(self, of: FieldMap, points_m: Points, trace: Callable[[Points], Field]) -> Field:
        return super().field(of, points_m, lambda missing_m: self._filed(of, missing_m, trace))

    def _filed(self, of: FieldMap, points_m: Points, trace: Callable[[Points], Field]) -> Field:
        path = self._folder / of.key
        rows = np.fromfile(path, _ROW) if path.exists() else np.empty(0, _ROW)
        wanted = np.ascontiguousarray(points_m, "<f8").view("V24").ravel()
        if (absent := ~np.isin(wanted, rows["point"])).any():
            traced = trace(points_m[absent])
            new = np.empty(np.count_nonzero(absent), _ROW)
            new["point"] = wanted[absent]
            for name in _VALUES:
                new[name] = getattr(traced, name)
            rows = np.concatenate([rows, new])
            # Written whole and then renamed, so that an interruption leaves no half row.
            rows.tofile(draft := path.with_suffix(".new"))
            draft.replace(path)
        rows = rows[np.argsort(rows["point"])]
        found = rows[np.searchsorted(rows["point"], wanted)]
        return Field(**{name: found[name] for name in _VALUES})
