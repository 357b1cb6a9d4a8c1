"""Lists of sites in the database."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from datetime import datetime

from geoalchemy2 import Geography
from pydantic import TypeAdapter
from sqlalchemy import Connection, cast, delete, func, insert, select

from quietcell.database import raw, transaction
from quietcell.files.messages import quoted
from quietcell.model.coordinates import METRES_PER_DEGREE, Bounds
from quietcell.model.patterns import Element, PatternCuts
from quietcell.model.sites import DEFAULT_RADIUS_M, ExistingSite, SiteList
from quietcell.store.models import city_revision, solid
from quietcell.store.site_models import NUMBERS, site, site_element, site_list
from quietcell_tracer.errors import InputError

_CUTS = TypeAdapter(PatternCuts)


@dataclass(frozen=True)
class SiteListSummary:
    name: str
    sites: int
    source: str
    credit: str
    imported_at: datetime


def city_bounds(connection: Connection) -> dict[str, Bounds]:
    geom = city_revision.c.geom
    edges = (func.ST_XMin(geom), func.ST_YMin(geom), func.ST_XMax(geom), func.ST_YMax(geom))
    rows = connection.execute(select(city_revision.c.city, *edges).order_by(city_revision.c.id))
    return {city: (west, south, east, north) for city, west, south, east, north in rows}


def tallest_roof_m(connection: Connection, city: str) -> float:
    """Above the ground, in the city's latest map."""
    latest = select(func.max(city_revision.c.id)).where(city_revision.c.city == city)
    query = select(func.max(solid.c.height_m)).where(
        solid.c.revision_id == latest.scalar_subquery()
    )
    return float(connection.scalar(query) or 0)


def replace_list(connection: Connection, name: str, source: str, found: SiteList) -> None:
    # Two imports under one name take turns.
    connection.execute(select(func.pg_advisory_xact_lock(func.hashtext(f"site_list {name}"))))
    connection.execute(delete(site_list).where(site_list.c.name == name))
    about = {"source": source, "credit": found.sites[0].credit, "notes": list(found.notes)}
    connection.execute(insert(site_list).values(name=name, **about))
    # By identity, since hashing a pattern's 720 numbers for each row would be slow.
    elements = {id(one.element): one.element for one in found.sites}
    numbers = {key: number for number, key in enumerate(elements)}
    connection.execute(
        insert(site_element),
        [{"list": name, "number": numbers[key], **_element_row(e)} for key, e in elements.items()],
    )
    columns = ", ".join(["list", "name", *NUMBERS, "element", "assumed", "geom"])
    with raw(connection).cursor().copy(f"COPY {site.fullname} ({columns}) FROM STDIN") as copy:
        for one in found.sites:
            values = [getattr(one, key) for key in NUMBERS]
            point = f"SRID=4326;POINT({one.lon!r} {one.lat!r})"
            element = numbers[id(one.element)]
            copy.write_row([name, one.name, *values, element, list(one.assumed), point])


def _element_row(element: Element) -> dict[str, object]:
    if isinstance(element, str):
        return {"name": element, "cuts": None}
    return {"name": element.name, "cuts": asdict(element)}


def duplicate_notes(connection: Connection, name: str) -> list[str]:
    """A note for each other list that has some of the same transmitters."""
    other = site.alias()
    keys = ("height_m", "frequency_mhz", "azimuth_deg")
    same = [other.c[key] == site.c[key] for key in keys]
    same.append(other.c.geom.op("=", is_comparison=True)(site.c.geom))
    query = (
        select(other.c.list, func.count(site.c.id.distinct()))
        .where(site.c.list == name, other.c.list != name, *same)
        .group_by(other.c.list)
        .order_by(other.c.list)
    )
    return [
        f"{count:,} of these sites are also in the list {quoted(list_name)}, and would count twice."
        " Remove one list, or name the lists in the scenario."
        for list_name, count in connection.execute(query)
    ]


def list_site_lists() -> list[SiteListSummary]:
    """The imported lists of sites.

    Returns:
        Each list's name, count of sites, source, credit and time of import, by name.

    Example:
        >>> [one.sites for one in quietcell.list_site_lists() if one.name == "no such list"]
        []
    """
    count = select(func.count()).where(site.c.list == site_list.c.name).scalar_subquery()
    about = (site_list.c.source, site_list.c.credit, site_list.c.imported_at)
    with transaction() as connection:
        rows = connection.execute(select(site_list.c.name, count, *about).order_by("name"))
        return [SiteListSummary(*row) for row in rows]


def remove_site_list(name: str) -> None:
    """Delete a list of sites. Past runs keep the sites that they used.

    Args:
        name: The list's name.

    Raises:
        InputError: There is no such list.

    Example:
        >>> from pathlib import Path
        >>> _ = Path("one.csv").write_text("lon,lat\\n24.944,60.17\\n")
        >>> _ = quietcell.import_sites("one.csv", height_m=30, frequency_mhz=800, eirp_dbm=50)
        >>> quietcell.remove_site_list("one")
    """
    with transaction() as connection:
        _require_lists(connection, [name])
        connection.execute(delete(site_list).where(site_list.c.name == name))


def _require_lists(connection: Connection, names: Sequence[str]) -> None:
    known = connection.scalars(select(site_list.c.name).order_by("name")).all()
    if unknown := [name for name in names if name not in known]:
        choices = ", ".join(map(quoted, known)) or "none"
        raise InputError(f"no list of sites is named {quoted(unknown[0])}. Imported: {choices}")


def sites_near(
    lon: float,
    lat: float,
    *,
    radius_m: float = DEFAULT_RADIUS_M,
    lists: Sequence[str] | None = None,
) -> tuple[ExistingSite, ...]:
    """The stored sites around a place, from all lists or from those named, in the lists' order."""
    place = func.ST_Point(lon, lat, 4326)
    # A box in degrees, which the index serves, a little wider than the circle.
    reach_deg = 1.1 * radius_m / (METRES_PER_DEGREE * max(math.cos(math.radians(lat)), 0.01))
    on_globe = Geography(geometry_type=None)
    query = (
        select(
            site.c.name,
            func.ST_X(site.c.geom).label("lon"),
            func.ST_Y(site.c.geom).label("lat"),
            *(site.c[key] for key in NUMBERS),
            site_list.c.credit,
            site.c.assumed,
            site_element.c.name.label("element"),
            site_element.c.cuts,
        )
        .select_from(site.join(site_element).join(site_list, site_list.c.name == site.c.list))
        .where(
            site.c.geom.intersects(func.ST_Expand(place, reach_deg)),
            func.ST_DWithin(cast(site.c.geom, on_globe), cast(place, on_globe), radius_m),
        )
        .order_by(site.c.list.collate("C"), site.c.id)
    )
    with transaction() as connection:
        if lists is not None:
            _require_lists(connection, lists)
            query = query.where(site.c.list.in_(lists))
        rows = [dict(row) for row in connection.execute(query).mappings()]
    for row in rows:
        if cuts := row.pop("cuts"):
            row["element"] = _CUTS.validate_python(cuts)
        row["assumed"] = tuple(row["assumed"])
    return tuple(ExistingSite(**row) for row in rows)
