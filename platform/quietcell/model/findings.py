"""What a run is given and what it finds, as they are stored.

The field names here, and in the types that they hold, are the format: see ``store.documents``.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from shapely import Polygon

from quietcell.model.calibration import Calibration
from quietcell.model.city import Remark
from quietcell.model.districts import RankedRoof
from quietcell.model.sites import ExistingSite
from quietcell_analytics.compliance import Assessment
from quietcell_analytics.districts.findings import District, PlannedMast
from quietcell_analytics.limits import Rule
from quietcell_analytics.network import Network
from quietcell_analytics.outcome import Outcome
from quietcell_analytics.site import Roof
from quietcell_analytics.uplink import PhonePower


@dataclass(frozen=True, kw_only=True)
class Inputs:
    """What a scenario only names, as it was when the run was created."""

    rule: Rule
    sites: tuple[ExistingSite, ...] = ()
    calibration: Calibration | None = None
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Placement:
    """The position that a run judges in place of a search."""

    kind: Literal["evaluate", "what-if"]
    lon: float
    lat: float
    #: None for the least that reaches the coverage.
    eirp_dbm: float | None = None
    #: Height, azimuth and tilt, as ``Site.mast`` takes them.
    settings: tuple[float, float, float] | None = None
    #: The masts that stand with it. Either all have an EIRP, or none has.
    others: tuple["Placement", ...] = ()


@dataclass(frozen=True, kw_only=True, eq=False)
class Findings:
    """Geometry is in the city's metres."""

    outcome: Outcome
    assessment: Assessment
    network: Network
    rule: Rule
    area_m: Polygon
    roofs: tuple[Roof, ...]
    #: The buildings that touch it made up the mast's scene.
    neighbourhood_m: Polygon
    limit_ratio: NDArray[np.float64]
    notes: tuple[str, ...]
    #: Of the code that found this. Other code may come to other findings.
    code_digest: str = ""
    #: None for one mast.
    district: District | None = None
    #: Of a search among all roofs for one mast: the best first.
    ranking: tuple[RankedRoof, ...] = ()
    #: The buildings that can carry no mast.
    left_out: tuple[Remark, ...] = ()
    phones: PhonePower | None = None
    #: The ids and labels of the buildings that it names beyond the neighbourhood.
    far_labels: tuple[tuple[str, str], ...] = ()

    @property
    def masts(self) -> tuple[PlannedMast, ...]:
        """The strongest first."""
        return planned_masts(self.outcome, self.district)


def planned_masts(outcome: Outcome, district: District | None) -> tuple[PlannedMast, ...]:
    if district:
        return district.masts
    return (PlannedMast(mast=outcome.mast, building=outcome.building, eirp_dbm=outcome.eirp_dbm),)
