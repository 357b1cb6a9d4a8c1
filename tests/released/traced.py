"""A few traced values, which stand for all that a stored field's key promises.

After raising ``TRACER_VERSION``, ``python -m tests.released.traced`` pins its values.
"""

import numpy as np
import shapely

from quietcell_tracer import TRACER_VERSION, Antenna, Canopy, Scene, Solid, Tracer, TraceSettings
from quietcell_tracer.antennas import three_gpp
from tests.released import records

_MAST_M = (10.3, 9.6, 27.0)
#: In sight, round a corner, under the bridge, behind the trees, two blocks off, above a roof.
_POINTS_M = [
    (12.1, -9.2, 1.5),
    (-25.4, 31.3, 1.5),
    (-8.2, 7.1, 1.5),
    (33.5, -47.9, 1.5),
    (-51.7, -68.4, 1.5),
    (52.6, 50.2, 33.0),
]
_PANELS = Antenna(element=three_gpp(), rows=4, columns=4, sectors_deg=(0, 120, 240), tilt_deg=5)
_CASES = {
    "power": (TraceSettings(), Antenna()),
    "mrt": (TraceSettings(combining="mrt"), _PANELS),
    "coherent": (TraceSettings(combining="coherent", polarisation="horizontal"), Antenna()),
    "scattering": (TraceSettings(frequency_mhz=900, scattering=0.3, max_reflections=2), _PANELS),
}


def values():
    """``gain_db`` and the field in dB(V/m) at each point, for each case."""
    corners = [(x, y) for x in range(-80, 80, 40) for y in range(-80, 80, 40)]
    solids = [
        Solid(shapely.box(x, y, x + 24, y + 22), top_m=9 + 7 * index % 19)
        for index, (x, y) in enumerate(corners)
    ]
    solids.append(Solid(shapely.box(-16, 2, 0, 12), top_m=9, base_m=5, material="glass"))
    scene = Scene(solids, canopies=[Canopy(shapely.box(26, -30, 38, 20), 12, 3)])
    found = {}
    for name, (settings, antenna) in _CASES.items():
        field = Tracer(scene, settings, backend="cpu").field(_MAST_M, np.array(_POINTS_M), antenna)
        levels_db = [*field.gain_db, *(10 * np.log10(field.e_squared))]
        found[f"{TRACER_VERSION}:{name}"] = " ".join(f"{level:.4f}" for level in levels_db)
    return found


def fits(pinned, today):
    """Processors' math libraries differ in the last digits of single precision."""
    return np.allclose(*(np.array(x.split(), float) for x in (pinned, today)), rtol=0, atol=0.005)


if __name__ == "__main__":
    # Values that are already pinned win, so that this cannot stand in for raising the version.
    records.write("traced", values() | records.read("traced"))
