"""The search among roofs: a coarse sample for all, larger ones for the best, and small moves."""

import math
from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np

from quietcell_analytics.districts.balancing import FINE_DB, Ceilings
from quietcell_analytics.districts.choice import Chooser
from quietcell_analytics.districts.demand import Trial
from quietcell_analytics.districts.findings import PlanEstimate, PlannedMast, RoofEstimate
from quietcell_analytics.districts.matrix import GainMatrix
from quietcell_analytics.districts.problem import DistrictProblem, Tell, silently
from quietcell_analytics.districts.spots import Roofs
from quietcell_analytics.fields import Mast
from quietcell_analytics.outcome import change_db
from quietcell_analytics.search.evaluator import Evaluator

#: The cells of a coarse, a medium and a fine sample, on up to so much ground. They
#: grow with the cube root of more ground.
_COARSE, _MEDIUM, _FINE, _USUAL_GROUND_M2 = 100, 300, 900, 25_000.0
#: The screen takes about so many spots, though one on every roof.
_SPOTS = 300
#: The roofs that are searched: the fewest, the most, and how far behind the best they may seem.
_FEWEST_ROOFS, _MOST_ROOFS, _BEHIND_DB = 5, 10, 2.5
#: The rings of small moves, as shares of the distance between a roof's spots.
_RINGS = (0.5, 0.25, 0.12)
#: Plans begun at random, the plans that get a medium sample, and the rivals of each of their masts.
_RANDOM_STARTS, _PROMOTED, _RIVALS = 4, 3, 5


