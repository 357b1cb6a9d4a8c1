"""What a study is given."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Literal, get_args

import numpy as np

from quietcell_analytics.fields import Mast
from quietcell_analytics.grid import Grid
from quietcell_analytics.network import Network
from quietcell_analytics.site import Site
from quietcell_tracer import InputError

#: Told the stage in words and the share of the whole study that is done. It may raise, to cancel.
Progress = Callable[[str, float], None]

RefinementRule = Literal["paper", "guided"]
Method = Literal["multi-start", "nelder-mead", "scan"]

MAX_SCAN_POSITIONS = 100_000


def no_progress(stage: str, fraction: float) -> None:
    """Report nothing."""


def stage(progress: Progress, name: str, start: float, end: float) -> Callable[[float], None]:
    """Report a stage's own share as a share of the whole study, never going back."""
    reached = 0.0

    def report(share: float) -> None:
        nonlocal reached
        reached = max(reached, share)
        progress(name, start + reached * (end - start))

    return report


class Stages:
    """Shares the progress among stages by their work. One with none is never announced."""

    def __init__(self, progress: Progress, work: Mapping[str, float]) -> None:
        ends = np.cumsum([0.0, *work.values()])
        ends = (ends / ends[-1]).tolist()
        self._stages = {
            name: stage(progress if start < end else no_progress, name, start, end)
            for name, start, end in zip(work, ends, ends[1:], strict=False)
        }

    def __getitem__(self, name: str) -> Callable[[float], None]:
        """What takes a stage's own share."""
        return self._stages[name]


@dataclass(frozen=True, kw_only=True)
class Refinement:
    """Which cells of a map are traced. The spacing and the threshold are Table I of the paper."""

    #: "paper" halves between neighbours that differ by more than ``threshold_db``. "guided" spends
    #: ``share`` of the cells where interpolation is least certain.
    rule: RefinementRule = "guided"
    coarse_spacing_m: float = 10.0
    threshold_db: float = 5.0
    share: float = 0.05
    #: In so many rounds, each knowing what the last one found.
    rounds: int = 6
    #: The share that is traced of each neighbour's map of local means. Fading cannot be
    #: interpolated, so a map of rays is traced in full.
    neighbour_share: float = 0.05

    def __post_init__(self) -> None:
        _require_choice("rule", self.rule, get_args(RefinementRule))
        if not (self.coarse_spacing_m > 0 and self.threshold_db > 0 and 0 < self.share <= 1):
            raise InputError("refinement needs a spacing and a threshold above 0, and a share to 1")
        if not 0 < self.neighbour_share <= 1:
            raise InputError("neighbour_share must lie above 0 and up to 1")


@dataclass(frozen=True, kw_only=True)
class Search:
    """How the mast's place is looked for."""

    #: "nelder-mead" is the paper's; "scan" tries every point of a lattice.
    method: Method = "multi-start"
    seed: int = 0
    #: Of the Nelder-Mead simplex, and how close together its points must come (Table I).
    simplex_points: int = 8
    tolerance_m: float = 1.0
    max_iterations: int = 200
    scan_spacing_m: float = 2.0
    #: Multiplies the number of positions that "multi-start" tries.
    effort: float = 1.0

    def __post_init__(self) -> None:
        _require_choice("method", self.method, get_args(Method))
        if self.simplex_points < 3 or self.max_iterations < 1:
            raise InputError("a search needs at least 3 simplex points and 1 iteration")
        if not min(self.tolerance_m, self.scan_spacing_m, self.effort) > 0:
            raise InputError("tolerance_m, scan_spacing_m and effort must be above 0")


@dataclass(frozen=True, kw_only=True, eq=False)
class Problem:
    """Cover ``grid`` from somewhere on ``site``, and expose walkers least."""

    grid: Grid
    site: Site
    network: Network = field(default_factory=Network)
    #: The greatest EIRP at which a mast keeps to the exposure limits and caps, where they bind.
    #: Its second argument asks for the exact value; otherwise a quick one that is too high will do.
    eirp_ceiling_dbm: Callable[[Mast, bool], float] | None = None
    #: A quicker way to the lesser of that ceiling and a third argument, the EIRP that is wanted.
    eirp_ceiling_up_to_dbm: Callable[[Mast, bool, float], float] | None = None
    #: What to minimise in place of the walkers' mean exposure J, in V/m: it is given the mast, its
    #: EIRP in dBm and J. It is asked for every candidate.
    mixed_exposure: Callable[[Mast, float, float], float] | None = None
    refinement: Refinement = field(default_factory=Refinement)
    search: Search = field(default_factory=Search)

    def __post_init__(self) -> None:
        if self.search.method != "scan":
            return
        if any(low < high for low, high in self.site.ranges):
            raise InputError('the "scan" search takes no range of height, azimuth or tilt')
        if self.site.region.area > MAX_SCAN_POSITIONS * self.search.scan_spacing_m**2:
            raise InputError(
                f"a scan takes at most {MAX_SCAN_POSITIONS:,} positions: raise scan_spacing_m"
            )


def _require_choice(name: str, value: str, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}, not '{value}'")
