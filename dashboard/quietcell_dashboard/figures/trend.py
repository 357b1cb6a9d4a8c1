"""How a schedule's answers have moved."""

from collections.abc import Sequence
from zoneinfo import ZoneInfo

import plotly.graph_objects as go

from quietcell import ScheduledRun
from quietcell.present.figures import theme


def trend_chart(finished: Sequence[ScheduledRun], zone: str) -> go.Figure:
    """Above, the mean exposure of each run. Below, its power."""
    # Plotly ignores a time's zone, so it is given the schedule's wall clock.
    times = [run.due_at.astimezone(ZoneInfo(zone)).replace(tzinfo=None) for run in finished]
    figure = theme.new_figure(
        xaxis={"anchor": "y2", "nticks": 6},
        yaxis={"title": "V/m", "domain": [0.55, 1], "rangemode": "tozero", "nticks": 4},
        yaxis2={"title": "dBm", "domain": [0, 0.45], "nticks": 4},
    )
    series = (
        ("Mean exposure", [run.mean_exposure_v_per_m for run in finished], "y", "%{y:.3r} V/m"),
        ("Power (EIRP)", [run.eirp_dbm for run in finished], "y2", "%{y:.2f} dBm"),
    )
    for name, values, axis, value in series:
        figure.add_scatter(
            x=times,
            y=values,
            name=name,
            yaxis=axis,
            mode="lines+markers",
            cliponaxis=False,
            hovertemplate=value + ", %{x|%-d %b %Y, %H:%M}<extra></extra>",
        )
    return figure
