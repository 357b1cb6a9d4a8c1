"""Keeps the last few masts' trees of images."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from quietcell_tracer.compute import DeviceArray
from quietcell_tracer.geometry.tables import Table, vector
from quietcell_tracer.stages import Stages

_MOST_TREES = 12
_MOST_BYTES = 300 << 20


class Trees:
    """A tree notes its beams only where there are receivers: its audience.

    The audience is every place asked for so far, so in a study it soon stops growing, and one tree
    then serves all calls for a mast. It has no effect on any value.
    """

    def __init__(self, stages: Stages, xp: Any, triangle_count: int) -> None:
        self._stages = stages
        self._xp = xp
        self._triangles = xp.zeros(triangle_count, np.uint8)
        self._low_m, self._high_m = np.full(3, np.inf), np.full(3, -np.inf)
        self._trees: dict[bytes, Table] = {}

    def get(
        self, key: bytes, source: DeviceArray, points_m: NDArray[np.float64], triangles: DeviceArray
    ) -> Table:
        """The tree of the mast at ``source``, good for these points in these triangles."""
        self._admit(points_m, triangles)
        tree = self._trees.pop(key, None) or self._stages.grow(source, self._audience())
        self._trees[key] = tree
        while len(self._trees) > 1 and (
            len(self._trees) > _MOST_TREES or self._bytes() > _MOST_BYTES
        ):
            del self._trees[next(iter(self._trees))]
        return tree

    def _admit(self, points_m: NDArray[np.float64], triangles: DeviceArray) -> None:
        low = np.minimum(self._low_m, points_m.min(axis=0))
        high = np.maximum(self._high_m, points_m.max(axis=0))
        same_box = (low[:2] == self._low_m[:2]).all() and (high == self._high_m).all()
        if not (same_box and bool(self._triangles[triangles].all())):
            self._triangles[triangles] = 1
            self._low_m, self._high_m = low, high
            self._trees.clear()

    def _audience(self) -> Table:
        return {
            "triangles": self._triangles,
            "centre": vector((self._low_m + self._high_m)[:2] / 2),
            "radius": np.hypot(*(self._high_m - self._low_m)[:2]) / 2 + 1,
            "top": self._high_m[2],
        }

    def _bytes(self) -> int:
        return sum(getattr(v, "nbytes", 0) for tree in self._trees.values() for v in tree.values())
