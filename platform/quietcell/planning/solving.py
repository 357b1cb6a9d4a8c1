"""A study's answer: the search or one position, the limits, and the summary."""

import hashlib
import time
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from pathlib import Path

from quietcell.model.findings import Findings, Placement
from quietcell.model.projection import true_azimuth_deg
from quietcell.model.results import Result, dbuv_per_m
from quietcell.planning import placing
from quietcell.planning.limits import limit_figures, street_limit_ratio
from quietcell.planning.study import Study
from quietcell_analytics import study as method
from quietcell_analytics.outcome import Outcome
from quietcell_analytics.problem import Progress
from quietcell_tracer.compute import select_device

#: The share of a run's progress that is left for the facades and for storing.
_LAST_STAGES = 0.12
_DECIDING_PACKAGES = (
    "quietcell_tracer",
    "quietcell_analytics",
    "quietcell.planning",
    "quietcell.model",
)


@dataclass(frozen=True, kw_only=True)
class StudyRequest:
    """A study, and what is asked of it."""

    study: Study
    #: The name of the city.
    city: str
    placement: Placement | None
    #: When work on it began, by ``time.perf_counter``.
    began_s: float

    def check(self) -> None:
        """Refuse a position or a power that cannot be judged."""
        if self.placement:
            x_m, y_m = self._position_m(self.placement)
            method.check_placement(self.study.site, x_m, y_m, self.placement.eirp_dbm)

    def solve(self, progress: Progress) -> Findings:
        study = self.study
        progress("Building the scene", 0.0)
        outcome = self._outcome(lambda stage, share: progress(stage, share * (1 - _LAST_STAGES)))
        progress("Assessing facades and roofs", 1 - _LAST_STAGES)
        rule, mast, eirp_dbm = study.compliance.rule, outcome.mast, outcome.eirp_dbm
        assessment = study.compliance.assess(mast, eirp_dbm=eirp_dbm)
        maps = outcome.grid.points_m, outcome.serving, outcome.neighbours
        return Findings(
            outcome=outcome,
            assessment=assessment,
            network=study.network,
            rule=rule,
            area_m=study.area_m,
            roofs=study.site.roofs,
            neighbourhood_m=study.sources.neighbourhood_m,
            limit_ratio=street_limit_ratio(
                study.scenario, rule, study.network, mast, eirp_dbm, *maps
            ),
            notes=(*study.notes, *assessment.notes),
            code_digest=code_digest(),
        )

    def _outcome(self, progress: Progress) -> Outcome:
        study, placement = self.study, self.placement
        if placement is None:
            varies = study.scenario.search.sensitivity and study.city.estimated_height_share > 0
            return method.optimise(
                study.problem,
                study.sources,
                study.crowd,
                progress=progress,
                reshaped=study.reshaped if varies else None,
                doubts=study.other_worlds.doubts(),
            )
        x_m, y_m = self._position_m(placement)
        return method.evaluate(
            study.problem,
            study.sources,
            study.crowd,
            x_m=x_m,
            y_m=y_m,
            eirp_dbm=placement.eirp_dbm,
            settings=placement.settings,
            doubts=study.other_worlds.doubts() if placement.kind == "evaluate" else None,
            progress=progress,
        )

    def _position_m(self, placement: Placement) -> tuple[float, float]:
        position = placement.lon, placement.lat
        return placing.to_metres(self.study.whole_city, position, "the position")

    def result(self, findings: Findings, run_id: int | None) -> Result:
        study, outcome = self.study, findings.outcome
        mast, exposure, ranges = outcome.mast, outcome.exposure, outcome.uncertainty
        lon, lat = study.projection.to_lonlat(mast.x_m, mast.y_m)
        convergence_deg = study.projection.convergence_deg(*study.centre_m)
        return Result(
            run_id=run_id,
            scenario=study.scenario.name,
            city=self.city,
            kind=self.placement.kind if self.placement else "optimize",
            preset=study.scenario.preset,
            feasible=bool(outcome.feasible),
            building=outcome.building,
            lon=lon,
            lat=lat,
            height_m=mast.height_m,
            azimuth_deg=true_azimuth_deg(mast.antenna.azimuth_deg, convergence_deg),
            tilt_deg=mast.antenna.tilt_deg,
            eirp_dbm=outcome.eirp_dbm,
            needed_eirp_dbm=outcome.needed_eirp_dbm,
            coverage=outcome.coverage,
            expected_coverage=outcome.expected_coverage,
            eirp_range_dbm=ranges.eirp_range_dbm if ranges else None,
            mean_exposure_range_v_per_m=ranges.exposure_range_v_per_m if ranges else None,
            required_coverage=study.network.required_coverage,
            mean_exposure_v_per_m=exposure.mean_v_per_m,
            mean_exposure_dbuv_per_m=dbuv_per_m(exposure.mean_v_per_m),
            p95_exposure_v_per_m=exposure.p95_v_per_m,
            half_width_v_per_m=exposure.half_width_v_per_m,
            **limit_figures(findings),
            allowed_eirp_dbm=outcome.allowed_eirp_dbm,
            gain_over_middle_db=_greatest_change_db(outcome, "middle"),
            position_sensitivity_db=_greatest_change_db(outcome, "position"),
            height_sensitivity_db=_greatest_change_db(outcome, "heights"),
            monte_carlo_runs=exposure.runs,
            iterations=len(outcome.iterations),
            evaluations=len(outcome.candidates),
            cells=len(outcome.grid),
            points_traced=study.cache.points_traced,
            estimated_height_share=study.city.estimated_height_share,
            beyond_map_edge=study.beyond_map_edge,
            seed=study.scenario.seed,
            backend=select_device(study.scenario.backend).name,
            seconds=round(time.perf_counter() - self.began_s, 2),
            store_seconds=round(study.cache.database_s, 2) if run_id else 0.0,
            warnings=(*outcome.warnings, *findings.assessment.warnings, *study.warnings),
        )


@cache
def code_digest() -> str:
    """A hash of all the source that findings depend on. A version number may lag behind it."""
    digest = hashlib.sha256()
    for package in _DECIDING_PACKAGES:
        folder = Path(import_module(package).__file__ or "").parent
        for path in sorted(folder.rglob("*")):
            if path.suffix in (".py", ".h", ".sql", ".toml"):
                digest.update(path.read_bytes())
    return digest.hexdigest()


def _greatest_change_db(outcome: Outcome, kind: str) -> float | None:
    changes_db = [v.exposure_change_db for v in outcome.variations if v.kind == kind]
    return max(changes_db, key=abs, default=None)
