"""What some cells ask of a set of masts: the least powers, and the exposure that they cause.

A mast's *level* is its EIRP times its load's scale. Levels alone decide who serves, the SINR and
the exposure, so the search sets levels, and the loads and the EIRPs follow from them.

A phone takes the mast that is truly best, which need not be the model's best. So the expected
coverage is averaged over draws of how the masts' errors differ. What they share stays normal, and
one mast is counted exactly as in ``location_probability``.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np
from scipy.special import ndtri

from quietcell_analytics.districts.serving import Floats, exposing, load_scale, share_out
from quietcell_analytics.fields import Mast
from quietcell_analytics.location_probability import least_rise_db
from quietcell_analytics.network import Network, decibels, spare_cells
from quietcell_analytics.search.evaluator import Needs, Walkers
from quietcell_tracer import Field

#: Masts this far apart share 1/e of their own errors. Without it, two masts side by side would
#: seem to fill each other's shadows. An assumption: 3GPP TR 38.901's distance for a moving phone.
DECORRELATION_M = 50.0
#: No mast's level is set further below the strongest.
LOWEST_LEVEL_DB = -30.0
_MOST_DRAWS, _LEAST_SIGMA_DB = 64, 1e-3


@dataclass(frozen=True, eq=False)
class Gains:
    """The unit fields of some masts in some cells, each of shape (masts, cells)."""

    masts: tuple[Mast, ...]
    gain: Floats
    e_squared: Floats

    @classmethod
    def of(cls, masts: Sequence[Mast], units: Sequence[Field]) -> "Gains":
        gain, e_squared = [unit.gain for unit in units], [unit.e_squared for unit in units]
        return cls(tuple(masts), np.array(gain), np.array(e_squared))


@dataclass(frozen=True, kw_only=True, eq=False)
class Trial:
    """Masts at levels that differ as given, and that together just give the coverage."""

    masts: tuple[Mast, ...]
    #: Below the strongest.
    levels_db: Floats
    shares: Floats
    load_scale: Floats
    #: What the coverage takes, and that less the shortfall.
    needed_dbm: Floats
    eirp_dbm: Floats
    #: How far all masts have to fall to keep their ceilings.
    shortfall_db: float
    coverage: float
    exposure_v_per_m: float
    #: What is minimised: the same, unless residents count too.
    objective_v_per_m: float

    @property
    def plan(self) -> dict[Mast, float]:
        return dict(zip(self.masts, self.eirp_dbm.tolist(), strict=True))

    @property
    def rank(self) -> tuple[float, float, float]:
        """Lower is better, as for a ``Candidate``."""
        missed = -self.coverage if self.shortfall_db else 0.0
        return self.shortfall_db, missed, self.objective_v_per_m

    def descended(
        self,
        trial_at: Callable[[Floats], "Trial"],
        steps_db: Sequence[float],
        free: Sequence[int] | None = None,
    ) -> "Trial":
        """Move each level, or those that are ``free``, by ever smaller steps while that helps."""
        best, count = self, len(self.masts)
        # Of two levels only the difference counts.
        free = range(count < 3, count) if free is None else free
        for step_db in steps_db:
            for change_db in step_db * np.eye(count)[list(free)]:
                for sign in (1, -1):
                    start = best
                    while (tried := trial_at(best.levels_db + sign * change_db)).rank < best.rank:
                        best = tried
                    if best is not start:
                        break
        return best


class Demand:
    """Cells with their background, and the walkers among them."""

    def __init__(
        self,
        network: Network,
        needs: Needs,
        other_e_squared: Floats,
        walkers: Walkers,
        *,
        samples: int = 4000,
    ) -> None:
        """``needs`` are for a gain of 1. ``samples`` is about the cells times the draws in each."""
        self.network, self.unit_needs = network, needs
        self.other_e_squared, self.walkers = other_e_squared, walkers
        self._draws = min(math.ceil(samples / len(needs.dbm)), _MOST_DRAWS)
        error = network.error
        self._own_db = error.sigma_db * math.sqrt(1 - error.correlation) if error else 0.0
        stray = network.side_lobe_ratio * network.serving_w(0.0) / network.signal_w(0.0)
        #: The share of another mast's power that a signal has to make up for.
        self._harm = stray * 10 ** (network.threshold_db / 10)
        self._errors = lru_cache(maxsize=2)(self._draw_errors)

    def needs(self, gains: Gains, levels_db: Floats) -> Needs:
        """How far all these levels have to rise, for each cell in each draw."""
        factors, sigma_db, weights = self._errors(gains.masts)
        received = (10 ** (levels_db / 10)[:, None] * gains.gain)[:, :, None] * factors
        useful = (1 + self._harm) * received.max(axis=0) - self._harm * received.sum(axis=0)
        dbm = self.unit_needs.dbm[:, None] - decibels(np.maximum(useful, 0))
        return Needs(dbm.ravel(), weights, sigma_db)

    def rise_db(self, needs: Needs, coverage: float | None = None) -> float:
        """The least that gives a coverage, by default the required one; inf if none does."""
        coverage = coverage or self.network.required_coverage
        if needs.sigma_db is None:
            return needs.least_dbm(spare_cells(len(needs.dbm), coverage))
        return least_rise_db(-needs.dbm, needs.sigma_db, coverage, needs.weights)

    def fields(self, gains: Gains, levels_dbm: Floats) -> tuple[Floats, Floats]:
        """The E² that walkers meet: of the serving beam, and of the other masts."""
        levels_w = 10 ** (levels_dbm / 10 - 3)
        serving = (levels_w[:, None] * gains.gain).argmax(axis=0)
        own, stray = exposing(self.network, levels_w, serving, gains.e_squared)
        return own, self.network.load.mean_power_factor * stray

    def exposure_v_per_m(self, gains: Gains, levels_dbm: Floats) -> float:
        own, stray = self.fields(gains, levels_dbm)
        return self.walkers.mean_exposure(own, self.other_e_squared + stray)

    def trial(self, gains: Gains, levels_db: Floats, ceilings_dbm: Floats) -> Trial:
        levels_db = np.maximum(levels_db - levels_db.max(), LOWEST_LEVEL_DB)
        shares = share_out(10 ** (levels_db / 10), gains.gain, self.unit_needs.weights)
        scale = load_scale(self.network.load, shares)
        needs, eirps_db = self.needs(gains, levels_db), levels_db - decibels(scale)
        wanted_db = self.rise_db(needs)
        rise_db = min(wanted_db, float((ceilings_dbm - eirps_db).min()))
        coverage = self.network.required_coverage
        if rise_db < wanted_db:
            coverage = needs.coverage(rise_db, len(needs.dbm))
        v_per_m = self.exposure_v_per_m(gains, levels_db + rise_db)
        return Trial(
            masts=gains.masts,
            levels_db=levels_db,
            shares=shares,
            load_scale=scale,
            needed_dbm=eirps_db + wanted_db,
            eirp_dbm=eirps_db + rise_db,
            shortfall_db=wanted_db - rise_db,
            coverage=coverage,
            exposure_v_per_m=v_per_m,
            objective_v_per_m=v_per_m,
        )

    def balanced(
        self,
        gains: Gains,
        levels_db: Floats,
        ceilings_dbm: Floats,
        steps_db: Sequence[float],
        free: Sequence[int] | None = None,
    ) -> Trial:
        """The best trial that ``Trial.descended`` finds from these levels."""
        trial_at = partial(self.trial, gains, ceilings_dbm=ceilings_dbm)
        return trial_at(levels_db).descended(trial_at, steps_db, free)

    def _draw_errors(self, masts: tuple[Mast, ...]) -> tuple[Floats, Floats | None, Floats | None]:
        """Factors of shape (masts, cells, draws), and each draw's remaining sigma and weight."""
        needs = self.unit_needs
        if len(masts) == 1 or not self._own_db or needs.sigma_db is None:
            return np.ones((1, 1, 1)), needs.sigma_db, needs.weights
        alike = likeness(masts, masts) + 1e-9 * np.eye(len(masts))
        # The part of their own errors that lifts all masts alike is independent of the rest.
        common = 1 / np.linalg.solve(alike, np.ones(len(masts))).sum()
        variances, axes = np.linalg.eigh(alike - common)
        root = axes * np.sqrt(np.maximum(variances, 0)) @ axes.T
        errors_db = self._own_db * root @ _normals(len(masts), len(needs.dbm) * self._draws)
        variance = needs.sigma_db**2 - self._own_db**2 * (1 - common)
        return (
            np.exp(errors_db * (math.log(10) / 10)).reshape(len(masts), -1, self._draws),
            np.sqrt(np.maximum(variance, _LEAST_SIGMA_DB**2)).repeat(self._draws),
            None if needs.weights is None else needs.weights.repeat(self._draws),
        )


def likeness(some: Sequence[Mast], others: Sequence[Mast]) -> Floats:
    """The correlation of the errors that masts do not share with every other."""
    one, other = (np.array([mast.position_m for mast in masts]) for masts in (some, others))
    return np.asarray(np.exp(-np.linalg.norm(one[:, None] - other, axis=2) / DECORRELATION_M))


@lru_cache(maxsize=16)
def _normals(dimensions: int, count: int) -> Floats:
    """Normal values of which every stretch is evenly spread: Roberts' additive sequence."""
    base = 2.0
    for _ in range(40):
        base = (1 + base) ** (1 / (dimensions + 1))
    steps = base ** -np.arange(1.0, dimensions + 1)
    return np.asarray(ndtri(np.clip((0.5 + np.outer(steps, np.arange(count))) % 1, 1e-6, 1 - 1e-6)))
