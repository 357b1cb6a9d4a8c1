"""``quietcell sites``: the transmitters that are already there."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from quietcell.cli.common import JsonFlag, note, print_json, print_table, say
from quietcell.cli.files import (
    ColumnOption,
    CrsOption,
    DryRunFlag,
    EncodingOption,
    column_mapping,
    print_reading,
    show_reading,
)
from quietcell.files.csv_out import spreadsheet_text
from quietcell.readers.sites import CITY_MARGIN_M
from quietcell.services.sites import import_sites
from quietcell.store.sites import list_site_lists, remove_site_list

sites = typer.Typer(help="Import, list or remove lists of existing sites.", no_args_is_help=True)
app = typer.Typer()
app.add_typer(sites, name="sites")

_GAPS = "Assumed for the rows that give none."


@sites.command("import")
def import_list(
    file: Annotated[Path, typer.Argument(help="CSV, a workbook, GeoJSON, KML, or a zip of one.")],
    name: Annotated[
        str | None, typer.Option(help="The list to make or replace. By default, the file's name.")
    ] = None,
    city: Annotated[
        str | None, typer.Option(help="Keep only the sites around this imported city.")
    ] = None,
    column: ColumnOption = None,
    height_m: Annotated[float | None, typer.Option(help=_GAPS)] = None,
    frequency_mhz: Annotated[float | None, typer.Option(help=_GAPS)] = None,
    eirp_dbm: Annotated[float | None, typer.Option(help=_GAPS)] = None,
    encoding: EncodingOption = None,
    crs: CrsOption = None,
    dry_run: DryRunFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Store a list of sites. Studies near them then count their interference and exposure.

    Columns: lon, lat, height_m, frequency_mhz, and one of eirp_dbm, eirp_w, erp_dbm and erp_w.
    Optional: name, azimuth_deg, tilt_deg, bandwidth_mhz, antenna.
    """
    found = import_sites(
        file,
        name=name,
        city=city,
        columns=column_mapping(column),
        height_m=height_m,
        frequency_mhz=frequency_mhz,
        eirp_dbm=eirp_dbm,
        encoding=encoding,
        crs=crs,
        dry_run=dry_run,
    )
    reading, count = found.reading, len(found.sites)
    assert reading is not None
    if dry_run:
        print_reading(reading, as_json)
    else:
        show_reading(reading)
    for sentence in found.notes:
        if sentence not in (*reading.lines(), *reading.warnings):
            note(sentence)
    if dry_run:
        return
    if as_json:
        counts = {"list": found.name, "sites": count, "too_far": found.too_far}
        print_json(counts | {"notes": found.notes, "reading": reading.to_dict()})
        return
    say(f"Imported {count:,} site{'s' * (count != 1)} as the list '{found.name}'.")
    if found.too_far:
        say(f"Left out, as over {CITY_MARGIN_M / 1e3:g} km from the map: {found.too_far:,}.")


@sites.command("list")
def list_lists(as_json: JsonFlag = False) -> None:
    """Show the imported lists. The SQL view `sites` has their rows."""
    lists = list_site_lists()
    if as_json:
        print_json({"lists": [asdict(one) for one in lists]})
        return
    print_table(
        ["name", "sites", "source", "imported_at"],
        (
            [
                spreadsheet_text(one.name),
                one.sites,
                spreadsheet_text(one.source),
                one.imported_at.isoformat(" ", "seconds"),
            ]
            for one in lists
        ),
    )


@sites.command()
def remove(name: Annotated[str, typer.Argument(help="The list's name.")]) -> None:
    """Delete a list. Past runs keep the sites that they used."""
    remove_site_list(name)
    say(f"Removed the list '{name}'.")
