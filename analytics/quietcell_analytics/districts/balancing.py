"""Setting the powers of given masts against each other, under the exposure limits."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

import numpy as np

from quietcell_analytics.compliance import LEAST_CEILING_DBM
from quietcell_analytics.districts.demand import Demand, Gains, Trial
from quietcell_analytics.districts.problem import DistrictProblem
from quietcell_analytics.districts.serving import Floats
from quietcell_analytics.fields import Mast

#: The steps by which levels are set, in dB: roughly, finely, and with no guess to start from.
COARSE_DB, FINE_DB = (3.0, 1.0), (2.0, 1.0, 0.5, 0.25)
AFRESH_DB = (8.0, 4.0, 4.0, 2.0, *FINE_DB)
#: A ceiling is looked for up to this far above the EIRP that is needed.
_LOOK_ABOVE_DB = 3.0


class Ceilings:
    """What each mast may radiate alone. That takes tracing, so it is found only when needed."""

    def __init__(self, district: DistrictProblem) -> None:
        self._headroom_db = district.headroom_db
        self._most_dbm = district.problem.network.max_eirp_dbm
        self._found_dbm: dict[Mast, float] = {}
        #: How far up each has been looked at, quickly or exactly.
        self._cleared_dbm: dict[tuple[Mast, bool], float] = {}

    def __len__(self) -> int:
        """How many masts are known to be held below the network's greatest EIRP."""
        return len(self._found_dbm)

    def of(self, masts: Iterable[Mast]) -> Floats:
        """As far as they are known, so perhaps too high."""
        return np.array([self._found_dbm.get(mast, self._most_dbm) for mast in masts])

    def check(self, trial: Trial, exact: bool) -> None:
        """Look at the limits near each of a trial's masts."""
        # Masts that each keep a share of 1/n of the limit keep it together.
        above_db = _LOOK_ABOVE_DB + 10 * math.log10(len(trial.masts)) * (not exact)
        for mast, eirp_dbm in trial.plan.items():
            if self._headroom_db and eirp_dbm > self._cleared_dbm.get((mast, exact), -math.inf):
                enough_dbm = min(eirp_dbm + above_db, float(self.of([mast])[0]))
                found_dbm = max(
                    self._headroom_db({mast: 0.0}, exact, enough_dbm), LEAST_CEILING_DBM
                )
                self._cleared_dbm[mast, exact] = found_dbm + 1e-6
                if found_dbm < enough_dbm:
                    self._found_dbm[mast] = found_dbm

    def excess_db(self, trial: Trial, exact: bool) -> float:
        """How far masts that have been checked alone must fall to keep the limits together."""
        if self._headroom_db is None or len(trial.masts) == 1:
            return 0.0
        cleared_dbm = np.array([self._cleared_dbm[mast, exact] for mast in trial.masts])
        if not exact and np.sum(10 ** ((trial.eirp_dbm - cleared_dbm) / 10)) <= 1:
            return 0.0
        most_db = max(float(trial.eirp_dbm.max()) - LEAST_CEILING_DBM, 0.0)
        return min(-self._headroom_db(trial.plan, exact, 0.0), most_db)


class Balancer:
    """Scores plans against one demand."""

    def __init__(
        self,
        district: DistrictProblem,
        demand: Demand,
        gains_of: Callable[[Sequence[Mast]], Gains],
        ceilings: Ceilings,
    ) -> None:
        self._demand, self._gains_of, self._ceilings = demand, gains_of, ceilings
        self._mixed = district.mixed_exposure

    def tried(
        self,
        masts: Sequence[Mast],
        levels_db: Floats | None = None,
        steps_db: Sequence[float] = (),
        free: Sequence[int] | None = None,
    ) -> Trial:
        """Under the ceilings that are known, and for the pedestrians alone."""
        levels_db = np.zeros(len(masts)) if levels_db is None else levels_db
        gains, ceilings_dbm = self._gains_of(masts), self._ceilings.of(masts)
        return self._demand.balanced(gains, levels_db, ceilings_dbm, steps_db, free)

    def confirmed(self, trial: Trial, *, exact: bool = False) -> Trial:
        """Under the limits for its masts, and with the residents where they count."""
        self._ceilings.check(trial, exact)
        while (trial.eirp_dbm > self._ceilings.of(trial.masts) + 1e-9).any():
            trial = self.tried(trial.masts, trial.levels_db, FINE_DB if exact else COARSE_DB)
            self._ceilings.check(trial, exact)
        if (excess_db := self._ceilings.excess_db(trial, exact)) > 0:
            gains = self._gains_of(trial.masts)
            trial = self._demand.trial(gains, trial.levels_db, trial.eirp_dbm - excess_db)
        return self.with_residents(trial)

    def with_residents(self, trial: Trial) -> Trial:
        """With the objective that they make, where they count."""
        if self._mixed is None:
            return trial
        return replace(trial, objective_v_per_m=self._mixed(trial.plan, trial.exposure_v_per_m))

    def best_of(self, trials: Iterable[Trial]) -> Trial:
        """Confirms only those that could still win: a limit makes no plan better."""
        best = None
        for trial in sorted(map(self.with_residents, trials), key=lambda one: one.rank):
            if best and best.rank <= trial.rank:
                break
            trial = self.confirmed(trial)
            best = trial if best is None or trial.rank < best.rank else best
        assert best is not None
        return best

    def settled(
        self, masts: Sequence[Mast], levels_db: Floats | None, steps_db: Sequence[float]
    ) -> Trial:
        """These masts under the exact limits, with their levels set by these steps."""
        alone = self.tried(masts, levels_db, steps_db)
        best = self.confirmed(alone, exact=True)
        # What only the confirmation knows, a shared limit or the residents, has moved no level yet.
        if len(masts) > 1 and best.rank != alone.rank:
            gains, ceilings = self._gains_of(masts), self._ceilings

            def trial_at(levels_db: Floats) -> Trial:
                trial = self._demand.trial(gains, levels_db, ceilings.of(masts))
                return self.confirmed(trial, exact=True)

            best = best.descended(trial_at, FINE_DB[:3])
        return best
