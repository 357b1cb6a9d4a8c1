"""Everyday repeats, such as "every Monday at 03:00", to and from cron expressions."""

import re

from quietcell import InputError

REPEATS = {
    "hour": "Every hour",
    "day": "Every day",
    "week": "Every week",
    "month": "Every month",
    "cron": "By a cron expression",
}
#: What has to be asked for each.
PARTS = {
    "hour": (),
    "day": ("time",),
    "week": ("weekday", "time"),
    "month": ("day", "time"),
    "cron": ("cron",),
}
_DAY_NAMES = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
WEEKDAYS = {name[:3].lower(): name for name in _DAY_NAMES}

_TIME = re.compile(r"([0-9]{1,2})(?:[:.h]([0-5][0-9]))?\s*(am|pm)?")


def to_cron(
    repeat: str, *, weekday: str = "mon", day: str = "1", time: str = "", cron: str | None = ""
) -> str:
    if repeat == "cron":
        return cron or ""
    if repeat == "hour":
        return "0 * * * *"
    hour, minute = _clock(time or "")
    days = {"day": "* * *", "week": f"* * {weekday}", "month": f"{day} * *"}[repeat]
    return f"{minute} {hour} {days}"


def _clock(text: str) -> tuple[int, int]:
    if found := _TIME.fullmatch(text.strip().lower()):
        hour, minute, half = int(found[1]), int(found[2] or 0), found[3]
        if half and 1 <= hour <= 12:
            return hour % 12 + 12 * (half == "pm"), minute
        if not half and hour < 24:
            return hour, minute
    raise InputError("give the time as hours and minutes, such as 03:00 or 15:30")


def in_words(cron: str) -> str:
    """An expression that is no everyday repeat stays as it is."""
    match cron.split():
        case ["*", "*", "*", "*", "*"]:
            return "Every minute"
        case ["0", "*", "*", "*", "*"]:
            return "Every hour"
        case [minute, hour, day, "*", weekday] if minute.isdigit() and hour.isdigit():
            at = f"at {int(hour):02}:{int(minute):02}"
            name = (
                _DAY_NAMES[(int(weekday) - 1) % 7] if weekday.isdigit() else WEEKDAYS.get(weekday)
            )
            if day == "*" and (name or weekday == "*"):
                return f"Every {name or 'day'} {at}"
            if day.isdigit() and weekday == "*":
                return f"On day {day} of every month {at}"
    return f"At the times of “{cron}”"
