"""Reading maps into the database, and noticing when that is not needed."""

import hashlib
import itertools
from dataclasses import dataclass, replace
from pathlib import Path

from quietcell import maps
from quietcell.files.messages import log, require_name
from quietcell.files.paths import FilePath, is_file
from quietcell.maps import BUNDLED_HELSINKI, MapSource
from quietcell.maps.options import GROUND_FILES
from quietcell.model.city import CityMap
from quietcell.store.cities import City, StoredCity, newest_cities, open_city, save_city
from quietcell.version import __version__

_GROUND = (*GROUND_FILES, "fetch_terrain")


def import_city(source: MapSource | FilePath, name: str) -> City:
    """Read a map and store it, all or nothing. An unchanged city keeps its revision.

    Args:
        source: A map file, or a ``MapSource``, which can also name a download, terrain and surveys.
        name: To store it under. A city of that name gets a new revision, and keeps its corrections.

    Returns:
        The stored revision, with what was skipped and repaired.

    Raises:
        InputError: If a file cannot be read, holds no buildings, or misses the map.

    Example:
        >>> quietcell.import_city(quietcell.BUNDLED_HELSINKI, "helsinki").is_new
        False
    """
    name = require_name(name, "a city")
    if not isinstance(source, MapSource):
        source = MapSource(path=Path(source))
    # A database that is down is reported before a long read.
    before = next((city.info.source for city in newest_cities() if city.info.name == name), {})
    saved = ReadMap.of(source, name).save().info
    if dropped := [key for key in _GROUND if key in before and key not in saved.source]:
        options = ", ".join(f"--{key.replace('_', '-')}" for key in dropped)
        log.warning("The city's last import had %s, and this one does not.", options)
    return saved


def reimport_city(name: str) -> City:
    """Read a city's source again, with its terrain and surveys, and keep its corrections.

    Args:
        name: Of an imported city.

    Returns:
        Its newest revision, which is a new one only if something changed.

    Raises:
        InputError: For an unknown city, or a file that is gone. The city then stays as it was.

    Example:
        >>> quietcell.reimport_city("helsinki").is_new
        False
    """
    source = MapSource.from_json(open_city(name).info.source)
    return import_city(_as_installed(source), name)


@dataclass(frozen=True)
class ReadMap:
    """A map that has been read, and is not stored yet."""

    city: CityMap
    name: str
    source: MapSource
    stamp: str | None

    @classmethod
    def of(cls, source: MapSource, name: str) -> "ReadMap":
        stamp = _stamp(source)  # before reading: a file that changes meanwhile is read again
        return cls(source.read(), name, source, stamp)

    def save(self) -> StoredCity:
        return save_city(self.city, self.name, source=self.source.to_json(), stamp=self.stamp)


def city_of_file(path: Path) -> StoredCity | ReadMap:
    """The city that a scenario means by a map file.

    That is the one imported from this file, which is read again only if it changed. A file that is
    new gets its own name, never that of another source's city.
    """
    source, cities = MapSource(path=path), newest_cities()
    for city in cities:
        known = MapSource.from_json(city.info.source)
        if _as_installed(known).to_json() == _as_installed(source).to_json():
            is_current = city.stamp is not None and city.stamp == _stamp(source)
            return city if is_current else ReadMap.of(source, city.info.name)
    taken, stem = {city.info.name for city in cities}, name_of_file(path)
    names = itertools.chain([stem], (f"{stem}-{number}" for number in itertools.count(2)))
    return ReadMap.of(source, next(name for name in names if name not in taken))


def name_of_file(path: Path) -> str:
    """``helsinki`` for ``helsinki.osm.pbf``."""
    stem = "".join(filter(str.isprintable, path.name.lstrip(".").split(".")[0]))
    return stem[:60].strip() or "map"


def _as_installed(source: MapSource) -> MapSource:
    """The bundled map's folder differs from one installation to the next."""
    is_bundled = source.path and Path(source.path).parts[-3:] == BUNDLED_HELSINKI.parts[-3:]
    return replace(source, path=BUNDLED_HELSINKI) if is_bundled else source


def _stamp(source: MapSource) -> str | None:
    """A hash of a file, of a Shapefile's companions, and of the code that reads them."""
    if source.path is None:
        return None
    files = [source.path, *sorted(Path(maps.__file__).parent.rglob("*.py"))]
    digest = hashlib.sha256(__version__.encode())
    try:
        if not is_file(source.path):
            return None
        if source.path.suffix.lower() == ".shp":
            files += sorted(f for f in source.path.parent.iterdir() if f.stem == source.path.stem)
        for path in files:
            with path.open("rb") as file:
                digest.update(hashlib.file_digest(file, "sha256").digest())
    except (OSError, ValueError):
        return None  # the reader words what is wrong
    return digest.hexdigest()
