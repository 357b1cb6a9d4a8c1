"""``assess`` and ``assessments``."""

from dataclasses import asdict, fields
from pathlib import Path
from typing import Annotated

import typer

import quietcell
from quietcell.cli.common import JsonFlag, note, parse_numbers, print_json, print_table, say, warn
from quietcell.cli.files import ColumnOption, EncodingOption, column_mapping
from quietcell.cli.outputs import require_writable
from quietcell.files.outputs import replacing
from quietcell.model.assessment import Assessment, AssessmentInfo, Method, TiltSign
from quietcell.present.assessment import text
from quietcell_analytics.installation.sheet import DEFAULT_PATTERN_CAP_DB
from quietcell_analytics.limits import DEFAULT_RULE, RULES
from quietcell_tracer.errors import InputError

app = typer.Typer()

OutOption = Annotated[Path | None, typer.Option(help="A folder for assessment.pdf and zones.kml.")]
_SHOWN_PLACES = 10


@app.command()
def assess(
    antennas: Annotated[Path, typer.Argument(help="A list of antennas, as for sites import.")],
    places: Annotated[
        Path | None, typer.Option(help="A list of name, position and height_m; else from the map.")
    ] = None,
    map: Annotated[
        str | None, typer.Option(metavar="FILE_OR_CITY", help="The buildings and the ground.")
    ] = None,
    crs: Annotated[
        str | None, typer.Option(help="Of the lists: local (metres east and north) or EPSG:N.")
    ] = None,
    origin: Annotated[
        str | None, typer.Option(metavar="LON,LAT", help="Where local x = 0 and y = 0 lie.")
    ] = None,
    rule: Annotated[str, typer.Option(help=f"{', '.join(RULES)}, or a file.")] = DEFAULT_RULE,
    method: Annotated[
        Method,
        typer.Option(help="The authority's free-space sheet, or traced among the buildings."),
    ] = "sheet",
    pattern_cap_db: Annotated[
        float, typer.Option(help="The most that the sheet takes off for a pattern.")
    ] = DEFAULT_PATTERN_CAP_DB,
    name: Annotated[str | None, typer.Option(help="The site's; else the list's name.")] = None,
    column: ColumnOption = None,
    place_column: ColumnOption = None,
    positive_tilt: Annotated[
        TiltSign | None, typer.Option(help="up if negative tilts point down, as on a Swiss sheet.")
    ] = None,
    encoding: EncodingOption = None,
    store: Annotated[bool, typer.Option(help="Keep it in the database.")] = True,
    out: OutOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Hold an installation against a limit. The exit status is 0 whether or not it complies."""
    require_writable(out)
    lonlat = parse_numbers(origin, option="--origin", form="LON,LAT") if origin else None
    done = quietcell.assess(
        antennas,
        places=places,
        map=map,
        crs=crs,
        origin=(lonlat[0], lonlat[1]) if lonlat else None,
        rule=rule,
        method=method,
        pattern_cap_db=pattern_cap_db,
        name=name,
        columns=column_mapping(column),
        place_columns=column_mapping(place_column),
        positive_tilt=positive_tilt,
        encoding=encoding,
        store=store,
    )
    for reading in done.readings:
        note("\n".join(reading.lines()))
    _show(done, out, as_json)


@app.command()
def assessments(
    number: Annotated[int | None, typer.Argument(help="Show this one, and not the list.")] = None,
    out: OutOption = None,
    delete: Annotated[int | None, typer.Option(metavar="NUMBER", help="Delete one.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """List the stored assessments, the newest first, or show one and write its files again."""
    if number is None and out is not None:
        raise InputError("--out needs an assessment's number")
    if number is not None and delete is not None:
        raise InputError("give either a number to show or --delete")
    if number is not None:
        require_writable(out)
        return _show(quietcell.load_assessment(number), out, as_json)
    if delete is not None:
        quietcell.delete_assessment(delete)
        note(f"Deleted assessment {delete}.")
    rows = [asdict(info) for info in quietcell.list_assessments()]
    if as_json:
        return print_json({"assessments": rows})
    for row in rows:
        row["max_limit_ratio"] = f"{row['max_limit_ratio']:.4g}"
        row["created_at"] = f"{row['created_at'].astimezone():%Y-%m-%d %H:%M}"
    header = [field.name for field in fields(AssessmentInfo)]
    return print_table(header, [list(row.values()) for row in rows])


def _show(done: Assessment, out: Path | None, as_json: bool) -> None:
    for warning in done.warnings:
        warn(warning)
    paths = {"pdf": out / "assessment.pdf", "kml": out / "zones.kml"} if out else {}
    try:
        if paths:
            if done.frame.epsg is None:
                warn(text.UNPLACED)
            with replacing(paths["kml"]) as partial:
                partial.write_text(quietcell.zones_kml(done), encoding="utf-8")
            with replacing(paths["pdf"]) as partial:
                partial.write_bytes(quietcell.assessment_pdf(done))
    except InputError:
        paths = {}
        raise
    finally:  # a full disk must not lose the answer
        if as_json:
            print_json(done.to_dict() | paths)
        else:
            _summarise(done, list(paths.values()))


def _summarise(done: Assessment, paths: list[Path]) -> None:
    say(f"{text.headline(done)}\n{text.answer(done)}\n")
    table = text.places(done, done.worst_places[:_SHOWN_PLACES])
    widths = [
        max(len(row[i]) for row in (table.header, *table.rows)) for i in range(len(table.header))
    ]
    for row in (table.header, *table.rows):
        cells = zip(range(len(row)), row, widths, strict=True)
        padded = (c.rjust(width) if i in table.numbers else c.ljust(width) for i, c, width in cells)
        say("  ".join(padded).rstrip())
    if len(done.places) > _SHOWN_PLACES:
        say(f"... and {len(done.places) - _SHOWN_PLACES:,} more, which --json and the PDF list.")
    say()
    for line in (
        *text.remedies(done),
        *text.to_measure(done),
        *text.distances(done),
        *text.zones(done),
    ):
        say(line)
    if done.assessment_id is not None:
        say(f"Stored as assessment {done.assessment_id}.")
    for path in paths:
        say(str(path))
