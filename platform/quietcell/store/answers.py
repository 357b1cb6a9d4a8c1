"""A finished run into its tables, and back."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray
from sqlalchemy import Connection, func, insert, select

from quietcell.model.findings import Findings, Inputs, Placement
from quietcell.model.projection import Projection, true_azimuth_deg
from quietcell.model.results import Result, Run
from quietcell.model.scenario import Scenario
from quietcell.store import models
from quietcell.store.bulk import copy_columns, copy_rows, lonlat_points
from quietcell.store.cities import StoredCity, lonlat_wkb, open_revision
from quietcell.store.documents import Archive, decode, document, encode, opened
from quietcell.store.queries import persistently
from quietcell.store.runs import require_finished, run_info
from quietcell.store.scenarios import scenario_in
from quietcell_analytics.facades import FacadeValues
from quietcell_analytics.grid import Grid
from quietcell_analytics.network import Reception
from quietcell_analytics.outcome import Candidate
from quietcell_tracer import TRACER_VERSION, Field, InputError


@dataclass(frozen=True, kw_only=True)
class Order:
    """All that a stored run was asked, which is all that any worker needs for it."""

    scenario: Scenario
    city: StoredCity
    inputs: Inputs
    placement: Placement | None
    parent_run_id: int | None


def read_order(run_id: int) -> Order:
    table = models.run
    query = select(table.c.document, table.c.revision_id, table.c.parent_run_id)
    row = persistently(lambda c: c.execute(query.where(table.c.id == run_id)).first())
    if row is None:
        raise InputError(f"there is no run {run_id}")
    stored = opened(row.document, f"run {run_id}")
    return Order(
        scenario=scenario_in(stored, f"run {run_id}"),
        city=open_revision(row.revision_id),
        inputs=decode(Inputs, stored["inputs"]),
        placement=decode(Placement, stored["placement"]),
        parent_run_id=row.parent_run_id,
    )


def run_scenario(run_id: int) -> Scenario:
    """The scenario of a run of any status, with every default written out.

    Args:
        run_id: The run's number.

    Returns:
        The scenario as it was when the run was created.

    Raises:
        InputError: There is no such run.

    Example:
        >>> quietcell.run_scenario(1).name
        'ateneum'
    """
    run_info(run_id)
    return read_order(run_id).scenario


def write_order(connection: Connection, order: Order, *, queued: bool) -> int:
    """Create a run. One that is not for the queue is running from the start."""
    scenario = order.scenario
    row = insert(models.run).values(
        scenario=scenario.name,
        revision_id=order.city.revision_id,
        parent_run_id=order.parent_run_id,
        kind=order.placement.kind if order.placement else "optimize",
        document=document(
            scenario=scenario.to_dict(),
            inputs=encode(order.inputs),
            placement=encode(order.placement),
        ),
        seed=scenario.seed,
        spacing_m=scenario.grid.spacing_m,
        phone_height_m=scenario.grid.phone_height_m,
        min_sinr_db=scenario.network.min_sinr_db + scenario.network.shadowing_margin_db,
        status="queued" if queued else "running",
        queued=queued,
    )
    return int(connection.execute(row.returning(models.run.c.id)).scalar_one())


def write_findings(
    connection: Connection, run_id: int, findings: Findings, projection: Projection
) -> dict[str, Any]:
    """Fill the tables that SQL reads. Returns the document, which holds it all once more."""
    outcome, archive = findings.outcome, Archive()
    details = document(findings=encode(findings, archive))
    connection.execute(insert(models.run_archive).values(run_id=run_id, npz=archive.to_bytes()))
    write_cells(
        connection,
        run_id,
        outcome.grid,
        projection,
        reception=outcome.reception,
        serving=outcome.serving,
        limit_ratio=findings.limit_ratio,
        refinement_level=outcome.refinement_level,
        mast=findings.district.serving if findings.district else None,
    )
    _write_candidates(connection, run_id, outcome.candidates, projection)
    _write_facades(connection, run_id, findings.assessment.facades, projection)
    return details


def result_columns(result: Result) -> dict[str, Any]:
    """What finishing sets in the run's row."""
    shared = ("feasible", "height_m", "eirp_dbm", "coverage", "limit_ratio")
    shared_too = ("mean_exposure_v_per_m", "p95_exposure_v_per_m", "estimated_height_share")
    return {name: getattr(result, name) for name in (*shared, *shared_too)} | {
        "status": "finished",
        "stage": "",
        "progress": 1.0,
        "error": None,
        "finished_at": func.clock_timestamp(),
        "tracer_version": TRACER_VERSION,
        "geom": func.ST_Point(result.lon, result.lat, 4326),
        "result": encode(result),
    }


