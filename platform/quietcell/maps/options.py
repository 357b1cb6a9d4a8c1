"""What an import is told about a map."""

from dataclasses import dataclass
from pathlib import Path

from quietcell.model.coordinates import require_lon_lat
from quietcell_tracer.errors import InputError

#: How the files that can be read usually end. Their content decides, not their name.
MAP_SUFFIXES = (
    *(".pbf", ".o5m", ".osm", ".xml", ".json", ".gz", ".bz2", ".xz"),
    *(".geojson", ".gpkg", ".fgb", ".shp", ".zip"),
)
MAX_RADIUS_M = 25_000.0
DEFAULT_HEIGHT_RANGE_M = (1.0, 300.0)


@dataclass(frozen=True, kw_only=True)
class MapOptions:
    """Exactly one of a file, a place name, a box, or a point with a radius."""

    path: Path | None = None
    place: str | None = None
    #: West, south, east, north, in degrees.
    bbox: tuple[float, float, float, float] | None = None
    #: Longitude, latitude.
    around: tuple[float, float] | None = None
    #: Half the side of the square to download, around the point or the middle of the place.
    radius_m: float | None = None
    overpass_url: str | None = None
    nominatim_url: str | None = None
    #: For a building model: the column of heights above the ground, and its unit, "m" or "ft".
    height_column: str | None = None
    height_unit: str | None = None
    #: For a building model that does not state its coordinate system, such as "EPSG:25832".
    crs: str | None = None
    layer: str | None = None
    #: Whom reports credit for a building model.
    credit: str | None = None
    #: The height of all buildings that state none, in place of an estimate.
    default_height_m: float | None = None

    def __post_init__(self) -> None:
        if sum(each is not None for each in (self.path, self.place, self.bbox, self.around)) != 1:
            raise InputError("give exactly one of a map file, --place, --bbox and --around")
        if self.place is not None and not self.place.strip():
            raise InputError("--place is empty")
        if self.bbox is not None:
            west, south, east, north = self.bbox
            require_lon_lat([west, east], [south, north], what="--bbox")
            if not (west < east and south < north):
                raise InputError("--bbox is WEST,SOUTH,EAST,NORTH, each side below its opposite")
        if self.around is not None:
            require_lon_lat(*self.around, what="--around")
            if self.radius_m is None:
                raise InputError("--around needs --radius-m")
        if self.radius_m is not None and self.around is None and self.place is None:
            raise InputError("--radius-m goes with --around or --place")
        _require_range("--radius-m", self.radius_m, 1, MAX_RADIUS_M)
        _require_range("--default-height-m", self.default_height_m, *DEFAULT_HEIGHT_RANGE_M)
        if self.height_unit not in (None, "m", "ft"):
            raise InputError("--height-unit is m or ft")


def _require_range(option: str, value: float | None, low: float, high: float) -> None:
    if value is not None and not low <= value <= high:
        raise InputError(f"{option} must be from {low:g} to {high:g}, not {value:g}")
