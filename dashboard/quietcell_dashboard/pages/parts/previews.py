"""How an upload was read, and other pieces that the tasks' pages share."""

import math
from collections.abc import Sequence
from typing import Any
from urllib.parse import urlencode

import numpy as np
from dash import dcc, html
from flask import Response

import quietcell
from quietcell import InputError
from quietcell.model.city import BuildingSolid
from quietcell.model.labels import building_labels
from quietcell.present.deletion import counted
from quietcell.present.report import TextTable
from quietcell.store.cities import StoredCity, open_city
from quietcell_dashboard import ui
from quietcell_dashboard.figures.citymap import city_map
from quietcell_dashboard.figures.layers import Scale, markers
from quietcell_dashboard.pages.parts.forms import Form
from quietcell_dashboard.web.readings import TablePreview

#: As far as a building may be called after a street.
_STREETS_WITHIN_M = 60.0
#: Colours that rise evenly in lightness, and those for a difference.
_RISING = ("#440154", "#3b528b", "#21918c", "#5ec962", "#fde725")
_DIVERGING = ("#2166ac", "#92c5de", "#f7f7f7", "#f4a582", "#b2182b")
_CITY_PAGES = {
    "/cities/heights": "Heights",
    "/cities/ground": "Terrain and surveys",
    "/cities/sites": "Sites",
    "/cities/drive-tests": "Drive tests",
    "/cities/ambient": "Ambient map",
}


def reading(preview: TablePreview, form: Form) -> ui.Node:
    """The column, the unit and the range of each quantity, and what was left out or assumed."""
    read = preview.reading
    rows = [(column.quantity, column.in_words()) for column in read.columns]
    unused = [f"Columns not used: {', '.join(read.unused)}."] * bool(read.unused)
    remarks = [form.reworded(line) for line in (*unused, *read.left_out_lines(), *preview.notes)]
    return ui.stack(
        html.H3(f"{counted(read.rows, 'row')} of {form.reworded(read.source)}"),
        *warnings(form.reworded(text) for text in read.warnings),
        ui.table(["Quantity", "Read from"], rows, numbers_from=2),
        ui.bullets(remarks) if remarks else None,
    )


def warnings(sentences: Any) -> list[ui.Node]:
    return [ui.notice("warning", None, text) for text in sentences]


def text_table(table: TextTable) -> ui.Node:
    return ui.table(table.header, table.rows, numbers_from=table.first_number)


def scale_over(title: str, unit: str, values: np.ndarray) -> Scale:
    """In whole units, from the lowest value to the highest."""
    low, high = math.floor(np.min(values)), math.ceil(np.max(values))
    return Scale(title, unit, low, max(high, low + 1), _RISING)


def scale_of_changes(title: str, unit: str, most: float) -> Scale:
    return Scale(title, unit, -most, most, _DIVERGING)


def confirm(label: str, question: str, identity: Any) -> ui.Node:
    """A button that shows itself only beneath its question."""
    button = ui.button(f"Yes, {label.lower()} it", identity, color="red.9", size="xs")
    return ui.folded(label, html.Div([html.P(question), button]), className="confirm")


def link_like(label: str, identity: Any) -> ui.Node:
    return html.Button(label, id=identity, className="link-like")


def file_link(label: str, href: str, *, primary: bool = False) -> ui.Node:
    kind = "link-button primary" if primary else "link-button"
    return html.A([ui.icon("download"), label], href=href, className=kind)


def address(path: str, **query: object) -> str:
    return f"{path}?{urlencode({key: value for key, value in query.items() if value})}"


def city_links(city: str, current: str = "") -> ui.Node:
    links = [
        dcc.Link(label, href=address(path, city=city), className="current" * (path == current))
        for path, label in _CITY_PAGES.items()
    ]
    named: dict[str, Any] = {"aria-label": f"Pages of {city}"}
    return html.Nav(links, className="city-links", **named)


def city_page(city: str, path: str, lead: str, *children: ui.Node) -> ui.Node:
    above = dcc.Link("Cities", href="/cities")
    heading = ui.heading(f"{_CITY_PAGES[path]} of {city}", lead, above=above)
    return ui.page(heading, city_links(city, path), *children)


def city_names() -> dict[str, str]:
    return {city.name: city.name for city in quietcell.list_cities()}


def city_named(name: object) -> StoredCity:
    if not isinstance(name, str) or name not in city_names():
        raise InputError("there is no imported city of that name")
    return open_city(name)


def building(city: StoredCity, osm_id: str) -> tuple[str, Sequence[BuildingSolid]]:
    """What to call it, and its solids, without loading the whole city."""
    if not (solids := city.solids_of(osm_id) if osm_id.isprintable() else ()):
        return osm_id, ()
    around = city.near(solids[0].footprint.envelope.buffer(_STREETS_WITHIN_M))
    return ui.capital(building_labels(around, [osm_id])[osm_id]), solids


def in_metres(city: StoredCity, lonlat: np.ndarray) -> np.ndarray:
    return np.column_stack(city.projection.to_metres(lonlat[:, 0], lonlat[:, 1]))


def view_around(xy_m: Any, margin_m: float = 60.0) -> tuple[float, float, float, float]:
    points_m = np.reshape(xy_m, (-1, 2))
    margin_m += 0.12 * np.ptp(points_m, axis=0).max()  # The search field covers the map's top.
    (west, south), (east, north) = points_m.min(axis=0) - margin_m, points_m.max(axis=0) + margin_m
    return float(west), float(south), float(east), float(north)


def rows_map(
    identity: str, name: str | None, rows: TablePreview, title: str, *, symbol: Any
) -> ui.Node:
    """A table's rows on their city, coloured by a level in dBm."""
    city, levels_dbm = city_named(name), rows.drawn[:, 2]
    xy_m, scale = in_metres(city, rows.drawn), scale_over(title, "dBm", levels_dbm)
    tips = [f"{level_dbm:.1f} dBm" for level_dbm in levels_dbm] if symbol == "dot" else None
    dots = markers(xy_m, symbol=symbol, colour=scale.colours_of(levels_dbm), scale=scale, tips=tips)
    look: dict[str, Any] = {"layers": [dots], "view_m": view_around(xy_m), "kind": "small-map"}
    thinned = f"The map shows {len(xy_m):,} of the {rows.count:,} rows."
    return ui.stack(
        city_map(identity, label="Where the rows lie", city=name, **look),
        ui.note(thinned) if len(xy_m) < rows.count else None,
    )


def attachment(content: bytes, file_name: str) -> Response:
    """Nothing that a user named may go into ``file_name``."""
    saved_as = {"Content-Disposition": f"attachment; filename={file_name}"}
    return Response(content, headers=saved_as, mimetype="application/octet-stream")
