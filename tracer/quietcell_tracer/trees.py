"""Keeps the last few masts' trees of images."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quietcell_tracer.compute import DeviceArray
from quietcell_tracer.geometry.tables import StructMembers, vector
from quietcell_tracer.stages import Stages

_MOST_TREES = 128
_MOST_BYTES = 64 << 20


@dataclass(frozen=True)
class _Tree:
    members: StructMembers
    #: Its receiver region: which triangles, and the corners of a box.
    triangles: DeviceArray
    box_m: NDArray[np.float64]
    nbytes: int

    def serves(self, points_m: NDArray[np.float64], triangles: DeviceArray) -> bool:
        low_m, high_m = self.box_m
        within = (points_m[:, :2] >= low_m[:2]).all() and (points_m <= high_m).all()
        return bool(within) and bool(self.triangles[triangles].all())


class Trees:
    """A tree notes its beams only where there are receivers: in its receiver region.

    A new tree's region is every place asked for so far, so in a study it soon stops growing, and
    one tree then serves all calls for a mast. The region has no effect on any value.
    """

    def __init__(self, stages: Stages, xp: Any, triangle_count: int) -> None:
        self._stages = stages
        self._triangles = xp.zeros(triangle_count, np.uint8)
        self._low_m, self._high_m = np.full(3, np.inf), np.full(3, -np.inf)
        self._trees: dict[bytes, _Tree] = {}

    def get(
        self, key: bytes, source: DeviceArray, points_m: NDArray[np.float64], triangles: DeviceArray
    ) -> StructMembers:
        """The tree of the mast at ``source``, good for these points in these triangles."""
        tree = self._trees.pop(key, None)
        if tree is None or not tree.serves(points_m, triangles):
            self._triangles[triangles] = 1
            self._low_m = low_m = np.minimum(self._low_m, points_m.min(axis=0))
            self._high_m = high_m = np.maximum(self._high_m, points_m.max(axis=0))
            region = {
                "triangles": self._triangles.astype(np.uint8),
                "centre": vector((low_m + high_m)[:2] / 2),
                "radius": np.hypot(*(high_m - low_m)[:2]) / 2 + 1,
                "top": high_m[2],
            }
            members = self._stages.grow(source, region)
            nbytes = sum(getattr(member, "nbytes", 0) for member in members.values())
            tree = _Tree(members, region["triangles"], np.array([low_m, high_m]), nbytes)
        self._trees[key] = tree
        while len(self._trees) > _MOST_TREES or (
            len(self._trees) > 1 and sum(t.nbytes for t in self._trees.values()) > _MOST_BYTES
        ):
            del self._trees[next(iter(self._trees))]
        return tree.members
