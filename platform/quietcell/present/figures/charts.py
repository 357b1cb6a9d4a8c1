"""Charts of a run."""

import math
from typing import Any

import numpy as np
import plotly.graph_objects as go

from quietcell.model.results import Run
from quietcell.present import words
from quietcell.present.buildings import exposed_buildings
from quietcell.present.figures import theme
from quietcell.present.figures.scales import WEAKEST_V_PER_M, log_axis
from quietcell_analytics.facades import FACADE
from quietcell_analytics.montecarlo import Distribution

_LABEL_WIDTH = 28


def cdf_chart(run: Run) -> go.Figure:
    """The distributions of exposure, with the mean, the 95th percentile and the limit."""
    exposure, limit_v_per_m = run.outcome.exposure, run.result.limit_v_per_m
    curves = {
        "Single walkers": exposure.single_walkers,
        "Crowd means": exposure.run_means,
        "Ground cells": Distribution.of(run.outcome.reception.e_v_per_m),
    }
    if (people := run.assessment.residents) and people.distribution:
        curves["Residents, indoors"] = people.distribution
    low = min(limit_v_per_m, *(curve.quantile_v_per_m(0.005) for curve in curves.values()))
    high = max(limit_v_per_m, *(curve.quantile_v_per_m(1) for curve in curves.values()))
    figure = theme.new_figure(
        xaxis=log_axis("Exposure (V/m)", low, high),
        yaxis={"title": "Share at or below", "tickformat": ".0%", "range": [0, 1.02]},
    )
    for name, curve in curves.items():
        figure.add_scatter(
            x=np.maximum(curve.values_v_per_m, WEAKEST_V_PER_M).astype(np.float32),
            y=curve.probabilities.astype(np.float32),
            name=name,
            mode="lines",
            hovertemplate="%{y:.1%} up to %{x:.3r} V/m",
        )
    for name, e_v_per_m, colour, dash in (
        ("Mean", exposure.mean_v_per_m, theme.INK, "dot"),
        ("95% of walkers", exposure.p95_v_per_m, theme.SERIES[0], "dash"),
    ):
        _mark(figure, f"{name}: {words.exposure(run.result, e_v_per_m)}", e_v_per_m, colour, dash)
    _mark(figure, f"Limit: {limit_v_per_m:.3g} V/m", limit_v_per_m, theme.ALARM, "solid")
    return figure


def _mark(figure: go.Figure, name: str, e_v_per_m: float, colour: str, dash: str) -> None:
    """An upright line. It is named in the legend, where close lines' labels cannot collide."""
    figure.add_scatter(
        x=[e_v_per_m, e_v_per_m],
        y=[0, 1.02],
        name=name,
        mode="lines",
        line={"color": colour, "width": 1.3, "dash": dash},
        hoverinfo="skip",
    )


def convergence_chart(run: Run) -> go.Figure:
    """Above, each candidate and the best so far. Below, how far apart the search's points lie."""
    steps = run.outcome.iterations
    if not steps:
        return _nothing("No search was run: the position was given.")
    tried = [step.evaluations for step in steps]
    spreads_m = {
        "Mean spread": [step.mean_spread_m for step in steps],
        "Greatest spread": [step.max_spread_m for step in steps],
    }
    apart_m = [metres for series in spreads_m.values() for metres in series]
    if not all(apart_m):
        # A step that keeps a single point has no spread, and a logarithmic axis no zero.
        spreads_m, apart_m = {}, []
    best_v_per_m = [step.exposure_v_per_m for step in steps]
    scored = {n: c.exposure_v_per_m for n, c in enumerate(run.outcome.candidates, 1) if c.feasible}
    shown = [*best_v_per_m, *scored.values()]
    figure = theme.new_figure(
        xaxis={"title": "Candidates tried"},
        yaxis=log_axis("Exposure (V/m)", min(shown), max(shown)),
    )
    if apart_m:
        spread = log_axis("Spread (m)", min(apart_m), max(apart_m)) | {"domain": [0, 0.35]}
        figure.update_layout(xaxis_anchor="y2", yaxis_domain=[0.42, 1], yaxis2=spread)
    figure.add_scatter(
        x=list(scored),
        y=list(scored.values()),
        name="Candidate",
        mode="markers",
        marker={"size": 4, "color": theme.BUILDING_EDGE},
        hovertemplate="%{y:.3r} V/m<extra></extra>",
    )
    figure.add_scatter(
        x=tried,
        y=best_v_per_m,
        name="Best so far",
        mode="lines" if len(steps) > 1 else "markers",
        line={"shape": "hv", "color": theme.SERIES[0]},
        hovertemplate="%{y:.3r} V/m after %{x}<extra></extra>",
    )
    for name, series in spreads_m.items():
        hover = "%{y:.2r} m after %{x}<extra></extra>"
        figure.add_scatter(
            x=tried, y=series, name=name, yaxis="y2", mode="lines", hovertemplate=hover
        )
    return figure


