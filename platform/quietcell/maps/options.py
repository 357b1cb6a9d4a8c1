"""What an import is told about a map."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path

from quietcell.model.coordinates import require_lon_lat
from quietcell_tracer.errors import InputError

#: How the files that can be read usually end. Their content decides, not their name.
MAP_SUFFIXES = (
    *(".pbf", ".o5m", ".osm", ".xml", ".json", ".gz", ".bz2", ".xz"),
    *(".geojson", ".gpkg", ".fgb", ".shp", ".zip"),
    *(".gml", ".citygml", ".jsonl", ".geojsonl", ".geojsons", ".ndjson", ".parquet", ".geoparquet"),
)
MAX_RADIUS_M = 25_000.0
DEFAULT_HEIGHT_RANGE_M = (1.0, 300.0)
#: The options that each take the tiles of a survey.
GROUND_FILES = ("terrain", "surface", "building_heights", "canopy")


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
    #: For a building model: an OpenStreetMap extract that gives it streets, water and schools.
    streets: Path | None = None
    #: For a city model: the level of detail, such as "2.2". By default the highest below 3.
    lod: str | None = None
    #: West, south, east, north, in degrees: only what touches it is read of the file.
    window: tuple[float, float, float, float] | None = None
    #: Rasters of the bare earth above the sea.
    terrain: tuple[Path, ...] = ()
    #: Rasters of roofs and crowns above the sea, or point clouds, which give the terrain too.
    surface: tuple[Path, ...] = ()
    #: Rasters of heights above the ground.
    building_heights: tuple[Path, ...] = ()
    canopy: tuple[Path, ...] = ()
    #: For those of these four that state none: their coordinate system, and their heights' unit.
    ground_crs: str | None = None
    ground_unit: str | None = None
    #: Whom reports credit for them.
    ground_credit: str | None = None
    #: Whether to download open terrain, and from where, with ``{z}``, ``{x}`` and ``{y}``.
    fetch_terrain: bool = False
    terrain_url: str | None = None

    def __post_init__(self) -> None:
        for name in GROUND_FILES:
            given = getattr(self, name) or ()
            paths = [given] if isinstance(given, str | PathLike) else given
            object.__setattr__(self, name, tuple(dict.fromkeys(map(Path, paths))))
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
        if self.ground_unit not in (None, "m", "ft"):
            raise InputError("--ground-unit is m or ft")
        if self.terrain and self.fetch_terrain:
            raise InputError("give either --terrain or --fetch-terrain")
        if self.terrain_url is not None and not self.fetch_terrain:
            raise InputError("--terrain-url goes with --fetch-terrain")
        for name in ("ground_crs", "ground_unit", "ground_credit"):
            if getattr(self, name) is not None and not (self.ground_files or self.fetch_terrain):
                raise InputError(
                    f"--{name.replace('_', '-')} goes with --terrain, --surface,"
                    " --building-heights or --canopy"
                )

    @property
    def ground_files(self) -> list[Path]:
        return [path for name in GROUND_FILES for path in getattr(self, name)]


def _require_range(option: str, value: float | None, low: float, high: float) -> None:
    if value is not None and not low <= value <= high:
        raise InputError(f"{option} must be from {low:g} to {high:g}, not {value:g}")
