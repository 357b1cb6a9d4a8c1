"""Assess an installation from its files, and store the result."""

import hashlib
import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import get_args

import numpy as np
import shapely

from quietcell.files.messages import quoted, require_name
from quietcell.files.paths import FilePath, is_file
from quietcell.model.assessment import Assessment, Frame, Method, TiltSign
from quietcell.model.city import BuildingSolid, CityMap
from quietcell.model.coordinates import require_lon_lat
from quietcell.model.projection import Projection, utm_epsg
from quietcell.planning.installation.assessing import assessment_of
from quietcell.planning.installation.site import SEARCH_RADIUS_M, Site, some_of
from quietcell.planning.scenes import CitySource
from quietcell.readers.installation import read_antennas, read_places
from quietcell.readers.rules import load_rule
from quietcell.readers.solids import read_solids
from quietcell.services.tracing import TABLE_SUFFIXES
from quietcell_analytics.installation.sheet import DEFAULT_PATTERN_CAP_DB
from quietcell_analytics.limits import DEFAULT_RULE, RULES, Rule
from quietcell_tracer.errors import InputError, QuietcellError

#: Of the reader's notes, those on values that do not count here, or that a range may replace.
_NOT_FOR_US = ("bandwidth_mhz =", "azimuth_deg =", "tilt is a range")
#: An imported site this near to a listed antenna on its band is taken to be that antenna.
_SAME_MAST_M = 2.0


def assess(
    antennas: FilePath,
    *,
    places: FilePath | None = None,
    map: FilePath | CityMap | None = None,
    crs: str | None = None,
    origin: tuple[float, float] | None = None,
    rule: str | Path | Rule = DEFAULT_RULE,
    method: Method = "sheet",
    pattern_cap_db: float = DEFAULT_PATTERN_CAP_DB,
    name: str | None = None,
    columns: Mapping[str, str] | None = None,
    place_columns: Mapping[str, str] | None = None,
    positive_tilt: TiltSign | None = None,
    encoding: str | None = None,
    confined: bool = False,
    store: bool = True,
) -> Assessment:
    """Hold an installation against a limit.

    Args:
        antennas: A list as ``import_sites`` reads it, with any licensed ranges.
        places: A list of ``name``, a position and ``height_m``. Else the map's worst places.
        map: A map file, a table of ``wkt,height_m``, an imported city's name, or a map.
        crs: Of the lists: ``"local"`` for metres east and north, or such as ``"EPSG:2056"``.
        origin: The longitude and latitude of x = 0 and y = 0, which ties local metres to the Earth.
        rule: A built-in rule's name, a rule's file, or a rule.
        method: ``"sheet"`` for the authority's free-space formula, or ``"traced"``.
        pattern_cap_db: The most that the sheet takes off for an antenna's pattern, in dB.
        name: Of the site; else that of the antennas' file.
        columns: Our names of the antennas' columns, mapped to the file's.
        place_columns: The same for the places.
        positive_tilt: ``"up"`` if negative tilts point down, as on a Swiss sheet. Unless it is
            ``"down"``, electrical tilts that would mostly point upwards are refused.
        encoding: Of text files, if it cannot be told from them.
        confined: Refuse pattern files outside the list's folder, as for a visitor's upload.
        store: Whether to store it. If the database fails, it is returned with a warning.

    Returns:
        The verdict, each place's field in V/m, the remedies and the exclusion zones.

    Raises:
        InputError: A file, a row or an argument is not right.

    Example:
        >>> from pathlib import Path
        >>> head = "name,x,y,height_m"
        >>> _ = Path("a.csv").write_text(f"{head},frequency_mhz,erp_w\\nA,0,0,20,800,400")
        >>> _ = Path("p.csv").write_text(f"{head}\\nFlat,50,0,20")
        >>> done = quietcell.assess("a.csv", places="p.csv", crs="local", rule="switzerland")
        >>> done.complies, round(done.places[0].e_v_per_m, 2), done.limit_v_per_m
        (True, 2.8, 4.0)
    """
    is_local = crs is not None and crs.strip().lower() == "local"
    if method not in get_args(Method):
        raise InputError(f"the method is sheet or traced, not {quoted(str(method))}")
    if positive_tilt not in (None, *get_args(TiltSign)):
        raise InputError(f"--positive-tilt is down or up, not {quoted(str(positive_tilt))}")
    if not 0 <= pattern_cap_db <= 400:
        raise InputError(f"--pattern-cap-db must be from 0 to 400, not {pattern_cap_db:g}")
    if places is None and map is None:
        raise InputError("give a list of places with --places, or a map to find them on with --map")
    if origin is not None:
        if not is_local:
            raise InputError("--origin goes with --crs local")
        require_lon_lat(*origin, what="--origin")
    stem = re.sub(r"(?i)(?<=\w)[ _-]antenn(as|en|es)$", "", Path(antennas).stem)
    name = _file_name(stem) if name is None else require_name(name, "a site")
    own_rule = isinstance(rule, Path) or (isinstance(rule, str) and rule not in RULES)
    given = (antennas, places, map, *[rule] * own_rule)
    rule = rule if isinstance(rule, Rule) else load_rule(rule)

    listed, sites = read_antennas(
        antennas,
        crs=crs,
        columns=columns,
        encoding=encoding,
        confined=confined,
        positive_tilt=positive_tilt,
    )
    first = listed[0].site.lon, listed[0].site.lat
    found, readings = None, [sites.reading] if sites.reading else []
    if places is not None:
        near = [] if is_local else [(*first, *first)]
        found, reading = read_places(
            places, rule, crs=crs, near=near, columns=place_columns, encoding=encoding
        )
        readings.append(reading)
    source, frame = _open_map(map, crs, origin if is_local else first, is_local=is_local)
    positions = [place.position for place in found or ()]
    site = Site(listed, rule, frame, source, is_local=is_local, places=positions)
    site.warnings += [text for reading in readings for text in reading.warnings]
    for text in sites.notes:
        # A column that is not used may be a licensed range.
        if text not in site.warnings and not any(words in text for words in _NOT_FOR_US):
            is_unused = text.startswith("Columns not used")
            (site.warnings if is_unused else site.notes).append(f"Antennas: {text}")
    if source is not None and not isinstance(source, CityMap):
        site.warnings += _unlisted(site)
    done = assessment_of(site, found, name=name, method=method, pattern_cap_db=pattern_cap_db)
    paths = (Path(one) for one in given if one and not isinstance(one, CityMap | Rule))
    files = filter(is_file, paths)
    inputs = tuple((_file_name(path.name), _sha256(path)) for path in files)
    done = replace(done, inputs=inputs, readings=tuple(readings))
    return _stored(done) if store else done


