"""``compare``."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import typer

import quietcell
from quietcell.cli.common import EXIT_INFEASIBLE, JsonFlag, print_json, progress_bars, say, warn
from quietcell.cli.studies import NoStoreFlag, ScenarioArgument, SeedOption

if TYPE_CHECKING:
    from quietcell.model.results import Run
    from quietcell_analytics.baseline import Comparison, Plan

app = typer.Typer()


@app.command()
def compare(
    scenario: ScenarioArgument,
    seed: SeedOption = None,
    no_store: NoStoreFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Plan on a fitted path-loss formula, and trace what that plan really gives."""
    with progress_bars() as progress:
        run, comparison = quietcell.compare(
            scenario, seed=seed, store=not no_store, progress=progress
        )
    if as_json:
        print_json(_as_json(run, comparison))
    else:
        say(_as_text(run, comparison))
    for warning in run.result.warnings:
        warn(warning)
    if not run.result.feasible:
        raise typer.Exit(EXIT_INFEASIBLE)


def _as_json(run: "Run", comparison: "Comparison") -> dict[str, Any]:
    def located(plan: "Plan") -> dict[str, Any]:
        values = asdict(plan)
        lon, lat = run.projection.to_lonlat(values.pop("x_m"), values.pop("y_m"))
        return {"lon": lon, "lat": lat} | values

    return {
        "run_id": run.run_id,
        "scenario": run.scenario.name,
        "required_coverage": comparison.required_coverage,
        "model": asdict(comparison.model),
        "distance_m": comparison.distance_m,
        "optimum": located(comparison.optimum),
        "promised": located(comparison.promised),
        "delivered": located(comparison.delivered),
        "corrected": located(comparison.corrected),
    }


def _as_text(run: "Run", comparison: "Comparison") -> str:
    from textwrap import fill

    from quietcell.present import comparison as presenting

    stored = f"run {run.run_id}" if run.run_id else "not stored"
    return "\n\n".join(
        [
            f"Tracing against the close-in path-loss formula ({run.scenario.name}, {stored}).",
            _aligned([presenting.PLAN_HEADER, *presenting.plan_rows(comparison)]),
            _aligned([presenting.FIT_HEADER, *presenting.fit_rows(comparison)]),
            fill(presenting.verdict(comparison), 80),
        ]
    )


def _aligned(rows: Sequence[Sequence[str]]) -> str:
    """Labels to the left, and figures to the right."""
    first, *rest = (max(map(len, column)) for column in zip(*rows, strict=True))
    return "\n".join(
        "  ".join(["", label.ljust(first), *map(str.rjust, figures, rest)])
        for label, *figures in rows
    )
