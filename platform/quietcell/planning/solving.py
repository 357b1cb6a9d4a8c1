"""A study's answer: the search or one position, the limits, and the summary."""

import hashlib
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from importlib import import_module
from pathlib import Path

import shapely

from quietcell.model.districts import RankedRoof
from quietcell.model.findings import Findings, Placement, planned_masts
from quietcell.model.results import Result, dbuv_per_m
from quietcell.planning import placing
from quietcell.planning.cell_maps import CellMaps
from quietcell.planning.districts import district_figures, district_of, ranked_roofs, uplink_of
from quietcell.planning.limits import FACADE_MARGIN_M, limit_figures, street_limit_ratio
from quietcell.planning.placing import label_of
from quietcell.planning.study import Study
from quietcell_analytics import study as method
from quietcell_analytics.districts import study as districts
from quietcell_analytics.districts.findings import District
from quietcell_analytics.districts.problem import Ahead, alone
from quietcell_analytics.fields import Mast
from quietcell_analytics.outcome import Outcome
from quietcell_analytics.problem import Progress, stage
from quietcell_analytics.uncertainty import Doubts
from quietcell_tracer import InputError
from quietcell_tracer.compute import select_device

#: The share of a run's progress that is left for the facades and for storing.
_LAST_STAGES = 0.12
#: Of a search among all roofs, the share that ranks them.
_RANKING = 0.6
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
    #: Lets other workers trace a part of a district.
    ahead: Ahead = alone

    def check(self) -> None:
        """Refuse a position or a power that cannot be judged."""
        for one in self._placements:
            method.check_placement(self.study.site, *self._position_m(one), one.eirp_dbm)
        if len(set(self._given_masts())) < len(self._placements):
            raise InputError("two masts are given the same position")

    def solve(self, progress: Progress) -> Findings:
        study = self.study
        progress("Building the scene", 0.0)
        searching, ranking = part_of(progress, 0, 1 - _LAST_STAGES), tuple[RankedRoof, ...]()
        district: District | None = None
        if (len(self._placements) or study.scenario.site.masts) > 1:
            outcome, district, units = self._several(searching)
        else:
            if study.scenario.site.any_roof and not self.placement:
                ranking = self.rank(part_of(searching, 0, _RANKING))
                searching = part_of(searching, _RANKING, 1)
            outcome = self._single(searching, ranking[0].building if ranking else None)
            units = []
        tell = stage(progress, "Assessing facades and roofs", 1 - _LAST_STAGES, 0.99)
        tell(0.0)
        plan = {one.mast: one.eirp_dbm for one in planned_masts(outcome, district)}
        if district:
            self.ahead("limits", study.compliance.requests(plan), tell)
        rule, assessment = study.compliance.rule, study.compliance.assess_together(plan)
        cells = CellMaps(study.scenario, study.network, study.sources, outcome.grid)
        maps = outcome.grid.points_m, [*units, *cells.for_limits(() if units else plan)]
        return Findings(
            outcome=outcome,
            assessment=assessment,
            network=study.network,
            rule=rule,
            area_m=study.area_m,
            roofs=study.site.roofs,
            neighbourhood_m=study.sources.neighbourhood_m,
            limit_ratio=street_limit_ratio(study.scenario, rule, study.network, plan, *maps),
            notes=(*study.notes, *assessment.notes),
            code_digest=code_digest(),
            district=district,
            ranking=ranking,
            left_out=study.left_out,
            phones=uplink_of(study).phone_power(outcome.serving.gain),
            far_labels=self._far_labels(outcome),
        )

    def _far_labels(self, outcome: Outcome) -> tuple[tuple[str, str], ...]:
        """A height that matters may be that of a building on an interferer's way."""
        study, named = self.study, outcome.uncertainty.buildings if outcome.uncertainty else ()
        far = [one.building for one in named if not study.city.solids_of(one.building)]
        return tuple((osm_id, label_of(study.whole_city, osm_id)) for osm_id in far)

    def rank(self, progress: Progress) -> tuple[RankedRoof, ...]:
        """The study's roofs, each with its best single mast."""
        district = replace(district_of(self.study, self.ahead), masts=1)
        return ranked_roofs(self.study, districts.rank_roofs(district, progress))

    def _single(self, progress: Progress, building: str | None) -> Outcome:
        study, placement = self.study, self.placement
        if placement is None:
            varies = study.scenario.search.sensitivity and study.city.estimated_height_share > 0
            return method.optimise(
                replace(study.problem, site=study.site.only(building) if building else study.site),
                study.sources,
                study.crowd,
                progress=progress,
                reshaped=study.reshaped if varies else None,
                doubts=self._doubts(),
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
            doubts=self._doubts(),
            progress=progress,
        )

    def _several(self, progress: Progress) -> districts.Judged:
        district, doubts = district_of(self.study, self.ahead), self._doubts()
        if not self.placement:
            return districts.place_masts(district, progress=progress, doubts=doubts)
        eirps_dbm = [one.eirp_dbm for one in self._placements if one.eirp_dbm is not None]
        return districts.judge_masts(
            district, self._given_masts(), eirps_dbm or None, progress=progress, doubts=doubts
        )

    def _doubts(self) -> Doubts | None:
        """A what-if has to be quick."""
        is_what_if = self.placement and self.placement.kind == "what-if"
        return None if is_what_if else self.study.other_worlds.doubts()

    @property
    def _placements(self) -> tuple[Placement, ...]:
        return (self.placement, *self.placement.others) if self.placement else ()

    def _given_masts(self) -> list[Mast]:
        site = self.study.site
        return [site.mast(*self._position_m(one), one.settings) for one in self._placements]

    def _position_m(self, placement: Placement) -> tuple[float, float]:
        position = placement.lon, placement.lat
        return placing.to_metres(self.study.whole_city, position, "the position")

    def _warnings(self, findings: Findings) -> Iterator[str]:
        study, given = self.study, len(self._placements)
        if 0 < given < (wanted := study.scenario.site.masts):
            yield f"The scenario has {wanted} masts, but this run has only the {given} given."
        for one in findings.masts if study.scenario.area.is_fixed else ():
            away_m = study.area_m.distance(shapely.Point(one.mast.x_m, one.mast.y_m))
            if away_m > FACADE_MARGIN_M:
                yield (
                    f"The mast on {label_of(study.whole_city, one.building)} stands"
                    f" {away_m:,.0f} m outside the area. The pedestrians and residents"
                    " around it are in no mean."
                )

    def result(self, findings: Findings, run_id: int | None) -> Result:
        study, outcome = self.study, findings.outcome
        exposure, ranges, district = outcome.exposure, outcome.uncertainty, findings.district
        return Result(
            run_id=run_id,
            scenario=study.scenario.name,
            city=self.city,
            kind=self.placement.kind if self.placement else "optimize",
            preset=study.scenario.preset,
            feasible=bool(outcome.feasible),
            **district_figures(study, findings),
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
            evaluations=max(len(outcome.candidates), district.positions if district else 0),
            cells=len(outcome.grid),
            points_traced=study.cache.points_traced,
            estimated_height_share=study.city.estimated_height_share,
            beyond_map_edge=study.beyond_map_edge,
            seed=study.scenario.seed,
            backend=select_device(study.scenario.backend).name,
            seconds=round(time.perf_counter() - self.began_s, 2),
            store_seconds=round(study.cache.database_s, 2) if run_id else 0.0,
            warnings=(
                *outcome.warnings,
                *findings.assessment.warnings,
                *study.warnings,
                *self._warnings(findings),
            ),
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


def part_of(progress: Progress, start: float, end: float) -> Progress:
    """For work that makes up this stretch of a whole."""
    return lambda name, share: progress(name, start + share * (end - start))


def _greatest_change_db(outcome: Outcome, kind: str) -> float | None:
    changes_db = [v.exposure_change_db for v in outcome.variations if v.kind == kind]
    return max(changes_db, key=abs, default=None)
