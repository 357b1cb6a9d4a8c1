"""Which buildings a field is traced among, and the key that it is cached under.

A study costs what its neighbourhood costs. A mast's scene is every building within the margin of
the convex hull of the area, the roofs and that mast. So each neighbour has a scene of its own, and
moving it leaves the serving cell's fields valid. A point more than half the margin outside the
area adds its tile to the hull. The scene thus follows from the mast and the point alone.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol

import shapely

from quietcell.model.city import BuildingSolid, CityMap, Remark
from quietcell.model.projection import Projection
from quietcell.model.rasters import TiledRaster
from quietcell_tracer import Canopy, CanopyRaster, Scene, Solid, Terrain, scene_digest

#: Cells along a tile's side, as in the SQL function ``request_exposure``.
TILE_CELLS = 200
#: What is left of an estimated solid that is made lower.
_THINNEST_M = 1.0


class CitySource(Protocol):
    """A whole map in memory, or a revision in the database."""

    @property
    def extent(self) -> shapely.Geometry: ...
    @property
    def projection(self) -> Projection: ...
    @property
    def skipped(self) -> tuple[Remark, ...]: ...
    @property
    def terrain(self) -> TiledRaster | None: ...
    def solids_of(self, osm_id: str) -> tuple[BuildingSolid, ...]: ...
    def near(self, region: shapely.Geometry) -> CityMap: ...


def with_roofs(city: CitySource, pitched: bool | None) -> CitySource:
    """A city with its roofs pitched, or flat at the ridge. None flattens all but a model's."""
    return city if pitched or isinstance(city, _FlatRoofs) else _FlatRoofs(city, pitched is None)


class _FlatRoofs:
    def __init__(self, city: CitySource, keeps_modelled: bool) -> None:
        self._city, self._keeps_modelled = city, keeps_modelled
        self.extent, self.projection, self.skipped = city.extent, city.projection, city.skipped
        self.terrain = city.terrain

    def solids_of(self, osm_id: str) -> tuple[BuildingSolid, ...]:
        return tuple(map(self._flattened, self._city.solids_of(osm_id)))

    def near(self, region: shapely.Geometry) -> CityMap:
        city = self._city.near(region)
        return replace(city, solids=tuple(map(self._flattened, city.solids)))

    def _flattened(self, solid: BuildingSolid) -> BuildingSolid:
        if solid.roof is None or (self._keeps_modelled and solid.foot_m is not None):
            return solid
        return replace(solid, roof=None)


@dataclass(frozen=True, eq=False)
class Surroundings:
    """What one scene is made of."""

    solids: tuple[Solid, ...]
    canopies: tuple[Canopy | CanopyRaster, ...]
    ground: str
    terrain: Terrain | None = None

    @classmethod
    def of(
        cls, city: CityMap, region: shapely.Geometry, *, ground: str, foliage: bool
    ) -> "Surroundings":
        """All the objects of a map, on the terrain that lies under them and under a region.

        They are sorted, so that neither the map's order nor its ids reach a value or a key.
        """
        solids = sorted(city.tracer_solids(), key=_signature)
        bounds_m = shapely.total_bounds([region, *(solid.footprint for solid in solids)])
        canopies: list[Canopy | CanopyRaster] = []
        if foliage:
            canopies += sorted(city.tracer_canopies(), key=_signature)
            canopies += filter(None, [city.canopy_in(region.bounds)])
        return cls(tuple(solids), tuple(canopies), ground, city.terrain_in(bounds_m))

    @cached_property
    def digest(self) -> str:
        return scene_digest(
            self.solids, ground=self.ground, canopies=self.canopies, terrain=self.terrain
        )

    @cached_property
    def scene(self) -> Scene:
        return Scene(self.solids, ground=self.ground, canopies=self.canopies, terrain=self.terrain)


def _signature(shape: Solid | Canopy) -> tuple[str, float, float, str]:
    material = shape.material if isinstance(shape, Solid) else "foliage"
    return shape.footprint.wkb_hex, float(shape.top_m), float(shape.base_m), material
