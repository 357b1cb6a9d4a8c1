"""What one GPU thread of the main kernel takes, as NVRTC and its assembler report it.

It needs CuPy and no GPU. The share of doubles counts the PTX's instructions, not how often each
runs. With FOLDER (buildings.csv and grid.csv), it also prints a thread's scratch memory there.
"""

import argparse
import ctypes
import re
from collections import Counter
from pathlib import Path

import numpy as np
from cupy.cuda import nvrtc

from quietcell.readers.points import read_points
from quietcell.readers.solids import read_solids
from quietcell_tracer import Scene, Tracer, TraceSettings
from quietcell_tracer.compute.devices import NVRTC_OPTIONS, Cpu
from quietcell_tracer.tracer import KERNELS

_ARITHMETIC = re.compile(
    r"^\s*(?:add|sub|mul|fma|mad|div|rcp|sqrt|rsqrt|min|max)\S*\.(f\d\d)\s", re.M
)


class Counting(Cpu):
    """Works on the CPU, and offers the stages as many threads as a GPU's memory would hold."""

    def __init__(self, memory_bytes: int) -> None:
        super().__init__(1)
        self._memory_bytes, self._scratch_bytes = memory_bytes, 0
        #: Of each launch of the main kernel: a thread's scratch, and the points still to do.
        self.launches: list[tuple[int, int]] = []

    def workers(self, scratch_bytes: int = 0) -> int:
        self._scratch_bytes = scratch_bytes or self._scratch_bytes
        return max(1, min(1 << 16, self._memory_bytes // max(scratch_bytes, 1)))

    def run(self, source, native, kernel, arguments, items, workers):
        if kernel == "receive":
            flags = ctypes.string_at(int(arguments["overflows"]), 5 * items)
            waiting = np.frombuffer(flags, np.uint8).reshape(items, 5).any(axis=1).sum()
            self.launches.append((self._scratch_bytes, waiting))
        super().run(source, native, kernel, arguments, items, 1)


def compiled(architecture: str) -> None:
    text = f"{KERNELS.text}\nQC_ENTRY(receive, ReceiveArguments)\n"
    program = nvrtc.createProgram(text, "receive.cu", [], [])
    nvrtc.compileProgram(program, [*NVRTC_OPTIONS, f"-arch={architecture}", "--ptxas-options=-v"])
    log = nvrtc.getProgramLog(program)
    registers = re.search(r"Used (\d+) registers", log)[1]
    stack = max(map(int, re.findall(r"(\d+) bytes (?:cumulative stack size|stack frame)", log)))
    spilled = sum(map(int, re.findall(r"(\d+) bytes spill stores", log)))
    ptx = nvrtc.getPTX(program)
    counts = Counter(_ARITHMETIC.findall(ptx.decode() if isinstance(ptx, bytes) else ptx))
    print(f"NVRTC {'.'.join(map(str, nvrtc.getVersion()))} for {architecture}")
    print(f"Registers: {registers}\nStack: {stack:,} bytes")
    print(f"Spill stores in the text: {spilled:,} bytes")
    print(f"Doubles: {counts['f64'] / counts.total():.0%} of {counts.total():,} instructions")


def scratch(folder: Path, memory_bytes: int) -> None:
    scene, points_m = (
        Scene(read_solids(folder / "buildings.csv")),
        read_points(folder / "grid.csv")[1],
    )
    for settings in (TraceSettings(), TraceSettings(pruning="fast", prune_db=20)):
        device = Counting(memory_bytes)
        Tracer(scene, settings, backend=device).field((5, 18, 30), points_m)
        print(f"Scratch with {settings.pruning} pruning:")
        for size, points in device.launches:
            threads = memory_bytes // size
            print(f"  {size / 1e3:,.0f} KB for {points:,} points, room for {threads:,} threads")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, nargs="?")
    parser.add_argument("--arch", default="sm_80")
    parser.add_argument("--card-gb", type=int, default=8, help="a quarter of it is for scratch")
    options = parser.parse_args()
    compiled(options.arch)
    if options.folder:
        scratch(options.folder, (options.card_gb << 30) // 4)


if __name__ == "__main__":
    main()
