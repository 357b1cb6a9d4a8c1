"""Remembers the steps that depend on outlines alone, for a scene that differs only in heights."""

import hashlib
import threading
from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

import shapely
from numpy.typing import NDArray

_Step = TypeVar("_Step", bound=Callable[..., Any])

_MOST_RESULTS = 12
# Arguments larger than a district's are not worth the memory.
_MOST_BYTES = 1 << 20


def remembered(step: _Step) -> _Step:
    """Keep the last results of a function of arrays. Callers must not change what it returns."""
    results: dict[bytes, Any] = {}
    lock = threading.Lock()

    @wraps(step)
    def recall(*arrays: NDArray[Any]) -> Any:
        parts = [b"".join(shapely.to_wkb(a)) if a.dtype == object else a.tobytes() for a in arrays]
        if sum(map(len, parts)) > _MOST_BYTES:
            return step(*arrays)
        key = b"".join(hashlib.sha256(part).digest() for part in parts)
        with lock:
            result = results.pop(key) if key in results else step(*arrays)
            results[key] = result
            if len(results) > _MOST_RESULTS:
                del results[next(iter(results))]
        return result

    return cast(_Step, recall)
