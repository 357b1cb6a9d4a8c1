"""Reading maps into the database, and noticing when that is not needed."""

import hashlib
import itertools
from dataclasses import dataclass
from pathlib import Path

from quietcell import maps
from quietcell.database import engine
from quietcell.files.messages import require_name
from quietcell.files.paths import FilePath, is_file
from quietcell.maps import BUNDLED_HELSINKI, MapSource
from quietcell.model.city import CityMap
from quietcell.store.cities import City, StoredCity, newest_cities, open_city, save_city
from quietcell.version import __version__


def import_city(source: MapSource | FilePath, name: str) -> City:
    """Read a map and store it, all or nothing. An unchanged city keeps its revision."""
    name = require_name(name, "a city")
    if not isinstance(source, MapSource):
        source = MapSource(path=Path(source))
    engine()  # a database that is down is reported before a long read
    return ReadMap.of(source, name).save().info


def reimport_city(name: str) -> City:
    """Read a city's source again. There is a new revision only if something changed."""
    source = MapSource.from_json(open_city(name).info.source)
    return import_city(MapSource(path=BUNDLED_HELSINKI) if _is_bundled(source) else source, name)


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
        if known.to_json() == source.to_json() or (_is_bundled(known) and _is_bundled(source)):
            is_current = city.stamp is not None and city.stamp == _stamp(source)
            return city if is_current else ReadMap.of(source, city.info.name)
    taken, stem = {city.info.name for city in cities}, name_of_file(path)
    names = itertools.chain([stem], (f"{stem}-{number}" for number in itertools.count(2)))
    return ReadMap.of(source, next(name for name in names if name not in taken))


def name_of_file(path: Path) -> str:
    """``helsinki`` for ``helsinki.osm.pbf``."""
    stem = "".join(filter(str.isprintable, path.name.lstrip(".").split(".")[0]))
    return stem[:60].strip() or "map"


def _is_bundled(source: MapSource) -> bool:
    """Its folder differs from one installation to the next."""
    tail = slice(-3, None)
    return source.path is not None and source.path.parts[tail] == BUNDLED_HELSINKI.parts[tail]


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
