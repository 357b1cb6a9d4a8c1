"""The table of assessments. The migration creates and explains it."""

from geoalchemy2 import Geometry
from sqlalchemy import BigInteger, Boolean, Column, DateTime, Double, Identity, Integer, Table, Text
from sqlalchemy.dialects.postgresql import JSONB

from quietcell.store.models import metadata

assessment = Table(
    "assessment",
    metadata,
    Column("id", BigInteger, Identity(always=True), primary_key=True),
    *(Column(name, Text, nullable=False) for name in ("name", "rule", "method")),
    Column("complies", Boolean, nullable=False),
    *(Column(name, Double, nullable=False) for name in ("limit_v_per_m", "max_limit_ratio")),
    *(Column(name, Integer, nullable=False) for name in ("antennas", "places")),
    *(Column(name, Double) for name in ("perimeter_m", "objection_distance_m")),
    Column("created_at", DateTime(timezone=True), nullable=False),
    Column("document", JSONB, nullable=False),
    Column("geom", Geometry("POINT", srid=4326, spatial_index=False)),
)
