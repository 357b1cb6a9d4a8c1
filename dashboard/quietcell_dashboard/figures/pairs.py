"""Two runs in one figure."""

from dataclasses import dataclass

import numpy as np
import plotly.graph_objects as go
from numpy.typing import NDArray

from quietcell import Run
from quietcell.present.figures import log_axis, theme
from quietcell.present.figures.scales import WEAKEST_V_PER_M
from quietcell_dashboard.figures import layers

#: Of the first run and the second, on every page.
COLOURS = (theme.MAST, theme.SERIES[2])
_DIFFERENCE_COLOURS = ("#2166ac", "#92c5de", "#f7f7f7", "#f4a582", "#b2182b")


@dataclass(frozen=True, eq=False)
class Difference:
    """The second run's exposure against the first's, at the first's cells that both cover."""

    points_m: NDArray[np.float64]
    change_db: NDArray[np.float64]


def difference(first: Run, second: Run) -> Difference:
    points_m = first.outcome.grid.points_m
    # The two may lie in different UTM zones, or have cells of different sizes.
    lon, lat = first.projection.to_lonlat(points_m[:, 0], points_m[:, 1])
    there_m = np.column_stack(second.projection.to_metres(lon, lat))
    cells = second.outcome.grid.locate(np.nan_to_num(there_m, posinf=0, neginf=0))
    shared = cells >= 0
    before = np.maximum(first.outcome.reception.e_v_per_m[shared], WEAKEST_V_PER_M)
    after = np.maximum(second.outcome.reception.e_v_per_m[cells[shared]], WEAKEST_V_PER_M)
    return Difference(points_m[shared], 20 * np.log10(after / before))


def difference_layers(
    first: Run, second: Run, change: Difference, labels: tuple[str, str]
) -> list[layers.Layer]:
    reach_db = max(1.0, float(np.ceil(np.quantile(np.abs(change.change_db), 0.98))))
    title = f"Exposure: {labels[1]} minus {labels[0]}"
    scale = layers.Scale(title, "dB", -reach_db, reach_db, _DIFFERENCE_COLOURS)
    spacing_m = first.outcome.grid.spacing_m
    masts = [
        layers.markers(
            [first.projection.to_metres(one.lon, one.lat) for one in run.result.masts],
            name=label,
            symbol="mast",
            colour=colour,
        )
        for run, label, colour in zip((first, second), labels, COLOURS, strict=True)
    ]
    return [
        layers.cells(change.points_m, change.change_db, spacing_m=spacing_m, scale=scale),
        *masts,
    ]


def overlaid_cdfs(first: Run, second: Run, labels: tuple[str, str]) -> go.Figure:
    figure = theme.new_figure(yaxis={"title": "Share at or below", "tickformat": ".0%"})
    ends_v_per_m: list[float] = []
    for run, label, colour in zip((first, second), labels, COLOURS, strict=True):
        walkers = run.outcome.exposure.single_walkers
        shares = walkers.probabilities
        curves = {
            "single walkers": (walkers.values_v_per_m, "solid"),
            "crowd means": (run.outcome.exposure.run_means.values_v_per_m, "dot"),
            "ground cells": (np.quantile(run.outcome.reception.e_v_per_m, shares), "dash"),
        }
        for name, (e_v_per_m, dash) in curves.items():
            ends_v_per_m += np.interp([0.005, 1], shares, e_v_per_m).tolist()
            figure.add_scatter(
                x=np.maximum(e_v_per_m, WEAKEST_V_PER_M).astype(np.float32),
                y=shares.astype(np.float32),
                name=f"{label}: {name}",
                mode="lines",
                line={"color": colour, "dash": dash, "width": 2.5 if dash == "solid" else 1.5},
                hovertemplate="%{y:.1%} up to %{x:.3r} V/m<extra></extra>",
            )
    axis = log_axis("Exposure (V/m)", min(ends_v_per_m), max(ends_v_per_m))
    return figure.update_layout(xaxis=axis)
