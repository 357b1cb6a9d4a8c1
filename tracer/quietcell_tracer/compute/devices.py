"""The processors that kernels run on."""

import os
from abc import ABC, abstractmethod
from types import ModuleType
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from quietcell_tracer.compute.source import KernelSource
from quietcell_tracer.errors import InputError

Backend = Literal["auto", "cpu", "cuda"]

#: An array of a device's own module: NumPy's on the CPU, CuPy's on a GPU.
DeviceArray = Any

# Without fused multiply-add a GPU rounds as the CPU build does.
NVRTC_OPTIONS = ("--std=c++17", "--fmad=false")
_THREADS_PER_BLOCK = 64
_CPU_BATCH_BYTES = 256 << 20


class Device(ABC):
    """Holds arrays and runs kernels on them."""

    name: str
    xp: Any  # the array module

    @abstractmethod
    def workers(self, scratch_bytes: int = 0) -> int:
        """How many items may run at once if each needs this much scratch memory."""

    @abstractmethod
    def batch_bytes(self) -> int:
        """How much memory one batch of results may take."""

    @abstractmethod
    def address(self, array: DeviceArray) -> int:
        """Where an array of this device starts."""

    @abstractmethod
    def to_host(self, array: DeviceArray) -> NDArray[Any]:
        """The array as NumPy's."""

    @abstractmethod
    def run(
        self,
        source: KernelSource,
        native: ModuleType,
        kernel: str,
        arguments: NDArray[np.void],
        items: int,
        workers: int,
    ) -> None:
        """Call a kernel once for each item."""


class Cpu(Device):
    """NumPy arrays, and the kernels that the package's build compiled."""

    name = "cpu"
    xp = np

    def __init__(self, threads: int | None = None, *, vectorised: bool = True) -> None:
        self.threads = default_threads() if threads is None else threads
        if not 1 <= self.threads <= 1024:
            raise InputError(f"threads must be between 1 and 1024, not {self.threads}")
        self._vectorised = vectorised

    def workers(self, scratch_bytes: int = 0) -> int:
        return self.threads

    def batch_bytes(self) -> int:
        return _CPU_BATCH_BYTES

    def address(self, array: DeviceArray) -> int:
        return int(array.ctypes.data)

    def to_host(self, array: DeviceArray) -> NDArray[Any]:
        return np.asarray(array)

    def run(
        self,
        source: KernelSource,
        native: ModuleType,
        kernel: str,
        arguments: NDArray[np.void],
        items: int,
        workers: int,
    ) -> None:
        native.launch(kernel, arguments.tobytes(), items, workers, self._vectorised)


class Cuda(Device):
    """CuPy arrays, and the same kernel text compiled by NVRTC."""

    name = "cuda"

    def __init__(self, cupy: Any) -> None:
        self.xp = cupy
        self._modules: dict[KernelSource, Any] = {}

    def workers(self, scratch_bytes: int = 0) -> int:
        return max(1, min(1 << 16, self.batch_bytes() // max(scratch_bytes, 1)))

    def batch_bytes(self) -> int:
        free_bytes, _ = self.xp.cuda.runtime.memGetInfo()
        return int(free_bytes + self.xp.get_default_memory_pool().free_bytes()) // 4

    def address(self, array: DeviceArray) -> int:
        return int(array.data.ptr)

    def to_host(self, array: DeviceArray) -> NDArray[Any]:
        return np.asarray(array.get())

    def run(
        self,
        source: KernelSource,
        native: ModuleType,
        kernel: str,
        arguments: NDArray[np.void],
        items: int,
        workers: int,
    ) -> None:
        if source not in self._modules:
            self._modules[source] = self.xp.RawModule(code=source.cuda_text, options=NVRTC_OPTIONS)
        workers = min(workers, items)
        blocks = -(-workers // _THREADS_PER_BLOCK)
        entry = self._modules[source].get_function(f"{kernel}_entry")
        entry((blocks,), (_THREADS_PER_BLOCK,), (arguments, np.int32(items), np.int32(workers)))


def default_threads() -> int:
    """``QUIETCELL_THREADS``, or else every core that this process may use."""
    text = os.environ.get("QUIETCELL_THREADS", "").strip()
    if not text:
        affinity = getattr(os, "sched_getaffinity", None)
        return len(affinity(0)) if affinity else os.cpu_count() or 1
    if not text.isdecimal():
        raise InputError(f"QUIETCELL_THREADS must be a whole number, not '{text}'")
    return int(text)


def cuda_obstacle() -> str | None:
    """Why no GPU can be used, or None if one can."""
    try:
        import cupy
    except ImportError:
        return "CuPy is not installed (it comes with the extras cuda12 and cuda13)"
    try:
        return None if cupy.cuda.runtime.getDeviceCount() else "no CUDA device was found"
    except RuntimeError as error:
        return f"no CUDA device was found ({error})"


def select_device(backend: Backend = "auto", threads: int | None = None) -> Device:
    """The device for a backend. ``auto`` is a GPU where one works, and else the CPU."""
    if backend not in ("auto", "cpu", "cuda"):
        raise InputError(f"backend must be auto, cpu or cuda, not '{backend}'")
    if backend == "cpu" or (backend == "auto" and not _has_cuda_driver()):
        return Cpu(threads)
    obstacle = cuda_obstacle()
    if obstacle is None:
        import cupy

        return Cuda(cupy)
    if backend == "cuda":
        raise InputError(f"the backend 'cuda' cannot be used: {obstacle}")
    return Cpu(threads)


def _has_cuda_driver() -> bool:
    # Importing CuPy takes longer than a small trace, so look for its driver first.
    import ctypes

    try:
        ctypes.CDLL("libcuda.so.1")
    except OSError:
        return False
    return True
