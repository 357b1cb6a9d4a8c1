"""The report's Plotly figures, drawn again by Matplotlib, as Plotly draws only in a browser.

It knows what those figures use: lines, markers, fills, heat maps, shapes, notes and colour bars.
"""

import base64
import html
import itertools
import re
from typing import Any

import numpy as np
from matplotlib import patches
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.path import Path
from matplotlib.ticker import NullLocator, PercentFormatter

from quietcell.present.figures import theme
from quietcell.present.pdf.document import PAGE_WIDTH_IN

Json = dict[str, Any]

_POINTS_PER_PIXEL = 0.6
_DASHES = {"dot": ":", "dash": "--", "dashdot": "-."}
_SYMBOLS = {"square": "s", "diamond": "D", "x": "x", "triangle": "^"}


def redrawn(plot: Json, *, height_in: float) -> Figure:
    """A figure as wide as the page, from Plotly's JSON. Call it under ``FIGURE_STYLE``."""
    layout = plot["layout"]
    figure = Figure((PAGE_WIDTH_IN, height_in), layout="constrained")
    names = [name for name in ("y", "y2") if name == "y" or "yaxis2" in layout]
    panels = dict(
        zip(names, figure.subplots(len(names), sharex=True, squeeze=False)[:, 0], strict=True)
    )
    first, last = panels["y"], panels[names[-1]]
    series = itertools.cycle(theme.SERIES)
    scales: dict[int, tuple[ScalarMappable, Json]] = {}
    for order, trace in enumerate(plot["data"], 2):
        axes, colour = panels[trace.get("yaxis", "y")], next(series)
        marker = trace.get("marker", {})
        source = layout.get(trace.get("coloraxis") or marker.get("coloraxis"), trace)
        scale = _scale(source)
        if scale and "colorbar" in source and source.get("showscale", True):
            scales[id(source)] = scale, source["colorbar"]
        if trace["type"] == "heatmap":
            _heat_map(axes, trace, scale)
        else:
            _scatter(axes, trace, colour, scale, order)
    for name, axes in panels.items():
        axes.set_facecolor(_colour(layout.get("plot_bgcolor", "white")))
        _axis(axes, "y", layout.get(f"yaxis{name[1:]}", {}))
    _axis(last, "x", layout.get("xaxis", {}))
    if "scaleanchor" in layout.get("yaxis", {}):
        _fill_the_page(first, layout, PAGE_WIDTH_IN / (height_in - 0.3 - 0.5 * len(scales)))
    for shape in layout.get("shapes", ()):
        _shape(first, shape)
    for note in layout.get("annotations", ()):
        _note(first, note)
    for scale, bar in scales.values():
        title = _text(bar.get("title", {}).get("text", ""))
        drawn = figure.colorbar(scale, ax=last, location="bottom", label=title, aspect=55, pad=0.02)
        if "tickvals" in bar:
            drawn.set_ticks(_numbers(bar["tickvals"]).tolist(), labels=bar["ticktext"])
    if any(axes.get_legend_handles_labels()[0] for axes in panels.values()):
        figure.legend(loc="outside upper left", ncols=4, columnspacing=1.4, borderaxespad=0)
    return figure


def _numbers(values: Any) -> Any:
    """An array from a list, or from Plotly's packed form."""
    if not isinstance(values, dict):
        return np.array(values, float)
    flat = np.frombuffer(base64.b64decode(values["bdata"]), values["dtype"]).astype(float)
    return flat.reshape([int(size) for size in values.get("shape", "-1").split(",")])


def _colour(text: str) -> Any:
    if not text.startswith("rgb"):
        return text
    parts = [float(part) for part in re.findall(r"[\d.]+", text)]
    return (*(part / 255 for part in parts[:3]), *parts[3:])


def _text(text: str) -> str:
    """The inverse of ``theme.plain``."""
    return html.unescape(text.replace("<br>", "\n"))


def _scale(source: Json) -> ScalarMappable | None:
    if "colorscale" not in source:
        return None
    steps = [(at, _colour(colour)) for at, colour in source["colorscale"]]
    low, high = (source.get(f"c{end}", source.get(f"z{end}")) for end in ("min", "max"))
    return ScalarMappable(Normalize(low, high), LinearSegmentedColormap.from_list("", steps))


def _heat_map(axes: Axes, trace: Json, scale: ScalarMappable | None) -> None:
    if scale is None or trace.get("opacity") == 0:
        return
    cells = _numbers(trace["z"])
    west, south = trace["x0"] - trace["dx"] / 2, trace["y0"] - trace["dy"] / 2
    extent = west, west + cells.shape[1] * trace["dx"], south, south + len(cells) * trace["dy"]
    colours: Json = {"cmap": scale.cmap, "norm": scale.norm, "interpolation": "nearest"}
    axes.imshow(cells, origin="lower", extent=extent, aspect="auto", zorder=1, **colours)


