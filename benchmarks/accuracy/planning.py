"""The planning preset: its answers, and what each of its shortcuts costs."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from benchmarks.accuracy.case import Case, markdown
from benchmarks.accuracy.search import SEEDS
from quietcell.model.city import BuildingSolid
from quietcell.planning import heights
from quietcell.planning.study import Study
from quietcell.present.words import share, significant
from quietcell_analytics import study as method
from quietcell_analytics.cases import SampledScene, carried
from quietcell_analytics.fields import Mast
from quietcell_analytics.network import Background, needed_eirp_dbm, watts
from quietcell_analytics.outcome import Outcome, change_db
from quietcell_analytics.search.evaluator import Evaluator, Needs
from quietcell_analytics.search.sampled import CellSampler

Floats = NDArray[np.float64]

#: Pruning this deep leaves out nothing that shows in the figures. It costs a hundred times as much,
#: so it is traced on a sample.
UNPRUNED_DB, _UNPRUNED_CELLS = 50.0, 400
_HEIGHT_CELLS = 300


def _table(cases: Sequence[Case], column: Callable[[Case], Mapping[str, str]]) -> str:
    columns = [column(case) for case in cases]
    return markdown(
        ["", *(case.city for case in cases)],
        [[label, *(one.get(label, "") for one in columns)] for label in columns[0]],
    )


def answers(cases: Sequence[Case]) -> str:
    def column(case: Case) -> dict[str, str]:
        best = case.outcome
        found, worst = (
            best.uncertainty,
            case.study().compliance.assess(best.mast, eirp_dbm=best.eirp_dbm),
        )
        assert found is not None
        assert found.needed_range_dbm is not None
        low_dbm, high_dbm = found.needed_range_dbm
        exposures = (best.exposure.mean_v_per_m, *found.exposure_range_v_per_m)
        return {
            "EIRP (dBm)": f"{best.eirp_dbm:.1f} ({math.floor(low_dbm)} to {math.ceil(high_dbm)})"
            + "†" * (not best.feasible),
            "Mean exposure (V/m)": "{} ({} to {})".format(*(significant(e, 2) for e in exposures)),
            "Heights / constants leave (±dB)": f"{found.heights_db:.1f} / {found.constants_db:.1f}",
            "Worst spot, of the limit's field": share(math.sqrt(worst.max_limit_ratio)),
        }

    return _table(cases, column)


def shortcuts(cases: Sequence[Case]) -> str:
    """The reported figures less those with the neighbours traced everywhere, and nothing pruned."""

    def column(case: Case) -> dict[str, str]:
        best, usual = case.outcome, case.evaluator()
        mast, cells = best.mast, len(best.grid)
        full = case.evaluator(grid={"neighbour_share": 1})
        sample = CellSampler(usual, mast).sample(_UNPRUNED_CELLS)
        pruned, whole = (
            SampledScene(full, sample, sources)
            for sources in (full.sources, case.study(tracer={"prune_db": UNPRUNED_DB}).sources)
        )

        def figures(needs: Needs, gain: Floats, background: Background) -> Floats:
            """The EIRP needed, and at the study's own the two coverages in per cent."""
            median = replace(
                needs, dbm=needed_eirp_dbm(full.network, gain, background.unwanted_w), sigma_db=None
            )
            covered = [100 * each.coverage(best.eirp_dbm, cells) for each in (needs, median)]
            return np.array([full.least_dbm(needs), *covered])

        gain = best.serving.gain
        on_grid = [figures(each.needs(gain), gain, each.background) for each in (usual, full)]
        on_sample = [
            figures(each.case(mast).needs, each.serving(mast).gain, each.background)
            for each in (pruned, whole)
        ]
        v_per_m = [
            full.exposure_v_per_m(each.case(mast).e_squared, eirp_dbm=best.eirp_dbm)
            for each in (pruned, whole)
        ]
        form = "{:+.2f} / {:+.3f} / {:+.2f}"
        return {
            "Interpolated neighbours": form.format(*np.subtract(*on_grid)),
            "Pruning": form.format(*np.subtract(*on_sample)),
            "Pruning: exposure (dB)": f"{change_db(*v_per_m):+.2f}",
        }

    return _table(cases, column)


