"""Lists of existing sites: tables, GeoJSON, KML and OpenCelliD's export."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from quietcell.files.formats import Opener
from quietcell.files.messages import quoted
from quietcell.files.numbers import BLANKS, as_cell, lone_number
from quietcell.files.paths import FilePath
from quietcell.files.reading import ColumnReading, Reading
from quietcell.files.sheets import Sheet
from quietcell.files.tables import Column, Table, header_key
from quietcell.model.coordinates import NEAR_MAP_M, Bounds, distance_outside_m
from quietcell.model.patterns import Element
from quietcell.model.sites import ExistingSite, SiteList, assumed_bandwidth_mhz
from quietcell.readers.positions import (
    AXES,
    checked_positions,
    find_located,
    is_local,
    located_sheets,
)
from quietcell.readers.power import EIRP_RANGE_DBM, POWER_COLUMNS, eirp_or_faults
from quietcell.readers.sectors import one_row_each
from quietcell.readers.site_columns import (
    ANTENNA,
    FREQUENCY_RANGE_MHZ,
    HEIGHT_RANGE_M,
    SITE_COLUMNS,
)
from quietcell.readers.site_doubts import doubts
from quietcell.readers.site_patterns import PatternFolder
from quietcell_tracer.errors import InputError

MAX_SITES = 200_000
#: Sites this far outside the map of the city that is named are still kept.
CITY_MARGIN_M = 5_000.0

OPENCELLID_CREDIT = "OpenCelliD, CC BY-SA 4.0"
#: Assumptions: the band that each technology most often uses in Europe; 850 MHz for CDMA.
OPENCELLID_MHZ = {"GSM": 900.0, "UMTS": 2100.0, "LTE": 1800.0, "NR": 3500.0, "CDMA": 850.0}
#: Assumptions: the height of the method's interferers, and 20 W into a dipole. A cell's direction
#: is unknown, so its power is spread round the mast and not given a sector's gain everywhere.
OPENCELLID_DEFAULTS = {"height_m": 30.0, "eirp_dbm": 45.15}
_OPENCELLID_ID = ("radio", "mcc", "net", "area", "cell")
_OPENCELLID_HEADER = (
    "radio,mcc,net,area,cell,unit,lon,lat,range,samples,changeable,created,updated,averageSignal"
)
_RANGES = {
    "height_m": HEIGHT_RANGE_M,
    "frequency_mhz": FREQUENCY_RANGE_MHZ,
    "eirp_dbm": EIRP_RANGE_DBM,
}
_CONTROL_CODES = re.compile(r"\x1b\[[\d;]*m|[\0-\x08\x0e-\x1b]")
_TILT_RANGE = re.compile(r"([+-]?[\d.,]*\d)°? ?(?:\.{2,3}|…|to|bis|[-–]) ?([+-]?\d[\d.,]*)°?")

_OPENCELLID_COLUMNS = tuple(Column(n, required=False, numeric=False) for n in _OPENCELLID_ID)


@dataclass(frozen=True, kw_only=True)
class SiteDefaults:
    """Values for the rows that give none."""

    height_m: float | None = None
    frequency_mhz: float | None = None
    eirp_dbm: float | None = None

    def __post_init__(self) -> None:
        for name, (low, high) in _RANGES.items():
            if (value := getattr(self, name)) is not None and not low <= value <= high:
                raise InputError(f"{name} must be between {low:g} and {high:g}, not {value:g}")


def read_sites(
    path: FilePath,
    *,
    columns: Mapping[str, str] | None = None,
    defaults: SiteDefaults | None = None,
    within: Bounds | None = None,
    known_maps: Sequence[Bounds] = (),
    encoding: str | None = None,
    crs: str | None = None,
    strict: bool = False,
    extra: Sequence[Column] = (),
    confined: bool = False,
    prepare: Callable[[Table], None] | None = None,
    opener: Opener | None = None,
) -> SiteList:
    """The sites of a file. ``columns`` maps our names to the file's.

    Only the sites near ``within`` are kept. It and ``known_maps`` reveal swapped coordinates.
    With ``crs="local"``, each site's ``lon`` and ``lat`` are metres east and north. If ``strict``,
    one bad row refuses the file, and so does an antenna whose pattern is not found. ``extra`` are
    further columns to read. If ``confined``, pattern files must lie in or below the list's folder.
    ``opener`` may turn a layout of its own into rows, and ``prepare`` rewrite the cells before any
    is read.
    """
    folder = PatternFolder(Path(path).parent, confined=confined)
    antenna = replace(ANTENNA, accepts=folder.names_one, reveals=folder.are_named_by)
    table = find_located(
        path,
        (*extra, *SITE_COLUMNS, antenna, *_OPENCELLID_COLUMNS),
        crs=crs,
        mapping=columns,
        encoding=encoding,
        strict=strict,
        opener=opener or _sheets,
    )
    if strict and table.unread:
        raise InputError(f"{path} has another such table in {table.unread[0]}: keep only one")
    if prepare:
        prepare(table)
    too_far = 0
    if not is_local(crs):
        table, too_far = _near(table, within, known_maps)
    if len(table) > MAX_SITES or len(table := one_row_each(table)) > MAX_SITES:
        raise InputError(f"{path} has more than the limit of {MAX_SITES:,} sites: name a --city")
    rows = _Rows(table, defaults or SiteDefaults())
    sites, table = rows.sites(folder), rows.table
    table.warnings.extend(doubts(table, sites, on_earth=not is_local(crs)))
    reading = _reading(table, sites, unused=rows.unused)
    notes = [line for line in reading.lines() if line.startswith(("Left out", "Columns not"))]
    return SiteList(
        sites,
        too_far,
        (*notes, *rows.notes, *reading.warnings),
        reading=reading,
        extra={
            one.name: tuple(
                table.values(one.name).tolist() if one.numeric else table.texts(one.name)
            )
            for one in extra
        },
        tilt_ranges_deg=tuple(rows.tilt_ranges_deg),
    )


def plain_name(text: str) -> str:
    """On one line, without a terminal's control codes."""
    return " ".join(_CONTROL_CODES.sub("", text).split())


