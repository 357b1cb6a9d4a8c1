"""``quietcell roofs``."""

import io
import sys
from dataclasses import astuple, fields
from pathlib import Path
from typing import Annotated

import typer

from quietcell.cli.common import (
    EXIT_INFEASIBLE,
    JsonFlag,
    note,
    print_json,
    print_table,
    progress_bars,
    say,
    to_json,
    warn,
)
from quietcell.cli.outputs import named_folder, require_writable, write_text
from quietcell.cli.studies import ScenarioArgument, SeedOption, hint_at_preset
from quietcell.files.csv_out import write_csv
from quietcell.model.districts import RankedRoof, RoofRanking

app = typer.Typer()

_COLUMNS = [field.name for field in fields(RankedRoof)]
#: A terminal shows so many.
_SHOWN = 20


@app.command()
def roofs(
    scenario: ScenarioArgument,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", help="For the map and the table; else quietcell-out/NAME-roofs."
        ),
    ] = None,
    seed: SeedOption = None,
    no_store: Annotated[
        bool, typer.Option("--no-store", help="On a map file, do without the database.")
    ] = False,
    as_json: JsonFlag = False,
) -> None:
    """Rank the roofs of a scenario's area by the exposure that a mast on each would give."""
    from quietcell.services import preparing
    from quietcell.services import roofs as service

    require_writable(out)
    given = preparing.find_scenario(scenario)
    with progress_bars() as progress:
        ranking = service.roofs(given, seed=seed, store=not no_store, progress=progress)
    hint_at_preset(given)
    if not as_json:
        _print(ranking)
    for warning in ranking.warnings:
        warn(warning)
    page = None
    try:
        page = _write(ranking, out or named_folder(ranking.scenario, "-roofs"))
    finally:
        if as_json:
            print_json(ranking.to_dict() | {"report": page})
    note(f"Map and table: {page}")
    if not ranking.roofs[0].feasible:
        raise typer.Exit(EXIT_INFEASIBLE)


def _print(ranking: RoofRanking) -> None:
    from quietcell.present import words
    from quietcell.present.report import tables

    if sys.stdout.isatty():
        say(f"{words.best_roof(ranking)}.")
        table = tables.roofs(ranking, _SHOWN)
        # Short headings and no heights, so that it fits 80 columns.
        header = ("Roof", "EIRP", "Exposure", "Behind", "Facade", "Phones")
        print_table(header, [(row[0], *row[2:]) for row in table.rows])
        if any(one.basis == "screened" for one in ranking.roofs[:_SHOWN]):
            note("* Ruled out on a coarse sample, so its figures are rougher.")
    else:
        print_table(_COLUMNS, map(astuple, ranking.roofs))
    for line in tables.left_out(ranking):
        note(f"{line}.")


def _write(ranking: RoofRanking, folder: Path) -> Path:
    from quietcell.present.report.page import roofs_html

    write_csv(table := io.StringIO(), _COLUMNS, map(astuple, ranking.roofs))
    write_text(folder / "roofs.csv", table.getvalue())
    write_text(folder / "roofs.json", to_json(ranking.to_dict()) + "\n")
    write_text(folder / "roofs.html", roofs_html(ranking))
    return folder / "roofs.html"
