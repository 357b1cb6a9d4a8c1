"""``quietcell init``: a commented scenario to start from."""

import os
import shlex
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Annotated, Any

import shapely
import tomli_w
import typer

from quietcell.cli.common import note, parse_numbers, say, warn
from quietcell.files.messages import quoted
from quietcell.files.paths import is_file
from quietcell.maps import BUNDLED_HELSINKI, MAP_SUFFIXES, read_map
from quietcell.model.city import BuildingSolid, CityMap
from quietcell.model.scenario import Scenario
from quietcell.model.scenario.section import Section
from quietcell.model.scenario.site import DEFAULT_MAST_M
from quietcell.planning import placing
from quietcell.store.cities import open_city
from quietcell_tracer import InputError

app = typer.Typer()

#: The settings that most studies look at. The scenario reference has all the others.
SHOWN = {
    "antenna": ("element", "rows", "columns"),
    "network": ("frequency_mhz", "required_coverage", "min_sinr_db", "max_eirp_dbm"),
    "limits": ("rule", "enforce"),
}
COMMENT_COLUMN = 30


@app.command("init")
def init(
    city: Annotated[str, typer.Option(help="An imported city, or a map file.")],
    building: Annotated[
        str | None, typer.Option(help="Its id, such as way/8033120, its link, or its name.")
    ] = None,
    near: Annotated[
        str | None,
        typer.Option(
            "--near", "--at", metavar="LON,LAT", help="A point on or beside the building."
        ),
    ] = None,
    name: Annotated[
        str | None, typer.Option(help="The scenario's name. By default, the file's name.")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(help="The file to write, or - to print it. By default, NAME.toml."),
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace the file if it exists.")] = False,
) -> None:
    """Write a commented scenario for a building or a point."""
    if (building is None) == (near is None):
        raise InputError("give either --building or --near")
    printed = out == Path("-")
    name = name or (out.stem if out and not printed else "study")
    out = out or Path(f"{name}.toml")
    if not (printed or force) and os.path.lexists(out):
        raise InputError(f"{out} exists: choose another file with --out, or add --force")
    site: dict[str, Any] = {"building": building}
    if near is not None:
        site = {"near": parse_numbers(near, option="--near", form="LON,LAT")}
    scenario = Scenario.from_dict(
        {"name": name, "city": city, "preset": "planning", "site": site}, source="the options"
    )
    city_map, city_key = _open(city, out.parent)
    osm_id, solids = _find_building(scenario, city_map)
    scenario = scenario.replace(city=city_key, site={"building": osm_id, "near": None})
    text = "\n".join(_lines(scenario, solids, city_map))
    area = placing.area_around(placing.centre_of({osm_id: solids}), scenario.area.size_m)
    if not shapely.covers(city_map.extent, area):
        warn("The area reaches past the map's edge. Import a larger map, or reduce size_m.")
    if printed:
        say(text)
        return
    try:
        out.write_text(text + "\n", encoding="utf-8")
    except OSError as error:
        raise InputError(f"{out} cannot be written: {error.strerror}") from None
    say(f"Wrote {out} for {_describe(osm_id, solids)}.")
    note(f"Next: edit it, then run quietcell optimize {shlex.quote(str(out))}")


def _open(city: str, folder: Path) -> tuple[CityMap, str]:
    """The map, and how a scenario in that folder names it."""
    if is_file(city) or city.lower().endswith(MAP_SUFFIXES):
        path = Path(city).resolve()
        keep_absolute = Path(city).is_absolute() or path == BUNDLED_HELSINKI.resolve()
        return read_map(city), str(path) if keep_absolute else os.path.relpath(
            path, folder.resolve()
        )
    return open_city(city).whole(), city


def _find_building(scenario: Scenario, city: CityMap) -> tuple[str, tuple[BuildingSolid, ...]]:
    for wanted in scenario.site.buildings:
        named = {s.building_id for s in city.solids if s.name.casefold() == wanted.casefold()}
        if len(named) > 1:
            ids = ", ".join(sorted(named)[:10])
            raise InputError(f"{len(named)} buildings are named {quoted(wanted)}: choose of {ids}")
        if named:
            scenario = scenario.replace(site={"building": named.pop()})
    [found] = placing.find_buildings(scenario.site, city).items()
    return found


def _describe(osm_id: str, solids: Sequence[BuildingSolid]) -> str:
    top = max(solids, key=lambda solid: solid.height_m)
    named = f"{top.name} ({osm_id})" if top.name else osm_id
    estimated = f", estimated from {top.height_source}" if top.height_is_estimated else ""
    return f"{named}, {top.height_m:.1f} m tall{estimated.replace('default', 'its size')}"


def _line(key: str, value: Any, comment: str | None, *, active: bool = True) -> str:
    if isinstance(value, tuple):
        setting = f"{key} = [{', '.join(f'{round(number, 7):.10g}' for number in value)}]"
    else:
        setting = tomli_w.dumps({key: value}).strip()
    return f"{'' if active else '# '}{setting}".ljust(COMMENT_COLUMN - 2) + f"  # {comment}"


def _setting(section: Section, key: str, *, active: bool = True) -> str:
    comment = type(section).model_fields[key].description
    return _line(key, getattr(section, key), comment, active=active)


def _lines(scenario: Scenario, solids: Sequence[BuildingSolid], city: CityMap) -> Iterator[str]:
    [osm_id] = scenario.site.buildings
    projection, centre_m = city.projection, placing.centre_of({osm_id: tuple(solids)})
    lon, lat = projection.to_lonlat(*centre_m)
    west = projection.to_lonlat(*projection.offset(*centre_m, east_m=-500, north_m=0))
    yield "# A quietcell scenario. Settings that are commented out show their defaults."
    yield from (_setting(scenario, key) for key in ("name", "city", "preset"))
    yield ""
    yield f"# {_describe(osm_id, solids)}, at longitude {lon:.6f}, latitude {lat:.6f}."
    yield "[site]"
    yield _line("building", osm_id, 'The roof; a list to choose among; or "any" in the area')
    yield _setting(scenario.site, "masts", active=False)
    yield _line("mast_m", DEFAULT_MAST_M, "Above the roof; or height_m, above the ground")
    yield from (_setting(scenario.site, key, active=False) for key in ("azimuth_deg", "tilt_deg"))
    yield ""
    yield "[area]"
    yield _line("centre", (lon, lat), "It stays here, whichever roofs are named")
    yield _setting(scenario.area, "size_m")
    yield from (_setting(scenario.area, key, active=False) for key in ("courtyards", "water"))
    yield ""
    yield "# One table for each neighbouring cell on the same band. With none, only noise limits"
    yield "# the coverage, and the power comes out far lower than in a real network."
    yield "# [[interferers]]"
    yield _line("position", west, "[lon, lat]; this one is 500 m west", active=False)
    yield _line("height_m", 30.0, "Above the ground", active=False)
    for table, keys in SHOWN.items():
        yield ""
        yield f"[{table}]"
        yield from (_setting(getattr(scenario, table), key, active=False) for key in keys)
