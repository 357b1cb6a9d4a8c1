"""A user's corrections of buildings' heights, laid over a city so that they can be taken back."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from datetime import datetime

from quietcell.model.city import BuildingSolid, CityMap, Uncorrected

#: The tallest building has 828 m.
HEIGHT_RANGE_M = (0.5, 1000.0)

_UNUSED_NOTE = "Corrected heights that the map has no building for any more: "
_MAX_UNUSED_NAMED = 20


@dataclass(frozen=True)
class Correction:
    """The height that a user gave a building, or one part of it."""

    osm_id: str
    height_m: float
    corrected_at: datetime


def corrected(city: CityMap, heights_m: Mapping[str, float]) -> CityMap:
    """The city with exactly these corrections, whichever it had before.

    The solids of an id keep their proportions, so that parts stay stacked, and the highest gets
    the height. A part's own correction comes after that of its building.
    """
    solids = [
        replace(solid, **asdict(solid.uncorrected), uncorrected=None)
        if solid.uncorrected
        else solid
        for solid in city.solids
    ]
    buildings: dict[str, list[int]] = defaultdict(list)
    parts: dict[str, list[int]] = defaultdict(list)
    for number, solid in enumerate(solids):
        if solid.building_id in heights_m:
            buildings[solid.building_id].append(number)
        if solid.osm_id in heights_m and solid.osm_id != solid.building_id:
            parts[solid.osm_id].append(number)
    for osm_id, numbers in (*buildings.items(), *parts.items()):
        factor = heights_m[osm_id] / max(solids[number].height_m for number in numbers)
        for number in numbers:
            solids[number] = _scaled(solids[number], factor, is_alone=len(numbers) == 1)
    notes = [note for note in city.notes if not note.startswith(_UNUSED_NOTE)]
    if unused := sorted(heights_m.keys() - buildings.keys() - parts.keys()):
        more = f" and {len(unused) - _MAX_UNUSED_NAMED:,} more" * (len(unused) > _MAX_UNUSED_NAMED)
        notes.append(f"{_UNUSED_NOTE}{', '.join(unused[:_MAX_UNUSED_NAMED])}{more}.")
    return replace(city, solids=tuple(solids), notes=tuple(notes))


def _scaled(solid: BuildingSolid, factor: float, *, is_alone: bool) -> BuildingSolid:
    top_m, base_m = round(solid.height_m * factor, 3), solid.min_height_m
    before = Uncorrected(solid.height_m, base_m, solid.height_source)
    return replace(
        solid,
        height_m=top_m,
        min_height_m=base_m if is_alone and base_m < top_m else round(base_m * factor, 3),
        height_source="user",
        uncorrected=solid.uncorrected or before,
    )


def correction_notes(city: CityMap) -> list[str]:
    """A sentence that lists the corrected buildings of a map, if it has any."""
    tops: dict[str, BuildingSolid] = {}
    for solid in sorted((s for s in city.solids if s.uncorrected), key=lambda s: s.height_m):
        tops[solid.building_id] = solid
    listed = [
        f"{building_id} from {solid.uncorrected.height_m:g} to {solid.height_m:g} m"
        for building_id, solid in sorted(tops.items())
        if solid.uncorrected
    ]
    return [f"Heights that the user corrected: {', '.join(listed)}."] if listed else []
