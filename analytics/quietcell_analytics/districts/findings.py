"""What a study of several roofs or masts finds beyond its outcome. A district is stored."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from quietcell_analytics.fields import Mast
from quietcell_analytics.network import watts
from quietcell_analytics.uplink import PhonePower


@dataclass(frozen=True, kw_only=True)
class PlannedMast:
    """A mast at its EIRP, with its part of the work."""

    mast: Mast
    building: str
    eirp_dbm: float
    #: Of the cells, and so of the users.
    served_share: float = 1.0
    #: Its power factors over those of a mast that serves all users.
    load_scale: float = 1.0

    @property
    def level_w(self) -> float:
        """What decides between masts."""
        return watts(self.eirp_dbm) * self.load_scale


@dataclass(frozen=True, kw_only=True)
class PlanEstimate:
    """A plan as a sample of cells shows it."""

    #: The strongest first.
    masts: tuple[PlannedMast, ...]
    feasible: bool
    coverage: float
    exposure_v_per_m: float
    phones: PhonePower


@dataclass(frozen=True, kw_only=True)
class RoofEstimate:
    """The best plan of one mast that was found on a roof."""

    plan: PlanEstimate
    #: A roof that the screen ruled out is only "screened".
    basis: Literal["screened", "searched"]
    worst_facade_v_per_m: float | None = None
    worst_facade_building: str | None = None


@dataclass(frozen=True, kw_only=True, eq=False)
class District:
    """The outcome's mast is the first of ``masts``, and its serving field is each cell's own."""

    #: The strongest first.
    masts: tuple[PlannedMast, ...]
    #: For each cell, the place in ``masts`` of the one that serves it.
    serving: NDArray[np.int8]
    #: The best plans with one mast, two and so on, if there was a search for several.
    by_count: tuple[PlanEstimate, ...] = ()
    #: The places that the search traced.
    positions: int = 0
    #: Whether a mast's field is interpolated in cells that another serves.
    is_refined: bool = False
