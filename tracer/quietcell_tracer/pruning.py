"""Turns the one pruning setting into the thresholds of ``Pruning`` in link.h."""

import math

from quietcell_tracer.geometry.tables import Table
from quietcell_tracer.settings import TraceSettings

#: Amplitudes add in a coherent sum, so it feels a weak path far more than a sum of powers does.
DEFAULT_PRUNE_DB = {"power": 30.0, "mrt": 30.0, "coherent": 50.0}

_FLOOR = 1e-4
_SLIVER = 10.0
_WIDEST = 0.1
_BEAM = 1e-5
_PAIR = 0.4
_BRANCH = 0.3
_DOUBLE_EDGE = 4.0
_EDGE_PAIRS = 2.0


def pruning_for(settings: TraceSettings, edge_count: int) -> tuple[Table, int]:
    """The thresholds, and how many edges each end may offer for double diffraction."""
    share = 10 ** (-(settings.prune_db or DEFAULT_PRUNE_DB[settings.combining]) / 10)
    pairs = int(min(_EDGE_PAIRS / math.sqrt(share + 1e-30), 2**30))
    thresholds = {
        "path": share,
        "pair": share * _PAIR / settings.wavelength_m,
        "branch": share * _BRANCH,
        "sliver": share * _SLIVER,
        "floor": _FLOOR,
        "widest_sliver": _WIDEST,
        "beam": share * _BEAM,
        "double_edge": share * _DOUBLE_EDGE,
        "double_edge_pairs": pairs,
    }
    return thresholds, max(1, min(pairs // 2, edge_count))
