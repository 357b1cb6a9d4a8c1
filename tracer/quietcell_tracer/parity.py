"""Checks that a GPU gives the CPU's fields, and sooner, on a small made district.

Run as a program, it prints its finding, and exits with 0 if the GPU is worth using.
"""

import sys
import time
from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import NDArray

from quietcell_tracer.antennas import Antenna, three_gpp
from quietcell_tracer.compute import Backend, Device
from quietcell_tracer.errors import QuietcellError
from quietcell_tracer.scene import Scene
from quietcell_tracer.settings import TraceSettings
from quietcell_tracer.solids import Canopy, Solid
from quietcell_tracer.tracer import Tracer

#: Both processors run the same text with the same rounding. Only their math libraries differ.
TOLERANCE_DB = 0.05
#: With a margin, so that a GPU about as fast as the CPU is not chosen on some days only.
LEAST_SPEED_UP = 1.2
#: As many as a study traces at once; a few hundred would leave a GPU idle.
_TIMED_POINTS = 10_000


@dataclass(frozen=True)
class Parity:
    """How far a device's gains lie from the CPU's."""

    points: int
    largest_difference_db: float

    def __str__(self) -> str:
        return f"within {self.largest_difference_db:.2g} dB of the CPU at {self.points} points"


def _district(backend: Backend | Device, points: int) -> tuple[NDArray[np.float64], float]:
    """Gains by every kind of path, and the seconds that they took."""
    random = np.random.default_rng(0)
    solids = [
        Solid(shapely.box(x, y, x + 24, y + 22), top_m=random.uniform(9, 28))
        for x in range(-80, 80, 40)
        for y in range(-80, 80, 40)
    ]
    solids.append(Solid(shapely.box(-16, 2, 0, 12), top_m=9, base_m=5, material="glass"))
    scene = Scene(solids, canopies=[Canopy(shapely.box(26, -30, 38, 20), 12, 3)])
    points_m = np.c_[random.uniform(-90, 90, (points, 2)), random.choice([1.5, 1.5, 32], points)]
    antenna = Antenna(element=three_gpp(), rows=4, columns=4, sectors_deg=(0, 120, 240))
    tracer = Tracer(scene, TraceSettings(combining="mrt", scattering=0.3), backend=backend)
    began_s = time.perf_counter()
    return tracer.field((10, 10, 33), points_m, antenna).gain, time.perf_counter() - began_s


def check_parity(backend: Backend | Device = "cuda") -> Parity:
    """Trace every kind of path on both processors, and raise an error if they differ."""
    (ours, _), (theirs, _) = _district("cpu", 400), _district(backend, 400)
    differences_db = 10 * np.abs(np.log10((theirs + 1e-40) / (ours + 1e-40)))
    if wrong := np.count_nonzero(~(differences_db <= TOLERANCE_DB)):
        raise QuietcellError(
            f"the GPU differs from the CPU at {wrong} of {len(ours)} points, by up to"
            f' {differences_db.max():.2g} dB: set backend = "cpu"'
        )
    return Parity(len(ours), float(differences_db.max()))


def trial(backend: Backend | Device = "cuda") -> str:
    """The finding of a device that is right and faster than the CPU; any other raises an error."""
    parity = check_parity(backend)  # also compiles the kernels, which is not to be timed
    speed_up = _district("cpu", _TIMED_POINTS)[1] / _district(backend, _TIMED_POINTS)[1]
    if speed_up < LEAST_SPEED_UP:
        raise QuietcellError(f"the GPU is right, but only {speed_up:.2g} times as fast as the CPU")
    return f"{parity}, and {speed_up:.1f} times as fast"


if __name__ == "__main__":
    try:
        print(trial())
    except QuietcellError as error:
        sys.exit(str(error))
