"""The figures of an assessment's PDF. Call them under ``FIGURE_STYLE``."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from quietcell.model.assessment import AssessedPlace, Assessment
from quietcell.present.assessment import text
from quietcell.present.pdf.document import PAGE_WIDTH_IN, legible

_INK, _PASS, _FAIL = "#14232e", "#0f766e", "#b42318"
_BUILDING = {"fc": "#dde1e5", "ec": "#8d97a2", "lw": 0.4}
_ZONES = {"public": ("#fbd9a5cc", "#d97706"), "workers": ("#e88b84dd", _FAIL)}
_EAST, _NORTH = "Metres east", "Metres north"


def site_map(done: Assessment, numbered: Sequence[AssessedPlace], labels: Sequence[str]) -> Figure:
    """The antennas with their directions, and the places with their labels."""
    figure = Figure((PAGE_WIDTH_IN, 5.2))
    axes = figure.add_axes((0.08, 0.075, 0.91, 0.87))
    masts_m = _masts_m(done)[:, :2]
    places_m = np.array([(place.x_m, place.y_m) for place in numbered])
    shown_m = np.vstack(
        [masts_m, places_m, *(np.reshape(z.zone.plan.bounds, (2, 2)) for z in done.zones)]
    )
    height_m = _view(axes, shown_m, least_m=40)
    _fill(axes, (building.footprint for building in done.buildings), **_BUILDING)
    _plans(axes, done)
    if done.perimeter_m:
        ring = shapely.multipoints(masts_m).buffer(done.perimeter_m, quad_segs=32)
        label = f"Perimeter, {done.perimeter_m:.0f} m"
        _fill(axes, [ring], fc="none", ec=_INK, ls="--", lw=0.7, label=label)
    _antennas(axes, done, length_m=height_m / 12)
    # A number that would hide another moves aside, and keeps a line to its place.
    taken_m, gap_m = [masts_m[0]], height_m / 30
    turns = [(0, 0), *((ring, step * math.pi / 4) for ring in (1, 2, 3) for step in range(8))]
    for label, place, at_m in zip(labels, numbered, places_m, strict=True):
        spots_m = [at_m + 1.1 * gap_m * r * np.array([math.cos(a), math.sin(a)]) for r, a in turns]
        free = (s for s in spots_m if np.linalg.norm(np.array(taken_m) - s, axis=1).min() > gap_m)
        taken_m.append(spot_m := next(free, at_m))
        colour = _PASS if place.complies else _FAIL
        axes.plot(*np.c_[at_m, spot_m], color=colour, lw=0.6, marker=".", ms=2.5, zorder=4)
        axes.plot(*spot_m, "o" if place.complies else "s", color=colour, ms=10.5, zorder=5)
        middle: dict[str, Any] = {"ha": "center", "va": "center_baseline", "zorder": 6}
        axes.text(spot_m[0], spot_m[1], label, color="white", size=6, **middle)
    for label, marker, colour, complies in (
        ("Passes", "o", _PASS, True),
        ("Fails", "s", _FAIL, False),
    ):
        if any(place.complies == complies for place in numbered):
            axes.plot([], [], marker, color=colour, label=label)
    axes.set(xlabel=_EAST, ylabel=_NORTH)
    figure.legend(
        loc="upper center", ncols=6, columnspacing=1.1, handletextpad=0.4, borderaxespad=0
    )
    return figure


def zones_figure(done: Assessment) -> Figure:
    """The exclusion zones from above, and below that from the side."""
    figure = Figure((PAGE_WIDTH_IN, 5.2))
    above, beside = (
        figure.add_axes((0.08, 0.47, 0.91, 0.48)),
        figure.add_axes((0.08, 0.075, 0.91, 0.305)),
    )
    widest = max((one.zone for one in done.zones), key=lambda zone: zone.reach_m)
    height_m = _view(above, np.reshape(widest.plan.bounds, (2, 2)), least_m=1)
    _fill(above, (one.footprint for one in done.buildings), **_BUILDING, label="Building")
    _plans(above, done)
    _antennas(above, done, length_m=height_m / 8)
    above.set(xlabel=_EAST, ylabel=_NORTH)
    figure.legend(loc="upper center", ncols=4, borderaxespad=0)

    azimuth = math.radians(widest.side_azimuth_deg)
    along = np.array([math.sin(azimuth), math.cos(azimuth)])
    masts_m = _masts_m(done)
    left_m, bottom_m, right_m, top_m = widest.side.bounds
    roofs_m = [b.top_m for b in done.buildings if b.footprint.intersects(widest.plan)]
    # Down to the roof or the ground beneath, if that leaves the zone large enough to read.
    lowest_m = min(max(roofs_m, default=0), bottom_m)
    if bottom_m - lowest_m > (right_m - left_m) / 2:
        lowest_m = bottom_m
    _view(beside, np.array([(left_m, lowest_m), (right_m, top_m)]), least_m=1)
    line = shapely.LineString(masts_m[0, :2] + np.outer((-1e3, 1e3), along))
    for building in done.buildings:
        if building.footprint.intersects(line):
            cuts = shapely.get_parts(building.footprint & line)
            spans_m = [shapely.get_coordinates(cut) @ along for cut in cuts]
            boxes = [
                shapely.box(s.min(), building.bottom_m, s.max(), building.top_m) for s in spans_m
            ]
            _fill(beside, boxes, **_BUILDING)
    ground_m = masts_m[0, 2] - done.antennas[0].height_m
    _fill(beside, [shapely.box(left_m - 1e4, -1e4, right_m + 1e4, ground_m)], fc="#e9e4d8", lw=0)
    for one in done.zones:
        _fill(beside, [one.zone.side], fc=_ZONES[one.people][0], ec=_ZONES[one.people][1], lw=0.8)
    beside.plot(masts_m[:, :2] @ along, masts_m[:, 2], "^", color=_INK, ms=4, zorder=3)
    towards = f"Metres towards {widest.side_azimuth_deg:.0f}°"
    beside.set(xlabel=towards, ylabel="Metres above the ground")
    return figure


def patterns_figure(done: Assessment, *, most: int) -> tuple[Figure, int]:
    """The cuts of the first few patterns as the sheet reads them, and how many there are."""
    figure = Figure((PAGE_WIDTH_IN, 2.1), layout="constrained")
    level, upright = figure.subplots(1, 2)
    patterns = {
        (a.emitter.horizontal_loss_db, a.emitter.vertical_loss_db): a for a in done.antennas
    }
    shown = list(patterns.values())[:most]
    round_deg, down_deg = np.arange(-180, 181), np.arange(-90, 91)
    for antenna in shown:
        # The band comes first, as a vendor gives the files of all its bands one name.
        emitter, name = antenna.emitter, antenna.pattern[:22] + "…" * (len(antenna.pattern) > 22)
        label = f"{emitter.frequency_mhz:g} MHz: {legible(name)}"
        level.plot(round_deg, np.array(emitter.horizontal_loss_db)[round_deg], lw=0.9, label=label)
        upright.plot(down_deg, np.array(emitter.vertical_loss_db)[down_deg], lw=0.9)
    level.set(
        xlabel="Degrees clockwise from boresight", ylabel="Loss in dB", xticks=round_deg[::60]
    )
    upright.set(xlabel="Degrees below the horizon", xticks=down_deg[::30])
    for axes in (level, upright):
        axes.set(ylim=(min(done.pattern_cap_db, 40) + 5, -1))
        axes.margins(x=0)
        axes.grid(color="#e8edf0")
    figure.legend(loc="outside upper center", ncols=3, columnspacing=1, borderaxespad=0)
    return figure, len(patterns)


def _masts_m(done: Assessment) -> Any:
    return np.array([antenna.emitter.position_m for antenna in done.antennas])


def _view(axes: Axes, shown_m: Any, *, least_m: float) -> float:
    """Show these points at one scale for both axes. Returns the view's height in metres."""
    low_m, high_m = shown_m.min(axis=0), shown_m.max(axis=0)
    shape = np.array([axes.bbox.width / axes.bbox.height, 1])
    height_m = max(1.18 * float(((high_m - low_m) / shape).max()), least_m)
    x_m, y_m = ((low_m + high_m) / 2)[:, None] + np.outer(shape * height_m / 2, (-1, 1))
    axes.set(xlim=x_m, ylim=y_m, autoscale_on=False)
    axes.ticklabel_format(style="plain", useOffset=False)
    return height_m


