"""The chores that read uploaded tables and patterns, and work with them."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

import quietcell
from quietcell.files.paths import read_bytes
from quietcell.files.reading import Reading
from quietcell.model.calibration import Calibration
from quietcell.model.patterns import PatternCuts
from quietcell.model.sites import SiteList
from quietcell.planning.installation.site import some_of
from quietcell.present import validation as told
from quietcell.present.report import TextTable
from quietcell.readers.installation import read_antennas, read_places
from quietcell.readers.measurements import read_drive_test
from quietcell.readers.patterns import parse_pattern
from quietcell.readers.positions import is_local
from quietcell.services.corrections import heights_in, read_corrections
from quietcell.store.cities import open_city
from quietcell_analytics.limits import Rule
from quietcell_dashboard.web.chores import tell

#: Of a long table, a preview's map shows so many rows, evenly spread.
MAX_DRAWN = 3000


@dataclass(frozen=True, kw_only=True)
class TablePreview:
    reading: Reading
    #: What was assumed, beyond what the reading says.
    notes: tuple[str, ...] = ()
    #: Of the rows that are drawn: the longitude, the latitude and a value.
    drawn: np.ndarray
    #: How many rows would be stored.
    count: int


def pattern(path: Path, model: str) -> PatternCuts:
    tell("Reading the pattern")
    return parse_pattern(read_bytes(path), path.name, model=model)


def sites(path: Path, **options: Any) -> TablePreview:
    """With ``dry_run`` nothing is stored."""
    tell("Reading the list" if options.get("dry_run") else "Storing the list")
    return _of_sites(quietcell.import_sites(path, confined=True, **options))


def _of_sites(found: SiteList) -> TablePreview:
    assert found.reading is not None
    said = (*found.reading.lines(), *found.reading.warnings)
    notes = [note for note in found.notes if note not in said]
    if found.too_far:
        notes.append(f"Left out, as they lie far from the city: {found.too_far:,}.")
    rows = np.array([(site.lon, site.lat, site.eirp_dbm) for site in found.sites])
    return TablePreview(
        reading=found.reading, notes=tuple(notes), drawn=_thinned(rows), count=len(rows)
    )


def _thinned(rows: np.ndarray) -> np.ndarray:
    return rows[:: max(1, -(-len(rows) // MAX_DRAWN))]


def corrections(path: Path, city: str, **options: Any) -> TablePreview:
    tell("Reading the table")
    table = read_corrections(path, **options)
    heights_m = heights_in(table)
    known = open_city(city).known_ids(filter(str.isprintable, heights_m))
    unknown = [osm_id for osm_id in heights_m if osm_id not in known]
    notes = [f"Not in the map, so the table cannot be stored: {some_of(unknown)}."] * bool(unknown)
    reading = replace(table.reading(), warnings=(*table.reading().warnings, *notes))
    return TablePreview(reading=reading, drawn=np.empty((0, 3)), count=len(heights_m))


def store_corrections(path: Path, city: str, **options: Any) -> int:
    tell("Storing the city with those heights")
    heights_m = heights_in(read_corrections(path, **options))
    quietcell.correct_heights(city, heights_m)
    return len(heights_m)


def drive_test(path: Path, city: str, **options: Any) -> TablePreview:
    tell("Reading the drive test")
    rows, reading = read_drive_test(path, near=open_city(city).info.bounds, **options)
    drawn = _thinned(np.column_stack([rows.lon, rows.lat, rows.level_dbm]))
    return TablePreview(reading=reading, drawn=drawn, count=len(rows.lon))


@dataclass(frozen=True, kw_only=True)
class Validated:
    """What a page needs of a ``Validation``, which holds a whole neighbourhood."""

    tables: tuple[TextTable, ...]
    paragraphs: tuple[str, ...]
    warnings: tuple[str, ...]
    #: In the city's metres.
    mast_m: tuple[float, float]
    bins_m: np.ndarray
    residual_db: np.ndarray
    calibration: Calibration | None


def validation(path: Path, city: str, **options: Any) -> Validated:
    tell("Loading the city")
    whole = quietcell.load_city(city)
    tell("Tracing the rays to the measurements, and calibrating")
    found = quietcell.validate(path, whole, **options)
    parts = (told.counts, told.own_error, told.assumptions, told.findings)
    return Validated(
        tables=(told.errors(found), told.by_place(found)),
        paragraphs=tuple(filter(None, (part(found) for part in parts))),
        warnings=found.warnings,
        mast_m=(found.mast.x_m, found.mast.y_m),
        bins_m=found.survey.points_m[:, :2],
        residual_db=found.residual_db(),
        calibration=found.calibration,
    )


def installation(
    antennas: Path,
    *,
    places: Path | None,
    rule: Rule,
    crs: str | None,
    encoding: str | None,
    place_columns: dict[str, str],
    **options: Any,
) -> list[TablePreview]:
    tell("Reading the lists")
    listed, found = read_antennas(antennas, crs=crs, encoding=encoding, confined=True, **options)
    previews = [_of_sites(found)]
    if places:
        first = listed[0].site.lon, listed[0].site.lat
        near = [] if is_local(crs) else [(*first, *first)]
        rows, reading = read_places(
            places, rule, crs=crs, near=near, columns=place_columns, encoding=encoding
        )
        drawn = np.array([(*place.position, place.height_m) for place in rows])
        previews.append(TablePreview(reading=reading, drawn=_thinned(drawn), count=len(rows)))
    return previews


def assessment(antennas: Path, city: str | None, **options: Any) -> int:
    """The number that it is stored under."""
    tell("Loading the city")
    # The map itself, since a name would be tried as a file's first.
    whole = quietcell.load_city(city) if city else None
    tell("Finding the field at each place, the remedies and the zones")
    done = quietcell.assess(antennas, map=whole, confined=True, **options)
    if done.assessment_id is None:
        raise quietcell.QuietcellError(done.warnings[-1])
    return done.assessment_id


def assessment_pdf(assessment_id: int) -> bytes:
    return quietcell.assessment_pdf(quietcell.load_assessment(assessment_id))
