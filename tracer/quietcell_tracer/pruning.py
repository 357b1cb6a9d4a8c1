"""Turns the one pruning setting into the thresholds of ``Pruning`` in pruning.h."""

import math

from quietcell_tracer.geometry.tables import Table
from quietcell_tracer.settings import TraceSettings

#: Amplitudes add in a coherent sum, so it feels a weak path far more than a sum of powers does.
DEFAULT_PRUNE_DB = {"power": 30.0, "mrt": 30.0, "coherent": 50.0}

# Each estimate's threshold, as a multiple of the share that ``prune_db`` names. They trade time
# against the distance from the unpruned result, which they all reach as the share goes to 0.
_MULTIPLES = {
    "path": 1.0,
    "pair": 0.2,
    "penumbra": 3.0,
    "focus": 300.0,
    "branch": 0.3,
    "rising_branch": 2.0,
    "sliver": 3.0,
    "rising_sliver": 30.0,
    "double_edge": 4.0,
    "grazing": 30.0,
    "beam": 1e-5,
}
_BOUNDS = {"floor": 1e-6, "widest_sliver": 0.25, "widest_focus": 0.04}


def pruning_for(settings: TraceSettings, edge_count: int) -> tuple[Table, int]:
    """The thresholds, and how many edges each end may offer for double diffraction."""
    share = 10 ** (-(settings.prune_db or DEFAULT_PRUNE_DB[settings.combining]) / 10)
    thresholds: Table = {name: share * multiple for name, multiple in _MULTIPLES.items()}
    thresholds["pair"] /= settings.wavelength_m
    pairs = int(min(2 / math.sqrt(share + 1e-30), 2**30))
    thresholds.update(_BOUNDS, double_edge_pairs=pairs, looks=pairs // 6)
    return thresholds, max(1, min(pairs // 2, edge_count))
