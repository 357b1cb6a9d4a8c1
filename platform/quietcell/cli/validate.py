"""``validate``, and the calibrations that it stores."""

import re
from dataclasses import asdict
from pathlib import Path
from textwrap import fill
from typing import Annotated

import typer

import quietcell
from quietcell.cli import outputs
from quietcell.cli.common import (
    JsonFlag,
    note,
    parse_numbers,
    print_json,
    print_table,
    say,
    to_json,
    warn,
)
from quietcell.cli.files import (
    ColumnOption,
    CrsOption,
    DryRunFlag,
    EncodingOption,
    column_mapping,
    print_reading,
)
from quietcell.database import engine
from quietcell.files.csv_out import spreadsheet_text
from quietcell.files.messages import quoted, require_name
from quietcell.files.paths import is_file
from quietcell.maps import MAP_SUFFIXES, read_map
from quietcell.model.city import CityMap
from quietcell.model.survey import Protocol
from quietcell.model.validation import Validation
from quietcell.present import validation as presenting
from quietcell.readers.measurements import read_drive_test
from quietcell.services import validation as api
from quietcell.store import calibrations as stored
from quietcell_analytics.propagation.trees import WORLD_TREE_COVER
from quietcell_tracer.errors import InputError

app = typer.Typer()
calibrations = typer.Typer(help="List or remove stored calibrations.", no_args_is_help=True)
app.add_typer(calibrations, name="calibrations")


