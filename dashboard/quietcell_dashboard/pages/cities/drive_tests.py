"""Drive tests: see how one was read, hold the model against it, and keep the calibration."""

from functools import partial

import numpy as np
from dash import ALL, Input, State, ctx, html, set_props

import quietcell
from quietcell import InputError
from quietcell.present import words
from quietcell.store.calibrations import list_calibrations, remove_calibration
from quietcell_dashboard import positions, routes, ui
from quietcell_dashboard.callbacks import on
from quietcell_dashboard.figures import citymap, layers
from quietcell_dashboard.pages.parts import previews
from quietcell_dashboard.pages.parts.choices import ELEMENTS
from quietcell_dashboard.pages.parts.forms import TABLE_LABELS, Filled, Form, as_key, from_key
from quietcell_dashboard.pages.parts.task import Task, Work
from quietcell_dashboard.web import chores, readings
from quietcell_dashboard.web.readings import TablePreview, Validated

_LABELS = {
    "measurements": "Measurements",
    "cell": "Cell",
    "tx": "Longitude and latitude",
    "height_m": "Height above the ground",
    "frequency_mhz": "Frequency",
    "azimuth_deg": "Azimuth from north",
    "tilt_deg": "Downtilt",
    "antenna": "Antenna",
    "pattern": "Or its pattern",
}
_FORM = Form("drive", _LABELS | TABLE_LABELS)
_TASK = Task(_FORM, action="Compare with the model", failure="They could not be compared")
#: The colours of the residuals end here.
_SCALE_DB = 20


@routes.page("/cities/drive-tests")
def page(visit: routes.Visit) -> ui.Node:
    city = previews.city_named(visit.query.get("city")).info.name
    files = ui.card(
        "File",
        _FORM.upload("measurements", "A table of positions and levels in dBm"),
        _FORM.text("cell", hint="Which one, if the file holds several"),
        _FORM.table_fields(),
        _FORM.given(city=city),
    )
    mast = ui.card(
        "The measured mast",
        _FORM.text("tx", hint="Or click it on the preview's map"),
        ui.columns(
            _FORM.text("height_m", unit="m"),
            _FORM.text("frequency_mhz", unit="MHz"),
            _FORM.text("azimuth_deg", unit="°", placeholder="0"),
            _FORM.text("tilt_deg", unit="°", placeholder="0"),
            kind="fields",
        ),
        _FORM.choice("antenna", ELEMENTS),
        _FORM.upload("pattern", "MSI, NSMA, Atoll or Radio Mobile"),
    )
    stored = ui.card("Stored calibrations", html.Div(_stored(), id="calibrations"))
    lead = "Measurements tell how far to trust the model here, and can correct it for your studies."
    return previews.city_page(city, "/cities/drive-tests", lead, _TASK.layout(files, mast, stored))


def _stored() -> ui.Node:
    question = "Remove this calibration? Past runs keep their own copy."
    rows = [
        [
            [one.name, ui.note(f"{one.frequency_mhz:g} MHz · error {one.rmse_db:.1f} dB")],
            previews.confirm("Remove", question, {"remove-calibration": as_key(one.name)}),
        ]
        for one in list_calibrations()
    ]
    return ui.table(["Calibration", ""], rows, numbers_from=1) if rows else ui.note("None yet.")


@on(Input({"remove-calibration": ALL}, "n_clicks"))
def remove(_clicks: list[int]) -> None:
    remove_calibration(from_key(ctx.triggered_id["remove-calibration"]))
    set_props("calibrations", {"children": _stored()})


@_TASK.previews("cell")
def preview(filled: Filled) -> Work | None:
    if not (path := filled.path("measurements")):
        return None
    city = previews.city_named(filled.text("city")).info.name

    def shown(found: TablePreview) -> ui.Node:
        drawn = previews.rows_map("drive-map", city, found, "Measured level", symbol="speck")
        return ui.stack(previews.reading(found, _FORM), drawn)

    options = filled.table_options() | {"cell": filled.text("cell")}
    return partial(readings.drive_test, path, city, **options), shown


@on(Input("drive-map", "click"), *_FORM.whole(State))
def place_the_mast(click: dict[str, float], *_form: object) -> None:
    at_m = click["x_m"], click["y_m"]
    lon, lat = previews.city_named(_FORM.filled().text("city")).projection.to_lonlat(*at_m)
    set_props(_FORM.id("tx"), {"value": f"{lon:.6f}, {lat:.6f}", "error": None})
    set_props("drive-map", {"pin": at_m})


@_TASK.acts
def compare(filled: Filled) -> Work:
    path, city = filled.needed("measurements"), previews.city_named(filled.text("city"))
    try:
        lon, lat = positions.read(filled.text("tx") or "", near=city)
    except InputError as error:
        raise filled.refusal("tx", ui.sentence(error)) from None
    work = partial(
        readings.validation,
        path,
        city.info.name,
        tx=(lon, lat, filled.required("height_m", "m")),
        frequency_mhz=filled.required("frequency_mhz", "MHz"),
        azimuth_deg=filled.number("azimuth_deg", "°") or 0.0,
        tilt_deg=filled.number("tilt_deg", "°") or 0.0,
        antenna=str(filled.path("pattern") or filled.chosen("antenna", ELEMENTS)),
        cell=filled.text("cell"),
        **filled.table_options(),
    )
    return work, partial(_compared, city.info.name, words.position(lon, lat))


def _compared(city: str, position: str, found: Validated) -> ui.Node:
    scale = previews.scale_of_changes("Measured − predicted", "dB", _SCALE_DB)
    colours = scale.colours_of(found.residual_db)
    drawn = [
        layers.markers(found.bins_m, symbol="speck", colour=colours, scale=scale),
        layers.markers(found.mast_m, name="Measured mast", symbol="mast"),
    ]
    view_m = previews.view_around(np.vstack([found.bins_m, found.mast_m]))
    name = ui.text_input(id="calibration-name", label="Name of the calibration", className="grow")
    keep = html.Div(
        [name, ui.button("Store the calibration", "keep-calibration")], className="inline"
    )
    return ui.stack(
        html.H3(f"The model against the mast at {position}"),
        *previews.warnings(map(_FORM.reworded, found.warnings)),
        *map(previews.text_table, found.tables),
        ui.bullets(found.paragraphs),
        citymap.city_map(
            "residuals", label="Residuals", city=city, layers=drawn, view_m=view_m, kind="small-map"
        ),
        keep if found.calibration else None,
        html.Div(id="calibration-kept", className="passing"),
    )


@on(Input("keep-calibration", "n_clicks"), State("calibration-name", "value"), _TASK.outcome.token)
def keep(_clicks: int, name: str | None, token: str) -> None:
    try:
        kept = quietcell.save_calibration(name or "", chores.find(token).result().calibration)
    except InputError as error:
        told = ui.notice("bad", None, ui.sentence(error))
    else:
        where = "A study chooses it under “Advanced settings”, “Ray tracing”."
        told = ui.notice("good", f"Stored as {kept.name}", where)
    set_props("calibration-kept", {"children": told})
    set_props("calibrations", {"children": _stored()})
