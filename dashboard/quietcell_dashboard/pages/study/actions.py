"""What the form for a new study does."""

from typing import Any

import numpy as np
import plotly.graph_objects as go
import shapely
from dash import ALL, Input, Output, State, ctx, set_props
from dash.exceptions import PreventUpdate

import quietcell
from quietcell import CityMap, DatabaseUnavailable, InputError, Scenario, ScenarioError
from quietcell_dashboard import loaded, ui
from quietcell_dashboard.callbacks import on
from quietcell_dashboard.figures import picker
from quietcell_dashboard.pages.study import catalogue, form
from quietcell_dashboard.pages.study.cities import unused_name
from quietcell_dashboard.pages.study.settings import Draft, Problems, explained, filled_in, look_up

_FIELDS = (({"setting": ALL}, "value"), ({"switch": ALL}, "checked"))
_WHOLE_FORM = (*_FIELDS, ("city", "value"), ("buildings", "value"), ("base", "data"))
_FORM_STATE = [State(*part) for part in _WHOLE_FORM]
_ERRORS = State({"setting": ALL}, "error")
#: How far beside a building a click may land and still mean it.
_SLACK_M = 3.0
#: About the distance between the sites of a city network.
_NEW_INTERFERER_M = 500


def _draft() -> Draft:
    """The scenario that the form holds now, in a callback that lists ``_WHOLE_FORM``."""
    parts = (*ctx.inputs_list, *ctx.states_list)
    given = {part["id"]: part.get("value") for part in parts if not isinstance(part, list)}
    typed = _of_fields("value") | _of_fields("checked")
    draft = filled_in(given["base"], catalogue.all_settings(given["base"]), typed)
    site = draft.get("site", {}) | {"building": given["buildings"] or None}
    return draft | {"city": given["city"], "site": site}


def _of_fields(name: str) -> dict[str, Any]:
    """One property of each field, by the setting's key."""
    groups = [part for part in (*ctx.inputs_list, *ctx.states_list) if isinstance(part, list)]
    fields = [one for group in groups for one in group if one["property"] == name]
    return {next(iter(one["id"].values())): one.get("value") for one in fields}


def _buildings(draft: Draft) -> list[str]:
    return list(draft["site"]["building"] or ())


def _problems(draft: Draft) -> Problems:
    """Those of the settings. A city or a roof that is not chosen yet is none."""
    site = draft["site"] | {"building": _buildings(draft) or "way/1"}
    try:
        Scenario.from_dict(draft | {"city": "any", "site": site})
    except ScenarioError as error:
        return error.problems
    return ()


def _show(draft: Draft, problems: Problems) -> list[str]:
    """Put each problem beside its field, unfolded. Returns those that belong to no field."""
    errors, elsewhere = explained(catalogue.all_settings(draft), draft, problems)
    shown = _of_fields("error")
    for key, error in errors.items():
        if error != shown.get(key):
            set_props({"setting": key}, {"error": error})
    for title, group in catalogue.ADVANCED.items():
        if any(errors.get(setting.key) for setting in group):
            set_props({"group": title}, {"open": True})
            set_props("advanced", {"open": True})
    return elsewhere


@on(
    Output("name-taken", "children"),
    *(Input(*part) for part in _WHOLE_FORM),
    _ERRORS,
    State("start-error", "children"),
    State("plan", "data"),
    State("copy-of", "data"),
    initial=True,
)
def check(*values: Any) -> ui.Node:
    *_, refusal, old_plan, copy_of = values
    draft = _draft()
    set_props("draft", {"data": {"draft": draft, "copy_of": copy_of}})
    _refuse(*_show(draft, _problems(draft)), where="form-error")
    # Only an earlier refusal: a click on "Start" also sets this check off, which may answer last.
    if refusal:
        _refuse()
    places = [
        {key: one[key] for key in ("offset_m", "position") if _is_pair(one.get(key))}
        for one in draft.get("interferers", ())
    ]
    size_m = look_up(draft, ("area", "size_m"))
    plan = {
        "city": draft["city"],
        "buildings": _buildings(draft),
        "size_m": size_m if _is_pair(size_m) else None,
        "interferers": [place for place in places if place],
    }
    if plan != old_plan:
        set_props("plan", {"data": plan})
    text = "A study of this name exists. The run joins its history, and these become its settings."
    return ui.note(text) if draft.get("name") in _scenario_names() else None


def _scenario_names() -> set[str]:
    return set(quietcell.list_scenarios())


def _is_pair(value: object) -> bool:
    return isinstance(value, list) and all(isinstance(part, int | float) for part in value)


def _refuse(*reasons: str, where: str = "start-error") -> None:
    notice = ui.notice("bad", None, " ".join(reasons)) if reasons else None
    set_props(where, {"children": notice})


@on(Input("city", "value"), *_FORM_STATE[:2], *_FORM_STATE[3:])
def change_city(name: str, *_form: Any) -> None:
    set_props("buildings", {"value": [], "data": form.building_options(loaded.city(name), [])})
    set_props("focus", {"data": None})
    _replace(form.without_places(_draft()))


def _replace(draft: Draft) -> None:
    set_props("base", {"data": draft})
    set_props("interferers", {"children": form.interferer_rows(draft)})


