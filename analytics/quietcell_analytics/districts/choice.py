"""Choosing masts from a gain matrix: add the best, and swap one at a time while that helps."""

from collections.abc import Callable, Sequence
from itertools import islice

import numpy as np

from quietcell_analytics.districts.balancing import COARSE_DB, Balancer, Ceilings
from quietcell_analytics.districts.demand import Trial, likeness
from quietcell_analytics.districts.matrix import GainMatrix
from quietcell_analytics.districts.problem import DistrictProblem
from quietcell_analytics.districts.serving import Floats
from quietcell_analytics.fields import Mast

#: A shortlist comes from a formula for all masts at once. Signals add up with this power, which is
#: about what the choice among masts gains, and the chance of a miss falls with twice that power.
_COMBINING = 0.72
#: The levels at which it tries each mast, from the mean of the others, and the walkers it takes.
_OFFSETS_DB, _WALKERS = (-9.0, -4.5, 0.0, 4.5, 9.0), 150
#: So many make the shortlist for their exposure, and so many for the power that they leave spare.
_BY_EXPOSURE, _BY_POWER = 8, 4
_MOST_SWEEPS = 5
#: Another sweep follows one that has gained this share of the exposure.
_LEAST_GAIN = 1e-3


class Chooser(Balancer):
    """Chooses among the rows of one matrix."""

    def __init__(
        self,
        district: DistrictProblem,
        matrix: GainMatrix,
        ceilings: Ceilings,
        fits: Callable[[Mast, Sequence[Mast]], bool],
    ) -> None:
        """``fits`` says whether a mast may join some others."""
        super().__init__(district, matrix.demand, matrix.of, ceilings)
        self.matrix, self._fits = matrix, fits

    def joined(self, others: Sequence[Mast], levels_db: Floats, slot: int) -> list[Trial]:
        """The likeliest plans with one more mast, put in at ``slot``; the best first."""
        trials = [
            self.tried([*others[:slot], mast, *others[slot:]], np.insert(levels_db, slot, level_db))
            for mast, level_db in self._shortlist(others, levels_db)
        ]
        trials.sort(key=lambda one: one.rank)
        trials[:3] = [self.tried(t.masts, t.levels_db, (2.0,), [slot]) for t in trials[:3]]
        return sorted(trials, key=lambda one: one.rank)

    def swapped(self, trial: Trial, slot: int) -> list[Trial]:
        """The same with another mast in place of one."""
        others = trial.masts[:slot] + trial.masts[slot + 1 :]
        return self.joined(others, np.delete(trial.levels_db, slot), slot)

    def improved(self, masts: Sequence[Mast], levels_db: Floats | None) -> Trial:
        """Swap masts until no swap helps."""
        best = self.confirmed(self.tried(masts, levels_db, COARSE_DB))
        for _ in range(_MOST_SWEEPS):
            start, known = best, len(self._ceilings)
            for slot in range(len(masts)):
                if trials := self.swapped(best, slot):
                    best = min(best, self.best_of(trials), key=lambda one: one.rank)
            balanced = self.confirmed(self.tried(best.masts, best.levels_db, COARSE_DB))
            best = min(best, balanced, key=lambda one: one.rank)
            if known == len(self._ceilings) and not _gains(best, start):
                break
        return best

    def _shortlist(self, others: Sequence[Mast], levels_db: Floats) -> list[tuple[Mast, float]]:
        """The masts that would complete a plan best, each with about its level."""
        fixed, rows, needs = self.matrix.of(others), self.matrix.all, self.matrix.demand.unit_needs
        assert needs.weights is not None
        walks = self.matrix.walkers.serving
        walks = walks[:: max(1, walks.shape[0] // _WALKERS)]
        per_need = 10 ** ((needs.dbm.mean() - needs.dbm) / 10)
        new, levels_w = (rows.gain * per_need) ** _COMBINING, 10 ** (levels_db / 10)
        each = (levels_w[:, None] * fixed.gain * per_need) ** _COMBINING
        # A few cells that no ray reaches may stay uncovered, so they must not decide.
        there = each.sum(axis=0) + np.quantile(new, 0.02) * levels_w.mean() ** _COMBINING / 10
        exposure = (levels_w[:, None] * fixed.e_squared)[each.argmax(axis=0), np.arange(len(there))]
        alike = likeness(rows.masts, others).max(axis=1)[:, None]
        ceilings_dbm = self._ceilings.of(rows.masts)
        over_db = (levels_db - self._ceilings.of(others)).max()
        tried_db = levels_db.mean() + np.array(_OFFSETS_DB)
        costs_db = np.empty((2, len(tried_db), len(new)))
        for number, level_db in enumerate(tried_db):
            added = new * 10 ** (_COMBINING * level_db / 10)
            total = there + added - alike * np.minimum(there, added)
            rise_db = 10 * np.log10(total**-2 @ needs.weights) / (2 * _COMBINING)
            serves = added > each.max(axis=0)
            met = np.where(serves, 10 ** (level_db / 10) * rows.e_squared, exposure)
            v_per_m = np.sqrt(walks @ met.T).mean(axis=0) + 1e-30
            costs_db[0, number] = rise_db + 20 * np.log10(v_per_m)
            costs_db[1, number] = rise_db + np.maximum(over_db, level_db - ceilings_dbm)
        chosen: dict[Mast, float] = {}
        for by_level_db, count in zip(costs_db, (_BY_EXPOSURE, _BY_POWER), strict=True):
            order = np.argsort(by_level_db.min(axis=0), kind="stable").tolist()
            fitting = (row for row in order if self._fits(rows.masts[row], others))
            for row in islice(fitting, count):
                chosen.setdefault(rows.masts[row], float(tried_db[by_level_db[:, row].argmin()]))
        return list(chosen.items())


def _gains(trial: Trial, before: Trial) -> bool:
    if before.shortfall_db:
        return trial.rank < before.rank and trial.masts != before.masts
    return trial.objective_v_per_m < (1 - _LEAST_GAIN) * before.objective_v_per_m
