"""Tracing for a finished run: cells that are asked for later, and the rays to a point."""

import numpy as np
import shapely
from numpy.typing import NDArray
from sqlalchemy import Connection, func, select, update

from quietcell.planning import placing
from quietcell.planning.cell_maps import CellMaps
from quietcell.planning.fields import Fields
from quietcell.planning.limits import street_limit_ratio
from quietcell.planning.scenes import with_roofs
from quietcell.services.field_cache import StoredFieldCache
from quietcell.store import answers
from quietcell.store.models import exposure_request
from quietcell.store.queries import persistently, statement
from quietcell.store.runs import require_finished
from quietcell_analytics.compliance import CHECK_VERSION, limit_ratio
from quietcell_analytics.districts.serving import Service
from quietcell_analytics.fields import Mast
from quietcell_analytics.grid import Grid
from quietcell_analytics.network import Background
from quietcell_analytics.standing import indoors
from quietcell_tracer import InputError, Path


class FinishedRun:
    """The masts, powers and neighbours of a run, on the revision of the city that it used."""

    def __init__(self, run_id: int) -> None:
        require_finished(run_id)
        self.run_id = run_id
        self.order, (_, self.findings) = answers.read_order(run_id), answers.read_findings(run_id)
        self.cache = StoredFieldCache(run_id)
        self.sources = Fields(
            self.order.scenario,
            self.order.city,
            self.cache,
            area_m=self.findings.area_m,
            roofs=self.findings.roofs,
            calibration=self.order.inputs.calibration,
        )

    def fill(self, cells: list[tuple[int, int]], height_m: float) -> None:
        """Trace and store cells, each as its column and row."""
        findings, (columns, rows) = self.findings, np.array(cells, np.int64).T
        outcome, network = findings.outcome, findings.network
        grid = Grid.of_cells(columns, rows, spacing_m=outcome.grid.spacing_m, height_m=height_m)
        scenario, masts = self.order.scenario, findings.masts
        points_m, walled = self._outdoor_points_m(grid)
        maps = CellMaps(scenario, network, self.sources, grid, points_m=points_m, walled=walled)
        units = [self.sources(network.band).field(one.mast, points_m) for one in masts]
        background = Background.of(network, maps.neighbours(), len(grid))
        service = Service.of(network, masts, units, background)
        # New cells are judged as the run's own were.
        if findings.assessment.version < CHECK_VERSION:
            ratio = limit_ratio(findings.rule, network, service.reception)
        else:
            plan = {one.mast: one.eirp_dbm for one in masts}
            units = maps.for_limits(plan)
            ratio = street_limit_ratio(scenario, findings.rule, network, plan, points_m, units)
        self.cache.flush()
        persistently(
            lambda connection: answers.write_cells(
                connection,
                self.run_id,
                grid,
                self.order.city.projection,
                reception=service.reception,
                serving=service.field,
                mast=service.mast,
                limit_ratio=ratio,
            )
        )

    def serving_at(self, point_m: tuple[float, float, float]) -> Mast:
        findings, points_m = self.findings, np.array([point_m])
        if len(masts := findings.masts) == 1:
            return masts[0].mast
        source = self.sources(findings.network.band)
        return max(masts, key=lambda m: m.level_w * source.field(m.mast, points_m).gain[0]).mast

    def _outdoor_points_m(self, grid: Grid) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
        """The centres, and which are indoors. Such a cell is traced in its slot of open ground."""
        city = with_roofs(self.order.city, self.order.scenario.tracer.pitched_roofs)
        solids = city.near(shapely.box(*grid.bounds_m)).tracer_solids()
        walls = shapely.union_all(
            [s.footprint for s in solids if s.base_m <= grid.height_m <= s.top_m]
        )
        points_m, walled = grid.points_m.copy(), indoors(solids, city.terrain, grid.points_m)
        for cell in np.flatnonzero(walled):
            square = shapely.Point(points_m[cell, :2]).buffer(
                grid.spacing_m / 2, cap_style="square"
            )
            if not (slot := square - walls).is_empty:
                points_m[cell, :2] = slot.point_on_surface().coords[0]
        return points_m, walled


def fill_request(request_id: int) -> None:
    """Trace those cells of a ``request_exposure`` tile that are still missing. Safe to repeat."""
    table = exposure_request
    its_row = table.c.id == request_id
    query = select(table.c.run_id, table.c.height_m).where(its_row, table.c.status == "queued")
    if (request := persistently(lambda connection: connection.execute(query).first())) is None:
        return

    def still_missing(connection: Connection) -> list[tuple[int, int]]:
        found = connection.execute(statement("still_missing"), {"request_id": request_id})
        return [(row.grid_column, row.grid_row) for row in found]

    points_traced = 0
    if cells := persistently(still_missing):
        run = FinishedRun(request.run_id)
        run.fill(cells, request.height_m)
        points_traced = run.cache.points_traced
    done = {"status": "finished", "points_traced": points_traced, "finished_at": func.now()}
    persistently(lambda connection: connection.execute(update(table).where(its_row).values(done)))


def rays(
    lon: float, lat: float, *, run_id: int, height_m: float | None = None, count: int = 10
) -> list[Path]:
    """The strongest paths from the serving mast to the centre of a point's cell, in metres.

    Where that centre is indoors, they lead to the point itself. None reach a point indoors.

    Args:
        lon: Of the point, in degrees.
        lat: The same.
        run_id: A finished run.
        height_m: Above the ground. By default the run's phone height.
        count: The most paths to return.

    Returns:
        The strongest first. Their vertices' z is above the sea if the city has terrain, which
        ``CityMap.terrain_in`` gives a patch of, and else above the flat ground.

    Raises:
        InputError: For a run that is not finished, or a point off the map.

    Example:
        >>> len(quietcell.rays(24.9441, 60.1708, run_id=1, count=2))
        2
    """
    run = FinishedRun(run_id)
    outcome, band = run.findings.outcome, run.findings.network.band
    if height_m is not None and not 0 < height_m <= 1000:
        raise InputError(f"height_m must be above 0 and at most 1000, not {height_m:g}")
    z_m, spacing_m = height_m or outcome.grid.height_m, outcome.grid.spacing_m
    x_m, y_m = placing.to_metres(run.order.city, (lon, lat), "the point")
    centre_m = ((x_m // spacing_m + 0.5) * spacing_m, (y_m // spacing_m + 0.5) * spacing_m, z_m)
    mast = run.serving_at(centre_m)
    own = run.sources.paths(band, mast, (x_m, y_m, z_m))
    return (own and (run.sources.paths(band, mast, centre_m) or own))[:count]
