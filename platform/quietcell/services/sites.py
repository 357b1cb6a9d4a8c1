"""Importing a list of sites."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
from sqlalchemy import Connection

from quietcell.database import transaction
from quietcell.files.messages import quoted, require_name
from quietcell.files.paths import FilePath
from quietcell.model.coordinates import Bounds, distance_outside_m
from quietcell.model.sites import SiteList, mast_height_warning
from quietcell.readers.positions import is_local
from quietcell.readers.sites import CITY_MARGIN_M, SiteDefaults, read_sites
from quietcell.store.sites import city_bounds, duplicate_notes, replace_list, tallest_roof_m
from quietcell_tracer.errors import InputError


def import_sites(
    path: FilePath,
    *,
    name: str | None = None,
    city: str | None = None,
    columns: Mapping[str, str] | None = None,
    height_m: float | None = None,
    frequency_mhz: float | None = None,
    eirp_dbm: float | None = None,
    encoding: str | None = None,
    crs: str | None = None,
    dry_run: bool = False,
    confined: bool = False,
) -> SiteList:
    """Store a file's sites as a list, in place of any list of that name.

    Args:
        path: A table (CSV, Excel or OpenDocument, packed or not), GeoJSON, KML or KMZ.
        name: The list's name. By default, the file's.
        city: An imported city. Only the sites within 5 km of its map are kept.
        columns: The file's header for each of our column names that is not found by itself.
        height_m: Metres above the ground, for the rows that give none.
        frequency_mhz: MHz, for the rows that give none.
        eirp_dbm: dBm, for the rows that give none.
        encoding: The file's code page, if it is not Unicode.
        crs: The coordinate system, such as ``"EPSG:25832"``, if positions are not in degrees.
        dry_run: Read and check the file, but store nothing.
        confined: Refuse pattern files outside the list's folder, as for a visitor's upload.

    Returns:
        The sites, notes on what was assumed, and in ``reading`` the column, unit and range of each
        quantity and the rows that were left out.

    Raises:
        InputError: A column is missing or in doubt, or more than a tenth of the rows are bad.

    Example:
        >>> from pathlib import Path
        >>> _ = Path("masts.csv").write_text(
        ...     "Lon,Lat,Height (ft),Frequency,EIRP (W)\\n24.944,60.17,100,1800,100\\n"
        ... )
        >>> site = quietcell.import_sites("masts.csv", dry_run=True).sites[0]
        >>> site.height_m, site.eirp_dbm
        (30.48, 50.0)
    """
    if is_local(crs):
        raise InputError(
            "stored sites need positions on the Earth: only `assess` takes --crs local"
        )
    source = Path(path).name.encode(errors="replace").decode()
    name = require_name(_stem(source) if name is None else name, "a list of sites")
    defaults = SiteDefaults(height_m=height_m, frequency_mhz=frequency_mhz, eirp_dbm=eirp_dbm)
    with transaction() as connection:
        maps = city_bounds(connection)
    if city is not None and city not in maps:
        known = ", ".join(map(quoted, maps)) or "none"
        raise InputError(f"no city is named {quoted(city)}. Imported cities: {known}")
    found = read_sites(
        path,
        columns=columns,
        defaults=defaults,
        within=None if city is None else maps[city],
        known_maps=list(maps.values()),
        encoding=encoding,
        crs=crs,
        confined=confined,
    )
    with transaction() as connection:
        found = _with_height_warnings(replace(found, name=name), maps, connection)
        if dry_run:
            return found
        replace_list(connection, name, source, found)
        return replace(found, notes=(*found.notes, *duplicate_notes(connection, name)))


def _with_height_warnings(
    found: SiteList, maps: Mapping[str, Bounds], connection: Connection
) -> SiteList:
    """With a warning for each map on which sites stand far above every roof."""
    lons, lats = np.array([(site.lon, site.lat) for site in found.sites]).T
    warnings = []
    for city, bounds in maps.items():
        rows = np.flatnonzero(distance_outside_m(lons, lats, bounds) <= CITY_MARGIN_M)
        roof_m = tallest_roof_m(connection, city) if rows.size else 0.0
        near = (found.sites[row] for row in rows)
        if high := [site for site in near if mast_height_warning(site.height_m, roof_m)]:
            top = max(high, key=lambda site: site.height_m)
            warnings.append(
                f"{len(high):,} of the sites at {quoted(city)}, most of all {quoted(top.name)},"
                f" stand far above every roof. {mast_height_warning(top.height_m, roof_m)}"
            )
    if not warnings or found.reading is None:
        return found
    reading = replace(found.reading, warnings=(*found.reading.warnings, *warnings))
    return replace(found, notes=(*found.notes, *warnings), reading=reading)


def _stem(file_name: str) -> str:
    return Path(file_name[:-3] if file_name.lower().endswith(".gz") else file_name).stem
