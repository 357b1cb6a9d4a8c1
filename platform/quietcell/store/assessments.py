"""Assessments in the database."""

from dataclasses import fields, replace
from datetime import UTC
from typing import Any

from sqlalchemy import Executable, delete, func, insert, select

from quietcell.database import transaction
from quietcell.model.assessment import Assessment, AssessmentInfo
from quietcell.store.assessment_models import assessment as table
from quietcell.store.documents import decode, document, encode, opened
from quietcell_tracer.errors import InputError


def save_assessment(assessment: Assessment) -> Assessment:
    """Store it, and return it with its number."""
    stored, first = encode(assessment), assessment.antennas[0]
    del stored["created_at"], stored["assessment_id"]
    plain = ("name", "method", "complies", "limit_v_per_m", "perimeter_m", "objection_distance_m")
    row = {key: stored[key] for key in plain} | {
        "rule": assessment.rule.name,
        "max_limit_ratio": assessment.worst_places[0].limit_ratio,
        "antennas": len(assessment.antennas),
        "places": len(assessment.places),
        "created_at": assessment.created_at,
        "document": document(assessment=stored),
        "geom": None if first.lon is None else func.ST_Point(first.lon, first.lat, 4326),
    }
    with transaction() as connection:
        number = connection.scalar(insert(table).values(row).returning(table.c.id))
    return replace(assessment, assessment_id=number)


def list_assessments() -> list[AssessmentInfo]:
    """The stored assessments.

    Returns:
        Their rows, the newest first.

    Raises:
        DatabaseUnavailable: The database cannot be reached.

    Example:
        >>> [one.name for one in quietcell.list_assessments() if one.antennas > 1000]
        []
    """
    columns = [table.c[field.name] for field in fields(AssessmentInfo)[1:]]
    query = select(table.c.id.label("assessment_id"), *columns).order_by(table.c.id.desc())
    with transaction() as connection:
        return [AssessmentInfo(**row) for row in connection.execute(query).mappings()]


def load_assessment(assessment_id: int) -> Assessment:
    """A stored assessment, whole.

    Args:
        assessment_id: Its number.

    Returns:
        What ``assess`` returned.

    Raises:
        InputError: There is no such assessment.

    Example:
        >>> quietcell.load_assessment(999)
        Traceback (most recent call last):
        quietcell_tracer.errors.InputError: there is no assessment 999
    """
    stored, created_at = _row(select(table.c.document, table.c.created_at), assessment_id)
    values = opened(stored, f"assessment {assessment_id}")["assessment"]
    columns = {"assessment_id": assessment_id, "created_at": created_at.astimezone(UTC)}
    return decode(Assessment, values | columns)


def delete_assessment(assessment_id: int) -> None:
    """Delete a stored assessment.

    Args:
        assessment_id: Its number.

    Raises:
        InputError: There is no such assessment.

    Example:
        >>> quietcell.delete_assessment(999)
        Traceback (most recent call last):
        quietcell_tracer.errors.InputError: there is no assessment 999
    """
    _row(delete(table).returning(table.c.id), assessment_id)


def _row(statement: Any, assessment_id: int) -> Any:
    if 0 < assessment_id < 2**63:
        chosen: Executable = statement.where(table.c.id == assessment_id)
        with transaction() as connection:
            if row := connection.execute(chosen).first():
                return row
    raise InputError(f"there is no assessment {assessment_id}")