def _fill(axes: Axes, shapes: Iterable[Any], **style: Any) -> None:
    parts = shapely.orient_polygons(shapely.get_parts(list(shapes)))
    rings = [Path(shapely.get_coordinates(ring), closed=True) for ring in shapely.get_rings(parts)]
    if rings:
        axes.add_artist(PathPatch(Path.make_compound_path(*rings), **style))


def _plans(axes: Axes, done: Assessment) -> None:
    for one in done.zones:
        fill, edge = _ZONES[one.people]
        label = f"Zone for {text.PEOPLE[one.people]}"
        _fill(axes, [one.zone.plan], fc=fill, ec=edge, lw=0.8, label=label)


def _antennas(axes: Axes, done: Assessment, *, length_m: float) -> None:
    """A line for each end of each licensed range of azimuths."""
    beams = {
        (*antenna.emitter.position_m[:2], math.radians(azimuth_deg))
        for antenna in done.antennas
        for azimuth_deg in antenna.emitter.azimuth_deg
        if max(antenna.emitter.horizontal_loss_db) > 3
    }
    for x_m, y_m, azimuth in sorted(beams):
        ends_m = (
            [x_m, x_m + length_m * math.sin(azimuth)],
            [y_m, y_m + length_m * math.cos(azimuth)],
        )
        axes.plot(*ends_m, color=_INK, lw=0.8, zorder=3)
    axes.plot(*_masts_m(done)[:, :2].T, "^", color=_INK, ms=5, zorder=3, label="Antenna")
