"""The colours and the type of every figure."""

import html
from typing import Any

import plotly.graph_objects as go

FONT = "Inter, system-ui, -apple-system, 'Segoe UI', Roboto, Arial, sans-serif"

INK = "#14232e"
MUTED = "#566573"
GRID = "#e8edf0"
#: For the lines of a chart, in this order. They stay apart under red-green colour blindness.
SERIES = ("#0f766e", "#d97706", "#4f46e5", "#64748b")
#: Limits and gaps.
ALARM = "#d92d20"

GROUND = "#f4f3ef"
STREET = "#dedcd6"
WATER = "#c5dff0"
BUILDING = "#c2c8cf"
BUILDING_EDGE = "#8d97a2"
ROOF = "#fff4e0"
MAST = "#e11d48"

#: Both rise evenly in lightness, so equal steps in value look equal, in print too.
EXPOSURE_SCALE = "Viridis"
SINR_SCALE = "Cividis"
#: For differences: blue below zero, red above.
DIFFERENCE_SCALE = "RdBu_r"

_AXIS = {
    "gridcolor": GRID,
    "linecolor": "#c5ced5",
    "zeroline": False,
    "automargin": True,
    "tickfont": {"color": MUTED},
    "title": {"font": {"color": MUTED, "size": 12.5}, "standoff": 10},
}
TEMPLATE = go.layout.Template(
    layout={
        "font": {"family": FONT, "size": 12, "color": INK},
        "colorway": SERIES,
        "paper_bgcolor": "white",
        "plot_bgcolor": "white",
        "margin": {"l": 8, "r": 12, "t": 8, "b": 8},
        "xaxis": _AXIS | {"showline": True},
        "yaxis": _AXIS,
        # Above the plot, where it wraps on a phone instead of squeezing the plot.
        "legend": {"orientation": "h", "x": 0, "y": 1.01, "yanchor": "bottom"},
        "hoverlabel": {
            "bgcolor": INK,
            "bordercolor": INK,
            "font": {"color": "white", "family": FONT},
        },
        "modebar": {"bgcolor": "rgba(255,255,255,0.8)", "color": MUTED, "activecolor": INK},
        "hovermode": "closest",
    }
)


def new_figure(**layout: Any) -> go.Figure:
    """An empty figure in the house style."""
    return go.Figure(layout={"template": TEMPLATE, **layout})


def plain(text: str) -> str:
    """Text from a map or a user, made safe for Plotly, which reads tags and ``%{...}``."""
    return html.escape(text, quote=False).replace("%{", "&#37;{")
