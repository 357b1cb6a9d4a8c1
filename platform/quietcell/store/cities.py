"""Cities as immutable revisions, read back whole or a neighbourhood at a time."""

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, fields, replace
from datetime import datetime
from difflib import get_close_matches
from functools import cached_property
from typing import Any

import shapely
from sqlalchemy import (
    ARRAY,
    ColumnElement,
    Connection,
    Row,
    Table,
    Text,
    any_,
    delete,
    func,
    insert,
    literal,
    or_,
    select,
    update,
)

from quietcell.database import transaction
from quietcell.files.messages import quoted
from quietcell.model.city import (
    Area,
    BuildingSolid,
    CityMap,
    Remark,
    Street,
    Uncorrected,
    Vegetation,
)
from quietcell.model.corrections import Correction, corrected
from quietcell.model.projection import WGS84_EPSG, Projection
from quietcell.model.rasters import TiledRaster
from quietcell.store.bulk import copy_rows
from quietcell.store.documents import decode, encode
from quietcell.store.models import city_revision, height_correction, map_area, solid
from quietcell.store.queries import persistently
from quietcell.store.rasters import open_raster, save_raster
from quietcell_tracer import InputError, Roof

AnyRow = Row[*tuple[Any, ...]]

_AREA_LAYERS: dict[str, Any] = {
    "streets": Street,
    "pedestrian_areas": Area,
    "water": Area,
    "vegetation": Vegetation,
    "sensitive_places": Area,
}
#: The attributes that are stored as JSON.
_DOCUMENTS: dict[str, Any] = {"roof": Roof, "uncorrected": Uncorrected}


@dataclass(frozen=True, kw_only=True)
class City:
    """One revision of an imported city."""

    name: str
    revision: int
    buildings: int
    epsg: int
    #: West, south, east and north, in degrees.
    bounds: tuple[float, float, float, float]
    #: As ``MapSource.to_json`` gives it.
    source: dict[str, Any]
    credit: str
    skipped: tuple[Remark, ...]
    repaired: tuple[Remark, ...]
    notes: tuple[str, ...]
    imported_at: datetime
    #: From an import: whether it made this revision, and did not find the city unchanged.
    is_new: bool = False


class StoredCity:
    """A revision that answers as a ``CityMap`` does, and reads only what is asked for."""

    def __init__(self, row: AnyRow) -> None:
        self.revision_id: int = row.id
        self.stamp: str | None = row.source_stamp
        self.digest: str = row.digest
        self.epsg: int = row.epsg
        self.extent = shapely.from_wkb(bytes(row.extent_wkb))
        self.skipped = tuple(Remark(**remark) for remark in row.skipped)
        self.projection = Projection(row.epsg)
        self._terrain_id, self._canopy_id = row.terrain_id, row.canopy_id
        self.info = City(
            name=row.city,
            revision=row.revision,
            buildings=row.buildings,
            epsg=row.epsg,
            bounds=self.projection.geometry_to_lonlat(self.extent).bounds,
            source=row.source,
            credit=row.credit,
            skipped=self.skipped,
            repaired=tuple(Remark(**remark) for remark in row.repaired),
            notes=tuple(row.notes),
            imported_at=row.imported_at,
        )

    @cached_property
    def terrain(self) -> TiledRaster | None:
        return open_raster(self._terrain_id)

    @cached_property
    def canopy(self) -> TiledRaster | None:
        return open_raster(self._canopy_id)

    def solids_of(self, osm_id: str) -> tuple[BuildingSolid, ...]:
        named = or_(solid.c.osm_id == osm_id, solid.c.building_id == osm_id)
        return persistently(lambda connection: self._solids(connection, named))

    def known_ids(self, osm_ids: Iterable[str]) -> set[str]:
        """Those of some ids that name a building or a part."""
        given = set(osm_ids)
        among = any_(literal(list(given), ARRAY(Text)))
        query = select(solid.c.osm_id, solid.c.building_id).where(
            solid.c.revision_id == self.revision_id,
            or_(solid.c.osm_id == among, solid.c.building_id == among),
        )
        rows = persistently(lambda connection: connection.execute(query).all())
        return given & {osm_id for row in rows for osm_id in row}

    def near(self, region: shapely.Geometry) -> CityMap:
        """The objects that touch a region, exactly as ``CityMap.near`` chooses them."""
        # The index finds those in its box, and Shapely has the last word, as it does in memory.
        box = func.ST_MakeEnvelope(*region.bounds)
        return self._read(lambda table: table.c.footprint_m.intersects(box)).near(region)

    def whole(self) -> CityMap:
        return self._read(lambda table: table.c.position >= 0)

    def _read(self, where: Any) -> CityMap:
        def read(connection: Connection) -> CityMap:
            areas = self._rows(connection, map_area, where(map_area))
            layers: dict[str, Any] = {
                layer: _objects(kind, [row for row in areas if row.layer == layer])
                for layer, kind in _AREA_LAYERS.items()
            }
            return CityMap(
                epsg=self.epsg,
                extent=self.extent,
                solids=self._solids(connection, where(solid)),
                skipped=self.skipped,
                repaired=self.info.repaired,
                notes=self.info.notes,
                credit=self.info.credit,
                **layers,
            )

        return replace(persistently(read), terrain=self.terrain, canopy=self.canopy)

    def _solids(self, connection: Connection, where: Any) -> tuple[BuildingSolid, ...]:
        return _objects(BuildingSolid, self._rows(connection, solid, where))

    def _rows(self, connection: Connection, table: Table, where: Any) -> Sequence[AnyRow]:
        query = select(*_plain_columns(table), func.ST_AsBinary(table.c.footprint_m).label("wkb"))
        query = query.where(table.c.revision_id == self.revision_id, where)
        return connection.execute(query.order_by(table.c.position)).all()


