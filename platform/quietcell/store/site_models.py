"""The tables of existing sites. The migration creates and explains them."""

from geoalchemy2 import Geometry
from sqlalchemy import (
    BigInteger,
    Column,
    DateTime,
    Double,
    ForeignKey,
    ForeignKeyConstraint,
    Identity,
    Index,
    Integer,
    Table,
    Text,
    func,
)
from sqlalchemy.dialects.postgresql import ARRAY, JSONB

from quietcell.store.models import metadata

#: The columns of ``site`` that hold the field of the same name of an ``ExistingSite``.
NUMBERS = ("height_m", "frequency_mhz", "bandwidth_mhz", "eirp_dbm", "azimuth_deg", "tilt_deg")

site_list = Table(
    "site_list",
    metadata,
    Column("name", Text, primary_key=True),
    Column("source", Text, nullable=False),
    Column("credit", Text, nullable=False),
    Column("notes", JSONB, nullable=False),
    Column("imported_at", DateTime(timezone=True), nullable=False, server_default=func.now()),
)

site_element = Table(
    "site_element",
    metadata,
    Column("list", ForeignKey(site_list.c.name, ondelete="CASCADE"), primary_key=True),
    Column("number", Integer, primary_key=True, autoincrement=False),
    Column("name", Text, nullable=False),
    Column("cuts", JSONB(none_as_null=True)),
)

site = Table(
    "site",
    metadata,
    Column("id", BigInteger, Identity(), primary_key=True),
    Column("list", ForeignKey(site_list.c.name, ondelete="CASCADE"), nullable=False),
    Column("name", Text, nullable=False),
    *(Column(name, Double, nullable=False) for name in NUMBERS),
    Column("element", Integer, nullable=False),
    Column("assumed", ARRAY(Text), nullable=False),
    Column(
        "geom", Geometry("POINT", srid=4326, spatial_index=False, nullable=False), nullable=False
    ),
    ForeignKeyConstraint(
        ["list", "element"], [site_element.c.list, site_element.c.number], ondelete="CASCADE"
    ),
    Index("site_geom", "geom", postgresql_using="gist"),
    Index("site_list_element", "list", "element"),
)
