"""Several masts on the full grid, which every reported figure comes from."""

import math
from collections.abc import Sequence
from dataclasses import fields, replace

import numpy as np

from quietcell_analytics.compliance import LEAST_CEILING_DBM
from quietcell_analytics.districts.balancing import FINE_DB, Balancer, Ceilings
from quietcell_analytics.districts.demand import Demand, Gains
from quietcell_analytics.districts.findings import District, PlannedMast
from quietcell_analytics.districts.problem import DistrictProblem, Tell
from quietcell_analytics.districts.serving import Floats, Service, levels_at, share_out
from quietcell_analytics.fields import Mast
from quietcell_analytics.network import EIRP_STEP_DB, step_up_dbm
from quietcell_analytics.outcome import Candidate, CoverageCost, Outcome
from quietcell_analytics.refinement import Samples, refine
from quietcell_analytics.search.evaluator import Evaluator
from quietcell_analytics.study import COVERAGES, warnings_of
from quietcell_tracer import Field

#: Up to so many cells times masts, every mast is traced in every cell.
_ALL_TRACED = 200_000
#: Beyond that, a mast is traced where its refined map comes this near to serving, in dB.
_MAY_SERVE_DB = 3.0
#: A mast with less of the ground is hardly of use.
_IDLE_SHARE = 0.01


