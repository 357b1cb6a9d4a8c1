"""A building model's attributes as OpenStreetMap's tags, with an account of how they were read."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import product

import numpy as np

from quietcell.files.columns import parse_header, rank_of
from quietcell.files.messages import quoted
from quietcell.files.numbers import BLANKS
from quietcell.files.tables import Column, Table, table_of
from quietcell.maps.features import Log
from quietcell.maps.heights import MAX_HEIGHT_M, MAX_LEVELS
from quietcell.maps.options import MapOptions
from quietcell.maps.quantities import METRES_PER_FOOT, parse_length_m
from quietcell.model.projection import Floats
from quietcell_tracer.errors import InputError

Row = Mapping[str, str]


def _number(name: str, headers: str, unit: str, low: float, high: float) -> Column:
    return Column(name, tuple(headers.split()), required=False, unit=unit, within=(low, high))


def _text(name: str, headers: str) -> Column:
    return Column(name, tuple(headers.split()), required=False, numeric=False)


_HEIGHT_WORDS = "height hoehe höhe hauteur hoogte altura altezza korkeus hgt wysokosc".split()  # noqa: SIM905
_BEFORE = ("measured", "building", "bldg", "bld", "geb", "gebaeude", "gebäude", "relative", "rel")
_AFTER = ("agl", "above_ground", "roof", "rel", "total", "max", "median", "mean")
HEIGHT = replace(
    _number("height", "bldg_ht", "m", 0.01, MAX_HEIGHT_M),
    headers=(
        *map("_".join, product(_BEFORE, _HEIGHT_WORDS)),
        *map("_".join, product(_HEIGHT_WORDS, _AFTER)),
        *map("_".join, product(_BEFORE[:3], _HEIGHT_WORDS, ("roof", "agl"))),
        "bldg_ht",
    ),
    vague=tuple(_HEIGHT_WORDS),
)
#: Levels above the sea, whose difference is a height.
ROOF_LEVEL = _number(
    "roof level", "roof_elevation roof_elev top_elev z_max b3_h_dak_70p b3_h_70p", "m", -450, 6000
)
GROUND_LEVEL = _number(
    "ground level",
    "ground_elevation ground_elev ground_level base_elevation base_elev z_min b3_h_maaiveld",
    *("m", -450, 6000),
)
#: Each is named after the tag that it gives.
COLUMNS = (
    _number("min_height", "min_height", "m", 0, MAX_HEIGHT_M),
    _number("roof:height", "roof_height", "m", 0, MAX_HEIGHT_M),
    _number(
        "building:levels",
        "building_levels storeys_above_ground num_floors levels floors storeys stories geschosse",
        *("", 0, MAX_LEVELS),
    ),
    _number("building:min_level", "building_min_level min_floor min_level", "", 0, MAX_LEVELS),
    _number("residents", "residents population inhabitants einwohner asukkaita", "", 0, 50_000),
    _text("name", "name"),
    _text("building:material", "facade_material material"),
    _text("building:use", "building_use usage use function class subtype"),
    _text("addr:full", "address adresse osoite katuosoite"),
    _text("addr:street", "addr_street street street_name thoroughfare_name strasse"),
    _text("addr:housenumber", "addr_housenumber housenumber thoroughfare_number hausnummer"),
    _text("roof:shape", "roof_shape"),
    _text("roof:direction", "roof_direction"),
    _text("roof:orientation", "roof_orientation"),
)
#: Codes of use that CityGML has from SIG 3D's list and from Germany's cadastre.
USES = {
    r"1000|31001_1[01]\d\d": "residential",
    r"31001_302[12]": "school",
    "31001_3051": "hospital",
    "31001_3065": "kindergarten",
    "31001_2463": "garage",
    "51009_1610": "roof",
}
#: Marks for an unknown value, beside all that is negative.
_UNKNOWN = re.compile(r"9{3,}(\.9*0*)?|32767|65535")

# Assumptions.
#: Few districts have a greater median height.
SUSPECT_MEDIAN_M = 45.0
#: Heights are in feet if the median storey would otherwise be within this range.
STOREY_IN_FEET = (8.0, 18.0)


@lru_cache(maxsize=4096)
def is_wanted(header: str) -> bool:
    """Whether an attribute may be read, so that a large file need not keep its others."""
    return any(_named([header], each) for each in (HEIGHT, ROOF_LEVEL, GROUND_LEVEL, *COLUMNS))


def listed(headers: Sequence[str]) -> str:
    return ", ".join(map(quoted, headers[:30])) + (", …" if len(headers) > 30 else "")


def _named(headers: Sequence[str], column: Column) -> list[str]:
    return [header for header in headers if rank_of(parse_header(header), header, column)]


class Attributes:
    """The rows of a model. ``tags`` has what each says, with lengths in metres."""

    def __init__(
        self,
        headers: Sequence[str],
        rows: Sequence[Row],
        source: MapOptions,
        log: Log,
        *,
        heights: bool = True,
    ) -> None:
        self._headers, self._rows, self._log = list(headers), rows, log
        self.tags: list[dict[str, str]] = [{} for _ in rows]
        self._account: list[str] = []
        self._bare_unit = source.height_unit or "m"
        #: Whether the user, the header or the values tell the unit of the heights.
        self.unit_is_known = source.height_unit is not None
        self.has_heights = heights and self._read_heights(source.height_column)
        has_roofs = any(re.fullmatch("(?i)roof.shape|roof:height", each) for each in headers)
        for column in COLUMNS:
            # Where no roof is described, roof_height may as well be the building's, or an altitude.
            if (has_roofs or column.name != "roof:height") and (table := self._table(column)):
                self._take(table, column)
        for tags in self.tags:
            if (use := tags.pop("building:use", "")).lower() not in (*BLANKS, "no", "false"):
                coded = (word for code, word in USES.items() if re.fullmatch(code, use))
                tags["building:use"] = next(coded, "" if re.search(r"\d", use) else use)
        if self._account:
            log.notes.append(f"Other columns: {'; '.join(self._account)}.")

    def _table(self, column: Column, headers: Sequence[str] | None = None) -> Table | None:
        """The column that holds a quantity. Where two do, only the heights are worth asking."""
        headers = _named(self._headers, column) if headers is None else headers
        values = {h: [row.get(h, "") for row in self._rows] for h in headers}
        if not (values := {header: cells for header, cells in values.items() if any(cells)}):
            return None
        try:
            table = table_of(
                "it", values, [replace(column, bare_unit=column.unit and self._bare_unit)]
            )
        except InputError:
            if column.name == "height":
                raise InputError(
                    f"choose the heights with --height-column: {listed(list(values))}"
                ) from None
            self._log.notes.append(f"None of {listed(list(values))} is read, as they disagree.")
            return None
        if column.name == "height":
            self._log.notes += [
                w.replace("--column height=", "--height-column ") for w in table.warnings
            ]
        return table if column.name in table else None

    def _numbers(self, table: Table, column: Column) -> Floats:
        """NaN for a mark that the value is unknown. A range of lengths gives its upper end."""
        values, cells = table.parse(column.name)[0].copy(), table.cells[column.name]
        unit = next(iter(table.units[column.name]), "") or self._bare_unit
        for row in np.flatnonzero(np.isnan(values)).tolist() if column.unit else ():
            text = cells[row] if re.search(r"[^\d\s.,]$", cells[row]) else f"{cells[row]} {unit}"
            values[row] = np.nan if (found := parse_length_m(text)) is None else found
        values[[bool(_UNKNOWN.fullmatch(cell)) for cell in cells]] = np.nan
        low, high = column.within or (0, 0)
        return np.where((values >= low) & (values <= high), values, np.nan)

    def _take(self, table: Table, column: Column) -> None:
        self._headers = [h for h in self._headers if h.strip() != table.headers[column.name]]
        said = f"{quoted(table.headers[column.name])} as {column.name}"
        if column.numeric:
            values = self._numbers(table, column)
            self._set(column.name, values, table.cells[column.name])
            said += f", {_range(values, column.unit)}"
        else:
            for tags, cell in zip(self.tags, table.cells[column.name], strict=True):
                tags |= {column.name: cell} if cell else {}
        self._account.append(said)

    def _set(self, key: str, values: Floats, cells: Sequence[str]) -> None:
        """A cell that gives no value stays, so that the user is told of it."""
        for tags, value, cell in zip(self.tags, values, cells, strict=True):
            if np.isfinite(value):
                tags[key] = f"{round(value, 3):.8g}"
            elif cell:
                tags[key] = f"{cell} (unknown)" if re.fullmatch(r"[\d.,]+", cell) else cell

    def _values(self, column: Column) -> tuple[str, Floats]:
        if table := self._table(column):
            return table.headers[column.name], self._numbers(table, column)
        return "", np.full(len(self._rows), np.nan)

    def _read_heights(self, wanted: str | None) -> bool:
        column = HEIGHT
        if wanted is not None:
            column = replace(HEIGHT, headers=(wanted,), vague=(), chosen=True)
            if not _named(self._headers, column):
                raise InputError(f"it has no column {quoted(wanted)}, only {listed(self._headers)}")
        table = self._table(column, [wanted] if wanted in self._headers else None)
        if table is None:
            return self._subtract_ground(*self._values(ROOF_LEVEL))
        header = table.headers["height"]
        self._headers = [each for each in self._headers if each.strip() != header]
        if self.unit_is_known:  # The user's word overrules the header.
            table.units["height"] = [self._bare_unit] * len(self._rows)
        unit = next(iter(table.units["height"]), "")
        self.unit_is_known |= bool(unit)
        heights_m = self._numbers(table, column)
        if not self.unit_is_known and self._is_above_sea(heights_m):
            return self._subtract_ground(header, heights_m)
        if not self.unit_is_known and self._is_in_feet(heights_m):
            self._log.notes.append(
                f"{quoted(header)} states no unit, and only feet fit the numbers of floors."
                " If it is in metres: --height-unit m."
            )
            heights_m, unit, self.unit_is_known = heights_m * METRES_PER_FOOT, "ft", True
        self._bare_unit = unit = unit or self._bare_unit
        self._set("height", heights_m, table.cells["height"])
        unit = {"m": "metres", "ft": "feet"}.get(unit, unit)
        self._log.notes.append(
            f"Heights are from the column {quoted(header)}, in {unit} above the ground:"
            f" {_range(heights_m, 'm')}."
        )
        return True

    def _is_in_feet(self, heights: Floats) -> bool:
        storeys = self._values(next(c for c in COLUMNS if c.name == "building:levels"))[1]
        both = np.isfinite(heights) & (storeys >= 2)
        low, high = STOREY_IN_FEET
        return bool(both.sum() >= 3 and low < np.median(heights[both] / storeys[both]) < high)

    def _is_above_sea(self, heights_m: Floats) -> bool:
        """Every height exceeds the ground's level, and that is too high for chance."""
        ground_m = self._values(GROUND_LEVEL)[1]
        both = np.isfinite(heights_m + ground_m)
        return bool(
            both.sum() >= 3
            and (heights_m[both] > ground_m[both]).all()
            and np.median(ground_m[both]) > SUSPECT_MEDIAN_M
        )

    def _subtract_ground(self, roof: str, roofs_m: Floats) -> bool:
        ground, ground_m = self._values(GROUND_LEVEL) if roof else ("", roofs_m)
        if ground:
            heights_m = np.where(roofs_m > ground_m, roofs_m - ground_m, np.nan)
            self._set("height", heights_m, [""] * len(self._rows))
            self._log.notes.append(
                f"Heights are the column {quoted(roof)} less {quoted(ground)}, both above the sea:"
                f" {_range(heights_m, 'm')}."
            )
        return bool(ground)


def _range(values: Floats, unit: str) -> str:
    if not (known := values[np.isfinite(values)]).size:
        return "no usable value"
    return f"{round(known.min(), 1):g} to {round(known.max(), 1):g} {unit}".strip()