def _plain_columns(table: Table) -> list[ColumnElement[Any]]:
    return [column for column in table.c if column.name not in ("geom", "footprint_m", "extent_m")]


def _attributes(kind: Any) -> list[str]:
    return [field.name for field in fields(kind) if field.name != "footprint"]


def _objects(kind: Any, rows: Sequence[AnyRow]) -> tuple[Any, ...]:
    names = _attributes(kind)
    footprints = shapely.from_wkb([bytes(row.wkb) for row in rows])
    return tuple(
        kind(footprint=footprint, **{name: _loaded(name, getattr(row, name)) for name in names})
        for row, footprint in zip(rows, footprints, strict=True)
    )


def _loaded(name: str, value: Any) -> Any:
    if name in _DOCUMENTS and value is not None:
        return decode(_DOCUMENTS[name], value)
    return tuple(value or ()) if name == "levels" else value


def _column(name: str, items: Sequence[Any]) -> list[Any]:
    values = [getattr(item, name) for item in items]
    if name in _DOCUMENTS:
        return [value and json.dumps(encode(value)) for value in values]
    return [list(map(float, value)) or None for value in values] if name == "levels" else values


def _revisions(connection: Connection, *where: Any) -> list[StoredCity]:
    """Of the revisions that match, each city's newest."""
    table = city_revision
    query = select(*_plain_columns(table), func.ST_AsBinary(table.c.extent_m).label("extent_wkb"))
    newest = select(func.max(table.c.id)).where(*where).group_by(table.c.city).correlate(None)
    rows = connection.execute(query.where(table.c.id.in_(newest)).order_by(table.c.city))
    return [StoredCity(row) for row in rows]


def newest_cities() -> list[StoredCity]:
    with transaction() as connection:
        return _revisions(connection)


def list_cities() -> list[City]:
    """The newest revision of every imported city.

    Returns:
        In the order of their names.

    Raises:
        DatabaseUnavailable: If the database cannot be reached.

    Example:
        >>> "helsinki" in [city.name for city in quietcell.list_cities()]
        True
    """
    return [city.info for city in newest_cities()]


def open_city(name: str) -> StoredCity:
    """The newest revision of the city of that name."""
    with transaction() as connection:
        if found := _revisions(connection, city_revision.c.city == name):
            return found[0]
        names = connection.scalars(select(city_revision.c.city).distinct()).all()
    raise InputError(
        f"there is no imported city or map file {quoted(name, 300)}"
        + suggestion(name, names, "import one with 'quietcell import FILE --city NAME'")
    )


def open_revision(revision_id: int) -> StoredCity:
    where = city_revision.c.id == revision_id
    return persistently(lambda connection: _revisions(connection, where))[0]


def suggestion(name: str, names: Sequence[str], otherwise: str) -> str:
    """The end of a message about an unknown name."""
    spellings = {known.lower(): known for known in names}
    if close := get_close_matches(name.lower(), spellings, 1):
        return f"; did you mean {quoted(spellings[close[0]])}?"
    return f"; {otherwise}"


def load_city(
    name: str, *, around: tuple[float, float] | None = None, radius_m: float = 500.0
) -> CityMap:
    """An imported city: whole, or what lies within a square.

    Args:
        name: Of the city.
        around: The longitude and latitude of the square's middle, in degrees.
        radius_m: Half its side.

    Returns:
        The newest revision, in the metres of its UTM zone. Terrain is read when it is asked for.

    Raises:
        InputError: For an unknown city, or a square that is not near it.

    Example:
        >>> quietcell.load_city("helsinki", around=(24.944, 60.170), radius_m=50).epsg
        32635
    """
    city = open_city(name)
    if around is None:
        return city.whole()
    centre = shapely.Point(city.projection.to_metres(*around))
    if not radius_m > 0 or not centre.is_valid:
        raise InputError("around must lie near the city, and radius_m must be above 0")
    return city.near(centre.buffer(radius_m, cap_style="square"))


