"""What every reader yields: tagged shapes, and a record of what was wrong with them."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import shapely
from shapely import Geometry, MultiPolygon, Polygon

from quietcell.maps.tags import Tags, roles
from quietcell.model.city import OSM_CREDIT, Footprint, Remark
from quietcell.model.coordinates import METRES_PER_DEGREE
from quietcell.model.projection import Floats
from quietcell_tracer import Roof

#: West, south, east, north, in degrees.
Box = tuple[float, float, float, float]

_UNSAFE = re.compile("[\\x00-\\x1f\\x7f-\\x9f\\ud800-\\udfff]")
_NOUNS = {
    "building": "building",
    "part": "building part",
    "street": "street",
    "pedestrian": "pedestrian way",
    "water": "water",
    "coastline": "coastline",
    "vegetation": "vegetation",
    "sensitive": "sensitive place",
}


def printable(text: str) -> str:
    """Without the control characters that terminals and databases trip over."""
    return _UNSAFE.sub(" ", text).strip()


@dataclass(frozen=True)
class Form:
    """A prism as a city model gives it, which no tag overrules."""

    #: Above the building's foot.
    top_m: float
    base_m: float
    #: Above the sea.
    foot_m: float
    roof: Roof | None


@dataclass(frozen=True)
class Feature:
    """A point, lines or an area. An area may still be invalid."""

    osm_id: str
    tags: Tags
    geometry: Geometry
    #: For a part, the id of its building where the file states it.
    part_of: str | None = None
    form: Form | None = None

    @property
    def name(self) -> str:
        return printable(self.tags.get("name", ""))

    @property
    def is_area(self) -> bool:
        return isinstance(self.geometry, Polygon | MultiPolygon)


@dataclass
class Log:
    """Collects what the user must be told."""

    skipped: list[Remark] = field(default_factory=list)
    repaired: list[Remark] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def skip(self, osm_id: str, tags: Tags, reason: str) -> None:
        self.skipped.append(_remark(osm_id, tags, reason))

    def repair(self, osm_id: str, tags: Tags, reason: str) -> None:
        self.repaired.append(_remark(osm_id, tags, reason))


def _remark(osm_id: str, tags: Tags, reason: str) -> Remark:
    noun = next((_NOUNS[role] for role in roles(tags)), "object")
    return Remark(osm_id, f"{noun}: {reason}")


@dataclass(frozen=True)
class RawMap:
    """A map in longitude and latitude."""

    features: list[Feature]
    #: The ground that the source says it covers.
    bounds: Footprint | None = None
    credit: str = OSM_CREDIT
    #: Triangles of ground, (n, 3, 3), with z in metres above the sea.
    relief: Floats | None = None
    #: The coordinate system that a building model was in.
    crs: str | None = None

    def within(self, window: Box) -> "RawMap":
        """With the features whose boxes touch a window, and all of a building of which one does."""
        box = shapely.box(*window)
        hits = shapely.STRtree([feature.geometry for feature in self.features]).query(box)
        ids = {self.features[hit].part_of or self.features[hit].osm_id for hit in hits}
        features = [f for f in self.features if (f.part_of or f.osm_id) in ids]
        bounds = valid_area(self.bounds.intersection(box)) if self.bounds else None
        return replace(self, features=features, bounds=bounds or None)


def moved_roof(
    feature: Feature,
    move: Callable[[Floats, Floats], tuple[Floats, Floats]],
    *,
    decimals: int = 15,
) -> Feature:
    """The feature with the roof of its form in other plane coordinates."""
    if not (form := feature.form) or not (roof := form.roof):
        return feature
    ridges, faces = shapely.transform(
        [roof.ridges, roof.faces],
        lambda xyz: np.column_stack([*move(xyz[:, 0], xyz[:, 1]), xyz[:, 2]]).round(decimals),
        include_z=True,
    )
    return replace(feature, form=replace(form, roof=Roof(ridges, roof.height_m, faces)))


def padded(box: Sequence[float], margin_m: float) -> Box:
    west, south, east, north = map(float, box)
    up = margin_m / METRES_PER_DEGREE
    along = up / max(math.cos(math.radians(south)), 0.01)
    return west - along, south - up, east + along, north + up


def polygons(geometry: Geometry) -> list[Polygon]:
    """The polygons in any geometry, without its stray lines and points."""
    if isinstance(geometry, Polygon):
        return [] if geometry.is_empty else [geometry]
    return [found for part in getattr(geometry, "geoms", ()) for found in polygons(part)]


def joined(parts: list[Polygon]) -> Footprint:
    """Polygons that do not overlap, as one footprint. It is empty if there are none."""
    return parts[0] if len(parts) == 1 else MultiPolygon(parts)


def valid_area(geometry: Geometry) -> Footprint:
    """All the ground that a possibly self-crossing outline encloses."""
    if not geometry.is_valid:
        geometry = shapely.make_valid(geometry, method="structure", keep_collapsed=False)
        if not geometry.is_valid:  # GEOS can leave pieces that share an edge.
            geometry = shapely.union_all([part.buffer(0) for part in polygons(geometry)])
    return joined(polygons(geometry))


def without_slivers(geometry: Geometry, *, width_m: float) -> Footprint:
    """The polygons of an overlay's result that are somewhere at least that wide."""
    return joined([part for part in polygons(geometry) if not part.buffer(-width_m / 2).is_empty])
