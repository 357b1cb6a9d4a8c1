"""The tables. The migrations create them and explain them; a test holds the two together."""

from typing import Any

from geoalchemy2 import Geometry
from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    DateTime,
    Double,
    ForeignKey,
    Identity,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    SmallInteger,
    Table,
    Text,
    UniqueConstraint,
    func,
)
from sqlalchemy.dialects.postgresql import ARRAY, JSONB

SCHEMA = "quietcell"
metadata = MetaData(schema=SCHEMA)

_JSON = JSONB(none_as_null=True)
_TIME = DateTime(timezone=True)


def _required(kind: Any, *names: str) -> list[Column[Any]]:
    return [Column(name, kind, nullable=False) for name in names]


def _optional(kind: Any, *names: str) -> list[Column[Any]]:
    return [Column(name, kind) for name in names]


def _keys(kind: Any, *names: str) -> list[Column[Any]]:
    return [Column(name, kind, primary_key=True, autoincrement=False) for name in names]


def _id(kind: Any) -> Column[Any]:
    return Column("id", kind, Identity(), primary_key=True)


def _now(name: str) -> Column[Any]:
    return Column(name, _TIME, nullable=False, server_default=func.now())


def _owner(name: str, table: str) -> Column[Any]:
    """The first part of a primary key: the row that this one is deleted with."""
    return Column(name, ForeignKey(f"{table}.id", ondelete="CASCADE"), primary_key=True)


def _metres(name: str) -> Column[Any]:
    return Column(name, Geometry(spatial_index=False, nullable=False), nullable=False)


def _lonlat(kind: str = "GEOMETRY", *, nullable: bool = False) -> Column[Any]:
    geometry = Geometry(kind, srid=4326, spatial_index=False, nullable=nullable)
    return Column("geom", geometry, nullable=nullable)


def _gist(name: str, column: str = "geom") -> Index:
    return Index(name, column, postgresql_using="gist")


raster = Table(
    "raster",
    metadata,
    _id(Integer),
    Column("digest", Text, nullable=False, unique=True),
    *_required(Double, "x_m", "y_m", "spacing_m"),
    *_required(Integer, "grid_rows", "grid_columns"),
)

raster_tile = Table(
    "raster_tile",
    metadata,
    _owner("raster_id", "raster"),
    *_keys(Integer, "tile_column", "tile_row"),
    *_required(LargeBinary, "heights_mm"),
)

height_correction = Table(
    "height_correction",
    metadata,
    *_keys(Text, "city", "osm_id"),
    *_required(Double, "height_m"),
    _now("corrected_at"),
)

city_revision = Table(
    "city_revision",
    metadata,
    _id(Integer),
    *_required(Text, "city", "digest", "credit"),
    *_required(Integer, "revision", "epsg", "buildings"),
    *_required(_JSON, "source", "notes", "skipped", "repaired"),
    *_optional(Text, "source_stamp"),
    _now("imported_at"),
    Column("terrain_id", ForeignKey("raster.id")),
    Column("canopy_id", ForeignKey("raster.id")),
    _metres("extent_m"),
    _lonlat(),
    UniqueConstraint("city", "revision"),
)

solid = Table(
    "solid",
    metadata,
    _owner("revision_id", "city_revision"),
    *_keys(Integer, "position"),
    *_required(Text, "osm_id", "building_id", "name", "height_source", "material"),
    *_required(Text, "use", "address"),
    *_required(Double, "height_m", "min_height_m"),
    *_optional(Double, "ground_m", "foot_m", "storeys", "residents"),
    *_optional(_JSON, "roof", "uncorrected"),
    _metres("footprint_m"),
    _lonlat(),
    _gist("solid_footprint", "footprint_m"),
    _gist("solid_geom"),
    Index("solid_osm_id", "osm_id"),
    Index("solid_building_id", "building_id"),
)

map_area = Table(
    "map_area",
    metadata,
    _owner("revision_id", "city_revision"),
    *_keys(Text, "layer"),
    *_keys(Integer, "position"),
    *_required(Text, "osm_id", "kind"),
    *_optional(Text, "name"),
    *_optional(Double, "width_m", "height_m", "min_height_m"),
    *_optional(ARRAY(Double), "levels"),
    _metres("footprint_m"),
    _lonlat(),
    _gist("map_area_footprint", "footprint_m"),
    _gist("map_area_geom"),
)

scenario = Table(
    "scenario",
    metadata,
    *_keys(Text, "name"),
    *_required(Text, "city"),
    *_required(_JSON, "document"),
    _now("updated_at"),
)

