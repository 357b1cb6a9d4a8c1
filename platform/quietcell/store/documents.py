"""Dataclasses to JSON and back, with their large arrays in a NumPy archive beside it.

This is the stored format of runs, so it has to stay readable. Add a field only with a default,
which older documents then get. To rename or reinterpret one, raise ``FORMAT`` and convert in
``opened``.
"""

import dataclasses
import io
import math
import zipfile
from collections.abc import Mapping
from functools import cache
from types import UnionType
from typing import Any, TypeVar, Union, get_args, get_origin, get_type_hints

import numpy as np
import shapely

from quietcell_tracer import InputError, Pattern

T = TypeVar("T")

FORMAT = 1
#: Smaller arrays, such as the CDFs, stay in the JSON, where SQL can read them.
_INLINE_VALUES = 2000


def document(**parts: Any) -> dict[str, Any]:
    """A document of the current format."""
    return {"format": FORMAT, **parts}


def opened(stored: Mapping[str, Any], what: str) -> Mapping[str, Any]:
    """A stored document, in the current format."""
    if stored["format"] > FORMAT:
        raise InputError(
            f"{what} was stored by a newer quietcell, in format {stored['format']}; this one reads"
            f" up to format {FORMAT}: upgrade quietcell"
        )
    return stored


class Archive:
    """The large arrays and byte strings of one document."""

    def __init__(self, content: bytes | None = None) -> None:
        self._arrays: dict[str, Any] = dict(np.load(io.BytesIO(content))) if content else {}
        self._names: dict[int, str] = {}

    def add(self, array: Any) -> str:
        # Every candidate's antenna holds the same pattern.
        name = self._names.setdefault(id(array), str(len(self._arrays)))
        self._arrays[name] = array
        return name

    def __getitem__(self, name: str) -> Any:
        return self._arrays[name]

    def to_bytes(self) -> bytes:
        content = io.BytesIO()
        with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            for name, array in self._arrays.items():
                with archive.open(f"{name}.npy", "w", force_zip64=True) as file:
                    np.save(file, array, allow_pickle=False)
        return content.getvalue()


def encode(value: Any, archive: Archive | None = None) -> Any:
    """Plain JSON values. With no archive, all arrays are written out."""
    if dataclasses.is_dataclass(value):
        given = (field.name for field in dataclasses.fields(value) if field.init)
        return {name: encode(getattr(value, name), archive) for name in given}
    if isinstance(value, tuple | list):
        return [encode(item, archive) for item in value]
    if isinstance(value, dict):
        return [[encode(key), encode(item, archive)] for key, item in value.items()]
    if isinstance(value, shapely.Geometry):
        return {"$wkb": value.wkb_hex}
    if isinstance(value, bytes):
        return {"$bytes": encode(np.frombuffer(value, np.uint8), archive)}
    if isinstance(value, np.ndarray):
        if archive is not None and value.size > _INLINE_VALUES:
            return {"$array": archive.add(value)}
        items = encode(value.ravel().tolist())
        return {"$values": items, "dtype": value.dtype.str, "shape": list(value.shape)}
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return {"$float": str(value)}
    return value


def decode(kind: type[T], stored: Any, archive: Archive | None = None) -> T:
    """The inverse of ``encode``."""
    value: T = _Decoder(archive or Archive()).decode(kind, stored)
    return value


class _Decoder:
    def __init__(self, archive: Archive) -> None:
        self._archive = archive
        self._patterns: dict[str, Any] = {}

    def decode(self, kind: Any, stored: Any) -> Any:
        if isinstance(stored, list):
            return self._collection(_choice(kind, lambda one: get_origin(one) is not None), stored)
        if not isinstance(stored, dict):
            return float(stored) if kind is float and stored is not None else stored
        if "$float" in stored:
            return float(stored["$float"])
        if "$wkb" in stored:
            return shapely.from_wkb(stored["$wkb"])
        if "$bytes" in stored:
            return self.decode(None, stored["$bytes"]).tobytes()
        if "$array" in stored:
            return self._archive[stored["$array"]]
        if "$values" in stored:
            items = [self.decode(None, item) for item in stored["$values"]]
            return np.array(items, stored["dtype"]).reshape(stored["shape"])
        kind = _choice(kind, dataclasses.is_dataclass)
        if kind is not Pattern:
            return self._instance(kind, stored)
        # A pattern hashes its table when it is made, which is too slow for every candidate.
        if (key := repr(stored)) not in self._patterns:
            self._patterns[key] = self._instance(kind, stored)
        return self._patterns[key]

    def _instance(self, kind: Any, stored: dict[str, Any]) -> Any:
        hints = _hints(kind)
        return kind(**{k: self.decode(hints[k], item) for k, item in stored.items() if k in hints})

    def _collection(self, kind: Any, stored: list[Any]) -> Any:
        origin, kinds = get_origin(kind), get_args(kind)
        if origin is dict:
            return {self.decode(kinds[0], key): self.decode(kinds[1], item) for key, item in stored}
        if origin is list or kinds[-1] is Ellipsis:
            kinds = kinds[:1] * len(stored)
        return origin(self.decode(*pair) for pair in zip(kinds, stored, strict=True))


def _choice(kind: Any, fits: Any) -> Any:
    """The member of a union that fits a stored value."""
    return next(filter(fits, get_args(kind))) if get_origin(kind) in (Union, UnionType) else kind


_hints = cache(get_type_hints)
