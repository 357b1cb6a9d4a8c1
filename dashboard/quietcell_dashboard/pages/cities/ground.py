"""Terrain, surface models, and rasters of buildings' and trees' heights, for a stored city."""

import math
from functools import partial
from typing import Any

import numpy as np
from dash import dcc, html

from quietcell import City
from quietcell.maps.options import GROUND_FILES
from quietcell.present.deletion import counted
from quietcell_dashboard import routes, ui
from quietcell_dashboard.figures import citymap, layers
from quietcell_dashboard.pages.parts import previews
from quietcell_dashboard.pages.parts.forms import Filled, Form
from quietcell_dashboard.pages.parts.task import Task, Work
from quietcell_dashboard.web import importer
from quietcell_dashboard.web.importer import GroundPreview
from quietcell_dashboard.web.readings import MAX_DRAWN

#: More would hide the terrain.
_MOST_DOTS = 200
_LABELS = {
    "terrain": "Terrain",
    "surface": "Surface model or point cloud",
    "building_heights": "Heights of buildings",
    "canopy": "Heights of trees",
    "ground_crs": "Coordinate system",
    "ground_unit": "Unit of the heights",
    "ground_credit": "Credit",
    "anew": "In place of the ground that it has",
}
_KINDS = {
    "terrain": "Bare earth above the sea: GeoTIFF, ASCII grid, XYZ or HGT",
    "surface": "Roofs and crowns above the sea: a raster, LAS or LAZ",
    "building_heights": "A raster, above the ground",
    "canopy": "A raster, above the ground",
}
_UNITS = {"": "As the files state", "m": "Metres", "ft": "Feet"}
_RASTERS = {"terrain": "Terrain above the sea", "canopy": "Trees above the ground"}
_FORM = Form("ground", _LABELS)
_TASK = Task(_FORM, action="Add to the city", failure="The city is as it was")


@routes.page("/cities/ground")
def page(visit: routes.Visit) -> ui.Node:
    city = previews.city_named(visit.query.get("city"))
    source = city.info.source
    has = [_LABELS[kind].lower() for kind in GROUND_FILES if source.get(kind)]
    has += ["terrain"] * (bool(city.terrain) and not has)
    files = ui.card(
        "Files",
        *(_FORM.upload(kind, _KINDS[kind], several=True) for kind in GROUND_FILES),
        ui.columns(
            _FORM.text("ground_crs", placeholder="EPSG:25832", hint="If the files state none"),
            _FORM.choice("ground_unit", _UNITS),
            kind="fields",
        ),
        _FORM.text("ground_credit", hint="Whom reports name as the source"),
        _FORM.switch("anew") if has else None,
        _FORM.given(city=city.info.name),
        about=f"The city has {', '.join(has)}." if has else "The city is flat so far.",
    )
    lead = "Hills cast shadows, and a survey replaces guessed heights. Tiles may be given together."
    return previews.city_page(city.info.name, "/cities/ground", lead, _TASK.layout(files))


def _options(filled: Filled) -> dict[str, Any]:
    stated = {key: filled.text(f"ground_{key}") for key in ("crs", "unit", "credit")}
    files = {kind: filled.paths(kind) for kind in GROUND_FILES}
    return {"city": filled.text("city"), "anew": bool(filled.values.get("anew")), **stated, **files}


@_TASK.previews("ground_crs", "ground_unit", "anew")
def preview(filled: Filled) -> Work | None:
    options = _options(filled)
    if not any(options[kind] for kind in GROUND_FILES):
        return None
    return partial(importer.preview_ground, **options), partial(_shown, options["city"])


def _shown(city: str, found: GroundPreview) -> ui.Node:
    drawn = []
    for kind, raster in found.rasters.items():
        heights_m = raster.heights_m
        drawn.append(
            layers.raster(
                np.where(heights_m > 0, heights_m, np.nan) if kind == "canopy" else heights_m,
                corner_m=np.subtract(raster.origin_m, raster.spacing_m / 2).tolist(),
                spacing_m=raster.spacing_m,
                scale=previews.scale_over(_RASTERS[kind], "m", heights_m),
            )
        )
    changes = []
    if found.greatest:
        changes_m = found.changes_m[:MAX_DRAWN]
        most_m = math.ceil(np.percentile(np.abs(changes_m), 95))
        scale = previews.scale_of_changes("Change of a building's height", "m", most_m)
        tips = [f"{change_m:+.1f} m" for change_m in changes_m]
        look: dict[str, Any] = {"colour": scale.colours_of(changes_m), "scale": scale, "tips": tips}
        if len(changes_m) > _MOST_DOTS:
            look["symbol"] = "speck"
        drawn.append(layers.markers(found.changed_xy_m[:MAX_DRAWN], **look))
        rows = [
            (ui.capital(label), f"{old_m:.1f} m", f"{new_m:.1f} m")
            for label, old_m, new_m in found.greatest
        ]
        changes = [
            html.H3(f"The greatest of {counted(len(found.changes_m), 'change')} of height"),
            ui.table(["Building", "Now", "Then"], rows, numbers_from=1),
        ]
    label = f"{city} on its new ground"
    return ui.stack(
        ui.bullets([_FORM.reworded(note) for note in found.notes]),
        citymap.city_map("ground-map", label=label, city=city, layers=drawn, kind="small-map"),
        *changes,
    )


@_TASK.acts
def store(filled: Filled) -> Work:
    return partial(importer.store_ground, **_options(filled)), _stored


def _stored(city: City) -> ui.Node:
    text = (
        "Stored runs keep the city that they used. Uploads are not kept, so a schedule can no"
        " longer read this city's map again. "
    )
    onwards = dcc.Link("Plan on it", href=previews.address("/new", city=city.name))
    return ui.notice("good", f"Stored as revision {city.revision}", html.P([text, onwards]))