class MappedPlan:
    """The maps of some masts. Each cell is traced for the mast that serves it."""

    def __init__(
        self, district: DistrictProblem, evaluator: Evaluator, masts: Sequence[Mast], progress: Tell
    ) -> None:
        self._district, self._evaluator, self._progress = district, evaluator, progress
        problem, self.masts = district.problem, tuple(masts)
        network, cells = problem.network, len(problem.grid)
        needs, others = evaluator.needs(np.ones(cells)), evaluator.background.mean_e_squared
        self.demand = Demand(network, needs, others, district.crowd, samples=100_000)
        self._levels = np.zeros((len(masts), cells), np.int8)
        #: Whether a mast is interpolated in cells that it does not serve.
        self.is_refined = (
            network.error is not None
            and problem.refinement.neighbour_share < 1
            and cells * len(masts) > _ALL_TRACED
        )
        self._traced = np.zeros((len(masts), cells), bool)
        requests = [(mast, problem.grid.points_m) for mast in masts if not self.is_refined]
        whole = district.trace(requests, rough=False, progress=progress)
        refined = [self._refined(number) for number in range(len(masts))]
        self.units = whole or refined
        self._traced |= not self.is_refined

    @property
    def gains(self) -> Gains:
        return Gains.of(self.masts, self.units)

    def least_eirps_dbm(self, ceilings: Ceilings, levels_db: Floats) -> Floats:
        """Just enough for the coverage, whatever the limits, with the powers balanced under them.

        The levels that a sample has given are kept, unless they fall short on the full grid.
        """
        district, network = self._district, self.demand.network
        balancer = Balancer(district, self.demand, lambda _: self.gains, ceilings)
        self._trace_serving(levels_db)
        trial = balancer.tried(self.masts, levels_db)
        if trial.shortfall_db or self._room_db(trial.eirp_dbm, 0.0) < 0:
            trial = balancer.settled(self.masts, levels_db, FINE_DB)
        eirps_dbm = trial.eirp_dbm.round(2)
        levels_dbm = self._levels_dbm(eirps_dbm)
        rise_db = step_up_dbm(self.demand.rise_db(self.demand.needs(self.gains, levels_dbm)))
        most_db = network.max_eirp_dbm - eirps_dbm.max()
        return np.asarray(eirps_dbm + (rise_db if math.isfinite(rise_db) else most_db)).round(2)

    def conclude(
        self, eirps_dbm: Floats, progress: Tell, *, capped: bool
    ) -> tuple[Outcome, District, list[Field]]:
        """At these EIRPs or, if ``capped``, at what is allowed; and a limit map's fields."""
        network, evaluator, demand = self.demand.network, self._evaluator, self.demand
        room_db = self._room_db(eirps_dbm, network.max_eirp_dbm - eirps_dbm.max())
        room_db = math.floor(room_db / EIRP_STEP_DB + 1e-6) * EIRP_STEP_DB
        allowed_dbm = round(float(eirps_dbm.max() + room_db), 2)
        if capped and room_db < 0:
            eirps_dbm = (eirps_dbm + room_db).round(2)
        levels_dbm, eirp_dbm = self._levels_dbm(eirps_dbm), float(eirps_dbm.max())
        gains, order = self.gains, np.argsort(-eirps_dbm, kind="stable").tolist()
        shares = share_out(10 ** (levels_dbm / 10), gains.gain)
        masts = tuple(
            PlannedMast(
                mast=self.masts[n],
                building=self._district.problem.site.roof_at(*self.masts[n].position_m[:2]).name,
                eirp_dbm=float(eirps_dbm[n]),
                served_share=float(shares[n]),
                load_scale=float(10 ** ((levels_dbm[n] - eirps_dbm[n]) / 10)),
            )
            for n in order
        )
        units = [self.units[n] for n in order]
        service = Service.of(network, masts, units, evaluator.background)
        needs, coverage = demand.needs(gains, levels_dbm), float(service.reception.covered.mean())
        counted = needs.coverage(0.0, len(needs.dbm)) if network.error else coverage
        needed_dbm = round(eirp_dbm + step_up_dbm(demand.rise_db(needs)), 2)
        exposure = self._district.crowd.estimate(
            service.serving_e_squared, service.other_e_squared, progress
        )
        rises_db = {
            share: step_up_dbm(demand.rise_db(needs, share))
            for share in sorted({*COVERAGES, network.required_coverage})
        }
        outcome = Outcome(
            mast=masts[0].mast,
            building=masts[0].building,
            eirp_dbm=eirp_dbm,
            needed_eirp_dbm=needed_dbm,
            allowed_eirp_dbm=allowed_dbm,
            coverage=coverage,
            feasible=counted >= network.required_coverage and eirp_dbm <= allowed_dbm,
            exposure=exposure,
            grid=evaluator.problem.grid,
            reception=service.reception,
            serving=service.field,
            neighbours=evaluator.neighbours,
            refinement_level=self._levels[order][service.mast, np.arange(len(service.mast))],
            expected_coverage=counted if network.error else None,
            coverage_costs=tuple(
                CoverageCost(
                    coverage=share,
                    eirp_dbm=round(eirp_dbm + rise_db, 2),
                    exposure_v_per_m=demand.exposure_v_per_m(gains, levels_dbm + rise_db),
                    feasible=round(eirp_dbm + rise_db, 2) <= allowed_dbm,
                )
                for share, rise_db in rises_db.items()
                if math.isfinite(rise_db)
            ),
            candidates=tuple(
                Candidate(
                    mast=one.mast,
                    needed_eirp_dbm=one.eirp_dbm + needed_dbm - eirp_dbm,
                    shortfall_db=max(0.0, needed_dbm - allowed_dbm),
                    exposure_v_per_m=exposure.mean_v_per_m,
                    coverage=counted,
                    basis="traced",
                )
                for one in masts
            ),
        )
        warnings = (*warnings_of(outcome, network), *_idle(masts), *exposure.notes)
        found = District(masts=masts, serving=service.mast, is_refined=self.is_refined)
        return replace(outcome, warnings=warnings), found, [self._unlowered(n) for n in order]

    def _unlowered(self, number: int) -> Field:
        """A cell that was not traced is raised by as much as the nearest that was."""
        district, unit = self._district, self.units[number]
        if district.map_limit_sources is None:
            return unit
        cells, source = np.flatnonzero(self._traced[number]), district.map_limit_sources
        points_m = district.problem.grid.points_m[cells]
        traced = source(self.demand.network.band).field(self.masts[number], points_m).e_squared
        owners = self._evaluator.mesh.owners(cells)
        e_squared = unit.e_squared * (traced / np.maximum(unit.e_squared[cells], 1e-300))[owners]
        e_squared[cells] = traced
        return replace(unit, e_squared=e_squared)

    def _levels_dbm(self, eirps_dbm: Floats) -> Floats:
        """Tracing may hand a cell to another mast, which moves the loads."""
        while True:
            levels_dbm = levels_at(self.demand.network.load, eirps_dbm, self.gains.gain)
            if not self._trace_serving(levels_dbm, 0.0):
                return levels_dbm

    def _room_db(self, eirps_dbm: Floats, enough_db: float) -> float:
        """How far all masts may rise together, up to what is enough."""
        if (headroom_db := self._district.headroom_db) is None:
            return enough_db
        plan = dict(zip(self.masts, eirps_dbm.tolist(), strict=True))
        least_db = min(LEAST_CEILING_DBM - eirps_dbm.max(), enough_db)
        return float(max(headroom_db(plan, True, enough_db), least_db))

    def _refined(self, number: int) -> Field:
        self._progress(0.2 * number / len(self.masts))
        evaluator, problem = self._evaluator, self._district.problem
        source = self._district.sources(problem.network.band)
        samples = Samples(source, problem.grid, self.masts[number])
        share = problem.refinement.neighbour_share
        refined = refine(samples, evaluator.mesh, replace(problem.refinement, share=share))
        self._levels[number], self._traced[number] = refined.level, refined.level >= 0
        return refined.as_field(samples, evaluator.mesh)

    def _trace_serving(self, levels_db: Floats, within_db: float = _MAY_SERVE_DB) -> bool:
        """Trace each mast where it comes near to serving. False if all that was known."""
        received = 10 ** (levels_db / 10)[:, None] * self.gains.gain
        wanted = (received >= received.max(axis=0) * 10 ** (-within_db / 10)) & ~self._traced
        if not wanted.any():
            return False
        points_m = self._district.problem.grid.points_m
        requests = [(mast, points_m[cells]) for mast, cells in zip(self.masts, wanted, strict=True)]
        found = self._district.trace(
            requests, rough=False, progress=lambda share: self._progress(0.2 + 0.8 * share)
        )
        for unit, new, cells in zip(self.units, found, wanted, strict=True):
            for column in fields(Field):
                getattr(unit, column.name)[cells] = getattr(new, column.name)
        self._traced |= wanted
        return True


def _idle(masts: Sequence[PlannedMast]) -> list[str]:
    return [
        f"Mast {number} serves under {_IDLE_SHARE:.0%} of the ground: fewer"
        " masts would do about as well."
        for number, one in enumerate(masts, 1)
        if one.served_share < _IDLE_SHARE
    ]
