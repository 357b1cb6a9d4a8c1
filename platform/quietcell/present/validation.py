"""A validation in words, tables and figures."""

import io
from importlib.resources import files
from pathlib import Path

import numpy as np
import plotly.graph_objects as go

from quietcell.files.csv_out import write_csv
from quietcell.model.survey import left_out_in_words
from quietcell.model.validation import HELD_OUT_MODELS, OFFSET_MODELS, Validation, rms
from quietcell.present.figures import BaseMap, colour_bar, log_axis, padded, theme
from quietcell.present.report import TextTable, render_page
from quietcell_analytics.propagation.fitting import BLOCK_M
from quietcell_analytics.propagation.free_space import Floats

LABELS = {
    "formula": "Formula, 39.08·log10(d) and the pattern",
    "buildings_only": "Rays among buildings only (preset paper)",
    "predicted": "The planning model",
    "calibrated_formula": "Formula, calibrated",
    "two_parameters": "Traced, shadows and clutter calibrated",
    "calibrated": "Traced, fully calibrated",
}
#: The colours of both residual maps end here.
_SCALE_DB = 20.0


def errors(found: Validation) -> TextTable:
    """Each model's error, and how it was judged."""
    judged = dict.fromkeys(OFFSET_MODELS, "one fitted offset") | dict.fromkeys(
        HELD_OUT_MODELS, f"held-out {BLOCK_M:g} m blocks"
    )
    rows: list[tuple[str, ...]] = [
        (LABELS[model], how, f"{found.rmse_db(model):.1f} dB")
        for model, how in judged.items()
        if model in found.models_dbm
    ]
    return TextTable(("Prediction", "Judged with", "RMSE"), rows, first_number=2)


def by_place(found: Validation) -> TextTable:
    """Where the error of the prediction with one offset lies."""
    away_m, in_sight = found.distance_m, found.line_of_sight
    middle_m = float(np.median(away_m))
    rows: list[tuple[str, ...]] = [
        (f"{sight}, {reach} {middle_m:.0f} m", f"{len(db):,}", _signed(db), f"{rms(db):.1f} dB")
        for sight, seen in _sights(in_sight)
        for reach, ring in (("within", away_m <= middle_m), ("beyond", away_m > middle_m))
        if len(db := found.residual_db()[seen & ring])
    ]
    return TextTable(("On the map", "Bins", "Measured − predicted", "RMSE"), rows)


def _signed(residual_db: Floats) -> str:
    return f"{round(float(residual_db.mean()), 1) + 0.0:+.1f} dB"


def _sights(in_sight: np.ndarray) -> list[tuple[str, np.ndarray]]:
    return [("In sight of the mast", in_sight), ("Behind buildings", ~in_sight)]


def counts(found: Validation) -> str:
    protocol, unreached = found.protocol, found.unreached_bins
    return (
        f"{found.survey.rows.sum():,} rows fill {found.bins:,} bins of {protocol.bin_m:g} m,"
        f" {protocol.min_distance_m:g} to {protocol.max_distance_m:g} m from the mast."
        f" Rows left out: {left_out_in_words(found.survey.left_out)}."
        + (f" No ray reaches {unreached:,} of the bins; they count too." if unreached else "")
    )


def own_error(found: Validation) -> str:
    """Whether the planning model's statement of its own error holds."""
    return (
        f"The planning model's 80% interval, ±{found.error.half_width_db:.0f} dB, holds"
        f" {found.interval_share:.0%} of the bins. It expects the weakest 5% to lie"
        f" {found.depth_db:.0f} dB below the median, and they were measured"
        f" {found.measured_depth_db:.0f} dB below it."
    )


def assumptions(found: Validation) -> str:
    settings, city = found.settings, found.city
    scattering = f" Facades scatter {settings['scattering']:g} of a reflection's amplitude."
    return (
        f"The heights of {city.estimated_height_share:.0%} of the buildings are estimated, and the"
        f" ground {'follows the terrain' if city.terrain else 'is flat'}. Mapped vegetation"
        f" {'weakens the rays' if settings['vegetation'] else 'is left out'}, and trees and clutter"
        f" that the map lacks are taken to cover {settings['tree_cover']:.1%} of the ground."
        + (scattering if settings["scattering"] else "")
        + "".join(f" {note}" for note in found.notes)
        + f" The fitted offset is {found.offset_db:.1f} dB, so the absolute level is not tested."
    )


def findings(found: Validation) -> str:
    """What the calibration says of the place; empty if there is none."""
    if not found.calibration:
        return ""
    place = found.calibration.environment
    return (
        f"Calibrated, shadows are {place.shadow_factor:.2f} times as deep as traced, and clutter"
        f" takes {place.clutter_db_per_100_m:.1f} dB per 100 m. What is left is alike over about"
        f" {found.calibration.range_m:.0f} m."
    )