def _open_map(
    map: FilePath | CityMap | None,
    crs: str | None,
    origin: tuple[float, float] | None,
    *,
    is_local: bool,
) -> tuple[CitySource | None, Frame]:
    """The map, and the frame around a longitude and latitude, if one is known."""
    frame = Frame.at(*origin, Projection(utm_epsg(*origin))) if origin else Frame()
    if map is None:
        return None, frame
    path = Path() if isinstance(map, CityMap) else Path(map)
    if is_file(path) and any(suffix.lower() in TABLE_SUFFIXES for suffix in path.suffixes[-2:]):
        return _table_map(path, crs, frame, is_local=is_local), frame
    if origin is None:
        raise InputError(
            "a map has no local metres: say where x = 0 and y = 0 lie with --origin LON,LAT, or"
            " give the buildings as a table of wkt,height_m"
        )
    source: CitySource
    if isinstance(map, CityMap):
        source = map
    elif is_file(path):  # the libraries of files, and those of the database, load slowly
        from quietcell.maps import read_map

        source = read_map(path)
    else:
        from quietcell.store.cities import open_city

        source = open_city(str(map))
    bounds = source.projection.geometry_to_lonlat(source.extent).bounds
    require_lon_lat(*origin, what="the installation", near=bounds)
    return source, Frame.at(*origin, source.projection)


def _table_map(path: Path, crs: str | None, frame: Frame, *, is_local: bool) -> CityMap:
    """A table of solids, in the same coordinates as the lists. It is taken to be complete."""
    solids = read_solids(path)
    outlines = [solid.footprint for solid in solids]
    if is_local:
        outlines = shapely.transform(outlines, frame.to_map)
    else:
        from pyproj import Transformer

        onto = Transformer.from_crs(crs or 4326, frame.epsg, always_xy=True).transform
        outlines = shapely.transform(outlines, onto, interleaved=False)
        if solids and not shapely.dwithin(outlines, shapely.Point(frame.origin_m), 20e3).any():
            raise InputError(f"no building of {path} is near the antennas. Is --crs right for it?")
    names = [f"row {row}" for row in range(1, len(solids) + 1)]
    return CityMap(
        epsg=frame.epsg or 0,
        extent=shapely.box(-1e9, -1e9, 1e9, 1e9),
        solids=tuple(
            BuildingSolid(name, name, outline, s.top_m, s.base_m, material=s.material)
            for name, outline, s in zip(names, outlines, solids, strict=True)
        ),
        credit="",
    )


def _unlisted(site: Site) -> list[str]:
    """A warning of the imported sites nearby that the list leaves out."""
    from quietcell.store.sites import sites_near  # it loads slowly

    first, projection = site.antennas[0], site.city.projection
    assert first.lon is not None and first.lat is not None
    radius_m = site.perimeter_m or site.rule.survey_radius_m or SEARCH_RADIUS_M[0]
    spread_m = np.hypot(*(site.masts_m - site.masts_m[0]).T[:2]).max()
    names = []
    for other in sites_near(first.lon, first.lat, radius_m=float(radius_m + spread_m)):
        away_m = np.hypot(*(site.masts_m[:, :2] - projection.to_metres(other.lon, other.lat)).T)
        same_band = np.isclose(site.frequencies_mhz, other.frequency_mhz, rtol=0.1)
        if away_m.min() <= radius_m and not (same_band & (away_m < _SAME_MAST_M)).any():
            names.append(other.name)
    if not names:
        return []
    return [
        f"Imported sites within {radius_m:.0f} m are not in the list, and are not counted:"
        f" {some_of(names)}. Add those that are in service."
    ]


def _file_name(text: str) -> str:
    return "".join(letter if letter.isprintable() else "?" for letter in text)


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _stored(assessment: Assessment) -> Assessment:
    from sqlalchemy.exc import SQLAlchemyError  # it loads slowly

    from quietcell.store.assessments import save_assessment

    try:
        return save_assessment(assessment)
    except (QuietcellError, OSError, SQLAlchemyError) as error:
        warning = f"The assessment is not stored: {getattr(error, 'orig', error)}"
        return replace(assessment, warnings=(*assessment.warnings, warning))
