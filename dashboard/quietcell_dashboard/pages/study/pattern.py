"""An antenna's pattern file for a new study, and how it was read."""

from dataclasses import asdict
from functools import partial
from typing import Any

import numpy as np
import plotly.graph_objects as go
from dash import Input, dcc, set_props

from quietcell.model.patterns import PatternCuts, to_pattern, whole_antenna_warning
from quietcell.present.figures import theme
from quietcell_dashboard import ui
from quietcell_dashboard.callbacks import on
from quietcell_dashboard.pages.parts.forms import Form
from quietcell_dashboard.pages.parts.waiting import Panel
from quietcell_dashboard.pages.study import catalogue, drafts
from quietcell_dashboard.web import readings

_FORM = Form("pattern", {"file": "Pattern file", "model": "Antenna in that file"})
_PANEL = Panel("pattern", "The pattern could not be read", _FORM)
#: The chart ends this far below the peak.
_DEPTH_DB = 40


def fields() -> ui.Node:
    return ui.stack(
        _FORM.upload("file", "MSI, Radio Mobile or an Atoll table"),
        _FORM.text("model", hint="Its name, if the file holds several"),
        _PANEL.node(),
        dcc.Store(id="pattern-read"),
    )


@on(*_FORM.whole(Input), _PANEL.token)
def read(*values: Any) -> None:
    filled = _FORM.filled()
    _PANEL.drop(values[-1])
    with _PANEL.refusing():
        if path := filled.path("file"):
            _PANEL.begin(partial(readings.pattern, path, filled.text("model") or ""), _shown)
        else:
            set_props("pattern-read", {"data": {}})


def _is_whole(cuts: PatternCuts) -> bool:
    return bool(whole_antenna_warning(cuts, rows=2, columns=2))


def _shown(cuts: PatternCuts) -> ui.Node:
    set_props("pattern-read", {"data": asdict(cuts)})
    across, down = np.array([cuts.horizontal_loss_db, cuts.vertical_loss_db])
    in_front = np.arange(-90, 91)
    gain = f"{to_pattern(cuts).peak_gain_dbi:.1f} dBi"
    lines = [
        f"Peak gain: {gain}"
        + ", from its shape, as the file states none" * (cuts.peak_gain_dbi is None),
        f"Within 3 dB: {np.sum(across <= 3)}° across, {np.sum(down[in_front] <= 3)}° up and down",
        f"Its own downtilt: {in_front[down[in_front].argmin()]}°",
    ]
    if _is_whole(cuts):
        lines.append("It describes a whole antenna, so rows and columns are set to 1")
    return ui.stack(
        ui.notice("good", f"The element is now {cuts.name}", ui.bullets(lines)),
        ui.graph(_chart(cuts), "pattern-cuts", kind="trend"),
    )


def _chart(cuts: PatternCuts) -> go.Figure:
    figure = theme.new_figure(
        xaxis={"title": "Degrees clockwise, or below the horizon", "dtick": 90},
        yaxis={"title": "dB", "range": [-_DEPTH_DB, 1]},
        showlegend=True,
    )
    angles_deg = np.arange(-180, 181)
    for name, cut in (("Horizontal", cuts.horizontal_loss_db), ("Vertical", cuts.vertical_loss_db)):
        figure.add_scatter(x=angles_deg, y=-np.array(cut)[angles_deg], name=name, mode="lines")
    return figure


@on(Input("pattern-read", "data"), *drafts.FORM_STATE)
def use(cuts: dict[str, Any], *_form: Any) -> None:
    """With no cuts, the file has been taken away."""
    antenna, element = drafts.current().get("antenna", {}), catalogue.ELEMENT
    if not cuts and isinstance(antenna.get("element"), str):
        return
    drafts.keep(antenna=drafts.without(antenna, "element") | ({"element": cuts} if cuts else {}))
    chosen = {
        "data": element.options(cuts or None),
        "value": element.shown(cuts or element.default),
    }
    set_props({"setting": element.key}, chosen)
    if cuts and _is_whole(PatternCuts(**cuts)):
        for key in ("antenna.rows", "antenna.columns"):
            set_props({"setting": key}, {"value": "1"})