def coverage_cost_chart(run: Run) -> go.Figure:
    """The mean exposure against the required coverage, for the mast where it stands."""
    costs = run.outcome.coverage_costs
    if not costs:
        return _nothing("Too few cells get a signal from here for any coverage to be reached.")
    # The axis stretches the last percent: it is logarithmic in the share that is left uncovered.
    least_gap = min(2e-4, *((1 - cost.coverage) / 3 or 1 for cost in costs))

    def stretched(coverage: float) -> float:
        return -math.log10(max(1 - coverage, least_gap))

    def trace(chosen: list[Any], **style: Any) -> None:
        figure.add_scatter(
            x=[stretched(cost.coverage) for cost in chosen],
            y=[cost.exposure_v_per_m for cost in chosen],
            customdata=[(100 * cost.coverage, cost.eirp_dbm) for cost in chosen],
            hovertemplate="%{customdata[0]:.4~r}%: %{y:.3r} V/m at %{customdata[1]:.1f} dBm"
            "<extra></extra>",
            **{"mode": "markers"} | style,
        )

    ticks = (0.5, 0.9, 0.99, 0.999, 1.0)
    exposures = [cost.exposure_v_per_m for cost in costs]
    figure = theme.new_figure(
        xaxis={
            "title": "Required coverage",
            "tickvals": [stretched(tick) for tick in ticks],
            "ticktext": [f"{100 * tick:g}%" for tick in ticks],
        },
        yaxis=log_axis("Mean exposure (V/m)", min(exposures) / 1.1, max(exposures) * 1.1),
    )
    trace(list(costs), name="At the least power", mode="lines+markers", marker_size=5)
    beyond = [cost for cost in costs if not cost.feasible]
    trace(beyond, name="More power than it may radiate", marker={"color": theme.ALARM, "size": 8})
    own = [cost for cost in costs if cost.coverage == run.result.required_coverage]
    ring = {"symbol": "circle-open", "size": 15, "color": theme.INK, "line": {"width": 2}}
    trace(own, name="Required here", marker=ring)
    return figure


def floors_chart(run: Run) -> go.Figure:
    """The greatest exposure on each floor of the buildings with the most exposed facades."""
    values = run.assessment.facades
    windows = values.take(values.surface == FACADE)
    if not len(windows):
        return _nothing("No facades were assessed.")
    labels = {one.osm_id: one.label for one in exposed_buildings(run, len(values))}
    figure = theme.new_figure(
        xaxis={"title": "Greatest exposure on the floor (V/m)", "rangemode": "tozero"},
        yaxis={"title": "Height above the ground (m)", "rangemode": "tozero"},
        showlegend=True,
    )
    for osm_id in windows.worst_of_each_building().building[: len(theme.SERIES)]:
        own = windows.take(windows.building == osm_id)
        floors = [own.take(own.floor == floor) for floor in np.unique(own.floor)]
        label = labels.get(osm_id, osm_id)
        figure.add_scatter(
            x=[floor.e_v_per_m.max() for floor in floors],
            y=[floor.points_m[:, 2].mean() for floor in floors],
            name=theme.plain(label[:_LABEL_WIDTH] + "…" * (len(label) > _LABEL_WIDTH)),
            mode="lines+markers",
            marker_size=5,
            hovertemplate="%{x:.3r} V/m, %{y:.1f} m up<extra></extra>",
        )
    return figure


def _nothing(reason: str) -> go.Figure:
    figure = theme.new_figure(xaxis={"visible": False}, yaxis={"visible": False})
    middle = {"x": 0.5, "y": 0.5, "xref": "paper", "yref": "paper"}
    figure.add_annotation(text=reason, showarrow=False, font_color=theme.MUTED, **middle)
    return figure
