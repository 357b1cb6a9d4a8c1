"""The table of calibrations. The migration creates and explains it."""

from geoalchemy2 import Geometry
from sqlalchemy import Column, DateTime, Table, Text, func
from sqlalchemy.dialects.postgresql import JSONB

from quietcell.store.models import metadata

calibration = Table(
    "calibration",
    metadata,
    Column("name", Text, primary_key=True),
    Column("model", JSONB, nullable=False),
    Column("created_at", DateTime(timezone=True), nullable=False, server_default=func.now()),
    Column(
        "geom", Geometry("POINT", srid=4326, spatial_index=False, nullable=False), nullable=False
    ),
)
