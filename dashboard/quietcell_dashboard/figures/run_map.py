"""A run on the map: its layers, each with the masts and with what is over the limit."""

from collections.abc import Callable

import numpy as np
import shapely
from numpy.typing import ArrayLike

from quietcell import Run
from quietcell.model.labels import building_labels
from quietcell.present import figures
from quietcell.present.figures import padded, theme
from quietcell_analytics.search.good_region import GOOD_DB
from quietcell_dashboard import spots, ui
from quietcell_dashboard.figures import layers
from quietcell_dashboard.figures.layers import Layer

_MARGIN_M = 15.0
_RANKED = 10
#: A building's number stands on the part of it that is this near to its worst point.
_RANK_REACH_M = 20.0
_SINR_COLOURS = ("#00224e", "#35456c", "#666970", "#948e77", "#c8b866", "#fee838")
_COVERED, _INTERPOLATED = "#a7d8cf", "#e3eaee"
_LEVELS = ("#14232e", "#1d4ed8", "#0d9488", "#d97706", "#be185d")
#: Paul Tol's light scheme, which colour blindness keeps apart, and two more.
_SERVED = "#77aadd #ee8866 #44bb99 #eedd88 #ffaabb #99ddff #bbcc33 #aaaa00 #b39ddb #8d6e63"


def names(run: Run) -> dict[str, str]:
    """The layers that a run has, each with its name for a person."""
    usual = {str(layer): label for layer, label in figures.LAYERS.items()}
    return usual | ({"serving": "Serving mast"} if len(run.masts) > 1 else {})


def view_m(run: Run) -> list[float]:
    """The area, the masts and the worst spot."""
    worst = spots.worst(run)
    places_m = [(worst.x_m, worst.y_m), *(one.mast.position_m[:2] for one in run.masts)]
    return list(padded(shapely.total_bounds([run.area_m, *shapely.points(places_m)]), _MARGIN_M))


def scale(run: Run) -> layers.Scale:
    return layers.exposure_scale(run.result.limit_v_per_m)


def drawn(run: Run, layer: str = "exposure", *, walks: bool = False) -> list[Layer]:
    shown = _DRAW[layer](run)
    if walks and layer == "exposure":
        shown += _walks(run)
    places_m = [neighbour.mast.position_m for neighbour in run.network.neighbours]
    only_interferers = all(neighbour.beamformed for neighbour in run.network.neighbours)
    others = "Interferer" if only_interferers else "Other transmitter"
    return [*shown, layers.markers(places_m, name=others, symbol="diamond"), masts(run)]


def masts(run: Run, name: str = "Mast") -> Layer:
    numbers = [str(number) for number in range(1, len(run.masts) + 1)]
    return layers.markers(
        [one.mast.position_m for one in run.masts],
        name=name,
        symbol="mast",
        labels=numbers if len(numbers) > 1 else None,
        tips=[
            f"{name}{f' {number}' * (len(numbers) > 1)}\n"
            f"{one.eirp_dbm:.1f} dBm, {one.height_m:.1f} m up"
            for number, one in zip(numbers, run.result.masts, strict=True)
        ],
    )


def roofs(run: Run) -> list[Layer]:
    """Where a mast may stand, and where it would do nearly as well."""
    outlines = [roof.outline for roof in run.chosen_roofs]
    shown = [layers.shapes(outlines, name="Roof", colour=theme.MAST, fill=0.06, width_px=1.5)]
    if (good_m := run.outcome.good_region_m) is not None:
        name = f"Within {GOOD_DB:g} dB of the best"
        shown.append(layers.shapes([good_m], name=name, fill=0.25, width_px=1))
    return shown


def _cells(run: Run, values: ArrayLike, colours: layers.Scale) -> Layer:
    grid = run.outcome.grid
    return layers.cells(grid.points_m, values, spacing_m=grid.spacing_m, scale=colours)


def _classes(run: Run, numbers: ArrayLike, colours: dict[str, str]) -> Layer:
    grid = run.outcome.grid
    return layers.sorted_cells(grid.points_m, numbers, spacing_m=grid.spacing_m, colours=colours)


def _marked(run: Run, which: ArrayLike, name: str) -> list[Layer]:
    """Some cells in red, if there are any."""
    numbers = np.where(which, 0, np.nan)
    return [_classes(run, numbers, {name: theme.ALARM})] if np.any(which) else []


def _tips(run: Run, found: list[spots.Spot]) -> list[str]:
    labels = building_labels(run.city, {str(one.building) for one in found})
    return [
        f"{ui.capital(labels[str(one.building)])}\n{ui.capital(one.where)}: {one.reading}"
        for one in found
    ]


