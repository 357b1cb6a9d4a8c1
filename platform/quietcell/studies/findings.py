"""The part of a run that is stored as one document."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from shapely import Polygon

from quietcell_analytics.limits import Rule
from quietcell_analytics.network import Network
from quietcell_analytics.outcome import Outcome
from quietcell_analytics.site import Roof


@dataclass(frozen=True, kw_only=True, eq=False)
class Findings:
    """Field names here and in the types below are the stored format: see ``store.documents``."""

    outcome: Outcome
    network: Network
    rule: Rule
    area_m: Polygon
    roofs: tuple[Roof, ...]
    limit_ratio: NDArray[np.float64]
    notes: tuple[str, ...]