class DistrictSearch:
    """All plans share the matrices, so each further question costs less."""

    def __init__(self, district: DistrictProblem, evaluator: Evaluator) -> None:
        self._district, self._evaluator = district, evaluator
        settings = district.problem.search
        self._rng, self._effort = np.random.default_rng(settings.seed), settings.effort
        self.roofs = Roofs(district.problem, masts=district.masts)
        self.ceilings = Ceilings(district)
        #: The best single mast on each roof that has been searched, on the largest sample.
        self._searched: dict[str, Trial] = {}

    @cached_property
    def coarse(self) -> Chooser:
        return self._chooser(_COARSE, rough=True)

    @cached_property
    def medium(self) -> Chooser:
        return self._chooser(_MEDIUM, rough=True)

    @cached_property
    def fine(self) -> Chooser:
        """Exact rays fade, so a sample of them tells less than their local means do."""
        return self._chooser(_FINE, rough=self._district.problem.network.error is None)

    @property
    def positions(self) -> int:
        """How many have been traced."""
        return len({*self.coarse.matrix.all.masts, *self.medium.matrix.all.masts})

    def screen(self, progress: Tell) -> None:
        """Trace a few spots of every roof on the coarse sample."""
        names = self.roofs.names
        each = max(1, round(self._effort * _SPOTS / len(names)))
        spots = [mast for name in names for mast in self.roofs.spots(name, each)]
        self.coarse.matrix.add(spots, progress)

    def best_single(self, progress: Tell) -> Trial:
        """Search the roofs that seem best, for one mast."""
        most = math.ceil(_MOST_ROOFS * max(1, self._effort))
        self._widen(self._leaders(2 * most), lambda share: progress(0.3 * share))
        seen = self._leaders(most)
        near = sum(_behind_db(trial, seen[0]) <= _BEHIND_DB for trial in seen)
        chosen = seen[: max(near, _FEWEST_ROOFS)]
        for done, trial in enumerate(chosen):
            progress(0.3 + 0.7 * done / len(chosen))
            self.search_roof(self._name(trial))
        return min(self._searched.values(), key=lambda one: one.rank)

    def ranking(self, progress: Tell) -> tuple[RoofEstimate, ...]:
        """Every roof, the best first. None that was only screened is among the first few."""
        seen = {self._name(trial): trial for trial in self._leaders(len(self.roofs.names))}
        while True:
            ranked = sorted((seen | self._searched).values(), key=lambda one: one.rank)
            if not (unsure := {*map(self._name, ranked[:_FEWEST_ROOFS])} - self._searched.keys()):
                break
            self.search_roof(min(unsure))
        roofs: list[RoofEstimate] = []
        for trial in ranked:
            progress(len(roofs) / len(ranked))
            searched = self._name(trial) in self._searched
            v_per_m, building = self._district.worst_facade(trial.plan, searched) or (None, None)
            roofs.append(
                RoofEstimate(
                    plan=self.estimate(trial, self.fine if searched else self.coarse),
                    basis="searched" if searched else "screened",
                    worst_facade_v_per_m=v_per_m,
                    worst_facade_building=building,
                )
            )
        return tuple(roofs)

    def search_roof(self, name: str) -> None:
        """From its best spots, by two rings of small moves."""
        coarse, medium = self.coarse, self.medium
        seen = [coarse.confirmed(coarse.tried([mast])) for mast in self.roofs.spots(name)]
        seen.sort(key=lambda one: one.rank)
        best = medium.best_of(medium.tried(trial.masts) for trial in seen[:3])
        for share in _RINGS[:2]:
            moved = self.roofs.around(best.masts[0], share)
            best = medium.best_of(medium.tried([mast]) for mast in (*best.masts, *moved))
        self._searched[name] = self.fine.settled(best.masts, None, ())

    def extend(self, fewer: Trial, progress: Tell) -> Trial:
        """The best plan with one mast more than a good one."""
        coarse, medium, count = self.coarse, self.medium, len(fewer.masts) + 1
        joined = coarse.joined(fewer.masts, fewer.levels_db, count - 1)
        starts = [coarse.best_of(joined)] if joined else []
        for _ in range(math.ceil(_RANDOM_STARTS * self._effort)):
            starts += map(coarse.tried, filter(None, [self._at_random(count)]))
        found: dict[frozenset[Mast], Trial] = {}
        for done, start in enumerate(starts or self.roofs.refuse(count)):
            progress(0.4 * done / len(starts))
            trial = coarse.improved(start.masts, start.levels_db)
            found.setdefault(frozenset(trial.masts), trial)
        promoted = sorted(found.values(), key=lambda one: one.rank)[:_PROMOTED]
        if self._widen(self._rivals(promoted[0]), lambda share: progress(0.4 + share / 10)):
            promoted[0] = coarse.improved(promoted[0].masts, promoted[0].levels_db)
        rivals = [mast for trial in (*promoted, *self._rivals(promoted[0])) for mast in trial.masts]
        medium.matrix.add(rivals, lambda share: progress(0.5 + share / 10))
        # With the first start among them, the plan with fewer masts is not lost sight of.
        trials = [medium.improved(t.masts, t.levels_db) for t in (*promoted, starts[0])]
        best = min(trials, key=lambda one: one.rank)
        for done, share in enumerate(_RINGS):
            progress(0.7 + 0.3 * done / len(_RINGS))
            medium.matrix.add(m for one in best.masts for m in self.roofs.around(one, share))
            best = medium.improved(best.masts, best.levels_db)
        return self.fine.settled(best.masts, best.levels_db, FINE_DB)

    def estimate(self, trial: Trial, chooser: Chooser) -> PlanEstimate:
        """A trial of that chooser, as it is reported."""
        gain = chooser.matrix.of(trial.masts).gain
        serving = (10 ** (trial.levels_db / 10)[:, None] * gain).argmax(axis=0)
        masts = (
            PlannedMast(
                mast=trial.masts[number],
                building=self.roofs.name_of(trial.masts[number]),
                eirp_dbm=round(float(trial.eirp_dbm[number]), 2),
                served_share=float(trial.shares[number]),
                load_scale=float(trial.load_scale[number]),
            )
            for number in np.argsort(-trial.eirp_dbm, kind="stable").tolist()
        )
        return PlanEstimate(
            masts=tuple(masts),
            feasible=not trial.shortfall_db,
            coverage=trial.coverage,
            exposure_v_per_m=trial.exposure_v_per_m,
            phones=self._district.uplink.phone_power(
                gain[serving, np.arange(len(serving))], chooser.matrix.demand.unit_needs.weights
            ),
        )

    def _chooser(self, cells: int, *, rough: bool) -> Chooser:
        district, grid = self._district, self._district.problem.grid
        more = max(1.0, len(grid) * grid.spacing_m**2 / _USUAL_GROUND_M2) ** (1 / 3)
        matrix = GainMatrix(district, self._evaluator, round(cells * more), rough=rough)
        return Chooser(district, matrix, self.ceilings, self.roofs.fits)

    def _name(self, trial: Trial) -> str:
        return self.roofs.name_of(trial.masts[0])

    def _leaders(self, count: int) -> list[Trial]:
        """The best spot of each of so many roofs on the coarse sample, the best roof first."""
        by_roof: dict[str, list[Trial]] = {}
        trials = [self.coarse.tried([mast]) for mast in self.coarse.matrix.all.masts]
        for trial in sorted(map(self.coarse.with_residents, trials), key=lambda one: one.rank):
            by_roof.setdefault(self._name(trial), []).append(trial)
        leaders: list[Trial] = []
        for hoped in by_roof.values():
            # A limit only makes a roof worse.
            if len(leaders) >= count and leaders[count - 1].rank <= hoped[0].rank:
                break
            leaders.append(self.coarse.best_of(hoped))
            leaders.sort(key=lambda one: one.rank)
        return leaders[:count]

    def _widen(self, trials: Iterable[Trial], progress: Tell = silently) -> bool:
        """Give the roofs of these plans all their spots. True if any were missing."""
        names = dict.fromkeys(self.roofs.name_of(mast) for trial in trials for mast in trial.masts)
        spots = [mast for name in names for mast in self.roofs.spots(name)]
        return self.coarse.matrix.add(spots, progress) > 0

    def _at_random(self, count: int) -> Sequence[Mast]:
        """Empty if the first ones leave no room for the last."""
        masts, spots = list[Mast](), self.coarse.matrix.all.masts
        for row in self._rng.permutation(len(spots)).tolist():
            if len(masts) < count and self.roofs.fits(spots[row], masts):
                masts.append(spots[row])
        return masts if len(masts) == count else ()

    def _rivals(self, trial: Trial) -> list[Trial]:
        """The best plans that differ from one in a single mast."""
        slots = range(len(trial.masts))
        return [rival for slot in slots for rival in self.coarse.swapped(trial, slot)[:_RIVALS]]


def _behind_db(trial: Trial, best: Trial) -> float:
    """In exposure, or in the EIRP that it lacks."""
    if best.shortfall_db:
        return 0.0 if math.isinf(best.shortfall_db) else trial.shortfall_db - best.shortfall_db
    return max(change_db(trial.objective_v_per_m, best.objective_v_per_m), trial.shortfall_db)