def _breaches(run: Run, fill: float) -> Layer:
    worst = spots.on_buildings(run).worst_of_each_building()
    over = spots.of(run, worst.take(worst.limit_ratio > 1))
    return layers.buildings(
        run.city,
        (str(one.building) for one in over),
        name=f"Over the limit: {len(over)} building{'s' * (len(over) > 1)}",
        colour=theme.ALARM,
        fill=fill,
        tips=_tips(run, over),
    )


def _worst_spot(run: Run) -> Layer:
    worst = spots.worst(run)
    return layers.markers(
        [(worst.x_m, worst.y_m)],
        name="Worst spot",
        symbol="target",
        tips=[f"Worst spot\n{ui.capital(worst.where)}: {worst.reading}"],
    )


def _exposure(run: Run) -> list[Layer]:
    return [
        _cells(run, run.outcome.reception.e_v_per_m, scale(run)),
        *_marked(run, run.limit_ratio > 1, "Ground over the limit"),
        _breaches(run, 0.55),
        _worst_spot(run),
    ]


def _sinr(run: Run) -> list[Layer]:
    reception, least_db = run.outcome.reception, run.network.threshold_db
    colours = layers.Scale("SINR", "dB", -10, 50, _SINR_COLOURS, mark=(least_db, "Minimum"))
    below = _marked(run, ~reception.covered, f"Below {least_db:g} dB")
    return [_cells(run, reception.sinr_db, colours), *below]


def _gaps(run: Run) -> list[Layer]:
    gaps = ~run.outcome.reception.covered
    area_m2 = gaps.sum() * run.outcome.grid.spacing_m**2
    colours = {"Covered": _COVERED, f"Not covered ({area_m2:,.0f} m²)": theme.ALARM}
    return [_classes(run, gaps, colours)]


def _samples(run: Run) -> list[Layer]:
    # The last colour takes all deeper levels.
    levels = np.minimum(run.outcome.refinement_level, len(_LEVELS) - 1)
    colours = {"Interpolated in the search": _INTERPOLATED}
    for level, colour in enumerate(_LEVELS[: levels.max() + 1]):
        name = f"Level {level}{'+' * (colour == _LEVELS[-1])}" if level else "Coarse grid"
        colours[f"{name} ({np.count_nonzero(levels == level):,})"] = colour
    return [_classes(run, levels + 1, colours)]


def _serving(run: Run) -> list[Layer]:
    labels = (f"Mast {n} serves {one.served_share:.0%}" for n, one in enumerate(run.masts, 1))
    return [_classes(run, run.serving_mast, dict(zip(labels, _SERVED.split(), strict=False)))]


def _buildings(run: Run) -> list[Layer]:
    values = spots.on_buildings(run)
    # The worst are drawn last, on top.
    places = spots.of(run, spots.worst_of_each(values, values.points_m[:, :2]))[::-1]
    colours = scale(run).colours_of([one.e_v_per_m for one in places])
    ranked = spots.of(run, values.worst_of_each_building())[:_RANKED]
    return [
        _breaches(run, 0.2),
        layers.markers(
            [(one.x_m, one.y_m) for one in places],
            symbol="speck",
            colour=[theme.ALARM if p.is_over else c for p, c in zip(places, colours, strict=True)],
            tips=_tips(run, places),
            scale=scale(run),
        ),
        layers.markers(
            [_rank_place_m(run, one) for one in ranked],
            name="Most exposed buildings",
            labels=[str(rank + 1) for rank in range(len(ranked))],
            tips=_tips(run, ranked),
        ),
        _worst_spot(run),
    ]


def _rank_place_m(run: Run, worst: spots.Spot) -> tuple[float, float]:
    footprint = shapely.union_all([s.footprint for s in run.city.solids_of(str(worst.building))])
    near = footprint & shapely.Point(worst.x_m, worst.y_m).buffer(_RANK_REACH_M)
    place = (footprint if near.is_empty else near).point_on_surface()
    return place.x, place.y


def _walks(run: Run) -> list[Layer]:
    walks_m = run.outcome.exposure.sample_walks_m
    lines = [shapely.LineString(walk_m[:, :2]) for walk_m in walks_m if len(walk_m) > 1]
    # A pale casing keeps a dark line visible on both ends of the colour scale.
    return [
        layers.shapes(lines, colour="#ffffff", fill=0, width_px=3.2),
        layers.shapes(lines, name="Sample walks", colour="#b45309", fill=0, width_px=1.5),
    ]


_DRAW: dict[str, Callable[[Run], list[Layer]]] = {
    "exposure": _exposure,
    "sinr": _sinr,
    "gaps": _gaps,
    "samples": _samples,
    "buildings": _buildings,
    "serving": _serving,
}
