"""Runs and cities, kept in memory: a finished run and a city's revision never change."""

import threading
from collections.abc import Callable
from datetime import datetime
from functools import lru_cache
from typing import Any, TypeVar

import quietcell
from quietcell import CityMap, InputError, Run

T = TypeVar("T")

# A map asks for many parts of its city at once, and only the first request should load it.
_loading_a_city = threading.Lock()
_deriving = threading.Lock()


def run_loader(kept: int) -> Callable[[int], Run]:
    @lru_cache(maxsize=kept)
    def load(run_id: int, finished_at: datetime | None) -> Run:
        return quietcell.load_run(run_id)

    # Asking first notices a deleted run, and an id that a restored database has given to another.
    return lambda run_id: load(run_id, quietcell.run_info(run_id).finished_at)


run = run_loader(8)


def id_of(stored: Run) -> int:
    assert stored.run_id is not None
    return stored.run_id


def imported_at(name: object) -> datetime:
    """Only of an imported city: elsewhere in the API a city's name may be a file's."""
    for known in quietcell.list_cities():
        if known.name == name:
            return known.imported_at
    raise InputError("choose one of the imported cities")


def city(name: object) -> CityMap:
    revised_at = imported_at(name)
    with _loading_a_city:
        return _city(str(name), revised_at)


@lru_cache(maxsize=2)
def _city(name: str, imported_at: datetime) -> CityMap:
    return quietcell.load_city(name)


def derived(make: Callable[[CityMap], T], loaded: CityMap) -> T:
    """``make(loaded)``, made once and kept for as long as the city is."""
    with _deriving:
        kept: dict[Any, T] = vars(loaded).setdefault("_derived", {})
        if make not in kept:
            kept[make] = make(loaded)
        return kept[make]
