"""What deleting a city takes with it."""

from dataclasses import asdict, dataclass
from typing import Any


@dataclass(frozen=True, kw_only=True)
class CityDeletion:
    """What goes with a city, and what stays."""

    city: str
    revisions: int
    has_terrain: bool
    has_canopy: bool
    corrections: int
    runs: int
    #: Of those, the ones at work. They keep the city from being deleted.
    running_run_ids: tuple[int, ...]
    scenarios: tuple[str, ...]
    #: Those that also ran on another city. They go back to the settings of their last run there.
    scenarios_reset: tuple[str, ...]
    schedules: int
    queued_jobs: int
    ambient_tiles: int
    field_maps: int
    #: These lie on or near the map, but belong to no city.
    site_lists_kept: tuple[str, ...]
    calibrations_kept: tuple[str, ...]
    assessments_kept: int

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)
