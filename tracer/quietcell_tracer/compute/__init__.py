"""Runs one kernel text on a CPU or a GPU."""

from quietcell_tracer.compute.devices import Backend, Device, DeviceArray, select_device
from quietcell_tracer.compute.launcher import Launcher
from quietcell_tracer.compute.source import KernelSource

__all__ = ["Backend", "Device", "DeviceArray", "KernelSource", "Launcher", "select_device"]
