"""Runs and cities, kept in memory: a finished run and a city's revision never change."""

from datetime import datetime
from functools import lru_cache

import quietcell
from quietcell import CityMap, InputError, Run


def run(run_id: int) -> Run:
    # Asking first notices a deleted run, and an id that a restored database has given to another.
    return _run(run_id, quietcell.run_info(run_id).finished_at)


@lru_cache(maxsize=8)
def _run(run_id: int, finished_at: datetime | None) -> Run:
    return quietcell.load_run(run_id)


def id_of(stored: Run) -> int:
    assert stored.run_id is not None
    return stored.run_id


def city(name: object) -> CityMap:
    """Only an imported city: elsewhere in the API a city's name may be a file's."""
    for known in quietcell.list_cities():
        if known.name == name:
            return _city(known.name, known.imported_at)
    raise InputError("choose one of the imported cities")


@lru_cache(maxsize=2)
def _city(name: str, imported_at: datetime) -> CityMap:
    return quietcell.load_city(name)
