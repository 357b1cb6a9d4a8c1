"""Scratch memory, kept between launches since fresh pages are slow."""

import contextlib
import mmap
import threading
from typing import Any
from weakref import WeakValueDictionary

import numpy as np

from quietcell_tracer.compute.devices import DeviceArray
from quietcell_tracer.compute.launcher import Launcher
from quietcell_tracer.compute.source import SCALARS


class Scratch(threading.local):
    """Named arrays, apart for each thread. Their contents last until its next launch."""

    def __init__(self) -> None:
        self.arrays: dict[str, DeviceArray] = {}
        #: Lengths that have sufficed, by the name of their pile.
        self.capacities: dict[str, int] = {}

    def get(self, launch: Launcher, name: str, type_name: str, count: int) -> DeviceArray:
        """Room for at least ``count`` structs or numbers. A name always has the same type."""
        if name not in self.arrays or len(self.arrays[name]) < count:
            self.arrays.pop(name, None)
            if launch.xp is not np:
                self.arrays[name] = launch.empty(type_name, count)
            else:
                layout = launch.source.layout(type_name)
                rows = _in_small_pages(count * layout.itemsize).reshape(count, layout.itemsize)
                self.arrays[name] = rows.view(layout).ravel() if type_name in SCALARS else rows
        return self.arrays[name]


_IN_USE: WeakValueDictionary[int, Scratch] = WeakValueDictionary()


def scratch_of(xp: Any) -> Scratch:
    """The scratch that all users of an array module share. It is freed with the last of them."""
    return _IN_USE.setdefault(id(xp), Scratch())


def _in_small_pages(size: int) -> DeviceArray:
    """Most of each row stays unused. In NumPy's huge pages it would all be zeroed and resident."""
    memory = mmap.mmap(-1, max(size, 1), access=mmap.ACCESS_COPY)
    with contextlib.suppress(AttributeError, OSError):  # only Linux has the advice
        memory.madvise(mmap.MADV_NOHUGEPAGE)  # type: ignore[attr-defined, unused-ignore]
    return np.frombuffer(memory, np.uint8, size)
