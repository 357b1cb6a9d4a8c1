"""Where a city comes from. A stored source can be read again, to see whether the city changed."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from quietcell.maps.options import MapOptions
from quietcell.model.city import CityMap

BUNDLED_HELSINKI = Path(__file__).parents[1] / "data" / "helsinki.osm.pbf"


@dataclass(frozen=True, kw_only=True)
class MapSource(MapOptions):
    """Exactly one of a file, a place name, a box, or a point with a radius."""

    def read(self) -> CityMap:
        """Read the file, or download the area."""
        from quietcell.maps.reading import read_source  # its libraries load slowly

        return read_source(self)

    def to_json(self) -> dict[str, Any]:
        """The settings that were given, with an absolute path."""
        given = {key: value for key, value in asdict(self).items() if value is not None}
        return given | ({"path": str(Path(self.path).resolve())} if self.path else {})

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "MapSource":
        """The inverse of :meth:`to_json`."""
        kinds = {"path": Path, "bbox": tuple, "around": tuple}
        return cls(**{k: kinds[k](v) if k in kinds else v for k, v in stored.items()})


def read_map(path: str | Path, **options: Any) -> CityMap:
    """Read an OpenStreetMap file or a building model. The options are :class:`MapSource`'s."""
    return MapSource(path=Path(path), **options).read()
