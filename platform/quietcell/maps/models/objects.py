"""What the parsers of city models yield, whatever the encoding."""

from dataclasses import dataclass, field
from typing import NamedTuple

from quietcell.model.projection import Floats

BUILDINGS = ("Building", "BuildingPart")
#: Of the other objects only these, the ground as triangles, have their surfaces read.
RELIEFS = ("TINRelief", "ReliefFeature")


class Surface(NamedTuple):
    """A polygon in space."""

    #: The outer ring and then the holes, each (n, 3).
    rings: list[Floats]
    #: CityGML's class, such as ``RoofSurface``; empty where the model names none.
    kind: str = ""


@dataclass
class CityObject:
    """A building with its parts, or anything else that a model holds."""

    id: str
    kind: str
    attributes: dict[str, str] = field(default_factory=dict)
    #: By level of detail, such as ``"2.2"``.
    surfaces: dict[str, list[Surface]] = field(default_factory=dict)
    #: Parts and fittings, however deeply the file nests them.
    children: list["CityObject"] = field(default_factory=list)
    #: The lowest z at which the terrain meets the walls, if the model says.
    terrain_z: float | None = None
    #: Why some or all of its geometry cannot be read.
    flaw: str = ""
    #: The coordinate system as the file names it.
    crs: str | None = None
    #: Whether the encoding prescribes that system's own order of axes, and not east before north.
    official_axes: bool = False
