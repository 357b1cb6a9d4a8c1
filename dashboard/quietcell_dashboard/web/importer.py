"""The chores that change a city: its map, its ground and its heights."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

import quietcell
from quietcell import City, CityMap, MapSource
from quietcell.maps.options import GROUND_FILES
from quietcell.model.labels import building_labels
from quietcell.model.rasters import TiledRaster
from quietcell.services.grounding import add_ground
from quietcell_dashboard.web import uploads
from quietcell_dashboard.web.chores import tell
from quietcell_tracer.rasters import Raster

_PREVIEW_SAMPLES = 400**2
_CHANGES_LISTED = 10


def import_source(source: MapSource, name: str) -> City:
    tell("Reading the map" if source.path else "Downloading the map")
    return quietcell.import_city(source, name)


def was_uploaded(city: City) -> bool:
    """Whether some file of the city was an upload, which is gone soon after it has been read."""
    ground = (path for kind in GROUND_FILES for path in city.source.get(kind, ()))
    return any(map(uploads.is_upload, (city.source.get("path", ""), *ground)))


@dataclass(frozen=True, kw_only=True)
class GroundPreview:
    """What a page needs of a city on its new ground."""

    notes: tuple[str, ...]
    #: By ``terrain`` and ``canopy``, thinned out, and only those that are new.
    rasters: dict[str, Raster]
    #: Of the buildings whose height changes: their middles, and by how much.
    changed_xy_m: np.ndarray
    changes_m: np.ndarray
    #: The greatest of those changes: a label, the old height and the new one.
    greatest: list[tuple[str, float, float]]


def preview_ground(city: str, **options: Any) -> GroundPreview:
    tell("Reading the files, and laying them on the map")
    added = add_ground(city, dry_run=True, **options)
    tell("Comparing with the city as it is")
    old, new = quietcell.load_city(city), added.city
    old_m, new_m = _tops_m(old), _tops_m(new)
    corrected = {solid.building_id for solid in old.solids if solid.uncorrected}
    changes_m = {one: new_m[one] - old_m[one] for one in (new_m.keys() & old_m) - corrected}
    changed = sorted(filter(changes_m.get, changes_m), key=lambda one: (-abs(changes_m[one]), one))
    footprints = {solid.building_id: solid.footprint for solid in new.solids}
    middles = shapely.point_on_surface([footprints[one] for one in changed])
    labels = building_labels(new, changed[:_CHANGES_LISTED])
    rasters: dict[str, TiledRaster | None] = {"terrain": new.terrain, "canopy": new.canopy}
    return GroundPreview(
        notes=added.notes,
        rasters={
            kind: raster.window(Raster, new.extent.bounds, max_samples=_PREVIEW_SAMPLES)
            for kind, raster in rasters.items()
            if raster and raster != getattr(old, kind)
        },
        changed_xy_m=shapely.get_coordinates(middles),
        changes_m=np.array([changes_m[one] for one in changed]),
        greatest=[(label, old_m[one], new_m[one]) for one, label in labels.items()],
    )


def _tops_m(city: CityMap) -> dict[str, float]:
    return {s.building_id: s.height_m for s in sorted(city.solids, key=lambda s: s.height_m)}


def store_ground(city: str, **options: Any) -> City | None:
    tell("Reading the files, and storing the city")
    return add_ground(city, **options).stored


def set_height(city: str, osm_id: str, height_m: float | None) -> City:
    """With None, the correction is taken back."""
    tell("Storing the city with that height")
    if height_m is None:
        return quietcell.undo_corrections(city, [osm_id])
    return quietcell.correct_heights(city, {osm_id: height_m})
