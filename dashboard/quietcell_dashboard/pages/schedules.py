"""Studies that are optimised again and again, and how their answers have moved."""

from typing import Any

import dash_mantine_components as dmc
from dash import ALL, Input, Output, State, ctx, dcc, html, set_props

import quietcell
from quietcell import DatabaseUnavailable, InputError, Schedule, ScheduledRun
from quietcell.present import words
from quietcell.present.verdict import verdict
from quietcell_dashboard import repeats, routes, ui
from quietcell_dashboard.callbacks import on
from quietcell_dashboard.figures.trend import trend_chart
from quietcell_dashboard.pages.history import status_badge, verdict_badge
from quietcell_dashboard.pages.parts.previews import confirm
from quietcell_dashboard.pages.run.status import no_worker
from quietcell_dashboard.web.importer import was_uploaded

_RUNS_LISTED = 5
_PARTS = ("weekday", "day", "time", "cron")

Listed = list[tuple[Schedule, list[ScheduledRun]]]


routes.section("/schedules", "Schedules", "clock", order=60)


@routes.page("/schedules")
def page(_visit: routes.Visit) -> ui.Node:
    listed = _listed()
    lead = "Cities change. A schedule optimises a study again, and keeps track of what moved."
    return ui.page(
        ui.heading("Schedules", lead),
        ui.columns(
            html.Div(_cards(listed), id="schedules", className="stack"),
            _form(quietcell.list_scenarios()),
            kind="list-and-form",
        ),
        dcc.Store(id="schedules-shown", data=_state(listed)),
        ui.poll("schedules-poll", 3),
    )


def _listed() -> Listed:
    schedules = quietcell.list_schedules()
    return [(one, quietcell.schedule_history(one.schedule_id)) for one in schedules]


def _state(listed: Listed) -> str:
    """Changes whenever the cards would."""
    return str(
        [(schedule, [run.status for run in runs[-_RUNS_LISTED:]]) for schedule, runs in listed]
    )


def _cards(listed: Listed) -> ui.Node:
    if not listed:
        text = "Add one, and its next time and the trend of its results appear here."
        return ui.card(None, ui.placeholder("clock", "No schedules yet", text))
    return [no_worker(), *(_card(*one) for one in listed)]


def _card(schedule: Schedule, runs: list[ScheduledRun]) -> ui.Node:
    which, toggle = {"schedule": schedule.schedule_id}, "Resume" if schedule.paused else "Pause"
    tools = [
        ui.button(toggle, which | {"do": toggle.lower()}, variant="default", size="xs"),
        confirm("Remove", "Remove this schedule? Its runs stay.", which | {"do": "remove"}),
    ]
    about = f"{repeats.in_words(schedule.cron)} ({schedule.timezone})"
    upcoming = "Paused" if schedule.paused else ui.when(schedule.next_at, schedule.timezone)
    return ui.card(
        schedule.scenario,
        ui.figure_tile("Next run", upcoming, kind="small"),
        *_results(schedule, runs),
        about=about + ", with the map read again" * schedule.reimport,
        tools=ui.row(tools),
        kind="schedule",
    )


def _results(schedule: Schedule, runs: list[ScheduledRun]) -> list[ui.Node]:
    if not runs:
        return [ui.note("It has not run yet.")]
    finished = [run for run in runs if run.status == "finished"]
    rows = [_row(run, schedule.timezone) for run in reversed(runs[-_RUNS_LISTED:])]
    header = ["Due", "Verdict", "Worst spot", "Mean exposure", "Its change", "Power", "Mast moved"]
    return [
        ui.graph(trend_chart(finished, schedule.timezone), kind="trend") if finished else None,
        ui.notice("bad", "The last run failed", ui.sentence(error))
        if (error := runs[-1].error)
        else None,
        ui.table(header, rows, numbers_from=2, kind="stacking"),
    ]


