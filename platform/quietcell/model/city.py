"""A city as the rest of quietcell sees it: flat ground, in the metres of its UTM zone."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Protocol, TypeAlias, TypeVar

import shapely
from shapely import Geometry, MultiPolygon, Polygon

from quietcell.model.projection import Projection
from quietcell_tracer import Canopy, Solid

Footprint: TypeAlias = Polygon | MultiPolygon

#: Where a height came from, best first. Only the first is stated by the map in metres.
HEIGHT_SOURCES = ("height", "levels", "parts", "type", "neighbours", "default")
OSM_CREDIT = "© OpenStreetMap contributors, ODbL 1.0"


@dataclass(frozen=True)
class BuildingSolid:
    """One prism of a building. Several may share an ``osm_id``, and they may overlap."""

    osm_id: str
    #: The building that it belongs to: ``osm_id`` again, unless this is a ``building:part``.
    building_id: str
    footprint: Footprint
    height_m: float
    min_height_m: float = 0.0
    height_source: str = "height"
    material: str = "concrete"
    name: str = ""

    @property
    def height_is_estimated(self) -> bool:
        return self.height_source != "height"


@dataclass(frozen=True)
class Street:
    """A carriageway or a track at ground level."""

    osm_id: str
    footprint: Footprint
    kind: str
    width_m: float
    name: str = ""


@dataclass(frozen=True)
class Area:
    """A pedestrian area, a body of water or a sensitive place."""

    osm_id: str
    footprint: Footprint
    kind: str
    name: str = ""


@dataclass(frozen=True)
class Vegetation:
    """The crown of a tree, or the canopy of a tree row or a wood."""

    osm_id: str
    footprint: Footprint
    kind: str
    height_m: float
    min_height_m: float = 0.0


@dataclass(frozen=True)
class Remark:
    """Why an object was skipped, or how it was repaired."""

    osm_id: str
    reason: str


class _Placed(Protocol):
    @property
    def footprint(self) -> Footprint: ...


_P = TypeVar("_P", bound=_Placed)


def _touching(items: Sequence[_P], region: Geometry) -> tuple[_P, ...]:
    if not items:
        return ()
    hits = shapely.intersects(region, [item.footprint for item in items])
    return tuple(item for item, hit in zip(items, hits, strict=True) if hit)


@dataclass(frozen=True)
class CityMap:
    """All that a study needs to know of a city.

    Where layers overlap, solids win over streets, streets over pedestrian areas, and those over
    water. Open ground that is in no layer is pedestrian too.
    """

    epsg: int
    #: The ground that the map describes. Beyond it buildings may be missing.
    extent: Footprint
    solids: tuple[BuildingSolid, ...]
    streets: tuple[Street, ...] = ()
    pedestrian_areas: tuple[Area, ...] = ()
    water: tuple[Area, ...] = ()
    vegetation: tuple[Vegetation, ...] = ()
    sensitive_places: tuple[Area, ...] = ()
    skipped: tuple[Remark, ...] = ()
    repaired: tuple[Remark, ...] = ()
    #: What the user should know about the map as a whole, as sentences.
    notes: tuple[str, ...] = ()
    credit: str = OSM_CREDIT

    @property
    def projection(self) -> Projection:
        return Projection(self.epsg)

    @property
    def building_count(self) -> int:
        return len({solid.building_id for solid in self.solids})

    @property
    def estimated_height_share(self) -> float:
        """The share of the buildings, 0 to 1, of which some height is not stated in metres."""
        estimated = {solid.building_id for solid in self.solids if solid.height_is_estimated}
        return len(estimated) / max(self.building_count, 1)

    @cached_property
    def digest(self) -> str:
        """A hash of the extent and the layers: equal for the same map in any file format."""
        digest = hashlib.sha256(f"{self.epsg}".encode() + self.extent.wkb)
        for name in _LAYERS:
            digest.update(name.encode())
            for item in getattr(self, name):
                values = [getattr(item, f.name) for f in fields(item) if f.name != "footprint"]
                digest.update(repr(values).encode() + item.footprint.wkb)
        return digest.hexdigest()

    def solids_of(self, osm_id: str) -> tuple[BuildingSolid, ...]:
        """The solids of the building, or the one part, with that id; empty if it is unknown."""
        return tuple(solid for solid in self.solids if osm_id in (solid.building_id, solid.osm_id))

    def near(self, region: Geometry) -> "CityMap":
        """The same map with only the objects that touch a region. None is cut."""
        shapely.prepare(region)
        layers: dict[str, Any] = {name: _touching(getattr(self, name), region) for name in _LAYERS}
        return replace(self, **layers)

    def tracer_solids(self) -> list[Solid]:
        return [Solid(s.footprint, s.height_m, s.min_height_m, s.material) for s in self.solids]

    def tracer_canopies(self) -> list[Canopy]:
        return [Canopy(v.footprint, v.height_m, v.min_height_m) for v in self.vegetation]


_LAYERS = ("solids", "streets", "pedestrian_areas", "water", "vegetation", "sensitive_places")
