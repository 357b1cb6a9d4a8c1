"""Checking the form for a new study as it is filled in, and starting its run."""

from typing import Any

from dash import ALL, Input, Output, State, set_props

import quietcell
from quietcell import DatabaseUnavailable, InputError, Scenario, ScenarioError
from quietcell.model.labels import building_labels
from quietcell.model.scenario.section import Preset
from quietcell_dashboard import loaded, ui
from quietcell_dashboard.callbacks import on
from quietcell_dashboard.figures.picker import Places
from quietcell_dashboard.pages.cities.adding import unused_name
from quietcell_dashboard.pages.study import catalogue, drafts, form
from quietcell_dashboard.pages.study.drafts import FORM_STATE, WHOLE_FORM
from quietcell_dashboard.pages.study.settings import Draft, Problems, explained, with_preset

_ERRORS = State({"setting": ALL}, "error")


def _problems(draft: Draft) -> Problems:
    """Those of the settings. A city or a roof that is not chosen yet is none."""
    site = draft["site"] | {"building": draft["site"].get("building") or "way/1"}
    try:
        Scenario.from_dict(draft | {"city": "any", "site": site})
    except ScenarioError as error:
        return error.problems
    return ()


def _show(draft: Draft, problems: Problems) -> list[str]:
    """Put each problem beside its field, unfolded. Returns those that belong to no field."""
    errors, elsewhere = explained(catalogue.all_settings(draft), draft, problems)
    shown = drafts.of_fields("error")
    for key in errors.keys() & shown:
        if errors[key] != shown[key]:
            set_props({"setting": key}, {"error": errors[key]})
    for title, group in catalogue.ADVANCED.items():
        if any(errors.get(setting.key) for setting in group):
            set_props({"group": title}, {"open": True})
            set_props("advanced", {"open": True})
    return elsewhere


def _refuse(*reasons: str, where: str = "start-error") -> None:
    notice = ui.notice("bad", None, " ".join(reasons)) if reasons else None
    set_props(where, {"children": notice})


@on(
    Output("name-taken", "children"),
    *(Input(*part) for part in WHOLE_FORM),
    _ERRORS,
    State("start-error", "children"),
    State("plan", "data"),
    State("asked", "data"),
    initial=True,
)
def check(*values: Any) -> ui.Node:
    *_, refusal, old_plan, query = values
    draft = drafts.current()
    set_props("draft", {"data": {"draft": draft, "query": query}})
    _refuse(*_show(draft, _problems(draft)), where="form-error")
    plan = {key: draft[key] for key in ("city", "site", "area", "interferers")}
    if plan != old_plan:
        set_props("plan", {"data": plan})
        # Only an earlier refusal: a click on "Start" also sets this check off, which may end last.
        if refusal:
            _refuse()
    text = "A study of this name exists. The run joins its history, and these become its settings."
    return ui.note(text) if draft.get("name") in quietcell.list_scenarios() else None


@on(Input("preset", "value"), *FORM_STATE)
def change_preset(preset: Preset, *_form: Any) -> None:
    draft = with_preset(drafts.current(), preset)
    set_props("base", {"data": draft})
    set_props("settings", {"children": form.settings(draft)})


@on(
    Input("start", "n_clicks"),
    *FORM_STATE,
    _ERRORS,
    running=[(Output("start", "loading"), True, False)],
)
def start(*_values: Any) -> None:
    draft = drafts.current()
    if not draft["city"]:
        return _refuse("Choose a city in step 1.")
    places = Places(loaded.city(draft["city"]), draft)
    if not (places.buildings or places.any_roof):
        return _refuse("Pick a roof in step 2.")
    if places.any_roof and not places.is_fixed:
        return _refuse("Place the area in step 3: click its middle on the map, or draw it.")
    draft = drafts.with_area_fixed(places)
    label = next(iter(building_labels(places.city, places.buildings[:1]).values()), draft["city"])
    taken = set(quietcell.list_scenarios())
    draft.setdefault("name", unused_name(label.removeprefix("a building on "), taken, "study"))
    try:
        run_id = quietcell.queue_run(Scenario.from_dict(draft))
    except DatabaseUnavailable:
        raise
    except InputError as error:
        problems = error.problems if isinstance(error, ScenarioError) else [((), str(error))]
        set_props("form-error", {"children": None})
        return _refuse(*_show(draft, problems) or ["Correct the fields that are marked in red."])
    set_props("draft", {"data": None})
    return ui.go_to(f"/runs/{run_id}")
