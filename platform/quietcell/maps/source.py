"""Where a city comes from. A stored source can be read again, to see whether the city changed."""

from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from quietcell.maps.ground import with_ground
from quietcell.maps.options import GROUND_FILES, MapOptions
from quietcell.model.city import CityMap

BUNDLED_HELSINKI = Path(__file__).parents[1] / "data" / "helsinki.osm.pbf"
_PATHS = ("path", "streets")


@dataclass(frozen=True, kw_only=True)
class MapSource(MapOptions):
    """Exactly one of a file, a place name, a box, or a point with a radius."""

    def read(self) -> CityMap:
        """Read the file, or download the area."""
        from quietcell.maps.reading import read_source  # its libraries load slowly

        return with_ground(read_source(self), self)

    def to_json(self) -> dict[str, Any]:
        """The settings that were given, with absolute paths."""
        given = {f.name: v for f in fields(self) if (v := getattr(self, f.name)) != f.default}
        for name in given.keys() & _PATHS:
            given[name] = str(Path(given[name]).resolve())
        for name in given.keys() & GROUND_FILES:
            given[name] = [str(path.resolve()) for path in given[name]]
        return given

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "MapSource":
        """The inverse of :meth:`to_json`."""
        kinds = dict.fromkeys(_PATHS, Path) | dict.fromkeys(("bbox", "around", "window"), tuple)
        given: dict[str, Any] = {k: kinds[k](v) if k in kinds else v for k, v in stored.items()}
        return cls(**given)


def read_map(path: str | Path, **options: Any) -> CityMap:
    """Read an OpenStreetMap file or a building model. The options are :class:`MapSource`'s."""
    return MapSource(path=Path(path), **options).read()
