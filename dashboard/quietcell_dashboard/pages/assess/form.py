"""The form for a new assessment, and the list of the stored ones."""

from functools import partial
from typing import Any

from dash import dcc

import quietcell
from quietcell import RULES, AssessmentInfo, InputError
from quietcell.model.coordinates import require_lon_lat
from quietcell.present.assessment import text
from quietcell_analytics.installation.sheet import DEFAULT_PATTERN_CAP_DB
from quietcell_analytics.limits import DEFAULT_RULE
from quietcell_dashboard import routes, ui
from quietcell_dashboard.pages.parts import previews
from quietcell_dashboard.pages.parts.choices import RULE_TITLES
from quietcell_dashboard.pages.parts.forms import TABLE_LABELS, Filled, Form
from quietcell_dashboard.pages.parts.task import Task, Work
from quietcell_dashboard.web import readings, uploads
from quietcell_dashboard.web.readings import TablePreview

_LABELS = {
    "antennas": "List of antennas",
    "patterns": "Antenna patterns",
    "places": "List of places",
    "map": "City",
    "name": "Name of the site",
    "rule": "Exposure limit",
    "method": "Method",
    "pattern_cap_db": "Most taken off for a pattern",
    "positive_tilt": "A positive tilt points",
    "place_column": "Columns of the places",
    "lon": "Longitude of x = 0",
    "lat": "Latitude of y = 0",
    "origin": "Longitude of x = 0” and “Latitude of y = 0",
}
_METHODS = {"sheet": "The authority's sheet", "traced": "Ray tracing"}
_TILTS = {"": "Down, unless that looks wrong", "down": "Down", "up": "Up, as on a Swiss sheet"}
_FORM = Form("assess", _LABELS | TABLE_LABELS)
_TASK = Task(_FORM, action="Assess the installation", failure="It could not be assessed")
_LISTED = 200

routes.section("/assess", "Assess", "check", order=50)


@routes.page("/assess")
def page(visit: routes.Visit) -> ui.Node:
    tray, cities = uploads.new_tray(), {"": "None"} | previews.city_names()
    files = ui.card(
        "Files",
        _FORM.upload("antennas", "Position, height, band, power and direction", tray=tray),
        _FORM.upload("patterns", "Those that the list names, if any", several=True, tray=tray),
        _FORM.upload("places", "Name, position and height; else the city's worst places"),
        _FORM.table_fields(
            _FORM.text("place_column", placeholder="height_m=Höhe", hint="Ours = the file's"),
            _FORM.choice("positive_tilt", _TILTS),
            ui.columns(_FORM.text("lon"), _FORM.text("lat"), kind="fields"),
            crs_hint="If positions are not in degrees; “local” for metres east and north",
        ),
    )
    settings = ui.card(
        "Settings",
        _FORM.choice("map", cities, visit.query.get("city"), hint="For buildings, places and rays"),
        _FORM.choice("rule", RULE_TITLES, DEFAULT_RULE),
        ui.columns(
            _FORM.choice("method", _METHODS),
            _FORM.text("pattern_cap_db", unit="dB", value=f"{DEFAULT_PATTERN_CAP_DB:g}"),
            kind="fields",
        ),
        _FORM.text("name", placeholder="The file's name"),
    )
    lead = "Do given antennas keep the limit at the places around them? The answer comes as a PDF."
    return ui.page(
        ui.heading("Assess an installation", lead), _TASK.layout(files, settings), _stored()
    )


def _stored() -> ui.Node:
    if not (stored := quietcell.list_assessments()):
        return None
    header = ["Site", "Verdict", "Limit", "Made", "Worst place, of its limit", "Antennas", "Places"]
    table = ui.table(header, [*map(_row, stored[:_LISTED])], numbers_from=4, kind="stacking")
    cut = f"The newest {_LISTED} of {len(stored):,}." if len(stored) > _LISTED else None
    return ui.card("Assessments", table, about=cut)


def _row(one: AssessmentInfo) -> list[ui.Node]:
    return [
        dcc.Link(one.name, href=f"/assess/{one.assessment_id}"),
        ui.badge("Within the limit", "good") if one.complies else ui.badge("Over the limit", "bad"),
        [RULE_TITLES.get(one.rule, one.rule), ui.note(f"by {text.METHODS[one.method]}")],
        ui.when(one.created_at),
        text.share(one.max_limit_ratio),
        f"{one.antennas:,}",
        f"{one.places:,}",
    ]


def _reading_options(filled: Filled) -> dict[str, Any]:
    return filled.table_options() | {
        "places": filled.path("places"),
        "rule": RULES[filled.chosen("rule", RULES) or DEFAULT_RULE],
        "positive_tilt": filled.chosen("positive_tilt", _TILTS),
        "place_columns": filled.columns("place_column"),
    }


@_TASK.previews("place_column", "positive_tilt", "rule")
def preview(filled: Filled) -> Work | None:
    if not (antennas := filled.path("antennas")):
        return None

    def shown(tables: list[TablePreview]) -> ui.Node:
        return ui.stack(*(previews.reading(table, _FORM) for table in tables))

    return partial(readings.installation, antennas, **_reading_options(filled)), shown


@_TASK.acts
def assess(filled: Filled) -> Work:
    antennas, city = filled.needed("antennas"), filled.chosen("map", previews.city_names())
    if not (city or filled.path("places")):
        raise InputError("upload a list of places, or choose a city to find them in")
    origin = None
    if filled.text("lon") or filled.text("lat"):
        origin = filled.required("lon", "°"), filled.required("lat", "°")
        require_lon_lat(*origin, what="the origin")
    work = partial(
        readings.assessment,
        antennas,
        city,
        origin=origin,
        method=filled.chosen("method", _METHODS),
        pattern_cap_db=filled.required("pattern_cap_db", "dB"),
        name=filled.text("name"),
        **_reading_options(filled),
    )
    return work, lambda number: ui.go_to(f"/assess/{number}")