def bins_csv(found: Validation) -> str:
    """A row for each bin, with every model's level."""
    survey = found.survey
    lons, lats = found.city.projection.to_lonlat(survey.points_m[:, 0], survey.points_m[:, 1])
    columns = {
        "lon": lons.round(7),
        "lat": lats.round(7),
        "rows": survey.rows,
        "distance_m": found.distance_m.round(1),
        "line_of_sight": found.line_of_sight.astype(int),
        "measured_dbm": survey.level_dbm.round(2),
    } | {f"{model}_dbm": levels.round(2) for model, levels in found.models_dbm.items()}
    text = io.StringIO()
    write_csv(text, list(columns), zip(*(c.tolist() for c in columns.values()), strict=True))
    return text.getvalue()


def residual_map(found: Validation, model: str = "predicted") -> go.Figure:
    """Measured less predicted, at each bin."""
    xy_m, mast_m = found.survey.points_m[:, :2], found.mast.position_m[:2]
    corners_m = np.vstack([xy_m, mast_m])
    view_m = padded([*corners_m.min(axis=0), *corners_m.max(axis=0)], 20)
    drawing = BaseMap(found.city, origin_m=mast_m, view_m=view_m)
    woods = [plant.footprint for plant in found.city.vegetation]
    drawing.polygons(woods, name="Mapped vegetation", fillcolor="#6aa86a40", line_width=0)
    marker = {
        "color": found.residual_db(model).round(1),
        "colorscale": theme.DIFFERENCE_SCALE,
        "cmin": -_SCALE_DB,
        "cmax": _SCALE_DB,
        "colorbar": colour_bar("Measured − predicted (dB)"),
        "size": 6,
        "line": {"width": 0.3, "color": theme.MUTED},
    }
    drawing.points(xy_m, marker=marker, hovertemplate="%{marker.color:+.1f} dB<extra></extra>")
    drawing.mast(mast_m, colour=theme.INK)
    return drawing.figure


def scatter_plot(found: Validation, model: str = "predicted") -> go.Figure:
    """Measured against predicted."""
    predicted, measured = found.models_dbm[model], found.survey.level_dbm
    ends = [min(predicted.min(), measured.min()) - 2, max(predicted.max(), measured.max()) + 2]
    figure = theme.new_figure(
        xaxis={"title": "Predicted (dBm)", "range": ends},
        yaxis={"title": "Measured (dBm)", "range": ends},
    )
    _dots(figure, found, predicted, measured, "%{y:.1f} dBm, predicted %{x:.1f}")
    line = {"color": theme.INK, "width": 1.2, "dash": "dash"}
    figure.add_scatter(x=ends, y=ends, mode="lines", name="Equal", line=line, hoverinfo="skip")
    if model == "predicted":
        _interval(figure, found, ends, ends)
    return figure


def distance_chart(found: Validation) -> go.Figure:
    """Measured less predicted, against the distance from the mast."""
    away_m = found.distance_m
    figure = theme.new_figure(
        xaxis=log_axis("Distance from the mast (m)", away_m.min(), away_m.max()),
        yaxis={"title": "Measured − predicted (dB)", "zeroline": True, "zerolinecolor": theme.INK},
    )
    _dots(figure, found, away_m, found.residual_db(), "%{y:+.1f} dB at %{x:.0f} m")
    _interval(figure, found, [away_m.min(), away_m.max()], [0, 0])
    return figure


def _interval(figure: go.Figure, found: Validation, x: list[float], y: list[float]) -> None:
    """The bounds of the model's own interval, about a line."""
    half_db = found.error.half_width_db
    figure.add_scatter(
        x=[*x, None, *x],
        y=[*np.add(y, half_db).tolist(), None, *np.subtract(y, half_db).tolist()],
        mode="lines",
        name="80% interval",
        line={"color": theme.INK, "width": 1, "dash": "dot"},
        hoverinfo="skip",
    )


def _dots(figure: go.Figure, found: Validation, x: Floats, y: Floats, hover: str) -> None:
    for (name, which), colour in zip(_sights(found.line_of_sight), theme.SERIES, strict=False):
        if which.any():
            figure.add_scatter(
                x=x[which].astype(np.float32),
                y=y[which].astype(np.float32),
                name=name,
                mode="markers",
                marker={"color": colour, "size": 4.5, "opacity": 0.5},
                hovertemplate=f"{hover}<extra></extra>",
            )


def validation_html(found: Validation) -> str:
    """One page with all of it, which needs no internet."""
    drawn = {"distance": distance_chart(found)}
    for model in sorted({"predicted", "calibrated"} & set(found.models_dbm)):
        drawn[f"{model}-map"] = residual_map(found, model)
        drawn[f"{model}-scatter"] = scatter_plot(found, model)
    return render_page(
        files(__package__).joinpath("validation.html").read_text(encoding="utf-8"),
        drawn,
        found=found,
        name=Path(found.source).name,
        block_m=f"{BLOCK_M:g}",
        errors=errors(found),
        by_place=by_place(found),
        counts=counts(found),
        assumptions=assumptions(found),
        own_error=own_error(found),
        findings=findings(found),
    )
