"""What a study finds. Per-cell arrays follow the grid's order."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from shapely import MultiPolygon

from quietcell_analytics.fields import Mast
from quietcell_analytics.grid import Grid
from quietcell_analytics.montecarlo.results import Exposure
from quietcell_analytics.network import Reception
from quietcell_tracer import Field

#: How a candidate's figures were found. A "bound" was dropped after its weakest cells showed that
#: it cannot win: its EIRP is at least that, and its exposure is rough. An "estimate" rests on part
#: of the grid, and "traced" on all of it.
Basis = Literal["bound", "estimate", "traced"]


@dataclass(frozen=True, kw_only=True)
class Candidate:
    """A mast that was tried."""

    mast: Mast
    #: The least EIRP for the required coverage, whatever the limits; inf if none reaches it.
    needed_eirp_dbm: float
    #: How far that lies above what the mast may radiate; 0 for a feasible one.
    shortfall_db: float
    #: The mean exposure of walkers, J, at the needed EIRP or else the greatest allowed.
    exposure_v_per_m: float
    #: The share of the cells that this EIRP covers, or is expected to where the model has an error.
    coverage: float = 1.0
    #: From the nearest point of a roof. Only the Nelder-Mead search leaves the roof.
    off_roof_m: float = 0.0
    basis: Basis = "estimate"
    #: What is minimised where that is more than J: see ``Problem.mixed_exposure``.
    mixed_exposure_v_per_m: float | None = None

    @property
    def objective_v_per_m(self) -> float:
        mixed = self.mixed_exposure_v_per_m
        return self.exposure_v_per_m if mixed is None else mixed

    @property
    def feasible(self) -> bool:
        return self.shortfall_db == 0

    @property
    def rank(self) -> tuple[float, float, float]:
        """Lower is better: the feasible by exposure, and behind them the rest by shortfall."""
        return self.shortfall_db, 0.0 if self.feasible else -self.coverage, self.objective_v_per_m

    def behind_db(self, best: "Candidate") -> float:
        """How much worse than the best it is: in exposure, or in the EIRP that it lacks."""
        if math.isinf(best.shortfall_db):
            return 10 * math.log10(max(1 - self.coverage, 1e-9) / max(1 - best.coverage, 1e-9))
        more_db = change_db(self.objective_v_per_m, best.objective_v_per_m) * best.feasible
        return max(more_db, 0.0) + self.shortfall_db - best.shortfall_db


@dataclass(frozen=True, kw_only=True)
class Iteration:
    """The state of a search after one of its steps."""

    #: Candidates tried so far.
    evaluations: int
    #: Of the best candidate so far.
    exposure_v_per_m: float
    needed_eirp_dbm: float
    #: The mean and the greatest distance between the points that the search is working on.
    mean_spread_m: float
    max_spread_m: float


@dataclass(frozen=True, kw_only=True)
class CoverageCost:
    """What one required coverage would take, with the mast where it is."""

    coverage: float
    eirp_dbm: float
    exposure_v_per_m: float
    #: Within the EIRP that the mast may radiate.
    feasible: bool


@dataclass(frozen=True, kw_only=True)
class Variation:
    """How the answer moves when one thing is changed, and the EIRP is set anew."""

    #: Such as "mast 1 m north".
    label: str
    kind: Literal["middle", "position", "heights"]
    #: The changed case less the answer. For "middle" that is the gain over the obvious choice.
    eirp_change_db: float
    exposure_change_db: float
    #: Whether the changed case can reach the required coverage.
    feasible: bool
    #: Its coverage if the answer's EIRP is kept.
    coverage: float


@dataclass(frozen=True, kw_only=True)
class HeightInfluence:
    """What one building's likely error in height does, roughly."""

    building: str
    #: Of its most doubtful part, and the standard deviation of that.
    height_m: float
    sigma_m: float
    #: How far the EIRP and the exposure move if it is off by that much.
    eirp_db: float
    exposure_db: float

    @property
    def effect_db(self) -> float:
        return math.hypot(self.eirp_db, self.exposure_db) / math.sqrt(2)


@dataclass(frozen=True, kw_only=True)
class Uncertainty:
    """What the estimated heights and the model's constants leave open, as 80% ranges."""

    #: ``needed_range_dbm``, widened to hold an EIRP that a limit has held down.
    eirp_range_dbm: tuple[float, float] | None
    #: At each draw's own EIRP, up to the most allowed, or at the EIRP that was given.
    exposure_range_v_per_m: tuple[float, float]
    #: Of the draws, those in which the allowed EIRP gives the coverage.
    feasible_share: float
    height_draws: int
    #: Half the range that each would leave alone: of the EIRP or the exposure, whichever is wider.
    heights_db: float
    constants_db: float
    #: Those whose heights matter most, the greatest first.
    buildings: tuple[HeightInfluence, ...] = ()
    #: Of the EIRP that the coverage needs. None if none is enough.
    needed_range_dbm: tuple[float, float] | None = None


@dataclass(frozen=True, kw_only=True, eq=False)
class Outcome:
    """A mast and its EIRP, judged on the fully traced grid."""

    mast: Mast
    #: The name of the building beneath it.
    building: str
    eirp_dbm: float
    #: The least EIRP for the required coverage, whatever the limits; inf if none reaches it.
    needed_eirp_dbm: float
    #: The most that this mast may radiate: the network's limit, or less under exposure limits.
    allowed_eirp_dbm: float
    coverage: float
    #: The coverage is reached within the allowed EIRP.
    feasible: bool
    exposure: Exposure

    grid: Grid
    reception: Reception
    #: At 1 W EIRP: the serving cell's field, and the neighbours' in their order.
    serving: Field
    neighbours: tuple[Field, ...]
    #: Where adaptive refinement samples this mast's map: 0 on the coarse grid, and one more for
    #: each halving of its spacing; -1 where it interpolates. Its map above is traced everywhere.
    refinement_level: NDArray[np.int8]

    coverage_costs: tuple[CoverageCost, ...]
    #: In the order in which they were first tried.
    candidates: tuple[Candidate, ...]
    iterations: tuple[Iteration, ...] = ()
    variations: tuple[Variation, ...] = ()
    #: What the reader should be told, as sentences.
    warnings: tuple[str, ...] = ()
    #: The share of the cells expected to be covered, where the model states its error.
    expected_coverage: float | None = None
    uncertainty: Uncertainty | None = None
    #: The part of the roofs where a mast set like this one is within 1 dB of the best: in exposure,
    #: or in the EIRP needed if no mast is feasible. Only a search over local means maps it.
    good_region_m: MultiPolygon | None = None

    @property
    def counted_coverage(self) -> float:
        """The one that is held against the required coverage."""
        return self.coverage if self.expected_coverage is None else self.expected_coverage


def change_db(changed_v_per_m: float, reference_v_per_m: float) -> float:
    """One field strength against another; 0 where either is none."""
    if changed_v_per_m <= 0 or reference_v_per_m <= 0:
        return 0.0
    return 20 * math.log10(changed_v_per_m / reference_v_per_m)