def _row(run: ScheduledRun, zone: str) -> list[ui.Node]:
    due = ui.when(run.due_at, zone)
    result = quietcell.run_info(run.run_id).result if run.run_id else None
    return [
        dcc.Link(due, href=f"/runs/{run.run_id}") if run.run_id else due,
        verdict_badge(result) if result else status_badge(run.status),
        verdict(result).reading if result else "–",
        words.exposure(result, result.mean_exposure_v_per_m) if result else "–",
        ui.change_db(run.exposure_change_db),
        words.eirp(result) if result else "–",
        "–" if run.moved_m is None else f"{run.moved_m:.1f} m",
    ]


def _form(studies: list[str]) -> ui.Node:
    if not studies:
        start = ui.link_button("New study", "/new", symbol="plus", primary=True)
        return ui.card("Add a schedule", ui.note("Run a study first."), ui.row(start))

    def choice(name: str, label: str, options: Any, value: str, **more: Any) -> ui.Node:
        data = [{"value": key, "label": text} for key, text in dict(options).items()]
        return dmc.Select(
            id=f"schedule-{name}", label=label, data=data, value=value, allowDeselect=False, **more
        )

    zones = ui.zone_names()
    cron_hint = "Minute, hour, day of the month, month, day of the week"
    return ui.card(
        "Add a schedule",
        choice("study", "Study", zip(studies, studies, strict=True), studies[0], searchable=True),
        choice("repeat", "How often", repeats.REPEATS, "week"),
        choice("weekday", "On", repeats.WEEKDAYS, "mon"),
        choice("day", "On day", ((str(day),) * 2 for day in range(1, 29)), "1", display="none"),
        ui.text_input(id="schedule-time", label="At", value="03:00"),
        ui.text_input(
            id="schedule-cron", label="Cron expression", description=cron_hint, display="none"
        ),
        choice(
            "zone",
            "Time zone",
            zip(zones, zones, strict=True),
            ui.visitors_zone(),
            searchable=True,
            limit=40,
        ),
        dmc.Switch(id="schedule-reimport", label="First read the city's map again", checked=False),
        html.Div(id="schedule-error", className="passing"),
        ui.button("Add the schedule", "add-schedule", symbol="plus"),
    )


@on(*(Output(f"schedule-{part}", "display") for part in _PARTS), Input("schedule-repeat", "value"))
def ask_what_is_needed(repeat: str) -> list[str]:
    return ["block" if part in repeats.PARTS[repeat] else "none" for part in _PARTS]


@on(
    Input("add-schedule", "n_clicks"),
    *(State(f"schedule-{name}", "value") for name in ("study", "zone", "repeat", *_PARTS)),
    State("schedule-reimport", "checked"),
    running=[(Output("add-schedule", "loading"), True, False)],
)
def add(_clicks: int, study: str, zone: str, repeat: str, *values: Any) -> None:
    *typed, reimport = values
    # By its stored name only: elsewhere in the API a study's name may be a file's.
    scenario = quietcell.load_scenario(study)
    problem = None
    try:
        if reimport and any(
            c.name == scenario.city and was_uploaded(c) for c in quietcell.list_cities()
        ):
            raise InputError(
                "this study's map or its ground was uploaded, so there is no source to read again"
            )
        cron = repeats.to_cron(repeat, **dict(zip(_PARTS, typed, strict=True)))
        quietcell.add_schedule(scenario, cron, timezone=zone, reimport=reimport)
    except DatabaseUnavailable:
        raise
    except InputError as error:
        problem = ui.notice("bad", None, ui.sentence(error))
    set_props("schedule-error", {"children": problem})
    _show()


@on(Input({"schedule": ALL, "do": ALL}, "n_clicks"))
def change(_clicks: list[int]) -> None:
    actions = {
        "pause": quietcell.pause_schedule,
        "resume": quietcell.resume_schedule,
        "remove": quietcell.remove_schedule,
    }
    actions[ctx.triggered_id["do"]](int(ctx.triggered_id["schedule"]))
    _show()


def _show() -> None:
    listed = _listed()
    set_props("schedules", {"children": _cards(listed)})
    set_props("schedules-shown", {"data": _state(listed)})


@on(Input("schedules-poll", "n_intervals"), State("schedules-shown", "data"))
def refresh(_polls: int, shown: str) -> None:
    if _state(_listed()) != shown:
        _show()
