"""``quietcell import``: a map into the database."""

import re
import shlex
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer
from rich.console import Console

from quietcell.cli.common import JsonFlag, note, parse_numbers, print_json, say
from quietcell.maps import MapSource
from quietcell.model.city import CityMap, Remark
from quietcell.services.cities import import_city, name_of_file
from quietcell.store.cities import City
from quietcell_tracer import InputError

app = typer.Typer()

#: Lines of reasons in the summary, for the skipped and for the repaired.
MAX_REASONS = 6


def _download(text: str, metavar: str | None = None) -> Any:
    return typer.Option(help=text, metavar=metavar, rich_help_panel="In place of a file")


def _model(text: str) -> Any:
    return typer.Option(help=text, rich_help_panel="For a building model")


def _ground(text: str, *names: str) -> Any:
    return typer.Option(
        *names, help=text, rich_help_panel="The ground (repeat an option for tiles)"
    )


@app.command("import")
def import_map(
    file: Annotated[
        Path | None,
        typer.Argument(
            help="OpenStreetMap (PBF, XML, JSON), GeoJSON, GeoPackage, Shapefile, GeoParquet,"
            " CityJSON or CityGML."
        ),
    ] = None,
    city: Annotated[
        str | None, typer.Option(help="The name to store it under. By default, the file's name.")
    ] = None,
    default_height_m: Annotated[
        float | None, typer.Option(help="For buildings without a height, in place of an estimate.")
    ] = None,
    place: Annotated[str | None, _download("A town or district, by name.")] = None,
    bbox: Annotated[str | None, _download("A box, in degrees.", "WEST,SOUTH,EAST,NORTH")] = None,
    around: Annotated[str | None, _download("The middle of a square.", "LON,LAT")] = None,
    radius_m: Annotated[float | None, _download("Half the side of that square.")] = None,
    overpass_url: Annotated[str | None, _download("Or set QUIETCELL_OVERPASS_URL.")] = None,
    nominatim_url: Annotated[str | None, _download("Or set QUIETCELL_NOMINATIM_URL.")] = None,
    height_column: Annotated[str | None, _model("The heights above the ground.")] = None,
    height_unit: Annotated[str | None, _model("m or ft.")] = None,
    crs: Annotated[str | None, _model("Its coordinate system, such as EPSG:25832.")] = None,
    layer: Annotated[str | None, _model("The layer of a GeoPackage.")] = None,
    credit: Annotated[str | None, _model("The source that reports name.")] = None,
    streets: Annotated[
        Path | None, _model("An OpenStreetMap extract that adds streets, water and schools.")
    ] = None,
    lod: Annotated[str | None, _model("A city model's level of detail, such as 2.2.")] = None,
    terrain: Annotated[
        list[Path] | None, _ground("Bare earth above the sea: GeoTIFF, ASCII grid, .hgt or XYZ.")
    ] = None,
    surface: Annotated[
        list[Path] | None, _ground("A surface model above the sea, or a LAS or LAZ cloud.")
    ] = None,
    building_heights: Annotated[
        list[Path] | None, _ground("A raster of the buildings' heights above the ground.")
    ] = None,
    canopy: Annotated[
        list[Path] | None, _ground("A raster of the trees' heights above the ground.")
    ] = None,
    ground_crs: Annotated[str | None, _ground("The system of those files that state none.")] = None,
    ground_unit: Annotated[str | None, _ground("Of their heights: m or ft.")] = None,
    ground_credit: Annotated[str | None, _ground("Their source, which reports name.")] = None,
    fetch_terrain: Annotated[bool, _ground("Download open terrain.", "--fetch-terrain")] = False,
    terrain_url: Annotated[str | None, _ground("Or set QUIETCELL_TERRAIN_URL.")] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Say how the files are understood, and store nothing.")
    ] = False,
    as_json: JsonFlag = False,
) -> None:
    """Store a city, from a file or from OpenStreetMap's servers."""
    source = MapSource(
        path=file,
        place=place,
        bbox=_numbers(bbox, "--bbox", "WEST,SOUTH,EAST,NORTH"),
        around=_numbers(around, "--around", "LON,LAT"),
        radius_m=radius_m,
        overpass_url=overpass_url,
        nominatim_url=nominatim_url,
        height_column=height_column,
        height_unit=height_unit,
        crs=crs,
        layer=layer,
        credit=credit,
        default_height_m=default_height_m,
        streets=streets,
        lod=lod,
        terrain=tuple(terrain or ()),
        surface=tuple(surface or ()),
        building_heights=tuple(building_heights or ()),
        canopy=tuple(canopy or ()),
        ground_crs=ground_crs,
        ground_unit=ground_unit,
        ground_credit=ground_credit,
        fetch_terrain=fetch_terrain,
        terrain_url=terrain_url,
    )
    if dry_run:
        _preview(source.read(), as_json)
        return
    if city is None and file is None:
        raise InputError("name the city with --city")
    name = name_of_file(file) if city is None and file else city or ""
    with Console(stderr=True).status("Reading the map" if file else "Downloading the map"):
        stored = import_city(source, name)
    for sentence in stored.notes:
        note(sentence)
    if as_json:
        print_json(_as_json(stored))
    else:
        _summarise(stored)


def _numbers(text: str | None, option: str, form: str) -> Any:
    return None if text is None else parse_numbers(text, option=option, form=form)


def _as_json(city: City) -> dict[str, Any]:
    values = asdict(city)
    return {"city": values.pop("name"), **values}


def _preview(city: CityMap, as_json: bool) -> None:
    if as_json:
        print_json(
            {
                "buildings": city.building_count,
                "epsg": city.epsg,
                "bounds": city.projection.geometry_to_lonlat(city.extent).bounds,
                "credit": city.credit,
                "skipped": [asdict(remark) for remark in city.skipped],
                "repaired": [asdict(remark) for remark in city.repaired],
                "notes": city.notes,
            }
        )
        return
    say(f"Would import {_counted(city.building_count)}. Nothing was stored.")
    for sentence in city.notes:
        say(sentence)
    _list_reasons("Skipped", city.skipped)
    _list_reasons("Repaired", city.repaired)


def _counted(buildings: int) -> str:
    return f"{buildings:,} building{'s' * (buildings != 1)}"


def _summarise(city: City) -> None:
    buildings = _counted(city.buildings)
    if city.is_new:
        say(f"Imported {buildings} as '{city.name}', revision {city.revision}.")
    else:
        say(f"'{city.name}' is unchanged: {buildings}, revision {city.revision}.")
    _list_reasons("Skipped", city.skipped)
    _list_reasons("Repaired", city.repaired)
    say(f"Next: quietcell init --city {shlex.quote(city.name)} --near LON,LAT")


def _list_reasons(title: str, remarks: Sequence[Remark]) -> None:
    """One line for each kind of reason, with its count and its first case."""
    kinds = defaultdict(list)
    for remark in remarks:
        kinds[re.sub(r"\d+|=.*", "", remark.reason)].append(remark)
    if remarks:
        say(f"{title} {len(remarks):,} (--json lists each):")
    groups = list(kinds.values())
    for alike in groups[:MAX_REASONS]:
        say(f"{len(alike):7,} like {alike[0].osm_id}, {alike[0].reason}")
    if others := sum(map(len, groups[MAX_REASONS:])):
        say(f"{others:7,} for other reasons")
