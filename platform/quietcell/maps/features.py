"""What every reader yields: tagged shapes, and a record of what was wrong with them."""

import re
from dataclasses import dataclass, field

import shapely
from shapely import Geometry, MultiPolygon, Polygon

from quietcell.maps.tags import Tags, roles
from quietcell.model.city import OSM_CREDIT, Footprint, Remark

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


@dataclass(frozen=True)
class Feature:
    """A point, lines or an area. An area may still be invalid."""

    osm_id: str
    tags: Tags
    geometry: Geometry

    @property
    def name(self) -> str:
        """The name, without the control characters that terminals and databases trip over."""
        return _UNSAFE.sub(" ", self.tags.get("name", "")).strip()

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
