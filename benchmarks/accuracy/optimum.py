"""What the product itself reports: the optimum, the baseline and the sensitivity."""

from collections.abc import Callable, Mapping, Sequence
from typing import TypeVar

from benchmarks.accuracy.case import Case, markdown
from quietcell.model.results import dbuv_per_m
from quietcell.present.words import coverage
from quietcell_analytics.baseline import Comparison, Fit, Plan
from quietcell_analytics.montecarlo import Exposure
from quietcell_analytics.outcome import Outcome, Variation, change_db

T = TypeVar("T")
#: By its label, a row's value for one city, and the paper's.
Rows = Mapping[str, tuple[Callable[[T], str], str]]


def _beside_the_paper(cases: Sequence[Case], subjects: Sequence[T], rows: Rows[T]) -> str:
    return markdown(
        ["", *(case.city for case in cases), "Paper"],
        [[label, *map(value, subjects), paper] for label, (value, paper) in rows.items()],
    )


def optimum(cases: Sequence[Case]) -> str:
    def level(value: Callable[[Exposure], float]) -> Callable[[Outcome], str]:
        return lambda best: f"{dbuv_per_m(value(best.exposure)):.2f}"

    rows: Rows[Outcome] = {
        "Cells": (lambda best: f"{len(best.grid):,}", "16,365"),
        "EIRP (dBm)": (lambda best: f"{best.eirp_dbm:.2f}", "75.55"),
        "Coverage": (lambda best: coverage(best.coverage), "99.01%"),
        "EIRP that 99% needs (dBm)": (lambda best: f"{best.needed_eirp_dbm:.2f}", "75.55"),
        "Mean exposure (dBµV/m)": (level(lambda found: found.mean_v_per_m), "140.11"),
        "95th percentile of run means": (
            level(lambda found: found.run_means.quantile_v_per_m(0.95)),
            "141.30",
        ),
        "95th percentile of single walkers": (level(lambda found: found.p95_v_per_m), ""),
        "Monte Carlo runs": (lambda best: f"{best.exposure.runs:,}", "129,308"),
    }
    return _beside_the_paper(cases, [case.outcome for case in cases], rows)


def baseline(cases: Sequence[Case]) -> str:
    def fit(one: Fit) -> str:
        return f"{one.exponent:.2f} / {one.sigma_db:.2f}"

    def against(plan: Plan, found: Comparison) -> str:
        more_db = change_db(plan.mean_exposure_v_per_m, found.optimum.mean_exposure_v_per_m)
        return f"{more_db:+.2f}"

    def mended(found: Comparison) -> str:
        plan = found.corrected
        return (
            f"{plan.eirp_dbm:.2f}" if plan.feasible else f"{coverage(plan.coverage)} at the limit"
        )

    rows: Rows[Comparison] = {
        "LoS exponent / σ (dB)": (lambda c: fit(c.model.line_of_sight), "2.00 / 0.67"),
        "NLoS exponent / σ (dB)": (lambda c: fit(c.model.no_line_of_sight), "2.58 / 7.57"),
        "Distance between the two optima (m)": (lambda c: f"{c.distance_m:.0f}", "11"),
        "EIRP that the formula asks for (dBm)": (lambda c: f"{c.promised.eirp_dbm:.2f}", "68.69"),
        "Exposure that it predicts, against the optimum (dB)": (
            lambda c: against(c.promised, c),
            "-4.05",
        ),
        "Coverage of that plan, traced": (lambda c: coverage(c.delivered.coverage), ""),
        "Its exposure, against the optimum (dB)": (lambda c: against(c.delivered, c), ""),
        "EIRP that its position needs (dBm)": (mended, "98.88% at the limit"),
        "Exposure then, against the optimum (dB)": (lambda c: against(c.corrected, c), ""),
    }
    return _beside_the_paper(cases, [case.comparison for case in cases], rows)


def sensitivity(cases: Sequence[Case]) -> str:
    """Each cell holds the change in EIRP and in exposure, and the coverage at the old EIRP."""
    rows: dict[str, Callable[[Variation], bool]] = {
        "Mast in the middle of the roof": lambda one: one.kind == "middle",
        "Mast 1 m off, worst direction": lambda one: one.kind == "position",
        "Estimated heights 3 m higher": lambda one: one.label.endswith("higher"),
        "Estimated heights 3 m lower": lambda one: one.label.endswith("lower"),
    }

    def worst(case: Case, belongs: Callable[[Variation], bool]) -> str:
        if not (found := list(filter(belongs, case.outcome.variations))):
            return ""
        one = max(found, key=lambda one: one.eirp_change_db)
        changes = f"{one.eirp_change_db:+.1f} / {one.exposure_change_db:+.1f}"
        return f"{changes} / {one.coverage:.1%}{'' if one.feasible else ' (over the limit)'}"

    return markdown(
        ["", *(case.city for case in cases)],
        [
            *(
                [label, *(worst(case, belongs) for case in cases)]
                for label, belongs in rows.items()
            ),
            ["Heights that are estimated", *(f"{c.estimated_height_share:.0%}" for c in cases)],
        ],
    )