def _sheets(content: str | bytes, source: str) -> list[Sheet]:
    sheets = located_sheets(content, source)
    if isinstance(content, str) and re.match(r"[A-Z]{2,4}(,\d+){4},-?\d*(,.*){8}", content[:300]):
        # OpenCelliD's files for one country have no header.
        return [sheets[0].below(_OPENCELLID_HEADER.split(","))]
    return sheets


def _near(table: Table, within: Bounds | None, known_maps: Sequence[Bounds]) -> tuple[Table, int]:
    """The rows with a sound position near ``within``, and how many lie farther off."""
    for row in np.flatnonzero((table.values("lon") == 0) & (table.values("lat") == 0)).tolist():
        table.reject(row, "its position is 0, 0")
    table = checked_positions(table, maps=[within] if within else known_maps)
    lons, lats = map(table.values, AXES)
    if within is None:
        off_m = min((distance_outside_m(lons, lats, one).min() for one in known_maps), default=0)
        if off_m > NEAR_MAP_M:
            table.warnings.append(
                f"The sites are far from every imported map, the nearest {off_m / 1e3:,.0f} km"
                " away, so no study counts them. If they are not in degrees, give --crs."
            )
        return table, 0
    near = distance_outside_m(lons, lats, within) <= CITY_MARGIN_M
    if not near.any():
        raise InputError(
            f"no site of {table.source} is within {CITY_MARGIN_M / 1e3:g} km of the city's map"
        )
    # The bad positions were few in the whole register, and need not be few beside one city's rows.
    return replace(table.take(np.flatnonzero(near).tolist()), faults={}), int((~near).sum())


def _reading(table: Table, sites: Sequence[ExistingSite], *, unused: tuple[str, ...]) -> Reading:
    """With the power as the EIRP that it comes to."""
    reading = table.reading()
    powers = {column.name for column in POWER_COLUMNS}
    columns = [one for one in reading.columns if one.quantity not in powers]
    if given := [one for one in reading.columns if one.quantity in powers and one.unit == "dBm"]:
        eirps_dbm = [site.eirp_dbm for site in sites]
        kinds = {"erp_dbm": " ERP", "power": ""}
        columns.append(
            ColumnReading(
                quantity="eirp_dbm",
                header=" + ".join(one.header for one in reading.columns if one.quantity in powers),
                file_unit=", ".join(one.file_unit + kinds.get(one.quantity, "") for one in given),
                unit="dBm",
                low=min(eirps_dbm),
                high=max(eirps_dbm),
            )
        )
    return replace(reading, columns=tuple(columns), unused=unused)


