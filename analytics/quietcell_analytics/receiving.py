"""What a network puts into a set of points."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from quietcell_analytics.fields import Mast, Sources, concatenate
from quietcell_analytics.network import Background, Network, Reception
from quietcell_tracer import Field

#: A neighbour's grid is traced in a few batches of at least this size, so that progress shows.
_BATCH_POINTS, _MOST_BATCHES = 3000, 8


def receive(
    network: Network,
    sources: Sources,
    mast: Mast,
    points_m: NDArray[np.float64],
    *,
    eirp_dbm: float,
) -> Reception:
    """SINR and exposure at any points, by the same sums as in an outcome's cells."""
    background = Background.of(network, neighbour_fields(network, sources, points_m), len(points_m))
    serving = sources(network.band).field(mast, points_m)
    return Reception.of(network, serving, background, eirp_dbm=eirp_dbm)


def neighbour_fields(
    network: Network,
    sources: Sources,
    points_m: NDArray[np.float64],
    progress: Callable[[float], None] = lambda _: None,
) -> list[Field]:
    batches = np.array_split(points_m, min(1 + len(points_m) // _BATCH_POINTS, _MOST_BATCHES))
    fields: list[Field] = []
    for neighbour in network.neighbours:
        source, parts = sources(network.band_of(neighbour)), []
        for done, batch_m in enumerate(batches):
            progress((len(fields) + done / len(batches)) / len(network.neighbours))
            parts.append(source.field(neighbour.mast, batch_m))
        fields.append(concatenate(parts))
    return fields
