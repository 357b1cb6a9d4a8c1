"""``quietcell delete``: a city, with all that rests on it."""

import sys
from typing import Annotated

import typer

from quietcell.cli.common import JsonFlag, note, print_json, say
from quietcell.jobs.deleting import delete_city
from quietcell.model.deletion import CityDeletion
from quietcell.present.deletion import what_goes, what_stays
from quietcell_tracer import InputError

app = typer.Typer()


@app.command()
def delete(
    city: Annotated[str, typer.Argument(help="An imported city.")],
    yes: Annotated[bool, typer.Option("--yes", help="Do not ask first.")] = False,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only list what would go.")] = False,
    as_json: JsonFlag = False,
) -> None:
    """Delete a city with its runs, scenarios, schedules and ambient map. It asks first."""
    if not (yes or dry_run):
        note(_account(delete_city(city, dry_run=True), "Would delete"))
        if not sys.stdin.isatty():
            raise InputError("nothing was deleted: confirm with --yes")
        typer.confirm("Delete all that for good?", abort=True, err=True)
    found = delete_city(city, dry_run=dry_run)
    if as_json:
        print_json(found.to_dict() | {"deleted": not dry_run})
    else:
        say(_account(found, "Would delete" if dry_run else "Deleted"))


def _account(found: CityDeletion, verb: str) -> str:
    lines = [f"{verb} '{found.city}':", *(f"  {line}" for line in what_goes(found))]
    if kept := what_stays(found):
        lines += ["These belong to no city, and stay:", *(f"  {line}" for line in kept)]
    return "\n".join(lines)