class _Rows:
    """Turns a table into sites, and keeps a note of all that it has to assume."""

    def __init__(self, table: Table, defaults: SiteDefaults) -> None:
        self.table, self.defaults = table, defaults
        self.is_opencellid = all(name in table for name in _OPENCELLID_ID)
        self.assumed: dict[str, NDArray[np.bool_]] = {}
        self.notes: list[str] = []
        self.unused: tuple[str, ...] = ()
        self.tilt_ranges_deg: list[tuple[float, float] | None] = []
        if self.is_opencellid:
            self.notes.append(
                f"Data from {OPENCELLID_CREDIT}. Its positions are estimated from phones' reports,"
                " and can be hundreds of metres from the mast."
            )

    def sites(self, folder: PatternFolder) -> tuple[ExistingSite, ...]:
        eirps_dbm = self._keep_sound_rows()
        table = self.table
        azimuths_deg, tilts_deg = table.values("azimuth_deg"), table.values("tilt_deg")
        tilts_deg = np.where(np.isnan(tilts_deg), 0 - table.values("uptilt_deg"), tilts_deg)
        numbers = {
            "lon": table.values("lon"),
            "lat": table.values("lat"),
            "height_m": self._filled("height_m", table.values("height_m")),
            "frequency_mhz": (frequencies_mhz := self._frequencies_mhz()),
            "bandwidth_mhz": self._bandwidths_mhz(frequencies_mhz),
            "eirp_dbm": self._filled("eirp_dbm", eirps_dbm),
            "azimuth_deg": np.nan_to_num(azimuths_deg) % 360,
            "tilt_deg": np.nan_to_num(tilts_deg),
        }
        elements = self._elements(~np.isnan(azimuths_deg), folder)
        order = [field.name for field in fields(ExistingSite) if field.name in self.assumed]
        return tuple(
            ExistingSite(
                name=name,
                **{key: round(float(values[row]), 9) for key, values in numbers.items()},
                element=elements[row],
                assumed=tuple(key for key in order if self.assumed[key][row]),
                credit=OPENCELLID_CREDIT if self.is_opencellid else "",
            )
            for row, name in enumerate(self._names())
        )

    def _keep_sound_rows(self) -> NDArray[np.float64]:
        """Leave out the bad rows, and give the EIRP of the others."""
        table = self.table
        ranges_deg = self._take_tilt_ranges()
        eirps_dbm = eirp_or_faults(table)
        powers = [column.name for column in POWER_COLUMNS]
        idle = [] if self.is_opencellid else list(_OPENCELLID_ID)
        idle += [] if "power" in table else ["gain_dbi", "power_type"]
        for name in idle:
            table.cells.pop(name, None)
        if not self.is_opencellid:
            lost = (
                table.headers[n]
                for n in (*powers, *idle)
                if n in table.headers.keys() - table.cells
            )
            self.unused = (*table.reading().unused, *dict.fromkeys(lost))
        for name, column in table.columns.items():
            # A column that the user names must be there, but may have gaps like any other.
            if column.chosen and name not in AXES:
                table.columns[name] = replace(column, required=False)
        for name in _RANGES:
            values = eirps_dbm if name == "eirp_dbm" else table.values(name)
            if getattr(self.defaults, name) is None and not self.is_opencellid:
                self._reject_gaps(name, values)
        self.table = table.checked(name for name in table.cells if name not in powers)
        kept = np.isin(table.row_numbers, self.table.row_numbers)
        self.tilt_ranges_deg = [ranges_deg[row] for row in np.flatnonzero(kept)]
        return np.asarray(eirps_dbm[kept])

    def _take_tilt_ranges(self) -> list[tuple[float, float] | None]:
        """Put the lower end in place of each range of tilts."""
        table = self.table
        ranges_deg: list[tuple[float, float] | None] = [None] * len(table)
        cells = list(table.cells.get("tilt_deg", ()))
        for row, cell in enumerate(cells):
            match = _TILT_RANGE.fullmatch(cell.strip()[:40])
            ends = [lone_number(end) for end in match.groups()] if match else []
            if len(known := sorted(e for e in ends if e is not None and abs(e) <= 90)) == 2:
                ranges_deg[row], cells[row] = (known[0], known[1]), as_cell(known[0])
        if any(ranges_deg):
            table.cells["tilt_deg"] = cells
            table.parsed.pop("tilt_deg", None)
            self.notes.append("Where a tilt is a range, the site's own is its lower end.")
        return ranges_deg

    def _reject_gaps(self, name: str, values: NDArray[np.float64]) -> None:
        table = self.table
        word, option = name.split("_")[0].replace("eirp", "power"), name.replace("_", "-")
        advice = f"give a value to assume with --{option}"
        unreadable = table.parse(name)[1] if name != "eirp_dbm" else {}
        gaps = [row for row in np.flatnonzero(np.isnan(values)).tolist() if row not in unreadable]
        if len(gaps) == len(table) and not table.faults:
            raise InputError(
                f"{table.source} gives no {word}. Name its column with --column {name}=HEADER,"
                f" or {advice}"
            )
        for row in gaps:
            table.reject(row, f"it gives no {word}: {advice}")

    def _assume(self, name: str, rows: NDArray[np.bool_], what: str) -> None:
        if rows.any():
            self.assumed[name] = self.assumed.get(name, False) | rows
            self.notes.append(f"Assumed for {rows.sum():,} of {len(rows):,} sites: {what}.")

    def _filled(self, name: str, values: NDArray[np.float64]) -> NDArray[np.float64]:
        missing, default = np.isnan(values), getattr(self.defaults, name)
        if default is None and self.is_opencellid:
            default = OPENCELLID_DEFAULTS.get(name)
        if not missing.any():
            return values
        if default is None:
            option = name.replace("_", "-")
            raise InputError(f"{self.table.where(int(missing.argmax()))} needs --{option}")
        self._assume(name, missing, f"{name} = {default:g}")
        return np.where(missing, default, values)

    def _frequencies_mhz(self) -> NDArray[np.float64]:
        mhz = self.table.values("frequency_mhz")
        if self.is_opencellid and self.defaults.frequency_mhz is None:
            radios = np.array([header_key(text).upper() for text in self.table.texts("radio")])
            for radio, usual_mhz in OPENCELLID_MHZ.items():
                rows = np.isnan(mhz) & (radios == radio)
                self._assume("frequency_mhz", rows, f"frequency_mhz = {usual_mhz:g} for {radio}")
                mhz[rows] = usual_mhz
        return self._filled("frequency_mhz", mhz)

    def _bandwidths_mhz(self, frequencies_mhz: NDArray[np.float64]) -> NDArray[np.float64]:
        given = self.table.values("bandwidth_mhz")
        usual = np.array([assumed_bandwidth_mhz(mhz) for mhz in frequencies_mhz.tolist()])
        for width_mhz in np.unique(usual):
            rows = np.isnan(given) & (usual == width_mhz)
            self._assume("bandwidth_mhz", rows, f"bandwidth_mhz = {width_mhz:g}")
        return np.where(np.isnan(given), usual, given)

    def _elements(self, aimed: NDArray[np.bool_], folder: PatternFolder) -> list[Element]:
        texts = [text * (text.lower() not in BLANKS) for text in self.table.texts("antenna")]
        found: dict[str, Element | None] = {}
        for row, text in enumerate(texts):
            if text not in found:
                try:
                    found[text] = folder.element(text)
                except InputError as error:
                    raise InputError(f"{self.table.where(row)}: {error}") from None
                if text and not found[text] and self.table.strict:
                    raise self.table.fault("antenna", row, "has no pattern file beside the list")
        if models := [quoted(text) for text, element in found.items() if text and not element]:
            self.notes.append(f"No pattern file beside the list for: {', '.join(models[:10])}.")
        unknown = np.array([not found[text] for text in texts])
        round_one = "dipole" if self.is_opencellid else "isotropic"
        self._assume("element", unknown & aimed, "the 3gpp sector pattern")
        self._assume(
            "element", unknown & ~aimed, f"the {round_one} pattern, as there is no azimuth"
        )
        directional = np.array([found[text] not in (None, "isotropic", "dipole") for text in texts])
        self._assume("azimuth_deg", directional & ~aimed, "azimuth_deg = 0")
        return [
            found[text] or ("3gpp" if has_azimuth else round_one)
            for text, has_azimuth in zip(texts, aimed, strict=True)
        ]

    def _names(self) -> list[str]:
        names = self.table.texts("name")
        if self.is_opencellid and "name" not in self.table:
            names = [
                "-".join(parts)
                for parts in zip(*map(self.table.texts, _OPENCELLID_ID), strict=True)
            ]
        return [plain_name(name) or f"site {row}" for row, name in enumerate(names, 1)]