def seeds(cases: Sequence[Case]) -> str:
    """Each winner against the scan's, on the full grid and on the same walks."""

    def column(case: Case) -> dict[str, str]:
        evaluator = case.evaluator(monte_carlo={"search_runs": 800})
        scan = case.evaluator(search={"method": "scan"}, seed=len(SEEDS))
        best = evaluator.traced(method.search(scan)[0])

        def behind(mast: Mast) -> str:
            found = evaluator.traced(mast)
            if found.feasible and best.feasible:
                return f"{change_db(found.exposure_v_per_m, best.exposure_v_per_m):+.2f}"
            return f"{found.shortfall_db - best.shortfall_db:+.2f}†"

        found = [_optimum(case.study(seed=seed, search={"sensitivity": False})) for seed in SEEDS]
        return {
            "Positions: scan / default": f"{len(scan.candidates)} / {len(found[0].candidates)}",
            "Seeds 0 to 4 (dB)": ", ".join(behind(one.mast) for one in found),
            "Spread of their EIRP (dB)": f"{np.ptp([one.eirp_dbm for one in found]):.2f}",
            "Middle of the roof (dB)": behind(evaluator.problem.site.middle()),
        }

    return _table(cases, column)


def _optimum(study: Study) -> Outcome:
    doubts = study.other_worlds.doubts()
    return method.optimise(study.problem, study.sources, study.crowd, doubts=doubts)


def height_shortcuts(cases: Sequence[Case]) -> str:
    """What a study says of other heights, and after a slash what tracing everything again says."""

    def column(case: Case) -> dict[str, str]:
        best, retraced = case.outcome, _Retraced(case)
        assert best.uncertainty is not None
        rows = {}
        shifted = [one for one in best.variations if one.kind == "heights"]
        for one, change_m in zip(shifted, (3, -3), strict=True):
            eirp_db, exposure_db = retraced.change_db(lambda _, z_m, by=change_m: z_m + by)
            rows[f"{change_m:+} m: EIRP"] = f"{one.eirp_change_db:+.1f} / {eirp_db:+.1f}"
            rows[f"{change_m:+} m: exposure"] = (
                f"{one.exposure_change_db:+.1f} / {exposure_db:+.1f}"
            )
        drawn_db = [
            retraced.change_db(shift)
            for shift in heights.plausible_shifts(best.uncertainty.height_draws)
        ]
        half_db = (
            np.ptp(np.quantile(drawn_db, (0.1, 0.9), axis=0, method="hazen"), axis=0).max() / 2
        )
        rows["Half range of the draws"] = f"{best.uncertainty.heights_db:.1f} / {half_db:.1f}"
        named = best.uncertainty.buildings
        rows["Named buildings"] = ", ".join(
            f"{one.effect_db:.1f} / {retraced.effect_db(one.building):.1f}" for one in named
        )
        return rows

    return _table(cases, column)


class _Retraced:
    """The optimum on a sample of cells, with every mast traced in its whole scene."""

    def __init__(self, case: Case) -> None:
        self._study, self._mast = case.study(), case.outcome.mast
        self._evaluator: Evaluator = case.evaluator()
        self._sample = CellSampler(self._evaluator, self._mast).sample(_HEIGHT_CELLS)
        self._usual_db = self._levels_db(lambda _, z_m: z_m)

    def change_db(self, shift: heights.Shift) -> np.ndarray:
        """Of the EIRP needed, and of the exposure at that."""
        return np.asarray(self._levels_db(shift) - self._usual_db)

    def effect_db(self, building: str) -> float:
        def shift(sign: int) -> heights.Shift:
            def moved(solid: BuildingSolid, z_m: float) -> float:
                error = heights.sigma_m(solid) / solid.height_m
                return z_m * (1 + sign * error * (solid.building_id == building))

            return moved

        return float(np.sqrt(np.mean([self.change_db(shift(sign)) ** 2 for sign in (1, -1)])))

    def _levels_db(self, shift: heights.Shift) -> np.ndarray:
        evaluator = self._evaluator
        sources, solids = self._study.other_worlds.retraced(shift)
        mast = carried(evaluator.problem.site, self._mast, solids)
        found = SampledScene(evaluator, self._sample, sources).case(mast)
        eirp_dbm = evaluator.least_dbm(found.needs)
        v_per_m = evaluator.walkers.mean_exposure(
            watts(eirp_dbm) * found.e_squared, found.other_e_squared
        )
        return np.array([eirp_dbm, 20 * np.log10(v_per_m)])
