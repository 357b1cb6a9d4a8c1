"""Calibrations in the database."""

from dataclasses import asdict, replace

from pydantic import TypeAdapter
from sqlalchemy import Connection, delete, func, select
from sqlalchemy.dialects.postgresql import insert

from quietcell.database import transaction
from quietcell.files.messages import quoted, require_name
from quietcell.model.calibration import Calibration
from quietcell.store.calibration_models import calibration as table
from quietcell_tracer.errors import InputError

_MODEL = TypeAdapter(Calibration)


def save_calibration(name: str, calibration: Calibration) -> Calibration:
    """Store a calibration for scenarios to name.

    Args:
        name: Any other calibration of this name is replaced.
        calibration: From ``validate``.

    Returns:
        The calibration, with its name.

    Raises:
        InputError: The name is empty or too long.

    Example:
        >>> rows = [f"{24.9420 + i / 2000},60.1707,{-70 - i}" for i in range(9)]
        >>> _ = open("drive.csv", "w").write("\\n".join(["lon,lat,rsrp", *rows]))
        >>> city, mast = quietcell.load_city("helsinki"), (24.9441, 60.1701, 30)
        >>> found = quietcell.validate("drive.csv", city, tx=mast, frequency_mhz=3500)
        >>> quietcell.save_calibration("centre", found.calibration).name
        'centre'
    """
    named = replace(calibration, name=require_name(name, "a calibration"))
    row = {
        "model": asdict(named),
        "geom": func.ST_Point(named.lon, named.lat, 4326),
        "created_at": func.now(),
    }
    upsert = insert(table).values(name=named.name, **row)
    with transaction() as connection:
        connection.execute(upsert.on_conflict_do_update(index_elements=["name"], set_=row))
    return named


def load_calibration(name: str) -> Calibration:
    with transaction() as connection:
        name = _known(connection, name)
        model = connection.scalar(select(table.c.model).where(table.c.name == name))
    return _MODEL.validate_python(model)


def list_calibrations() -> list[Calibration]:
    """The stored calibrations, by name."""
    with transaction() as connection:
        models = connection.scalars(select(table.c.model).order_by(table.c.name))
        return [_MODEL.validate_python(model) for model in models]


def remove_calibration(name: str) -> None:
    """Delete one. Past runs keep their own copy."""
    with transaction() as connection:
        connection.execute(delete(table).where(table.c.name == _known(connection, name)))


def _known(connection: Connection, name: str) -> str:
    name = require_name(name, "a calibration")
    names = connection.scalars(select(table.c.name).order_by(table.c.name)).all()
    if name not in names:
        stored = ", ".join(map(quoted, names)) or "none"
        raise InputError(
            f"no calibration is named {quoted(name)}. Stored: {stored}."
            " Make one with `quietcell validate --save NAME`"
        )
    return name
