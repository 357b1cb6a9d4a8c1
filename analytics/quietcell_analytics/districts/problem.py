"""What a study of several roofs or masts is given."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from quietcell_analytics.compliance import Plan
from quietcell_analytics.fields import Mast, Sources
from quietcell_analytics.montecarlo import Crowd
from quietcell_analytics.problem import Problem
from quietcell_analytics.uplink import Uplink
from quietcell_tracer import Field

#: A mast, and the points at which its field is wanted.
Request = tuple[Mast, NDArray[np.float64]]
#: Which sources answer: the rough ones, the study's own, or those of the limit check.
Fidelity = Literal["rough", "full", "limits"]
#: Takes the share of a stage that is done.
Tell = Callable[[float], None]
#: Hears of requests before they are made, so that other workers can trace a part of them.
Ahead = Callable[[Fidelity, Sequence[Request], Tell], None]


def silently(share: float) -> None:
    """Report nothing."""


def alone(fidelity: Fidelity, requests: Sequence[Request], progress: Tell) -> None:
    """Ask nobody for help."""


@dataclass(frozen=True, kw_only=True, eq=False)
class DistrictProblem:
    """Cover the problem's grid with so many masts on its site."""

    problem: Problem
    masts: int
    sources: Sources
    #: Local means that cost less, for comparing masts with each other.
    rough_sources: Sources
    crowd: Crowd
    uplink: Uplink
    #: The same rays, lowered by nothing that is assumed. None takes ``sources``.
    map_limit_sources: Sources | None = None
    #: As ``Compliance.headroom_db``. None if no limit binds.
    headroom_db: Callable[[Plan, bool, float], float] | None = None
    #: What to minimise in place of the walkers' mean exposure, from the plan and that exposure.
    mixed_exposure: Callable[[Plan, float], float] | None = None
    #: The field at the most exposed window and its building; exact if the flag is set.
    worst_facade: Callable[[Plan, bool], tuple[float, str] | None] = lambda plan, exact: None
    ahead: Ahead = alone

    def trace(
        self, requests: Sequence[Request], *, rough: bool, progress: Tell = silently
    ) -> list[Field]:
        """The unit fields of all requests, in their order."""
        self.ahead("rough" if rough else "full", requests, progress)
        source = (self.rough_sources if rough else self.sources)(self.problem.network.band)
        fields: list[Field] = []
        for mast, points_m in requests:
            progress(len(fields) / len(requests))
            fields.append(source.field(mast, points_m))
        return fields
