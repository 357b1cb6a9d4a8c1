"""Deleting a city, with all that rests on it and all the work that waits for it."""

from sqlalchemy import Connection, delete, func, select

from quietcell.database import transaction
from quietcell.files.messages import quoted
from quietcell.jobs import queue
from quietcell.model.deletion import CityDeletion
from quietcell.readers.sites import CITY_MARGIN_M
from quietcell.store import models
from quietcell.store.answers import run_scenario
from quietcell.store.cities import lock_city, open_city
from quietcell.store.scenarios import write_scenario
from quietcell_tracer import InputError


def delete_city(name: str, *, dry_run: bool = False) -> CityDeletion:
    """Delete a city for good, all or nothing.

    With it go its revisions, terrain, corrections, runs, scenarios, schedules, queued jobs, ambient
    map, and the fields that no other run needs. Lists of sites, calibrations and assessments stay.

    Args:
        name: Of an imported city.
        dry_run: Only count.

    Returns:
        What went with it, and what lies on its map and stays.

    Raises:
        InputError: There is no such city, or one of its runs is at work.

    Example:
        >>> _ = quietcell.import_city(quietcell.BUNDLED_HELSINKI, "spare")
        >>> quietcell.delete_city("spare").revisions
        1
    """
    name = open_city(name).info.name
    given = {"city": name, "margin_m": CITY_MARGIN_M}
    with transaction() as connection:
        if not dry_run:
            _hold_still(connection, name)
        row = dict(connection.execute(queue.statement("city_holdings"), given).mappings().one())
        ids = {key: row.pop(key) for key in ("job_ids", "map_ids")}
        row = {key: tuple(v) if isinstance(v, list) else v for key, v in row.items()}
        found = CityDeletion(
            city=name,
            queued_jobs=len(ids["job_ids"]),
            field_maps=len(ids["map_ids"]),
            **row,
        )
        if dry_run:
            return found
        if found.running_run_ids:
            raise InputError(
                f"run {found.running_run_ids[0]} is at work on {quoted(name)}: cancel it first"
            )
        # Procrastinate's triggers name their tables without a schema.
        connection.exec_driver_sql("SET LOCAL search_path = quietcell_jobs, quietcell, public")
        connection.execute(queue.statement("delete_city"), {"city": name, **ids})
        for scenario in found.scenarios_reset:
            last = select(func.max(models.run.c.id)).filter_by(scenario=scenario)
            write_scenario(connection, run_scenario(connection.execute(last).scalar_one()))
        for table in (models.scenario, models.city_revision):
            connection.execute(delete(table).filter_by(city=name))
    return found


def _hold_still(connection: Connection, name: str) -> None:
    """Until the transaction ends, the city gains no revision, run or schedule."""
    lock_city(connection, name)
    for table in (models.scenario, models.city_revision):
        connection.execute(select(table.c.city).filter_by(city=name).with_for_update())
