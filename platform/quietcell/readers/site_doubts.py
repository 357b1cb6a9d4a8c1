"""What a list of sites as a whole suggests is misread, though each of its rows is possible."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from quietcell.files.columns import parse_header
from quietcell.files.messages import quoted
from quietcell.files.tables import Table
from quietcell.model.sites import ExistingSite
from quietcell.readers.points import ABOVE_SEA, HEIGHTS

#: Most antennas of a list are lower than this, even on towers.
_USUAL_HEIGHT_M = 120.0
#: 32 kW, which few beams of a base station exceed.
_USUAL_EIRP_DBM = 75.0
#: A site is astray this far from the middle of a list, most of which lies within a tenth of it.
_ASTRAY_DEG = 3.0
_TILT = re.compile("tilt|neigung|absenk|inclin|verticalangle|^(ret|edt)$")


def doubts(table: Table, sites: Sequence[ExistingSite], *, on_earth: bool) -> list[str]:
    found = [*_of_tilts(table, sites), *_of_heights(table, sites), *_of_powers(table, sites)]
    return [*found, *_of_positions(table, sites)] if on_earth else found


def _of_tilts(table: Table, sites: Sequence[ExistingSite]) -> Iterator[str]:
    tilts_deg = np.array([site.tilt_deg for site in sites])
    if (upward := int((tilts_deg < 0).sum())) > (tilts_deg > 0).sum():
        name, other = ("tilt_deg", "uptilt_deg")[:: 1 if "tilt_deg" in table else -1]
        yield (
            f"{upward:,} of {len(sites):,} beams are tilted upwards, at the sky, which lowers the"
            " exposure in the street. If the list counts its tilts the other way, give"
            f" --column {other}={quoted(table.headers[name])}."
        )
    unused = [header for header in table.unused if _TILT.search(parse_header(header).key)]
    if unused and any(isinstance(site.element, str) for site in sites):
        yield (
            f"The tilt in {quoted(unused[0])} is not used. Only a pattern file holds an electrical"
            " tilt: for other antennas, add it to the mechanical one."
        )


def _of_heights(table: Table, sites: Sequence[ExistingSite]) -> Iterator[str]:
    median_m = float(np.median([site.height_m for site in sites]))
    words = parse_header(header := table.headers.get("height_m", "")).words
    if median_m > _USUAL_HEIGHT_M or not set(words).isdisjoint(ABOVE_SEA):
        yield (
            f"Half the antennas are at {median_m:g} m or higher. Heights must be above the ground,"
            " not above the sea."
        )
    plain = {parse_header(name).key for name in HEIGHTS}
    for other in table.unused if "".join(words) in plain else ():
        named = parse_header(other)
        is_height = any(name in named.key for name in plain if len(name) > 3)
        if is_height and set(named.words).isdisjoint(ABOVE_SEA):
            yield (
                f"{quoted(header)} is read as the antenna's height, not {quoted(other)}. To change"
                f" that, give --column height_m={quoted(other)}."
            )


def _of_powers(table: Table, sites: Sequence[ExistingSite]) -> Iterator[str]:
    top = max(sites, key=lambda site: site.eirp_dbm)
    for name in ("eirp_dbm", "erp_dbm") if top.eirp_dbm > _USUAL_EIRP_DBM else ():
        if name in table and table.columns[name].chosen and not table.parsed[name].units:
            yield (
                f"{quoted(top.name)} radiates {10 ** (top.eirp_dbm / 10 - 6):,.0f} kW. If the"
                f" powers are watts, give --column {name[:-3]}w={quoted(table.headers[name])}."
            )


def _of_positions(table: Table, sites: Sequence[ExistingSite]) -> Iterator[str]:
    positions = np.array([(site.lon, site.lat) for site in sites])
    off_deg = np.abs((positions - np.median(positions, axis=0) + 180) % 360 - 180).max(axis=1)
    astray = np.flatnonzero(off_deg > _ASTRAY_DEG)
    if astray.size and np.quantile(off_deg, 0.9) < _ASTRAY_DEG / 10:
        rows = ", ".join(map(str, sorted({table.row_numbers[row] for row in astray})[:10]))
        yield f"Some sites lie far from all the others: check {table.sheet.row_word} {rows}."
