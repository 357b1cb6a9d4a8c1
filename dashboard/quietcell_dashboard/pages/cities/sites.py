"""Lists of existing sites: upload one, see how it was read, and store or remove it."""

from functools import partial
from typing import Any

from dash import ALL, Input, ctx, dcc, html, set_props

from quietcell.present.deletion import counted
from quietcell.store.sites import list_site_lists, remove_site_list
from quietcell_dashboard import routes, ui
from quietcell_dashboard.callbacks import on
from quietcell_dashboard.pages.parts import previews
from quietcell_dashboard.pages.parts.forms import TABLE_LABELS, Filled, Form, as_key, from_key
from quietcell_dashboard.pages.parts.task import Task, Work
from quietcell_dashboard.web import readings, uploads
from quietcell_dashboard.web.readings import TablePreview

#: For the rows that state none.
_DEFAULTS = {"height_m": "m", "frequency_mhz": "MHz", "eirp_dbm": "dBm"}
_LABELS = {
    "list": "List of sites",
    "patterns": "Antenna patterns",
    "name": "Store it as",
    "height_m": "Height",
    "frequency_mhz": "Frequency",
    "eirp_dbm": "EIRP",
}
_FORM = Form("sites", _LABELS | TABLE_LABELS)
_TASK = Task(_FORM, action="Store the list", failure="The list was not stored")


@routes.page("/cities/sites")
def page(visit: routes.Visit) -> ui.Node:
    city, tray = previews.city_named(visit.query.get("city")).info.name, uploads.new_tray()
    defaults = [_FORM.text(name, unit=unit) for name, unit in _DEFAULTS.items()]
    files = ui.card(
        "Files",
        _FORM.upload("list", "CSV, Excel, OpenDocument, GeoJSON or KML", tray=tray),
        _FORM.upload("patterns", "Those that the list names, if any", several=True, tray=tray),
        _FORM.text("name", placeholder="The file's name", hint="A list of that name is replaced"),
        ui.folded("For rows that give none", ui.columns(*defaults, kind="fields")),
        _FORM.table_fields(),
        _FORM.given(city=city),
    )
    stored = ui.card("Stored lists", html.Div(_stored(), id="site-lists"), about="Of all cities.")
    lead = "Transmitters in service add to every study's exposure, and make up the ambient map."
    return previews.city_page(city, "/cities/sites", lead, _TASK.layout(files, stored))


def _stored() -> ui.Node:
    question = "Remove this list from every city? Past runs keep the sites that they used."
    rows = [
        [
            [one.name, ui.note(f"{counted(one.sites, 'antenna')} · {ui.when(one.imported_at)}")],
            previews.confirm("Remove", question, {"remove-sites": as_key(one.name)}),
        ]
        for one in list_site_lists()
    ]
    return ui.table(["List", ""], rows, numbers_from=1) if rows else ui.note("None yet.")


@on(Input({"remove-sites": ALL}, "n_clicks"))
def remove(_clicks: list[int]) -> None:
    remove_site_list(from_key(ctx.triggered_id["remove-sites"]))
    set_props("site-lists", {"children": _stored()})


def _options(filled: Filled) -> dict[str, Any]:
    defaults = {name: filled.number(name, unit) for name, unit in _DEFAULTS.items()}
    return {"city": filled.text("city"), **defaults, **filled.table_options()}


@_TASK.previews(*_DEFAULTS)
def preview(filled: Filled) -> Work | None:
    if not (path := filled.path("list")):
        return None

    def shown(found: TablePreview) -> ui.Node:
        drawn = previews.rows_map("sites-map", filled.text("city"), found, "EIRP", symbol="dot")
        return ui.stack(previews.reading(found, _FORM), drawn)

    return partial(readings.sites, path, dry_run=True, **_options(filled)), shown


@_TASK.acts
def store(filled: Filled) -> Work:
    def stored(found: TablePreview) -> ui.Node:
        set_props("site-lists", {"children": _stored()})
        ambient = previews.address("/cities/ambient", city=filled.text("city"))
        return ui.notice(
            "good",
            f"Stored {counted(found.count, 'antenna')}",
            *(html.P(_FORM.reworded(note)) for note in found.notes),
            dcc.Link("Map their exposure", href=ambient),
        )

    options = _options(filled) | {"name": filled.text("name")}
    return partial(readings.sites, filled.needed("list"), **options), stored
