"""The kernels of this package, for the CPU and the GPU."""

from importlib import import_module
from pathlib import Path

from quietcell_tracer.compute import Device, KernelSource, Launcher

SOURCE = KernelSource(Path(__file__).parent / "kernels")


def launcher(device: Device) -> Launcher:
    """What runs these kernels on a device."""
    return Launcher(SOURCE, import_module("quietcell_analytics._native"), device)