def _scatter(
    axes: Axes, trace: Json, colour: str, scale: ScalarMappable | None, order: int
) -> None:
    x, y = _numbers(trace.get("x", [])), _numbers(trace.get("y", []))
    if not len(x):
        return
    mode, line, marker = trace.get("mode", "lines"), trace.get("line", {}), trace.get("marker", {})
    # Matplotlib leaves out a label that begins with an underscore, as a building's name may.
    label = (
        " " + _text(trace["name"]) if "name" in trace and trace.get("showlegend", True) else None
    )
    colour = _colour(line.get("color", colour))
    stroke = {
        "linewidth": line.get("width", 2) * _POINTS_PER_PIXEL,
        "linestyle": _DASHES.get(line.get("dash"), "-"),
        "zorder": order,
    }
    if trace.get("fill"):
        points = np.column_stack([x, y])
        rings = np.split(points, np.flatnonzero(np.isnan(x)))
        fill = _colour(trace.get("fillcolor", theme.GRID))
        outline = _closed([ring[~np.isnan(ring[:, 0])] for ring in rings])
        axes.add_artist(patches.PathPatch(outline, fc=fill, ec=colour, label=label, **stroke))
        return
    if "lines" in mode:
        steps = "steps-post" if line.get("shape") == "hv" else "default"
        axes.plot(x, y, color=colour, drawstyle=steps, label=label, **stroke)
        label = None
    if "markers" in mode:
        symbol, edge = marker.get("symbol", "circle").split("-"), marker.get("line", {})
        face = marker.get("color", colour)
        face = (
            scale.to_rgba(_numbers(face)) if scale else _colour(face) if type(face) is str else face
        )
        style: Json = {"facecolors": face, "linewidths": edge.get("width", 0) * _POINTS_PER_PIXEL}
        if "open" in symbol:
            style = {"facecolors": "none", "edgecolors": face, "linewidths": 0.8}
        elif symbol[0] != "x":
            style["edgecolors"] = _colour(edge.get("color", "none"))
        size = (marker.get("size", 6) * _POINTS_PER_PIXEL) ** 2
        shape = _SYMBOLS.get(symbol[0], "o")
        axes.scatter(x, y, size, marker=shape, label=label, zorder=order, **style)
    if "text" in mode:
        for at_x, at_y, text in zip(x, y, trace["text"], strict=True):
            middle: Json = {"ha": "center", "va": "center_baseline", "clip_on": True}
            axes.text(at_x, at_y, _text(text), size=6, zorder=order, **middle)


def _closed(rings: list[Any]) -> Path:
    return Path.make_compound_path(*(Path(ring, closed=True) for ring in rings if len(ring) > 2))


def _axis(axes: Axes, which: str, axis: Json) -> None:
    ticks, is_log = getattr(axes, f"{which}axis"), axis.get("type") == "log"
    if is_log:
        getattr(axes, f"set_{which}scale")("log", nonpositive="mask")  # as Plotly has it
        ticks.set_minor_locator(NullLocator())
    limits = getattr(axes, f"get_{which}lim")()
    if "tickvals" in axis:
        ticks.set_ticks(_numbers(axis["tickvals"]), axis.get("ticktext"))
    elif axis.get("tickformat", "").endswith("%"):
        ticks.set_major_formatter(PercentFormatter(1))
    if "range" in axis:
        limits = 10 ** _numbers(axis["range"]) if is_log else axis["range"]
    elif axis.get("rangemode") == "tozero":
        limits = min(limits[0], 0), limits[1]
    axes.set(**{f"{which}lim": limits})
    ticks.set_label_text(_text(axis.get("title", {}).get("text", "")))
    ticks.set_visible(axis.get("visible", True))
    ticks.grid(color=theme.GRID)
    axes.set_axisbelow(True)


def _fill_the_page(axes: Axes, layout: Json, width_over_height: float) -> None:
    """Widen a map's view to the figure's shape, at one scale for both axes."""
    ranges = np.array([layout["xaxis"]["range"], layout["yaxis"]["range"]])
    width, height = np.ptp(ranges, axis=1)
    half = max(width / width_over_height, height) * np.array([width_over_height, 1]) / 2
    x, y = ranges.mean(axis=1)[:, None] + np.outer(half, (-1, 1))
    axes.set(xlim=x, ylim=y, aspect="equal")


def _shape(axes: Axes, shape: Json) -> None:
    colour = _colour(shape.get("fillcolor", theme.INK))
    if shape["type"] == "path":
        rings = [re.findall(r"-?[\d.]+", ring) for ring in shape["path"].split("Z")]
        outline = _closed([np.array(ring, float).reshape(-1, 2) for ring in rings])
        axes.add_artist(patches.PathPatch(outline, fc=colour, lw=0, zorder=0.6))
    elif shape.get("name") == "scale bar":
        corner, width = (shape["x0"], 0.04), shape["x1"] - shape["x0"]
        place: Json = {"transform": axes.get_xaxis_transform(), "zorder": 999}
        axes.add_artist(patches.Rectangle(corner, width, 0.008, fc=colour, lw=0, **place))


def _note(axes: Axes, note: Json) -> None:
    frames: Any = tuple("axes fraction" if note.get(f"{n}ref") == "paper" else "data" for n in "xy")
    has_arrow = note.get("showarrow", True)
    shift = (note.get("ax", 0), -note.get("ay", 0)) if has_arrow else (0, note.get("yshift", 0))
    anchor = note.get("yanchor", "middle")
    axes.annotate(
        _text(note["text"]),
        (note["x"], note["y"]),
        (0.75 * shift[0], 0.75 * shift[1]),
        xycoords=frames,
        textcoords="offset points",
        ha=note.get("xanchor", "center"),
        va="center" if anchor == "middle" else anchor,
        size=6.5,
        zorder=1000,
        bbox={"fc": _colour(note.get("bgcolor", "none")), "lw": 0, "pad": 1},
        arrowprops={"arrowstyle": "-|>", "color": theme.INK} if has_arrow else None,
    ).set_in_layout(False)