@app.command()
def validate(
    file: Annotated[
        Path, typer.Argument(metavar="CSV", help="Longitudes, latitudes and levels in dBm.")
    ],
    map_: Annotated[
        str, typer.Option("--map", metavar="FILE", help="A map file, or an imported city.")
    ],
    tx: Annotated[str, typer.Option(metavar="LON,LAT,HEIGHT", help="The measured mast.")],
    frequency_mhz: Annotated[float, typer.Option(help="Of the measured cell.")],
    azimuth_deg: Annotated[float, typer.Option(help="Clockwise from true north.")] = 0.0,
    tilt_deg: Annotated[float, typer.Option(help="Below the horizon.")] = 0.0,
    antenna: Annotated[
        str, typer.Option(metavar="NAME_OR_FILE", help="isotropic, dipole, 3gpp or a pattern file.")
    ] = "isotropic",
    scattering: Annotated[
        float, typer.Option(help="The share of a reflection that facades scatter.")
    ] = 0.0,
    vegetation: Annotated[bool, typer.Option(help="Whether mapped trees weaken the rays.")] = True,
    tree_cover: Annotated[
        float, typer.Option(help="The share of the ground under clutter that the map lacks.")
    ] = WORLD_TREE_COVER,
    default_height_m: Annotated[
        float | None, typer.Option(help="For buildings that state none, in place of an estimate.")
    ] = None,
    terrain: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="Bare earth above the sea. Repeat it for tiles."),
    ] = None,
    bin_m: Annotated[float, typer.Option(help="The side of a bin.")] = Protocol.bin_m,
    min_distance_m: Annotated[
        float, typer.Option(help="Rows nearer the mast are left out.")
    ] = Protocol.min_distance_m,
    max_distance_m: Annotated[
        float, typer.Option(help="Rows further from the mast are left out.")
    ] = Protocol.max_distance_m,
    phone_height_m: Annotated[
        float, typer.Option(help="Above the ground.")
    ] = Protocol.phone_height_m,
    cell: Annotated[str | None, typer.Option(help="Which, if the file holds several.")] = None,
    column: ColumnOption = None,
    encoding: EncodingOption = None,
    crs: CrsOption = None,
    dry_run: DryRunFlag = False,
    save: Annotated[
        str | None, typer.Option(metavar="NAME", help="Store the calibration for scenarios.")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="For the figures and bins; else under quietcell-out."),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Compare the planning model with a drive test, draw the residuals, and calibrate."""
    columns = column_mapping(column)
    if dry_run:
        _, reading = read_drive_test(
            file, near=None, cell=cell, columns=columns, encoding=encoding, crs=crs
        )
        print_reading(reading, as_json)
        return
    lon, lat, height_m = parse_numbers(tx, option="--tx", form="LON,LAT,HEIGHT")
    protocol = Protocol(
        bin_m=bin_m,
        min_distance_m=min_distance_m,
        max_distance_m=max_distance_m,
        phone_height_m=phone_height_m,
    )
    outputs.require_writable(out)
    if save is not None:
        require_name(save, "a calibration")
        engine()  # a database that is down is reported before the work
    found = api.validate(
        file,
        _city(map_, default_height_m),
        tx=(lon, lat, height_m),
        frequency_mhz=frequency_mhz,
        azimuth_deg=azimuth_deg,
        tilt_deg=tilt_deg,
        antenna=antenna,
        scattering=scattering,
        vegetation=vegetation,
        tree_cover=tree_cover,
        protocol=protocol,
        cell=cell,
        columns=columns,
        encoding=encoding,
        crs=crs,
        terrain=terrain or (),
    )
    for line in found.reading.lines() if found.reading else ():
        note(line)
    saved = (
        None if save is None else stored.save_calibration(save, found.require_calibration()).name
    )
    report = _write(found, out or outputs.named_folder(f"{file.stem} {cell or ''}", "-validate"))
    if as_json:
        told = {"reading": found.reading and found.reading.to_dict(), "saved_as": saved}
        print_json(found.to_dict() | told | {"report": str(report)})
    else:
        say(_as_text(found, saved, report))
    for warning in found.warnings:
        warn(warning)


def _city(given: str, default_height_m: float | None) -> CityMap:
    """A file wins over an imported city of the same name."""
    if is_file(given) or given.lower().endswith(MAP_SUFFIXES) or re.search(r"[/\\]", given):
        return read_map(given, default_height_m=default_height_m)
    if default_height_m is not None:
        raise InputError(
            "--default-height-m goes with a map file; an imported city has its heights"
        )
    return quietcell.load_city(given)


def _write(found: Validation, folder: Path) -> Path:
    # Names that neither a run's outputs nor the user's measurements are likely to have.
    outputs.write_text(folder / "validation.json", to_json(found.to_dict()) + "\n")
    outputs.write_text(folder / "validation-bins.csv", presenting.bins_csv(found))
    outputs.write_text(folder / "validation.html", presenting.validation_html(found))
    return folder / "validation.html"


def _as_text(found: Validation, saved: str | None, report: Path) -> str:
    errors = presenting.errors(found)
    paragraphs = [
        fill(presenting.counts(found), 80),
        "\n".join(f"  {a:<46} {b:<21}{c:>8}" for a, b, c in (errors.header, *errors.rows)),
        fill(presenting.own_error(found), 80),
        fill(f"{presenting.assumptions(found)} {presenting.findings(found)}", 80),
        f"Residual maps and scatter plots: {report}",
    ]
    if saved:
        paragraphs.append(
            f"Stored the calibration {quoted(saved)}, for a scenario's `calibration`."
        )
    return "\n\n".join(paragraphs)


@calibrations.command("list")
def list_stored(as_json: JsonFlag = False) -> None:
    """Show the calibrations that `validate --save` stored."""
    header = ("name", "frequency_mhz", "bins", "rmse_db", "shadow_factor", "clutter_db_per_100_m")
    rows = [vars(one) | asdict(one.environment) for one in stored.list_calibrations()]
    if as_json:
        print_json({"calibrations": [{key: row[key] for key in header} for row in rows]})
        return
    print_table(
        header,
        (
            [spreadsheet_text(row["name"]), *(round(row[key], 2) for key in header[1:])]
            for row in rows
        ),
    )


@calibrations.command()
def remove(name: Annotated[str, typer.Argument(help="The calibration's name.")]) -> None:
    """Delete a calibration. Past runs keep their own copy."""
    stored.remove_calibration(name)
    say(f"Removed the calibration {quoted(name)}.")
