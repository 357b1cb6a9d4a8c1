"""What deleting a city takes with it and what it leaves, in words. Text, not markup."""

from collections.abc import Sequence

from quietcell.model.deletion import CityDeletion

_NAMED = 10


def what_goes(found: CityDeletion) -> list[str]:
    ground = " and its terrain" * found.has_terrain + " and its surveyed trees" * found.has_canopy
    lines = (
        (found.revisions, f"The map{ground}, in {counted(found.revisions, 'revision')}"),
        (found.corrections, counted(found.corrections, "corrected height")),
        (found.runs, f"{counted(found.runs, 'run')}, with all results"),
        (found.scenarios, f"The settings of {_named(found.scenarios)}"),
        (
            found.scenarios_reset,
            f"The newest settings of {_named(found.scenarios_reset)}: those of the last run on"
            " another city take their place",
        ),
        (found.schedules, counted(found.schedules, "schedule")),
        (found.queued_jobs, counted(found.queued_jobs, "queued job")),
        (found.ambient_tiles, f"The ambient map, of {counted(found.ambient_tiles, 'tile')}"),
        (found.field_maps, f"{counted(found.field_maps, 'traced field')} that no other run needs"),
    )
    return [line for there, line in lines if there]


def what_stays(found: CityDeletion) -> list[str]:
    """What lies on its map, but belongs to no city."""
    lines = (
        (found.site_lists_kept, f"Lists of sites: {_named(found.site_lists_kept)}"),
        (found.calibrations_kept, f"Calibrations: {_named(found.calibrations_kept)}"),
        (found.assessments_kept, counted(found.assessments_kept, "assessment")),
    )
    return [line for there, line in lines if there]


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def _named(names: Sequence[str]) -> str:
    more = f" and {len(names) - _NAMED:,} more" * (len(names) > _NAMED)
    return ", ".join(f"“{name}”" for name in names[:_NAMED]) + more