def save_city(
    city: CityMap, name: str, *, source: dict[str, Any], stamp: str | None = None
) -> StoredCity:
    """Store a map, all or nothing, with the corrections that are kept under its name.

    It becomes a new revision only if it differs from the newest.
    """
    with transaction() as connection:
        return _save(connection, city, lock_city(connection, name), name, source, stamp)


def save_corrections(name: str, heights_m: Mapping[str, float | None]) -> StoredCity:
    """Keep these heights, or with None forget them, and revise the city to match."""
    table = height_correction
    with transaction() as connection:
        last = lock_city(connection, name)
        assert last is not None
        named = table.c.osm_id == any_(literal(list(heights_m), ARRAY(Text)))
        connection.execute(delete(table).where(table.c.city == name, named))
        if given := {key: value for key, value in heights_m.items() if value is not None}:
            columns: dict[str, Any] = {"osm_id": list(given), "height_m": list(given.values())}
            copy_rows(connection, table, {"city": [name] * len(given), **columns})
        return _save(connection, last.whole(), last, name, last.info.source, last.stamp)


def corrections_of(name: str) -> list[Correction]:
    return persistently(lambda connection: _corrections(connection, name))


def _corrections(connection: Connection, name: str) -> list[Correction]:
    table = height_correction.c
    query = select(table.osm_id, table.height_m, table.corrected_at).where(table.city == name)
    return [Correction(*row) for row in connection.execute(query.order_by(table.osm_id))]


def lock_city(connection: Connection, name: str) -> StoredCity | None:
    """A city's newest revision, which stays the newest until the transaction ends."""
    lock = func.pg_advisory_xact_lock(func.hashtextextended(f"quietcell city {name}", 0))
    connection.execute(select(lock))
    return next(iter(_revisions(connection, city_revision.c.city == name)), None)


def _save(
    connection: Connection,
    city: CityMap,
    last: StoredCity | None,
    name: str,
    source: dict[str, Any],
    stamp: str | None,
) -> StoredCity:
    city = corrected(city, {each.osm_id: each.height_m for each in _corrections(connection, name)})
    provenance = {
        "source": source,
        "source_stamp": stamp,
        "credit": city.credit,
        "notes": list(city.notes),
        "skipped": [asdict(remark) for remark in city.skipped],
        "repaired": [asdict(remark) for remark in city.repaired],
    }
    named = city_revision.c.city == name
    if last and last.digest == city.digest:
        its_row = city_revision.c.id == last.revision_id
        connection.execute(update(city_revision).where(its_row).values(provenance))
        return _revisions(connection, named)[0]
    revision = last.info.revision + 1 if last else 1
    _insert(connection, city, provenance | {"city": name, "revision": revision})
    saved = _revisions(connection, named)[0]
    saved.info = replace(saved.info, is_new=True)
    return saved


def _insert(connection: Connection, city: CityMap, values: dict[str, Any]) -> None:
    extent = _geometry_columns(city, [city.extent])
    revision_id = connection.scalar(
        insert(city_revision)
        .values(
            **values,
            digest=city.digest,
            epsg=city.epsg,
            buildings=city.building_count,
            terrain_id=save_raster(connection, city.terrain),
            canopy_id=save_raster(connection, city.canopy),
            extent_m=func.geometry(extent["footprint_m"][0]),
            geom=func.geometry(extent["geom"][0]),
        )
        .returning(city_revision.c.id)
    )
    first = 0
    for layer in ("solids", *_AREA_LAYERS):
        if not (items := getattr(city, layer)):
            continue
        columns = {
            "revision_id": [revision_id] * len(items),
            "position": list(range(first, first + len(items))),
            **{name: _column(name, items) for name in _attributes(items[0])},
            **_geometry_columns(city, [item.footprint for item in items]),
        }
        if layer == "solids":
            copy_rows(connection, solid, columns)
        else:
            copy_rows(connection, map_area, columns | {"layer": [layer] * len(items)})
        first += len(items)
    # Until autovacuum comes round, the planner would read a whole city to find one building.
    connection.exec_driver_sql("ANALYZE (SKIP_LOCKED) quietcell.solid, quietcell.map_area")


def _geometry_columns(city: CityMap, shapes: Sequence[shapely.Geometry]) -> dict[str, list[str]]:
    return {
        "footprint_m": shapely.to_wkb(shapes, hex=True).tolist(),
        "geom": lonlat_wkb(city.projection, shapes),
    }


def lonlat_wkb(projection: Projection, shapes: Sequence[shapely.Geometry]) -> list[str]:
    """Shapes in metres, as values for a ``geom`` column."""
    lonlat = shapely.set_srid(projection.geometry_to_lonlat(shapes), WGS84_EPSG)
    return list(shapely.to_wkb(lonlat, hex=True, include_srid=True))
