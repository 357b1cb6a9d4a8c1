"""A city as the rest of quietcell sees it: in the metres of its UTM zone."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, Protocol, TypeAlias, TypeVar

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray
from shapely import Geometry, MultiPolygon, Polygon

from quietcell.model.projection import Projection
from quietcell.model.rasters import MAX_WINDOW_SAMPLES, TiledRaster
from quietcell_tracer import Canopy, CanopyRaster, Roof, Solid, Terrain

Footprint: TypeAlias = Polygon | MultiPolygon

#: Where a map's height came from, best first. Only the first is stated by the map in metres.
HEIGHT_SOURCES = ("height", "levels", "parts", "type", "neighbours", "default")
#: The sources that are no estimate: the map, a surface model or point cloud, and a correction.
KNOWN_HEIGHT_SOURCES = ("height", "survey", "user")
OSM_CREDIT = "© OpenStreetMap contributors, ODbL 1.0"


#: Marks a field that enters a city's digest only where it is set, so that a city without it has
#: the digest under which it may be stored already.
_OPTIONAL = {"optional": True}


@dataclass(frozen=True)
class Uncorrected:
    """What a solid was before a user corrected its height."""

    height_m: float
    min_height_m: float
    height_source: str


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
    #: The level above the sea that its heights count from, which a building's solids share. Set
    #: if and only if the city has terrain.
    ground_m: float | None = field(default=None, metadata=_OPTIONAL)
    #: The same level as a city model states it, in the model's own datum: its building's foot.
    foot_m: float | None = field(default=None, metadata=_OPTIONAL)
    #: A pitched roof, which is the uppermost part of ``height_m``. None for a flat one.
    roof: Roof | None = field(default=None, metadata=_OPTIONAL)
    uncorrected: Uncorrected | None = field(default=None, metadata=_OPTIONAL)
    #: What the building is for, in the words of OpenStreetMap's ``building``; empty if unknown.
    use: str = field(default="", metadata=_OPTIONAL)
    address: str = field(default="", metadata=_OPTIONAL)
    #: From the ground to this solid's eaves, where the map states them.
    storeys: float | None = field(default=None, metadata=_OPTIONAL)
    #: Of the whole building, where the map states them. Each of its solids has the same count.
    residents: float | None = field(default=None, metadata=_OPTIONAL)

    @property
    def height_is_estimated(self) -> bool:
        return self.height_source not in KNOWN_HEIGHT_SOURCES

    def for_tracer(self) -> Solid:
        return Solid(
            self.footprint,
            self.height_m,
            self.min_height_m,
            self.material,
            self.ground_m,
            self.roof,
        )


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
    #: The floors of its building that a sensitive place is on, where 0 is the ground floor. Empty
    #: if the map does not say.
    levels: tuple[float, ...] = field(default=(), metadata=_OPTIONAL)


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
    #: The bare ground above the sea. None is flat ground.
    terrain: TiledRaster | None = None
    #: The surveyed height of the trees above the ground. None if there was no survey.
    canopy: TiledRaster | None = None
    #: Triangles of ground that a city model brings along, shape (n, 3, 3), with z in the datum of
    #: ``foot_m``. An import makes ``terrain`` of them if it is given no other.
    relief_m: NDArray[np.float64] | None = field(default=None, compare=False, repr=False)
    #: The coordinate system of the file of buildings, which a survey that states none may share.
    source_crs: str | None = field(default=None, compare=False, repr=False)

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
                digest.update(repr(_values(item)).encode() + item.footprint.wkb)
        for name, raster in (("terrain", self.terrain), ("canopy", self.canopy)):
            if raster:
                digest.update(f"{name} {raster.digest}".encode())
        return digest.hexdigest()

    def solids_of(self, osm_id: str) -> tuple[BuildingSolid, ...]:
        """The solids of the building, or the one part, with that id; empty if it is unknown."""
        return tuple(solid for solid in self.solids if osm_id in (solid.building_id, solid.osm_id))

    def near(self, region: Geometry) -> "CityMap":
        """The same map with only the objects that touch a region. Nothing is cut."""
        shapely.prepare(region)
        layers: dict[str, Any] = {name: _touching(getattr(self, name), region) for name in _LAYERS}
        return replace(self, **layers)

    def tracer_solids(self) -> list[Solid]:
        return [solid.for_tracer() for solid in self.solids]

    def tracer_canopies(self) -> list[Canopy]:
        return [Canopy(v.footprint, v.height_m, v.min_height_m) for v in self.vegetation]

    def ground_m(self, x_m: ArrayLike, y_m: ArrayLike) -> NDArray[np.float64]:
        """The ground above the sea at points, which broadcast. 0 without terrain."""
        if self.terrain is None:
            return np.zeros(np.broadcast(x_m, y_m).shape)
        return self.terrain.height_m(x_m, y_m)

    def terrain_in(
        self, bounds_m: ArrayLike, *, max_samples: int = MAX_WINDOW_SAMPLES
    ) -> Terrain | None:
        """The terrain within west, south, east and north, thinned out past ``max_samples``."""
        if self.terrain is None:
            return None
        return self.terrain.window(Terrain, bounds_m, max_samples=max_samples)

    def canopy_in(self, bounds_m: ArrayLike) -> CanopyRaster | None:
        """The surveyed trees within west, south, east and north. None if none were surveyed."""
        if self.canopy is None:
            return None
        wanted = shapely.box(*np.asarray(bounds_m))
        if not wanted.intersects(shapely.box(*self.canopy.bounds_m)):
            return None
        return self.canopy.window(CanopyRaster, bounds_m)

    def knows_trees(self, region: Geometry) -> bool:
        """Whether trees were surveyed in most of a region, so that no others need be assumed."""
        if self.canopy is None:
            return False
        surveyed = shapely.box(*self.canopy.bounds_m).buffer(self.canopy.spacing_m / 2)
        return bool(surveyed.intersects(region) and (region - surveyed).area <= region.area / 2)


def _values(item: Any) -> list[Any]:
    """What a digest takes of an object beside its footprint."""
    values = []
    for each in fields(item):
        value = getattr(item, each.name)
        if isinstance(value, Roof):
            value = [float(value.height_m), *shapely.to_wkb([value.ridges, value.faces])]
        if each.metadata:
            values += [(each.name, value)] if value != each.default else []
        elif each.name != "footprint":
            values.append(value)
    return values


_LAYERS = ("solids", "streets", "pedestrian_areas", "water", "vegetation", "sensitive_places")
