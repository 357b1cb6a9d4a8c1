"""``quietcell schedule``: optimise a scenario again and again."""

from dataclasses import asdict, fields, replace
from datetime import datetime
from typing import Annotated, Any
from zoneinfo import ZoneInfo

import typer

import quietcell
from quietcell.cli.common import JsonFlag, print_json, print_table, say
from quietcell.cli.queue import note_if_no_worker
from quietcell.files.messages import quoted
from quietcell.jobs.schedules import Schedule, ScheduledRun
from quietcell_tracer.errors import InputError

schedule = typer.Typer(help="Optimise a scenario at set times.", no_args_is_help=True)
app = typer.Typer()
app.add_typer(schedule, name="schedule")

Which = Annotated[
    str, typer.Argument(help="A schedule's number, or the name of a scenario that has only one.")
]


@schedule.command()
def add(
    scenario: Annotated[str, typer.Argument(help="A TOML file or a stored scenario's name.")],
    cron: Annotated[str, typer.Option(help="Minute, hour, day, month, weekday: '30 2 * * mon'.")],
    timezone: Annotated[str, typer.Option(help="Such as Europe/Helsinki.")] = "UTC",
    reimport: Annotated[
        bool, typer.Option("--reimport", help="Read the city's source again before each run.")
    ] = False,
    as_json: JsonFlag = False,
) -> None:
    """Add a schedule. Workers that are running pick it up."""
    added = _local(quietcell.add_schedule(scenario, cron, timezone=timezone, reimport=reimport))
    if as_json:
        print_json(asdict(added))
    else:
        say(_described(added))
    note_if_no_worker()


@schedule.command("list")
def list_(as_json: JsonFlag = False) -> None:
    """List the schedules, each with its next time."""
    _print("schedules", Schedule, list(map(_local, quietcell.list_schedules())), as_json)


@schedule.command()
def history(which: Which, as_json: JsonFlag = False) -> None:
    """List a schedule's runs, and how position, EIRP and exposure moved from one to the next."""
    found = _find(which)
    zone = ZoneInfo(found.timezone)
    past = quietcell.schedule_history(found.schedule_id)
    _print(
        "runs", ScheduledRun, [replace(r, due_at=r.due_at.astimezone(zone)) for r in past], as_json
    )


@schedule.command()
def pause(which: Which) -> None:
    """Start no more runs until it is resumed."""
    quietcell.pause_schedule(_find(which).schedule_id)
    say(_described(_find(which)))


@schedule.command()
def resume(which: Which) -> None:
    """Go on from now, without making up for the pause."""
    quietcell.resume_schedule(_find(which).schedule_id)
    say(_described(_find(which)))


@schedule.command()
def remove(which: Which) -> None:
    """Remove a schedule. Its runs stay."""
    found = _find(which)
    quietcell.remove_schedule(found.schedule_id)
    say(f"Removed schedule {found.schedule_id} of {found.scenario}.")


def _find(which: str) -> Schedule:
    schedules = list(map(_local, quietcell.list_schedules()))
    found = [one for one in schedules if str(one.schedule_id) == which]
    found = found or [one for one in schedules if one.scenario == which]
    if len(found) > 1:
        numbers = ", ".join(str(one.schedule_id) for one in found)
        raise InputError(f"{quoted(which)} has several schedules; give a number: {numbers}")
    if not found:
        raise InputError(
            f"there is no schedule {quoted(which)}; 'quietcell schedule list' lists them"
        )
    return found[0]


def _local(one: Schedule) -> Schedule:
    return replace(one, next_at=one.next_at and one.next_at.astimezone(ZoneInfo(one.timezone)))


def _described(one: Schedule) -> str:
    state = f"next runs on {one.next_at:%a %Y-%m-%d at %H:%M %Z}" if one.next_at else "is paused"
    return f"Schedule {one.schedule_id} of {one.scenario} {state}."


def _print(key: str, kind: Any, items: list[Any], as_json: bool) -> None:
    rows = [asdict(item) for item in items]
    if as_json:
        print_json({key: rows})
    else:
        cells = [[_cell(value) for value in row.values()] for row in rows]
        print_table([field.name for field in fields(kind)], cells)


def _cell(value: object) -> object:
    if isinstance(value, datetime):
        return value.isoformat(timespec="minutes")
    return f"{value:.4g}" if isinstance(value, float) else value
