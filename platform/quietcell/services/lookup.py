"""The exposure at a point. SQL's ``exposure_at`` gives the value, so the two cannot differ."""

from typing import Any

from sqlalchemy import func, select

from quietcell.database import transaction
from quietcell.files.messages import quoted
from quietcell.model.results import PointExposure
from quietcell.store.queries import refusals_as_input_errors, statement
from quietcell.store.runs import require_finished
from quietcell_tracer import TRACER_VERSION, InputError


def newest_run_id(scenario: str) -> int:
    """The run that speaks for a scenario: its newest finished one, what-ifs aside."""
    if not scenario.isprintable():
        raise InputError(f"there is no scenario named {quoted(scenario)}")
    with refusals_as_input_errors(), transaction() as connection:
        return int(connection.execute(select(func.quietcell._run_of(scenario))).scalar_one())


def exposure(
    lon: float,
    lat: float,
    *,
    scenario: str | None = None,
    run_id: int | None = None,
    height_m: float | None = None,
    trace: bool = True,
) -> PointExposure:
    """The exposure at a point in a scenario's newest run, or in a given run.

    Args:
        lon: Degrees east.
        lat: Degrees north.
        scenario: A stored scenario's name.
        run_id: In place of a scenario.
        height_m: Above the ground; else the scenario's phone height.
        trace: Whether a point that is missing is traced and stored.

    Returns:
        The field in V/m, the SINR in dB, and where they come from.

    Raises:
        InputError: There is no such finished run, or the point is far from its city.

    Example:
        >>> quietcell.exposure(24.9445, 60.1705, scenario="ateneum", height_m=10).source
        'traced'
    """
    if run_id is not None and scenario is None:
        require_finished(run_id)
    elif scenario is not None and run_id is None:
        run_id = newest_run_id(scenario)
    else:
        raise InputError("give either a scenario or a run")
    where = {"lon": lon, "lat": lat, "run_id": run_id, "height_m": height_m}
    with refusals_as_input_errors(), transaction() as connection:
        found = _point_exposure(connection.execute(statement("exposure_at"), where).one()._asdict())
        if found.source != "missing" or not trace:
            return found
        cells = [(c, r) for c, r in connection.execute(statement("missing_at"), where)]
    if cells:
        from quietcell.services.points import FinishedRun  # a stored value needs no tracer

        FinishedRun(run_id).fill(cells, found.height_m)
    return exposure(lon, lat, run_id=run_id, height_m=height_m, trace=False)


def _point_exposure(row: dict[str, Any]) -> PointExposure:
    run = f"Run {row['run_id']}"
    warnings = {
        f"{run} used an older revision of its city: optimise again to use the new one.": row.pop(
            "city_changed"
        ),
        f"{run} was traced by another version of the tracer: optimise again to use this one.": (
            row.pop("tracer_version") != TRACER_VERSION
        ),
        "The point lies beyond the map's edge, where buildings may be missing.": row.pop("off_map"),
        "The point lies in the antenna's near field, where values are rough.": row["near_field"],
    }
    return PointExposure(**row, warnings=tuple(text for text, holds in warnings.items() if holds))
