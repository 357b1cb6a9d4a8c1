"""Turns the pruning settings into the thresholds of ``Pruning`` in pruning.h.

Each threshold is a multiple of the share that ``prune_db`` names, so all reach the unpruned result
as the share goes to 0. The multiples are fitted, not derived: the estimates that they scale leave
out constant factors. ``benchmarks/tracer_pruning.py`` measures what each buys and costs.
"""

import math

from quietcell_tracer.geometry.tables import StructMembers
from quietcell_tracer.settings import TraceSettings

#: Amplitudes add in a coherent sum, so it feels a weak path far more than a sum of powers does.
DEFAULT_PRUNE_DB = {"power": 30.0, "mrt": 30.0, "coherent": 50.0}

#: The multiple of each rule. Those of ``fast`` come from a coordinate search for the least work at
#: the error of ``fine``, in Helsinki and Sydney, and were then rounded towards caution.
MULTIPLES = {
    "path": {"fine": 1.0, "fast": 0.3},
    "pair": {"fine": 0.2, "fast": 0.1},
    "penumbra": {"fine": 3.0, "fast": 1.0},
    "focus": {"fine": 300.0, "fast": 300.0},
    "branch": {"fine": 0.3, "fast": 0.7},
    "rising_branch": {"fine": 2.0, "fast": 18.0},
    "sliver": {"fine": 3.0, "fast": 4.0},
    "rising_sliver": {"fine": 30.0, "fast": 3000.0},
    "double_edge": {"fine": 4.0, "fast": 20.0},
    "grazing": {"fine": 30.0, "fast": 30.0},
    "beam": {"fine": 1e-5, "fast": 1e-5},
    "horizon": {"fine": 0.0, "fast": 300.0},
    "forward": {"fine": 0.0, "fast": 30.0},
    "focus_beam": {"fine": 0.0, "fast": 4.0},
    "quadrant": {"fine": 0.0, "fast": 16.0},
    "reflected": {"fine": 0.0, "fast": 0.25},
    "beam_sliver": {"fine": 0.0, "fast": 0.05},
}
# These two act only at depths of less than so many dB, so that a map keeps every reflected path.
_ONSETS_DB = {"reflected": 30, "beam_sliver": 20}
_BOUNDS = {
    "fine": {"floor": 1e-6, "shade": 0.0, "widest_sliver": 0.25, "widest_focus": 0.04},
    "fast": {"floor": 1e-6, "shade": 0.3, "widest_sliver": 1.0, "widest_focus": 0.004},
}
_PAIRS = {"fine": 2.0, "fast": 1.4}


def pruning_for(settings: TraceSettings, edge_count: int) -> tuple[StructMembers, int]:
    """The thresholds, and how many edges each end may offer for double diffraction."""
    share = 10 ** (-(settings.prune_db or DEFAULT_PRUNE_DB[settings.combining]) / 10)
    thresholds: StructMembers = {
        name: by_rule[settings.pruning]
        * max(share - 10 ** (-_ONSETS_DB.get(name, math.inf) / 10), 0)
        for name, by_rule in MULTIPLES.items()
    }
    thresholds["pair"] /= settings.wavelength_m
    pairs = int(min(_PAIRS[settings.pruning] / math.sqrt(share + 1e-30), 2**30))
    thresholds.update(_BOUNDS[settings.pruning], double_edge_pairs=pairs, grazing_ranks=pairs // 6)
    return thresholds, max(1, min(pairs // 2, edge_count))
