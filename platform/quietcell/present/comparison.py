"""A comparison in words, tables and a chart, for the command and the dashboard."""

import numpy as np
import plotly.graph_objects as go

from quietcell.present import words
from quietcell.present.figures import log_axis, theme
from quietcell_analytics.baseline import Comparison, Fit, Plan
from quietcell_analytics.outcome import change_db

PLAN_HEADER = ("Plan", "EIRP", "Coverage", "Mean exposure")
FIT_HEADER = ("Close-in fit", "Exponent", "Shadowing σ", "Samples")

#: Smaller differences in exposure are called none.
_SAME_DB = 0.05


def verdict(comparison: Comparison) -> str:
    """What the formula promises, what its plan gives, and what the mistake costs."""
    promised, delivered = comparison.promised, comparison.delivered
    corrected, optimum = comparison.corrected, comparison.optimum
    required = f"{100 * comparison.required_coverage:g}%"
    mending = (
        f"From there, {required} takes {corrected.eirp_dbm:.2f} dBm, and exposes pedestrians"
        f" {_against(corrected, optimum)}"
        if corrected.feasible
        else f"From there, even the {corrected.eirp_dbm:.2f} dBm allowed cover only"
        f" {words.coverage(corrected.coverage)}"
    )
    sentences = [
        f"Planned on the formula, the mast stands {comparison.distance_m:.0f} m from the traced"
        f" optimum, and {promised.eirp_dbm:.2f} dBm seem to cover"
        f" {words.coverage(promised.coverage)}.",
        f"Traced, that plan covers {words.coverage(delivered.coverage)}.",
        f"{mending}.",
    ]
    if not optimum.feasible:
        sentences.append(f"The traced search does not reach {required} within the limits.")
    return " ".join(sentences)


def _against(plan: Plan, optimum: Plan) -> str:
    more_db = change_db(plan.mean_exposure_v_per_m, optimum.mean_exposure_v_per_m)
    if abs(more_db) < _SAME_DB:
        return "as much as the traced optimum"
    return f"{abs(more_db):.1f} dB {'more' if more_db > 0 else 'less'} than the traced optimum"


def plan_rows(comparison: Comparison) -> list[tuple[str, ...]]:
    """The rows under ``PLAN_HEADER``."""
    power = "the EIRP it needs" if comparison.corrected.feasible else "the most allowed"
    plans = {
        "Traced optimum": comparison.optimum,
        "Formula's optimum, as promised": comparison.promised,
        "Formula's optimum, traced": comparison.delivered,
        f"Formula's position at {power}": comparison.corrected,
    }
    return [
        (
            label,
            f"{plan.eirp_dbm:.2f} dBm",
            words.coverage(plan.coverage),
            words.field(plan.mean_exposure_v_per_m),
        )
        for label, plan in plans.items()
    ]


def fit_rows(comparison: Comparison) -> list[tuple[str, ...]]:
    """The rows under ``FIT_HEADER``."""
    return [
        (
            label,
            f"{fit.exponent:.2f}",
            f"{fit.sigma_db:.2f} dB",
            f"{fit.samples:,}" if fit.samples else "none, so the other's fit",
        )
        for label, fit in _fits(comparison).items()
    ]


def _fits(comparison: Comparison) -> dict[str, Fit]:
    model = comparison.model
    return {"Line of sight": model.line_of_sight, "No line of sight": model.no_line_of_sight}


def path_loss_chart(comparison: Comparison) -> go.Figure:
    """The traced samples' loss against their distance, and the two lines fitted to them."""
    samples = comparison.samples
    distance_m, loss_db = np.array(samples.distance_m), np.array(samples.loss_db)
    in_sight = np.array(samples.line_of_sight)
    ends_m = np.array([distance_m.min(), distance_m.max()])
    figure = theme.new_figure(
        xaxis=log_axis("Distance from the mast (m)", *ends_m), yaxis={"title": "Path loss (dB)"}
    )
    classes = zip(_fits(comparison).items(), (in_sight, ~in_sight), theme.SERIES, strict=False)
    for (label, fit), members, colour in classes:
        if not fit.samples:
            continue
        figure.add_scatter(
            x=distance_m[members],
            y=loss_db[members],
            name=label,
            mode="markers",
            marker={"color": colour, "size": 5, "opacity": 0.55},
            hovertemplate="%{y:.1f} dB at %{x:.0f} m",
        )
        figure.add_scatter(
            x=ends_m,
            y=comparison.model.reference_loss_db + 10 * fit.exponent * np.log10(ends_m),
            name=f"Exponent {fit.exponent:.2f}, σ {fit.sigma_db:.1f} dB",
            mode="lines",
            line={"color": colour, "width": 2},
            hoverinfo="skip",
        )
    return figure