def write_cells(
    connection: Connection,
    run_id: int,
    grid: Grid,
    projection: Projection,
    *,
    reception: Reception,
    serving: Field,
    limit_ratio: NDArray[np.float64],
    refinement_level: NDArray[np.int8] | None = None,
    mast: NDArray[np.int8] | None = None,
) -> None:
    """A run's target cells, which have refinement levels, or cells that were asked for later.

    ``mast`` tells which one serves each cell, from 0.
    """
    copy_columns(
        connection,
        models.cell,
        {
            "run_id": run_id,
            "height_m": grid.height_m,
            "grid_row": grid.rows,
            "grid_column": grid.columns,
            "e_v_per_m": reception.e_v_per_m,
            "sinr_db": reception.sinr_db,
            "limit_ratio": limit_ratio,
            "is_target": refinement_level is not None,
            "line_of_sight": serving.line_of_sight,
            "near_field": serving.near_field,
            "refinement_level": -1 if refinement_level is None else refinement_level,
            "mast": 1 if mast is None else mast + 1,
            "geom": lonlat_points(*projection.to_lonlat(grid.points_m[:, 0], grid.points_m[:, 1])),
        },
    )


def _write_candidates(
    connection: Connection, run_id: int, tried: tuple[Candidate, ...], projection: Projection
) -> None:
    masts = [candidate.mast for candidate in tried]
    convergence_deg = projection.convergence_deg(masts[0].x_m, masts[0].y_m)
    columns: dict[str, list[Any]] = {
        "height_m": [mast.height_m for mast in masts],
        "azimuth_deg": [true_azimuth_deg(m.antenna.azimuth_deg, convergence_deg) for m in masts],
        "tilt_deg": [mast.antenna.tilt_deg for mast in masts],
        "feasible": [bool(candidate.feasible) for candidate in tried],
        "eirp_dbm": [candidate.needed_eirp_dbm for candidate in tried],
        "coverage": [candidate.coverage for candidate in tried],
        "mean_exposure_v_per_m": [candidate.exposure_v_per_m for candidate in tried],
        "basis": [candidate.basis for candidate in tried],
    }
    points_m = np.array([mast.position_m for mast in masts])
    copy_rows(connection, models.candidate, _numbered(run_id, points_m, projection) | columns)


def _write_facades(
    connection: Connection, run_id: int, values: FacadeValues, projection: Projection
) -> None:
    columns = {
        "osm_id": values.building,
        "surface": values.surface,
        "floor": values.floor,
        "height_m": values.points_m[:, 2],
        "e_v_per_m": values.e_v_per_m,
        "limit_ratio": values.limit_ratio,
    }
    lists = {name: column.tolist() for name, column in columns.items()}
    for name in ("indoor_e_v_per_m", "residents"):
        if (column := getattr(values, name)) is not None:
            lists[name] = [None if math.isnan(value) else value for value in column.tolist()]
    copy_rows(
        connection, models.facade_value, _numbered(run_id, values.points_m, projection) | lists
    )


def _numbered(
    run_id: int, points_m: NDArray[np.float64], projection: Projection
) -> dict[str, list[Any]]:
    return {
        "run_id": [run_id] * len(points_m),
        "position": list(range(len(points_m))),
        "geom": lonlat_wkb(projection, shapely.points(points_m[:, :2])),
    }


def read_findings(run_id: int) -> tuple[Result, Findings]:
    """Of a run that has finished."""
    table = models.run
    query = select(table.c.result, table.c.details, models.run_archive.c.npz).join(
        models.run_archive
    )
    row = persistently(lambda c: c.execute(query.where(table.c.id == run_id)).one())
    stored = opened(row.details, f"run {run_id}")
    return decode(Result, row.result), decode(Findings, stored["findings"], Archive(row.npz))


def load_run(run_id: int) -> Run:
    """A finished run, from the database alone.

    Args:
        run_id: The run's number.

    Returns:
        The run, which holds the answer as ``result``.

    Raises:
        InputError: There is no such run, or it has not finished.

    Example:
        >>> quietcell.load_run(1).result.building
        'way/8033120'
    """
    info = require_finished(run_id)
    order, (result, findings) = read_order(run_id), read_findings(run_id)
    assert info.finished_at is not None
    return Run(
        result=result,
        scenario=order.scenario,
        city=order.city.near(findings.neighbourhood_m),
        findings=findings,
        finished_at=info.finished_at,
        parent_run_id=info.parent_run_id,
    )
