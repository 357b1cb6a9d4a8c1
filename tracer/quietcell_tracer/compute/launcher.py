"""Calls kernels with arguments that are checked against their C++ declarations."""

from collections.abc import Mapping
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quietcell_tracer.compute.devices import Device, DeviceArray
from quietcell_tracer.compute.source import SCALARS, KernelSource, Member


class Launcher:
    """One package's kernels on one device.

    CuPy has no structured arrays, so an array of structs is a ``uint8`` array with a row for each.
    """

    def __init__(self, source: KernelSource, native: ModuleType, device: Device) -> None:
        self.source = source
        self.device = device
        self.xp = device.xp
        self._native = native

    def __call__(
        self, kernel: str, items: int, workers: int | None = None, /, **members: Any
    ) -> None:
        """Run a kernel for ``items`` items, given the members of its argument struct.

        A pointer takes a device array or None, and a nested struct a mapping, or None for zeros.
        """
        struct = self.source.kernels[kernel]
        arguments = np.zeros((), self.source.layout(struct))
        self._fill(arguments, struct, members)
        if items:
            workers = workers or self.device.workers()
            self.device.run(self.source, self._native, kernel, arguments, items, workers)

    def empty(self, type_name: str, count: int) -> DeviceArray:
        """Device memory for ``count`` structs or numbers."""
        layout = self.source.layout(type_name)
        if type_name in SCALARS:
            return self.xp.empty(count, layout)
        return self.xp.empty((count, layout.itemsize), np.uint8)

    def upload(self, struct: str, count: int, /, **columns: Any) -> DeviceArray:
        """An array of structs on the device, from a host column for each member."""
        records = np.zeros(count, self.source.layout(struct))
        self._fill(records, struct, columns)
        return self.xp.asarray(records.view(np.uint8).reshape(count, records.itemsize))

    def download(self, struct: str, array: DeviceArray) -> NDArray[np.void]:
        """An array of structs as a structured array on the host."""
        return self.device.to_host(array).reshape(-1).view(self.source.layout(struct))

    def _fill(self, record: NDArray[np.void], struct: str, values: Mapping[str, Any]) -> None:
        members = self.source.members(struct)
        _require_members(struct, members, values)
        for member in members:
            value = values[member.name]
            if member.is_pointer:
                record[member.name] = 0 if value is None else self._address(struct, member, value)
            elif member.type_name not in SCALARS:
                if value is not None:
                    self._fill(record[member.name], member.type_name, value)
            elif SCALARS[member.type_name].kind != "f" and isinstance(value, float):
                raise TypeError(f"{struct}.{member.name} takes a whole number, not {value}")
            else:
                record[member.name] = value

    def _address(self, struct: str, member: Member, array: DeviceArray) -> int:
        layout = self.source.layout(member.type_name)
        if not isinstance(array, self.xp.ndarray):
            matches = False
        elif member.type_name in SCALARS:
            matches = array.dtype == layout
        else:
            matches = array.dtype == np.uint8 and array.shape[-1] == layout.itemsize
        if not matches or not array.flags.c_contiguous:
            raise TypeError(
                f"{struct}.{member.name} takes a contiguous {self.device.name} array"
                f" of {member.type_name}"
            )
        return self.device.address(array)


def _require_members(struct: str, members: tuple[Member, ...], given: Mapping[str, Any]) -> None:
    odd = {member.name for member in members}.symmetric_difference(given)
    if odd:
        raise TypeError(f"members of {struct} are missing or unknown: {', '.join(sorted(odd))}")
