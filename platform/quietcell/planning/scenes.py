"""Which buildings a field is traced among, and the key that it is cached under.

A study costs what its neighbourhood costs. A mast's scene is every building within the margin of
the convex hull of the area, the roofs and that mast. So each neighbour has a scene of its own, and
moving it leaves the serving cell's fields valid. A point more than half the margin outside the
area adds its tile to the hull. The scene thus follows from the mast and the point alone.
"""

import hashlib
import json
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import shapely

from quietcell.model.city import BuildingSolid, CityMap, Remark
from quietcell.model.projection import Projection
from quietcell_tracer import Canopy, Scene, Solid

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
    def solids_of(self, osm_id: str) -> tuple[BuildingSolid, ...]: ...
    def near(self, region: shapely.Geometry) -> CityMap: ...


@dataclass(frozen=True, eq=False)
class Surroundings:
    """What one scene is made of."""

    solids: tuple[Solid, ...]
    canopies: tuple[Canopy, ...]
    ground: str

    @cached_property
    def digest(self) -> str:
        digest = hashlib.sha256(self.ground.encode())
        shapes: tuple[Solid | Canopy, ...] = (*self.solids, *self.canopies)
        for shape in shapes:
            digest.update(json.dumps(_signature(shape)).encode())
        return digest.hexdigest()

    @cached_property
    def scene(self) -> Scene:
        return Scene(self.solids, ground=self.ground, canopies=self.canopies)


def _signature(shape: Solid | Canopy) -> tuple[str, float, float, str]:
    material = shape.material if isinstance(shape, Solid) else "foliage"
    return shape.footprint.wkb_hex, float(shape.top_m), float(shape.base_m), material
