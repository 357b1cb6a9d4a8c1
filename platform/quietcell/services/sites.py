"""Importing a list of sites."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from quietcell.database import transaction
from quietcell.files.messages import quoted, require_name
from quietcell.files.paths import FilePath
from quietcell.model.sites import SiteList
from quietcell.readers.sites import SiteDefaults, read_sites
from quietcell.store.sites import city_bounds, duplicate_notes, replace_list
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
) -> SiteList:
    """Store a file's sites as the list ``name``, in place of any list of that name.

    ``name`` defaults to the file's. With ``city``, only the sites around that city are kept.
    ``columns`` maps our column names to the file's. The three values fill the file's gaps.
    """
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
    )
    with transaction() as connection:
        replace_list(connection, name, source, found)
        return replace(found, name=name, notes=(*found.notes, *duplicate_notes(connection, name)))


def _stem(file_name: str) -> str:
    return Path(file_name[:-3] if file_name.lower().endswith(".gz") else file_name).stem
