"""The processors that kernels run on."""

import os
import subprocess
import sys
import warnings
from abc import ABC, abstractmethod
from functools import cache
from importlib.util import find_spec
from types import ModuleType
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from quietcell_tracer.compute.source import KernelSource
from quietcell_tracer.errors import InputError, QuietcellError

Backend = Literal["auto", "cpu", "cuda"]

#: An array of a device's own module: NumPy's on the CPU, CuPy's on a GPU.
DeviceArray = Any

# Without fused multiply-add a GPU rounds as the CPU build does.
NVRTC_OPTIONS = ("--std=c++17", "--fmad=false")
_THREADS_PER_BLOCK = 64
_CPU_BATCH_BYTES = 256 << 20
#: The first trial on a machine compiles the kernels, which CuPy then keeps on disk.
_TRIAL_TIMEOUT_S = 180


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
        workers = min(workers, items)
        blocks = -(-workers // _THREADS_PER_BLOCK)
        try:
            if source not in self._modules:
                text = source.cuda_text
                self._modules[source] = self.xp.RawModule(code=text, options=NVRTC_OPTIONS)
            entry = self._modules[source].get_function(f"{kernel}_entry")
        except Exception as error:  # CuPy's, NVRTC's and the loader's errors share no base
            cause = str(error).strip().partition("\n")[0]
            raise QuietcellError(
                f"the kernels do not compile for this GPU ({cause}); they need the extra cuda13,"
                " or cuda12 below compute capability 7.5"
            ) from error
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
    """The device for a backend. ``auto`` is a GPU that agrees with the CPU and is faster."""
    if backend not in ("auto", "cpu", "cuda"):
        raise InputError(f"backend must be auto, cpu or cuda, not '{backend}'")
    if backend == "cpu" or (backend == "auto" and not _gpu_passes_trial()):
        return Cpu(threads)
    if obstacle := cuda_obstacle():
        raise InputError(f"the backend 'cuda' cannot be used: {obstacle}")
    import cupy

    return Cuda(cupy)


def gpu_trial() -> tuple[bool, str]:
    """Whether the GPU is right and faster than the CPU, and the finding in a line.

    The trial has a process of its own, as a kernel that faults spoils CUDA for the whole process.
    """
    command = [sys.executable, "-P", "-m", "quietcell_tracer.parity"]
    try:
        done = subprocess.run(command, capture_output=True, text=True, timeout=_TRIAL_TIMEOUT_S)
    except subprocess.TimeoutExpired:
        return False, f"the GPU's trial did not end within {_TRIAL_TIMEOUT_S} s"
    lines = (done.stdout or done.stderr).strip().splitlines()
    return done.returncode == 0, lines[-1] if lines else "the GPU's trial crashed"


@cache
def _gpu_passes_trial() -> bool:
    if not _has_cuda_driver() or find_spec("cupy") is None:
        return False
    passed, finding = gpu_trial()
    if not passed:
        warnings.warn(f"The CPU is used: {finding}.", stacklevel=3)
    return passed


def _has_cuda_driver() -> bool:
    # Importing CuPy takes longer than a small trace, so look for its driver first.
    import ctypes

    try:
        ctypes.CDLL("libcuda.so.1")
    except OSError:
        return False
    return True
