"""The jobs' own tables. Migration 0003 creates and explains them."""

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    DateTime,
    Double,
    ForeignKey,
    Identity,
    Integer,
    Table,
    Text,
    UniqueConstraint,
)

from quietcell.store.models import metadata

schedule = Table(
    "schedule",
    metadata,
    Column("id", Integer, Identity(), primary_key=True),
    Column("scenario", ForeignKey("scenario.name"), nullable=False),
    Column("cron", Text, nullable=False),
    Column("timezone", Text, nullable=False),
    Column("reimport", Boolean, nullable=False),
    Column("paused", Boolean, nullable=False),
    Column("next_at", DateTime(timezone=True), nullable=False),
    UniqueConstraint("scenario", "cron", "timezone"),
)

schedule_tick = Table(
    "schedule_tick",
    metadata,
    Column("id", BigInteger, Identity(), primary_key=True),
    Column("schedule_id", ForeignKey("schedule.id", ondelete="SET NULL")),
    Column("due_at", DateTime(timezone=True), nullable=False),
    Column("run_id", ForeignKey("run.id", ondelete="CASCADE"), unique=True),
    Column("error", Text),
    Column("previous_run_id", BigInteger),
    Column("moved_m", Double),
    Column("eirp_change_db", Double),
    Column("exposure_change_db", Double),
    UniqueConstraint("schedule_id", "due_at"),
)

comparison_failure = Table(
    "comparison_failure",
    metadata,
    Column("run_id", ForeignKey("run.id", ondelete="CASCADE"), primary_key=True),
    Column("error", Text, nullable=False),
)
