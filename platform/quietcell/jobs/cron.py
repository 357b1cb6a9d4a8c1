"""When a cron expression is next due in a time zone, also across a change of the clocks.

A schedule for given hours keeps to the wall clock: a time that the clocks skip is due as they jump,
and a time that they repeat is due once. A schedule for every hour keeps to elapsed time.
"""

import re
from datetime import UTC, datetime, timedelta
from difflib import get_close_matches
from zoneinfo import ZoneInfo, available_timezones

from croniter import CroniterBadDateError, croniter

from quietcell_tracer.errors import InputError

_ALIASES = {
    "@hourly": "0 * * * *",
    "@daily": "0 0 * * *",
    "@midnight": "0 0 * * *",
    "@weekly": "0 0 * * 0",
    "@monthly": "0 0 1 * *",
    "@yearly": "0 0 1 1 *",
    "@annually": "0 0 1 1 *",
}
_LARGEST_CLOCK_CHANGE = timedelta(hours=2)


def check_cron(text: str) -> str:
    """The expression as five fields. A sixth is refused: programs differ on where seconds go."""
    cron = " ".join(text.lower().split())
    cron = _ALIASES.get(cron, cron)
    is_random = re.search(r"\b[rh]\b", cron)  # extensions of croniter, with no fixed time
    if cron.count(" ") != 4 or is_random or not cron.isascii() or not croniter.is_valid(cron):
        raise InputError(
            f"'{text}' is not a cron expression. It has five fields: minute, hour, day of the "
            "month, month and day of the week, as in '30 2 * * mon'"
        )
    try:
        next_due(cron, "UTC", datetime.now(UTC))
    except CroniterBadDateError:
        raise InputError(f"the cron expression '{text}' names a day that never comes") from None
    return cron


def check_timezone(text: str) -> str:
    """The zone's name as the time zone database spells it."""
    # "localtime" would be another zone on each worker.
    zones = {name.lower(): name for name in available_timezones() - {"localtime"}}
    wanted = text.strip().lower().replace(" ", "_")
    if wanted in zones:
        return zones[wanted]
    near = [name for name in sorted(zones) if name.endswith(f"/{wanted}")]
    near = near or get_close_matches(wanted, zones, n=1, cutoff=0.8)
    hint = f"did you mean {zones[near[0]]}?" if near else "use a name such as Europe/Helsinki"
    raise InputError(f"'{text}' is not a time zone; {hint}")


def next_due(cron: str, timezone: str, after: datetime) -> datetime:
    """The first due time later than ``after``, in UTC."""
    zone = ZoneInfo(timezone)
    hours = croniter.expand(cron)[0][1]
    hourly = hours == ["*"] or len(hours) == 24
    walls = croniter(cron, _wall_time(after, zone) - _LARGEST_CLOCK_CHANGE)
    later: list[datetime] = []
    while True:
        wall = walls.get_next(datetime)
        instants = _instants(wall, zone) if hourly else [_first_instant(wall, zone)]
        if later and instants and instants[0] >= min(later):
            return min(later)
        later += [instant for instant in instants if instant > after]


def _wall_time(instant: datetime, zone: ZoneInfo) -> datetime:
    return instant.astimezone(zone).replace(tzinfo=None, fold=0)


def _instants(wall: datetime, zone: ZoneInfo) -> list[datetime]:
    """When the clocks show this time: never, once or twice."""
    readings = {wall.replace(tzinfo=zone, fold=fold).astimezone(UTC) for fold in (0, 1)}
    return sorted(instant for instant in readings if _wall_time(instant, zone) == wall)


def _first_instant(wall: datetime, zone: ZoneInfo) -> datetime:
    """When the clocks first show this time or a later one."""
    while not (instants := _instants(wall, zone)):
        wall += timedelta(minutes=1)
    return instants[0]
