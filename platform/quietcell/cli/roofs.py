"""``quietcell roofs``."""

import io
import math
import sys
from dataclasses import asdict, fields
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
#: The decimals of a CSV column. JSON has all digits.
_DECIMALS = {
    **dict.fromkeys(("eirp_dbm", "mean_exposure_dbuv_per_m", "behind_db"), 1),
    **dict.fromkeys(("mean_phone_power_dbm", "height_m", "azimuth_deg", "tilt_deg"), 1),
    **dict.fromkeys(("lon", "lat"), 7),
}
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
        print_table(_COLUMNS, map(_row, ranking.roofs))
    for line in tables.left_out(ranking):
        note(f"{line}.")


def _row(roof: RankedRoof) -> list[object]:
    """The coverage is rounded down and the worst facade up, as both are held against a limit."""
    from quietcell.present import words

    row = asdict(roof)
    row |= {key: round(row[key], n) + 0.0 for key, n in _DECIMALS.items() if row[key] is not None}
    row["mean_exposure_v_per_m"] = float(f"{roof.mean_exposure_v_per_m:.3g}")
    row["coverage"] = math.floor(roof.coverage * 1e4 + 1e-9) / 1e4
    if roof.worst_facade_v_per_m:
        row["worst_facade_v_per_m"] = words.rounded_up(roof.worst_facade_v_per_m)
    return list(row.values())


def _write(ranking: RoofRanking, folder: Path) -> Path:
    from quietcell.present.report.page import roofs_html

    write_csv(table := io.StringIO(), _COLUMNS, map(_row, ranking.roofs))
    write_text(folder / "roofs.csv", table.getvalue())
    write_text(folder / "roofs.json", to_json(ranking.to_dict()) + "\n")
    write_text(folder / "roofs.html", roofs_html(ranking))
    return folder / "roofs.html"
