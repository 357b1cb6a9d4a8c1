"""The names under which tables give a position."""

import re
from collections.abc import Collection
from dataclasses import replace
from functools import partial

from quietcell.files.angles import hemisphere_of
from quietcell.files.tables import Column

#: Beyond any projected coordinate on Earth.
MAX_COORDINATE_M = 1e8

_NAMES = {
    "lon": "lon longitude lng long longitud longitudine längengrad laengengrad geo_länge"
    " geogr_länge geografische_länge geographische_länge"
    " lengtegraad längd pituusaste długość долгота 经度 経度",
    "lat": "lat latitude latitud latitudine breitengrad geo_breite breedtegraad leveysaste"
    " geogr_breite geografische_breite geographische_breite"
    " szerokość широта 纬度 緯度",
}
#: These are also an object's length and width.
_VAGUE = {"lon": "länge laenge", "lat": "breite"}
_COMPASS = {"lon": "east ost", "lat": "north nord"}
_GRID = {
    "lon": "x easting eastings east e rechtswert rw ostwert ost koord_x x_koordinate x_coord"
    " x_coordinate coord_x point_x pos_x x_pos utm_x utm_e utm_east e_coord e_koordinate dx"
    " o",
    "lat": "y northing northings north n hochwert hw nordwert nord koord_y y_koordinate y_coord"
    " y_coordinate coord_y point_y pos_y y_pos utm_y utm_n utm_north n_coord n_koordinate dy",
}
_PARTS = {
    "minutes": "min mins minute minutes minuten minutos mn m mm primi",
    "seconds": "sec secs second seconds secondes sek sekunden seg segundos sc s ss secondi",
    "hemisphere": "dir direction hem hemi hemisphere ref ns ew we h richtung",
}
_OTHER_POSITIONS = ("error", "accuracy", "acc", "sigma", "max", "delta")
#: Columns that may hold N or S for other reasons.
_NO_HEMISPHERE = (
    *("sector", "sektor", "facing", "side", "facade", "name", "id", "status", "type", "class"),
    *("azimuth", "bearing", "heading", "indoor", "active", "zone", "band", "unit", "region"),
)


def is_pair(cell: str) -> bool:
    """Whether a cell may hold two coordinates, or a British grid reference."""
    return bool(
        re.search(r"\d[.,°]\d.*[ ,;/]\D{0,3}\d|\d{4} \d{4}|^[HNOST][A-Z][ \d]{6}", cell[:200])
    )


#: One column that holds both coordinates.
PAIR = Column(
    "position",
    (
        *("lat_lon", "lat_long", "lat_lng", "latitude_longitude", "lon_lat", "longitude_latitude"),
        *("coordinates", "coordonnees", "koordinaten", "coordenadas", "coords", "wkt", "geometry"),
        *("geom", "the_geom", "geo_point_2d", "ngr", "site_ngr", "grid_reference", "grid_ref"),
    ),
    numeric=False,
    vague=("position", "location", "point", "gps"),
    accepts=is_pair,
)


def in_degrees(axis: str, unlike: tuple[str, ...] = ()) -> Column:
    limit, sides = (180, "EW") if axis == "lon" else (90, "NS")
    parts = (word for words in _PARTS.values() for word in words.split())
    return Column(
        axis,
        (*_NAMES[axis].split(), f"{axis}_d", f"{axis}_dg", f"{axis}_dd"),
        unit="°",
        within=(-limit, limit),
        vague=(
            *(*_VAGUE[axis].split(), *_GRID[axis].split(), f"d_{axis}"),
            *(f"{name}_{sides}" for name in _NAMES[axis].split()[:2]),
        ),
        loose=True,
        unlike=(*parts, *_OTHER_POSITIONS, *unlike),
        hemispheres=sides,
    )


def on_grid(axis: str, unit: str, *, local: bool, unlike: tuple[str, ...] = ()) -> Column:
    return Column(
        axis,
        tuple(_GRID[axis].split()),
        unit=unit,
        within=(-MAX_COORDINATE_M, MAX_COORDINATE_M),
        vague=() if local else tuple(_NAMES[axis].split()),
        loose=True,
        unlike=(*_OTHER_POSITIONS, *unlike),
    )


def _are_hemispheres(sides: str, cells: Collection[str]) -> bool:
    return all(
        (hemisphere_of(cell) or cell.upper().replace("O", "E")) in tuple(sides) for cell in cells
    )


def parts_of(axis: str) -> list[Column]:
    """The columns that may hold the axis's minutes, seconds and hemisphere."""
    columns = []
    for part, words in _PARTS.items():
        names = tuple(
            name
            for whole in f"{_NAMES[axis]} {_VAGUE[axis]} {_COMPASS[axis]}".split()
            for word in words.split()
            for name in (f"{whole}_{word}", f"{word}_{whole}")
        )
        if part != "hemisphere":
            names += tuple(f"{letter}_{part[:3]}" for letter in ("xe" if axis == "lon" else "yn"))
        column = Column(f"{axis}_{part}", names, required=False, loose=True, within=(0, 60))
        if part == "hemisphere":
            alone = ("ew", "we") if axis == "lon" else ("ns",)
            column = replace(
                column,
                numeric=False,
                within=None,
                vague=alone,
                reveals=partial(_are_hemispheres, "EW" if axis == "lon" else "NS"),
                beside=(axis, f"{axis}_minutes", f"{axis}_seconds"),
                unlike=_NO_HEMISPHERE,
            )
        columns.append(column)
    return columns
