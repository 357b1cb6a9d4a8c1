"""What a scene is made of. Metres; x east, y north, flat ground at z = 0."""

from dataclasses import dataclass

from shapely import MultiPolygon, Polygon


@dataclass(frozen=True)
class Solid:
    """A prism. Solids may touch and overlap; rays pass beneath one whose base is raised."""

    footprint: Polygon | MultiPolygon
    top_m: float
    base_m: float = 0.0
    material: str = "concrete"


@dataclass(frozen=True)
class Canopy:
    """Foliage, which weakens the rays that cross it and reflects nothing."""

    footprint: Polygon | MultiPolygon
    top_m: float
    base_m: float = 0.0