field_map = Table(
    "field_map",
    metadata,
    _id(BigInteger),
    Column("key", Text, nullable=False, unique=True),
    *_required(Integer, "epsg", "tracer_version"),
    *_required(Double, "x_m", "y_m", "height_m", "frequency_mhz"),
    _now("used_at"),
)

field_value = Table(
    "field_value",
    metadata,
    *_keys(BigInteger, "map_id"),
    *_keys(Double, "x_m", "y_m", "z_m"),
    *_required(Double, "gain", "e_squared"),
    *_required(Boolean, "line_of_sight", "near_field", "indoors"),
)

run = Table(
    "run",
    metadata,
    _id(BigInteger),
    Column("scenario", ForeignKey("scenario.name"), nullable=False),
    Column("revision_id", ForeignKey("city_revision.id"), nullable=False),
    Column("parent_run_id", BigInteger, ForeignKey("run.id", ondelete="SET NULL")),
    *_required(Text, "kind", "status", "stage"),
    *_required(_JSON, "document"),
    *_required(BigInteger, "seed"),
    *_required(Double, "spacing_m", "phone_height_m", "min_sinr_db", "progress"),
    *_required(Boolean, "queued"),
    *_required(Integer, "attempts"),
    _now("created_at"),
    _now("heartbeat_at"),
    *_optional(_TIME, "started_at", "finished_at"),
    *_optional(Text, "error"),
    *_optional(Boolean, "feasible"),
    *_optional(Double, "height_m", "eirp_dbm", "coverage", "limit_ratio"),
    *_optional(Double, "mean_exposure_v_per_m", "p95_exposure_v_per_m", "estimated_height_share"),
    *_optional(Integer, "tracer_version"),
    *_optional(_JSON, "result", "details", "comparison"),
    _lonlat("POINT", nullable=True),
    Index("run_scenario", "scenario", "id"),
    _gist("run_geom"),
)

run_field = Table(
    "run_field",
    metadata,
    _owner("run_id", "run"),
    _owner("map_id", "field_map"),
    Index("run_field_map", "map_id"),
)

run_archive = Table(
    "run_archive",
    metadata,
    _owner("run_id", "run"),
    *_required(LargeBinary, "npz"),
)

candidate = Table(
    "candidate",
    metadata,
    _owner("run_id", "run"),
    *_keys(Integer, "position"),
    *_required(Text, "basis"),
    *_required(Double, "height_m", "azimuth_deg", "tilt_deg"),
    *_required(Double, "eirp_dbm", "coverage", "mean_exposure_v_per_m"),
    *_required(Boolean, "feasible"),
    _lonlat("POINT"),
)

cell = Table(
    "cell",
    metadata,
    _owner("run_id", "run"),
    *_keys(Double, "height_m"),
    *_keys(Integer, "grid_row", "grid_column"),
    *_required(Double, "e_v_per_m", "sinr_db", "limit_ratio"),
    *_required(Boolean, "is_target", "line_of_sight", "near_field"),
    *_required(SmallInteger, "refinement_level"),
    Column("mast", SmallInteger, nullable=False, server_default="1"),
    _lonlat("POINT"),
    _gist("cell_geom"),
)

facade_value = Table(
    "facade_value",
    metadata,
    _owner("run_id", "run"),
    *_keys(Integer, "position"),
    *_required(Text, "osm_id", "surface"),
    *_required(Integer, "floor"),
    *_required(Double, "height_m", "e_v_per_m", "limit_ratio"),
    *_optional(Double, "indoor_e_v_per_m", "residents"),
    _lonlat("POINT"),
    _gist("facade_value_geom"),
)

trace_share = Table(
    "trace_share",
    metadata,
    _id(BigInteger),
    Column("run_id", ForeignKey("run.id", ondelete="CASCADE"), nullable=False),
    *_required(Text, "fidelity"),
    *_required(_JSON, "requests"),
    *_required(LargeBinary, "npz"),
    *_required(Boolean, "taken"),
)

exposure_request = Table(
    "exposure_request",
    metadata,
    _id(BigInteger),
    Column("run_id", ForeignKey("run.id", ondelete="CASCADE"), nullable=False),
    *_required(Double, "height_m"),
    *_required(ARRAY(Integer), "grid_columns", "grid_rows"),
    *_required(Text, "status"),
    *_optional(Integer, "points_traced"),
    *_optional(Text, "error"),
    _now("created_at"),
    *_optional(_TIME, "finished_at"),
    _lonlat(),
    Index("exposure_request_run", "run_id"),
)
