"""Lists of existing sites: CSV, Excel, GeoJSON and OpenCelliD's export."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from quietcell.files.messages import quoted
from quietcell.files.paths import FilePath, is_file
from quietcell.files.tables import (
    Column,
    Table,
    find_table,
    header_key,
    read_content,
    sheets_of,
    with_headers,
)
from quietcell.model.coordinates import Bounds, distance_outside_m
from quietcell.model.patterns import Element
from quietcell.model.sites import ExistingSite, SiteList, assumed_bandwidth_mhz
from quietcell.readers.geojson import geojson_sheet
from quietcell.readers.patterns import resolve_element
from quietcell.readers.positions import POSITION_COLUMNS, read_positions
from quietcell.readers.power import EIRP_RANGE_DBM, POWER_COLUMNS, read_eirp_dbm
from quietcell_tracer.antennas import ELEMENTS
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
_PATTERN_SUFFIXES = (".msi", ".pln", ".prn", ".ant", ".txt")
_RANGES = {"height_m": (0.1, 1000.0), "frequency_mhz": (100.0, 1e5), "eirp_dbm": EIRP_RANGE_DBM}

_COLUMNS = (
    *POSITION_COLUMNS,
    Column(
        "name",
        ("name", "site_name", "site", "site_id", "id", "cell_id", "feature_id"),
        required=False,
        numeric=False,
    ),
    Column(
        "height_m",
        ("height_m", "height", "antenna_height_m", "antenna_height", "height_agl_m"),
        required=False,
        unit="m",
    ),
    Column(
        "frequency_mhz",
        ("frequency_mhz", "freq_mhz", "frequency", "freq", "band_mhz", "mhz"),
        required=False,
        unit="MHz",
    ),
    Column("frequency_ghz", ("frequency_ghz", "freq_ghz"), required=False, unit="GHz"),
    Column("bandwidth_mhz", ("bandwidth_mhz", "bandwidth"), required=False, unit="MHz"),
    Column("azimuth_deg", ("azimuth_deg", "azimuth", "bearing"), required=False, unit="°"),
    Column("tilt_deg", ("tilt_deg", "tilt", "downtilt_deg", "downtilt"), required=False, unit="°"),
    Column("antenna", ("antenna", "pattern", "antenna_file"), required=False, numeric=False),
    *POWER_COLUMNS,
)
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
) -> SiteList:
    """The sites of a file. ``columns`` maps our names to the file's.

    Only the sites near ``within`` are kept. It and ``known_maps`` reveal swapped coordinates.
    """
    table = _read_table(path, columns or {}, encoding)
    lons, lats = read_positions(table, maps=[within] if within else known_maps)
    near = distance_outside_m(lons, lats, within) <= CITY_MARGIN_M if within else ~np.isnan(lons)
    if not near.any():
        raise InputError(
            f"no site of {path} is within {CITY_MARGIN_M / 1e3:g} km of the city's map"
        )
    if near.sum() > MAX_SITES:
        raise InputError(f"{path} has more than the limit of {MAX_SITES:,} sites: name a --city")
    rows = _Rows(table.take(np.flatnonzero(near).tolist()), defaults or SiteDefaults())
    sites = rows.sites(lons[near], lats[near], folder=Path(path).parent)
    return SiteList(sites, int((~near).sum()), tuple(rows.notes))


def _read_table(path: FilePath, mapping: Mapping[str, str], encoding: str | None) -> Table:
    content, source = read_content(path, encoding=encoding), str(path)
    if isinstance(content, str) and re.match(r"\s*[\[{]\s*[\"{}\]]", content):
        sheets = [geojson_sheet(content, source)]
    elif isinstance(content, str) and re.match(r"[A-Z]{2,4}(,\d+){4},-?\d*(,.*){8}", content[:300]):
        # OpenCelliD's files for one country have no header.
        sheets = [sheets_of(content, source)[0].below(_OPENCELLID_HEADER.split(","))]
    else:
        sheets = sheets_of(content, source)
    wanted = (*with_headers(_COLUMNS, mapping), *_OPENCELLID_COLUMNS)
    return find_table(source, sheets, wanted, hint=". Name it with --column").require_rows()


class _Rows:
    """Turns a table into sites, and keeps a note of all that it has to assume."""

    def __init__(self, table: Table, defaults: SiteDefaults) -> None:
        self.table, self.defaults = table, defaults
        self.is_opencellid = all(name in table for name in _OPENCELLID_ID)
        self.assumed: dict[str, NDArray[np.bool_]] = {}
        self.notes: list[str] = []
        if self.is_opencellid:
            self.notes.append(
                f"Data from {OPENCELLID_CREDIT}. Its positions are estimated from phones' reports,"
                " and can be hundreds of metres from the mast."
            )
        elif table.unused:
            self.notes.append(f"Columns not used: {', '.join(map(quoted, table.unused))}.")

    def sites(
        self, lons: NDArray[np.float64], lats: NDArray[np.float64], *, folder: Path
    ) -> tuple[ExistingSite, ...]:
        table = self.table
        heights_m = table.numbers("height_m", within=_RANGES["height_m"], blanks=True)
        azimuths_deg = table.numbers("azimuth_deg", within=(-360, 360), blanks=True)
        numbers = {
            "lon": lons,
            "lat": lats,
            "height_m": self._filled("height_m", heights_m),
            "frequency_mhz": (frequencies_mhz := self._frequencies_mhz()),
            "bandwidth_mhz": self._bandwidths_mhz(frequencies_mhz),
            "eirp_dbm": self._filled("eirp_dbm", read_eirp_dbm(table)),
            "azimuth_deg": np.nan_to_num(azimuths_deg) % 360,
            "tilt_deg": np.nan_to_num(table.numbers("tilt_deg", within=(-90, 90), blanks=True)),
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
            word, option = name.split("_")[0].replace("eirp", "power"), name.replace("_", "-")
            where = self.table.source if missing.all() else self.table.where(int(missing.argmax()))
            raise InputError(
                f"{where} gives no {word}. Name its column with --column {name}=HEADER,"
                f" or give a value to assume with --{option}"
            )
        self._assume(name, missing, f"{name} = {default:g}")
        return np.where(missing, default, values)

    def _frequencies_mhz(self) -> NDArray[np.float64]:
        low, high = _RANGES["frequency_mhz"]
        mhz = self.table.numbers("frequency_mhz", within=(low, high), blanks=True)
        ghz = self.table.numbers("frequency_ghz", within=(low / 1e3, high / 1e3), blanks=True)
        mhz = np.where(np.isnan(mhz), ghz * 1e3, mhz)
        if self.is_opencellid and self.defaults.frequency_mhz is None:
            radios = np.array([header_key(text).upper() for text in self.table.texts("radio")])
            for radio, usual_mhz in OPENCELLID_MHZ.items():
                rows = np.isnan(mhz) & (radios == radio)
                self._assume("frequency_mhz", rows, f"frequency_mhz = {usual_mhz:g} for {radio}")
                mhz[rows] = usual_mhz
        return self._filled("frequency_mhz", mhz)

    def _bandwidths_mhz(self, frequencies_mhz: NDArray[np.float64]) -> NDArray[np.float64]:
        given = self.table.numbers("bandwidth_mhz", within=(0.001, 5000), blanks=True)
        usual = np.array([assumed_bandwidth_mhz(mhz) for mhz in frequencies_mhz.tolist()])
        for width_mhz in np.unique(usual):
            rows = np.isnan(given) & (usual == width_mhz)
            self._assume("bandwidth_mhz", rows, f"bandwidth_mhz = {width_mhz:g}")
        return np.where(np.isnan(given), usual, given)

    def _elements(self, aimed: NDArray[np.bool_], folder: Path) -> list[Element]:
        texts = self.table.texts("antenna")
        found = {
            text: self._element(text, texts.index(text), folder) for text in dict.fromkeys(texts)
        }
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

    def _element(self, text: str, row: int, folder: Path) -> Element | None:
        """A built-in name or a file. For a model's name, its file if that is beside the list."""
        name = text.replace("\\", "/")
        if name.lower() not in ELEMENTS and not name.lower().endswith(_PATTERN_SUFFIXES):
            files = (name + suffix for suffix in _PATTERN_SUFFIXES if 0 < len(name) < 60)
            if not (name := next((file for file in files if is_file(folder / file)), "")):
                return None
        try:
            return resolve_element(name, folder=folder)
        except InputError as error:
            raise InputError(f"{self.table.where(row)}: {error}") from None

    def _names(self) -> list[str]:
        names = self.table.texts("name")
        if self.is_opencellid and "name" not in self.table:
            names = [
                "-".join(parts)
                for parts in zip(*map(self.table.texts, _OPENCELLID_ID), strict=True)
            ]
        return [
            " ".join(name.replace("\0", "").split()) or f"site {row}"
            for row, name in enumerate(names, 1)
        ]
