"""Tables whose rows lie somewhere: in degrees, on a national grid, or in local metres."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from quietcell.files.angles import hemisphere_of
from quietcell.files.columns import parse_header, rank_of
from quietcell.files.formats import Opener, read_sheets, sheets_of
from quietcell.files.markup import is_markup
from quietcell.files.messages import quoted
from quietcell.files.numbers import BLANKS, Exact
from quietcell.files.paths import FilePath
from quietcell.files.sheets import Sheet
from quietcell.files.tables import Column, MissingColumnError, Table, find_table, with_headers
from quietcell.model.coordinates import (
    NEAR_MAP_M,
    Bounds,
    distance_outside_m,
    looks_swapped,
)
from quietcell.readers.axes import PAIR, in_degrees, is_pair, on_grid, parts_of
from quietcell.readers.geojson import geojson_sheet
from quietcell.readers.grids import BRITISH_GRID, british_grid_m, grid_of, to_degrees
from quietcell.readers.kml import kml_sheet
from quietcell_tracer.errors import InputError

AXES = ("lon", "lat")
POSITION_COLUMNS = tuple(map(in_degrees, AXES))
NO_POSITION = "no position"

_HINT = ". Name it with --column, and the coordinate system of a grid with --crs"
_ASK_FOR_CRS = (
    "Name the coordinate system, as with --crs EPSG:25832, or give longitude and latitude in"
    " degrees. For metres from a point of your own, `assess` and `trace` take --crs local"
)
_PACKED_DMS = re.compile(r"^(-?\d{1,3})(\d\d)(\d\d(?:[.,]\d+)?)$")
_WKT_POINT = re.compile(r"(?i)(?:SRID=\d+;)?POINT ?Z? ?\( ?(\S+) (\S+?)(?: \S+)? ?\)")


def located_sheets(content: str | bytes, source: str) -> list[Sheet]:
    """The ways of reading a table, GeoJSON or KML, which is told by the content."""
    if isinstance(content, str) and re.match(r"\s*[\[{]\s*[\"{}\]]", content):
        return [geojson_sheet(content, source)]
    if isinstance(content, str) and is_markup(content):
        return sheets_of(content, source)
    if isinstance(content, str) and re.match(r"\s*<(\?xml|!--|(\w+:)?kml)", content):
        return [kml_sheet(content, source)]
    return sheets_of(content, source)


def read_located(
    path: FilePath,
    columns: Sequence[Column],
    *,
    crs: str | None = None,
    mapping: Mapping[str, str] | None = None,
    encoding: str | None = None,
    strict: bool = True,
    maps: Sequence[Bounds] = (),
) -> Table:
    """A checked table with these columns, and ``lon`` and ``lat`` in degrees.

    With ``crs="local"`` those two are metres east and north. ``maps`` reveal swapped coordinates.
    """
    table = find_located(path, columns, crs=crs, mapping=mapping, encoding=encoding, strict=strict)
    return table.checked() if is_local(crs) else checked_positions(table, maps=maps).checked()


def is_local(crs: str | None) -> bool:
    return crs is not None and crs.strip().lower() == "local"


def find_located(
    path: FilePath,
    columns: Sequence[Column],
    *,
    crs: str | None,
    mapping: Mapping[str, str] | None,
    encoding: str | None,
    strict: bool,
    opener: Opener = located_sheets,
    unlike: tuple[str, ...] = ("rx", "receiver"),
    keep_grid: bool = False,
) -> Table:
    """As ``read_located``, before any row is checked.

    ``unlike`` are words that mark the position of something else. With ``keep_grid``, positions
    stay in ``crs``.
    """
    source, local = str(path), is_local(crs)
    system = None if crs is None or local else grid_of(crs)
    if local or (system and system.is_projected):
        feet = system is not None and "foot" in system.axis_info[0].unit_name.lower()
        axes = [on_grid(axis, "ft" if feet else "m", local=local, unlike=unlike) for axis in AXES]
    else:
        axes = [one for axis in AXES for one in (in_degrees(axis, unlike), *parts_of(axis))]
    renamed = {"x": "lon", "y": "lat"}
    named = {renamed.get(key, key): header for key, header in (mapping or {}).items()}
    sheets = read_sheets(path, encoding=encoding, opener=opener)

    def table_with(position: Sequence[Column]) -> Table:
        wanted = with_headers([*position, *columns], named)
        return find_table(source, sheets, wanted, hint=_HINT, strict=strict).require_rows()

    try:
        table = table_with([PAIR] if PAIR.name in named else axes)
    except MissingColumnError as missing:
        for other in ([PAIR], *([[on_grid(a, "m", local=True) for a in AXES]] * (crs is None))):
            try:
                table = table_with(other)
            except InputError:
                continue
            if PAIR.name not in table or any(map(is_pair, table.cells[PAIR.name])):
                break
        else:
            raise missing from None
        if PAIR.name not in table:
            raise InputError(f"{source} gives its positions in metres. {_ASK_FOR_CRS}") from None
    if PAIR.name in table and _split_pair(table, axes):
        system = grid_of(BRITISH_GRID)
    if table.columns["lon"].hemispheres:
        for axis in AXES:
            _rewrite_angles(table, axis)
            _join_parts(table, axis)
        if system is None:
            _require_degrees(table)
    if system is not None and not (keep_grid and crs):
        for axis, values in zip(AXES, to_degrees(table, system), strict=True):
            table.put(axis, values, replace(in_degrees(axis), bare_unit=system.name))
    return table


def _split_pair(table: Table, axes: Sequence[Column]) -> bool:
    """Make two columns of the one that holds both. True if it has British grid references."""
    header, texts = table.headers[PAIR.name], table.texts(PAIR.name)
    key = parse_header(header).key
    on_british_grid = [british_grid_m(text) for text in texts]
    if british := any(on_british_grid):
        axes = [on_grid(axis, "m", local=False) for axis in AXES]
    lon_first = key.startswith("lon") or not axes[0].hemispheres
    pairs: list[Sequence[str]] = []
    assumed = False
    for text, metres in zip(texts, on_british_grid, strict=True):
        text = " ".join(text[:200].split())
        if metres or (point := _WKT_POINT.fullmatch(text)):
            pairs.append([Exact(part) for part in metres or (point.groups() if point else ())])
            continue
        marks = (r" ?[;/] ?", ", ", ",", r"(?<=[NSEW]) ", r" (?=[NSEW] ?\d)", " ")
        splits = (re.split(mark, text.strip("()[] ")) for mark in marks)
        pair = next((parts for parts in splits if len(parts) == 2), [text, text and "?"])
        if re.search("[EWNS]", pair[0]):
            pairs.append(pair if re.search("[EW]", pair[0]) else pair[::-1])
        else:
            pairs.append(pair if lon_first else pair[::-1])
            assumed |= bool(text) and not lon_first and not key.startswith("lat")
    if assumed:
        table.warnings.append(f"{quoted(header)} is read as latitude, then longitude.")
    del table.cells[PAIR.name]
    for place, column in enumerate(column for column in axes if column.name in AXES):
        table.columns[column.name], table.headers[column.name] = column, header
        table.cells[column.name] = [pair[place] for pair in pairs]
    return british


def _rewrite_angles(table: Table, axis: str) -> None:
    """Spell out the cells that only their header explains."""
    header, cells = table.headers[axis], table.cells[axis]
    key = parse_header(header).key
    if key.startswith(("lange", "laenge")):
        cells = [re.sub(r"^O|O$", "E", cell) if "O" in cell else cell for cell in cells]
    if "mmss" in key or "dms" in key:
        cells = [_PACKED_DMS.sub(r"\1 \2 \3", cell.strip()) for cell in cells]
        if "dd.mmss" in header.lower():
            found = [(cell, re.fullmatch(r"(-?\d{1,3})[.,](\d+)", cell)) for cell in cells]
            cells = [
                f"{m[1]} {m[2]:0<2.2} {m[2][2:4]:0<2}.{m[2][4:]}0" if m else cell
                for cell, m in found
            ]
        elif any(re.fullmatch(r"-?\d+[.,]\d+", cell) for cell in cells):
            table.warnings.append(
                f"{quoted(header)} is read as decimal degrees. If its decimals are minutes and"
                " seconds, write DD.MMSS in its header."
            )
    if list(cells) != list(table.cells[axis]):
        table.cells[axis] = cells
        table.parsed.pop(axis, None)


def _join_parts(table: Table, axis: str) -> None:
    """Add the minutes, the seconds and the hemisphere of other columns to the degrees."""
    names = [name for part in parts_of(axis) if (name := part.name) in table]
    given = table.values(axis)
    words = set(parse_header(table.headers[axis]).words)
    if words & ({"w", "west"} if axis == "lon" else {"south"}) and not words & {
        "e",
        "east",
        "north",
    }:
        table.put(axis, given := -np.abs(given))
    if not names:
        return
    if f"{axis}_seconds" in names and f"{axis}_minutes" not in names and not (given % 1 > 0).any():
        raise InputError(
            f"{table.source} has seconds in {quoted(table.headers[f'{axis}_seconds'])}, but no"
            f" minutes: name them with --column {axis}_minutes=HEADER"
        )
    angles = np.abs(given)
    # The sign of -0° 30' is only in the zero.
    negative, whole = np.signbit(given), ~(angles % 1 > 0)
    for name, per_degree in ((f"{axis}_minutes", 60), (f"{axis}_seconds", 3600)):
        if name in table and whole.mean() > 0.5:
            values, problems = table.parse(name)
            gaps = np.flatnonzero(np.isnan(values) & np.isfinite(given) & whole).tolist()
            for row, problem in (dict.fromkeys(gaps, "is no number") | problems).items():
                table.reject(row, table.about(name, row, problem))
            angles += np.where(whole, np.nan_to_num(values), 0) / per_degree
    sides = table.columns[axis].hemispheres
    letters = table.texts(name := f"{axis}_hemisphere")
    # O is Ost beside W, and Ouest or Oeste beside E.
    known = {*map(str.upper, (*letters, *parse_header(table.headers.get(name, "")).words))}
    german = parse_header(table.headers[axis]).key.startswith(("lange", "laenge"))
    o_side = "E" if german else {"E": "W", "W": "E"}.get("".join(known & {"E", "W"}), "")
    for row, word in enumerate(letters):
        if word.lower() not in BLANKS:
            side = o_side if word.upper() == "O" else hemisphere_of(word)
            if not side or side not in sides or (negative[row] and side == sides[0]):
                wanted = sides[1] if negative[row] else " or ".join(sides)
                table.reject(row, table.about(name, row, f"must be {wanted}"))
            negative[row] = side == sides[1]
    table.put(axis, np.where(negative, -angles, angles))
    table.headers[axis] = " + ".join(table.headers[name] for name in (axis, *names))
    for name in names:
        del table.cells[name]


def _require_degrees(table: Table) -> None:
    """Refuse metres that would pass for degrees, or that only fail row by row."""
    lons, lats = map(table.values, AXES)
    known = np.isfinite(lons + lats) & ((lons != 0) | (lats != 0))
    if not known.any():
        return
    lons, lats = lons[known], lats[known]
    both = np.r_[lons, lats]
    headers = f"{table.source}: {' and '.join(quoted(table.headers[axis]) for axis in AXES)}"
    if np.median(np.maximum(np.abs(lons), np.abs(lats))) > 360:
        raise InputError(
            f"{headers} hold values such as {lons[0]:.10g}, {lats[0]:.10g}, which is not a"
            f" longitude and a latitude. {_ASK_FOR_CRS}"
        )
    header = table.headers["lon"]
    plain = rank_of(parse_header(header), header, on_grid("lon", "m", local=True)) is not None
    coarse = np.allclose(both, both.round(3), rtol=0, atol=1e-9)
    spread = max(np.ptp(lons), np.ptp(lats))
    # There is only ocean within 4° of the origin.
    if plain and (np.abs(both).max() < 4 or (coarse and (spread > 1 or not known.all()))):
        raise InputError(
            f"{headers} look like metres: as degrees, they lie far apart or at sea."
            f" {_ASK_FOR_CRS}. If they are degrees, give --crs EPSG:4326"
        )
    if not (both % 1).any():
        advice = "Name columns of minutes and seconds with --column lat_minutes=HEADER and the like"
        if any(re.search(r"(?i)min|se[ck]", header) for header in table.unused):
            raise InputError(f"{headers} hold only whole degrees. {advice}")
        table.warnings.append(f"Positions in whole degrees may be over 50 km off. {advice}.")


def checked_positions(table: Table, *, maps: Sequence[Bounds]) -> Table:
    """Without the rows that are not on Earth, or that reach one of the maps only when swapped."""
    lons, lats = map(table.values, AXES)
    with np.errstate(invalid="ignore"):
        swapped, at_home = np.zeros((2, len(table)), bool)
        for bounds in maps:
            swapped |= (here := looks_swapped(lons, lats, bounds))
            at_home |= (distance_outside_m(lons, lats, bounds) < NEAR_MAP_M) & ~here
    off_earth = (np.abs(lats) > 90) & (np.abs(lats) <= 180) & (np.abs(lons) <= 90)
    for row in np.flatnonzero((swapped & ~at_home) | off_earth).tolist():
        table.reject(row, f"longitude {lons[row]:.10g} and latitude {lats[row]:.10g} look swapped")
    return table.checked(AXES)


def read_positions(
    table: Table, *, maps: Sequence[Bounds] = ()
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """A table's ``POSITION_COLUMNS``, unless any row fails ``checked_positions``."""
    table = checked_positions(replace(table, strict=True), maps=maps)
    return table.values("lon"), table.values("lat")
