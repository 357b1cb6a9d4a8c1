"""The scenario that the form starts from, and the one that it holds now.

All that has no field, such as the roofs, the area's place and a pattern, is in the store "base".
"""

from collections.abc import Mapping
from typing import Any

from dash import ALL, State, ctx, set_props

import quietcell
from quietcell.model.scenario.site import ANY_ROOF
from quietcell.planning.placing import find_buildings
from quietcell_dashboard import loaded, routes
from quietcell_dashboard.figures.picker import Places, Point
from quietcell_dashboard.pages.parts.previews import city_names
from quietcell_dashboard.pages.study import catalogue
from quietcell_dashboard.pages.study.settings import Draft, filled_in

WHOLE_FORM = (({"setting": ALL}, "value"), ({"switch": ALL}, "checked"), ("base", "data"))
FORM_STATE = [State(*part) for part in WHOLE_FORM]
#: Of a degree: a decimetre for a click, and a tenth of a millimetre for what must not move.
CLICKED_DIGITS, EXACT_DIGITS = 6, 9


def first(visit: routes.Visit) -> Draft:
    """What the visitor last had in the form, unless the address asks for something else."""
    kept, query, run_id = visit.draft, visit.query, visit.number("from")
    if kept and "query" in kept and query in ({}, kept["query"]):
        draft: Draft = kept["draft"]
    else:
        draft = (
            _copy(run_id, query) if run_id else {"preset": "planning", "city": query.get("city")}
        )
    draft = {"site": {}, "area": {}, "interferers": []} | draft
    if draft["city"] not in (names := city_names()):
        return in_city(draft, next(iter(names), None))
    return draft


def _copy(run_id: int, query: Mapping[str, str]) -> Draft:
    """With its area and its interferers fixed where they were, whatever roof is chosen next."""
    info, scenario = quietcell.run_info(run_id), quietcell.run_scenario(run_id)
    draft: Draft = scenario.to_dict() | {"city": info.city}
    city, site = loaded.city(info.city), draft["site"]
    # The form picks buildings, so a place "near" one becomes the building that the run finds.
    if site.pop("near", None):
        site["building"] = list(find_buildings(scenario.site, city))
    places = Places(city, draft)
    centre_m = places.centre_m or city.extent.centroid.coords[0]
    for one in draft["interferers"]:
        if offset_m := one.pop("offset_m", None):
            at_m = city.projection.offset(*centre_m, east_m=offset_m[0], north_m=offset_m[1])
            one["position"] = degrees(places, at_m, EXACT_DIGITS)
    draft = with_area_fixed(places)
    if roof := query.get("roof"):
        draft["site"] |= {"building": roof, "masts": 1}
        # One height above the ground would rule out every higher roof.
        if roof == ANY_ROOF:
            draft["site"].pop("height_m", None)
    if ruled_out := query.get("exclude"):
        draft["site"]["exclude"] = [*places.excluded, ruled_out]
    return draft


def with_area_fixed(places: Places) -> Draft:
    if places.is_fixed or (centre_m := places.centre_m) is None:
        return places.draft
    centre = list(places.city.projection.to_lonlat(*centre_m))
    return places.draft | {"area": places.draft["area"] | {"centre": centre}}


def degrees(places: Places, at_m: Point, digits: int = CLICKED_DIGITS) -> list[float]:
    return [round(float(part), digits) for part in places.city.projection.to_lonlat(*at_m)]


def without(table: Draft, *keys: str) -> Draft:
    return {key: value for key, value in table.items() if key not in keys}


def in_city(draft: Draft, city: str | None) -> Draft:
    """Roofs, the area's place, interferers and capped places belong to one city."""
    any_roof = {"building": ANY_ROOF} if draft["site"].get("building") == ANY_ROOF else {}
    return draft | {
        "city": city,
        "site": without(draft["site"], "building", "exclude") | any_roof,
        "area": without(draft["area"], "centre", "polygon"),
        "limits": without(draft.get("limits", {}), "caps"),
        "interferers": [],
    }


def current() -> Draft:
    """The scenario that the form holds now, in a callback that lists ``WHOLE_FORM``."""
    base, typed = _base(), of_fields("value") | of_fields("checked")
    draft = filled_in(base, catalogue.all_settings(base), typed)
    if draft["area"].get("polygon"):
        draft["area"].pop("size_m", None)
    return draft


def _base() -> Draft:
    parts = (part for part in (*ctx.inputs_list, *ctx.states_list) if not isinstance(part, list))
    base: Draft = next(part["value"] for part in parts if part["id"] == "base")
    return base


def of_fields(name: str) -> dict[str, Any]:
    """One property of each field, by the setting's key."""
    groups = [part for part in (*ctx.inputs_list, *ctx.states_list) if isinstance(part, list)]
    fields = [one for group in groups for one in group if one["property"] == name]
    return {
        key: one.get("value")
        for one in fields
        if "form" not in one["id"] and (key := one["id"].get("setting") or one["id"].get("switch"))
    }


def keep(**tables: Any) -> None:
    """From within such a callback, change what has no field."""
    set_props("base", {"data": _base() | tables})