@on(
    Output("picker", "figure"),
    Output("picker-box", "className"),
    Output("whole-city", "display"),
    Input("plan", "data"),
    Input("focus", "data"),
)
def draw(plan: dict[str, Any], asked_m: list[float] | None) -> tuple[go.Figure, str, str]:
    if not plan or not plan["city"]:
        raise PreventUpdate
    city = loaded.city(plan["city"])
    centre_m = picker.centre_m(city, plan["buildings"])
    interferers_m = [
        city.projection.to_metres(*one["position"])
        if "position" in one
        else city.projection.offset(
            *centre_m, east_m=one["offset_m"][0], north_m=one["offset_m"][1]
        )
        for one in plan["interferers"]
        if centre_m is not None
    ]
    focus_m = _focus_m(asked_m, centre_m)
    figure = picker.picker(
        city,
        focus_m=focus_m,
        buildings=plan["buildings"],
        size_m=plan["size_m"],
        interferers_m=interferers_m,
    )
    can_step_back = picker.is_overview(city, None) and focus_m is not None
    return figure, "picker-box drawn", "block" if can_step_back else "none"


def _focus_m(asked_m: list[float] | None, centre_m: picker.Point | None) -> picker.Point | None:
    """Where the visitor asked to look; the whole city if that is empty; else the chosen roof."""
    return centre_m if asked_m is None else asked_m or None


@on(Input("whole-city", "n_clicks"))
def step_back(_clicks: int) -> None:
    set_props("focus", {"data": []})


@on(
    Input("picker", "clickData"),
    State("click-mode", "value"),
    State("several", "checked"),
    State("focus", "data"),
    *_FORM_STATE,
)
def click_map(
    click: dict[str, Any] | None, mode: str, several: bool, focus_m: list[float] | None, *_form: Any
) -> None:
    if not click:
        return
    draft = _draft()
    city = loaded.city(draft["city"])
    spot_m = ui.clicked_m(click, picker.origin_m(city))
    centre_m = picker.centre_m(city, _buildings(draft))
    looking_at_m = _focus_m(focus_m, centre_m)
    hint = None
    if picker.is_overview(city, looking_at_m):
        set_props("focus", {"data": spot_m})
    elif mode == "roof":
        hint = _pick_roof(city, spot_m, _buildings(draft) if several else [])
    elif centre_m is None:
        hint = "Pick the roof first: interferers are placed from there."
    else:
        _add_interferer(draft, _offset_m(city, centre_m, spot_m))
    set_props("picker-hint", {"children": hint})


def _pick_roof(city: CityMap, spot_m: picker.Point, others: list[str]) -> str | None:
    spot = shapely.Point(spot_m)
    solids = city.near(spot.buffer(_SLACK_M)).solids
    if not solids:
        return "There is no building at that spot."
    picked = min(solids, key=lambda s: (s.footprint.distance(spot), -s.height_m)).building_id
    chosen = [one for one in others if one != picked] if picked in others else [*others, picked]
    set_props("buildings", {"value": chosen, "data": form.building_options(city, chosen)})
    return None


@on(
    Output("buildings", "description"),
    Input("buildings", "value"),
    State("city", "value"),
    initial=True,
)
def describe_roofs(chosen: list[str], name: str | None) -> str | None:
    solids = [solid for one in chosen for solid in loaded.city(name).solids_of(one)]
    top = max(solids, key=lambda solid: solid.height_m, default=None)
    estimated = " (estimated: the map gives no height)" if top and top.height_is_estimated else ""
    if chosen:
        set_props("buildings", {"error": None})
        set_props("focus", {"data": None})
    return f"Up to {top.height_m:.1f} m high{estimated}" if top else None


def _offset_m(city: CityMap, centre_m: picker.Point, spot_m: picker.Point) -> list[int]:
    """True east and north, which the map's own axes miss by up to three degrees."""
    east, north = (
        np.subtract(city.projection.offset(*centre_m, east_m=e, north_m=n), centre_m)
        for e, n in ((1, 0), (0, 1))
    )
    return [round(float(np.subtract(spot_m, centre_m) @ axis)) for axis in (east, north)]


def _add_interferer(draft: Draft, offset_m: list[int]) -> None:
    _replace(draft | {"interferers": [*draft.get("interferers", ()), {"offset_m": offset_m}]})


@on(Input("add-interferer", "n_clicks"), *_FORM_STATE)
def add_interferer(*_values: Any) -> None:
    draft = _draft()
    east, north = ((-1, 0), (1, 0), (0, 1), (0, -1))[len(draft.get("interferers", ())) % 4]
    _add_interferer(draft, [east * _NEW_INTERFERER_M, north * _NEW_INTERFERER_M])


@on(Input({"remove-interferer": ALL}, "n_clicks"), *_FORM_STATE)
def remove_interferer(*_values: Any) -> None:
    draft = _draft()
    del draft["interferers"][ctx.triggered_id["remove-interferer"]]
    _replace(draft)


@on(
    Input("start", "n_clicks"),
    *_FORM_STATE,
    _ERRORS,
    running=[(Output("start", "loading"), True, False)],
)
def start(*_values: Any) -> None:
    draft = _draft()
    if not draft["city"]:
        return _refuse("Choose a city in step 1.")
    if not _buildings(draft):
        set_props("buildings", {"error": "Click a building on the map."})
        return _refuse("Pick a roof in step 2.")
    roof = next(iter(loaded.city(draft["city"]).solids_of(_buildings(draft)[0])), None)
    draft.setdefault("name", unused_name(roof.name if roof else "", _scenario_names(), "study"))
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
