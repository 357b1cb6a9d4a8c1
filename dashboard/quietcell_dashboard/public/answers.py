"""What a run predicts at an address, in words for those who live there."""

from dataclasses import dataclass

import numpy as np
import shapely

from quietcell import Run
from quietcell.model.city import Area, Street
from quietcell.planning.limits import FACADE_MARGIN_M
from quietcell.present import words
from quietcell.present.buildings import building_label
from quietcell_analytics.compliance import CHECK_VERSION
from quietcell_dashboard import spots, ui
from quietcell_dashboard.spots import Spot

_NOT_CALCULATED = (
    "Nothing was calculated for this place. That does not mean that it gets no exposure."
)


@dataclass(frozen=True, kw_only=True)
class Answer:
    title: str
    pin_m: tuple[float, float]
    tone: ui.Tone = "info"
    verdict: str = "No prediction here"
    sentences: tuple[str, ...] = (_NOT_CALCULATED,)
    #: The worst point of each floor, from the top down.
    floors: tuple[Spot, ...] = ()


def at(run: Run, x_m: float, y_m: float) -> Answer:
    """A point that the map marks on a wall answers for its building."""
    marked = spots.above(run, x_m, y_m)
    if building := (marked[0].building if marked else spots.building_at(run.city, x_m, y_m)):
        return of_building(run, building)
    if (worst := spots.worst(run)).is_at(x_m, y_m):
        return _judged(run, "The worst spot", f"At {worst.where}", worst)
    if (cell := int(run.outcome.grid.locate(np.array([[x_m, y_m]]))[0])) < 0:
        return Answer(title="This place", pin_m=(x_m, y_m))
    return _judged(run, "This place outdoors", "At the height of a phone", spots.of_cell(run, cell))


def of_street(run: Run, name: str) -> Answer | None:
    """Of a street, a square or a school's grounds. None if the map has none of that name."""
    city = run.city
    ways: tuple[Street | Area, ...] = (
        *city.streets,
        *city.pedestrian_areas,
        *city.sensitive_places,
    )
    ground = shapely.union_all([way.footprint for way in ways if way.name == name])
    if ground.is_empty:
        return None
    if places := [one for one in run.assessment.places if one.name == name]:
        found = spots.of_place(run, max(places, key=lambda one: one.limit_ratio))
        return _judged(run, name, "At its most exposed point", found)
    cells = np.flatnonzero(shapely.intersects_xy(ground, *run.outcome.grid.points_m[:, :2].T))
    if not len(cells):
        return _none(name, ground.point_on_surface())
    worst = spots.of_cell(run, int(cells[np.argmax(run.limit_ratio[cells])]))
    more = "The windows along it can get more: look up a house for those."
    return _judged(run, name, "At its most exposed spot within the plan's area", worst, more)


def _none(title: str, place: shapely.Point) -> Answer:
    return Answer(title=title, pin_m=(place.x, place.y))


def of_building(run: Run, building: str) -> Answer:
    solids = run.city.solids_of(building)
    footprint = shapely.union_all([solid.footprint for solid in solids])
    title = ui.capital(building_label(run, building))
    if (address := next((one.address for one in solids if one.address), title)) != title:
        title += f", {address}"
    if not (floors := spots.floors(run, solids[0].building_id)):
        return _none(title, footprint.point_on_surface())
    worst, more = floors[0], []
    if indoors := [one.indoor_e_v_per_m for one in floors if one.indoor_e_v_per_m is not None]:
        more.append(
            f"Indoors, behind the most exposed window, about {words.rough_field(max(indoors))} is"
            " typical. Rooms differ widely."
        )
    if any(one.building == solids[0].building_id for one in run.masts):
        more.append("A mast stands on this building. Its roof is taken to be closed to the public.")
    if not run.area_m.buffer(FACADE_MARGIN_M, join_style="mitre").covers(footprint):
        more.append("Only the part of this building near the plan's area was calculated.")
    if any(solid.height_is_estimated for solid in solids):
        more.append("The building's height is an estimate, so its floors may be counted wrongly.")
    where = "on the roof" if worst.where == "roof" else f"outside a window ({worst.where})"
    top_down = tuple(sorted(floors, key=lambda one: -one.height_m))
    return _judged(run, title, f"At its most exposed place, {where}", worst, *more, floors=top_down)


def _judged(
    run: Run, title: str, where: str, spot: Spot, *more: str, floors: tuple[Spot, ...] = ()
) -> Answer:
    tone: ui.Tone
    if spot.is_over:
        tone, verdict = "bad", "Predicted to be over the limit"
    elif run.result.limit_check_version < CHECK_VERSION:
        tone, verdict = "warning", "Within the limit by an older check, which can read too low"
    elif spot.limit_ratio * spots.error_factor(run) ** 2 > 1:
        tone, verdict = "warning", "Predicted to be within the limit, but not by a safe margin"
        more = ("Its range reaches above the limit, so only a measurement can tell.", *more)
    else:
        tone, verdict = "good", "Predicted to be within the limit"
    sentences = (
        f"{where}, the prediction is {words.rough_field(spot.e_v_per_m)}. Allowing for the model's"
        f" error, it likely lies in the range {spots.likely_range(run, spot.e_v_per_m)}.",
        f"Against the limit that holds there, it counts as {spot.reading}.",
        *more,
    )
    pin_m = spot.x_m, spot.y_m
    return Answer(
        title=title, pin_m=pin_m, tone=tone, verdict=verdict, sentences=sentences, floors=floors
    )


def plan(run: Run) -> str:
    """What is planned, and when that was calculated."""
    sites = words.listed([building_label(run, one.building) for one in run.masts])
    masts = "a mobile phone mast" if len(run.masts) == 1 else f"{len(run.masts)} mobile phone masts"
    return f"The plan: {masts} on {sites}, as calculated on {run.finished_at:%-d %B %Y}."


def background(run: Run) -> dict[str, str]:
    others, factor = len(run.network.neighbours), spots.error_factor(run)
    counted = f" and {others:,} other transmitter{'s' * (others > 1)}" * bool(others)
    return {
        "What is V/m?": "Volts per metre: the strength of the radio field at a place.",
        "What is counted?": f"What the plan places{counted}. Other antennas, Wi-Fi and your own"
        " phone are not. Each place is calculated with the beam aimed at it, which never holds for"
        " all places at once.",
        "How sure is it?": "It is a calculation, not a measurement. In streets where the model was"
        f" tested, about 8 in 10 measurements lay within a factor of {factor:.1f} of it, and that"
        " is the range shown. Those tests fitted the mast's power and covered no windows, so the"
        " true error can be larger.",
        "Which limit?": f"{run.rule.title}. {words.rule(run)}",
    }
