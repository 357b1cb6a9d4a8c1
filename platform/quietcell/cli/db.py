"""``quietcell db``: look after the database."""

from dataclasses import asdict
from typing import Annotated

import typer

from quietcell.cli.common import JsonFlag, print_json, say
from quietcell.database import database_url
from quietcell.database.address import current_address
from quietcell.database.migrate import known_revisions, migrate
from quietcell_tracer.errors import InputError

db = typer.Typer(help="Start, stop, upgrade or prune the database.", no_args_is_help=True)
app = typer.Typer()
app.add_typer(db, name="db")


@db.command()
def url(as_json: JsonFlag = False) -> None:
    """Print the address for psql or QGIS. The private database is started if need be."""
    address = database_url()
    if as_json:
        print_json({"url": address})
    else:
        say(address)


@db.command()
def start() -> None:
    """Start the private database. Every command that needs it does so too."""
    database_url()
    say(f"Running: {current_address()}.")


@db.command()
def stop() -> None:
    """Stop the private database. A running worker or dashboard will start it again."""
    address = current_address()
    if address.cluster is None:
        raise InputError(
            f"QUIETCELL_DATABASE_URL names {address}, which quietcell does not run; "
            "unset it to stop the private database"
        )
    say(f"{'Stopped' if address.cluster.stop() else 'Not running'}: {address}.")


@db.command()
def upgrade() -> None:
    """Bring the schema to this program's version. Every command does so on first use."""
    state = "Upgraded to" if migrate(current_address()) else "Already at"
    say(f"{state} revision {known_revisions()[-1]}.")


@db.command()
def prune(
    keep: Annotated[
        int | None,
        typer.Option(help="First delete all but each scenario's so many newest finished runs."),
    ] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only say what would go.")] = False,
    as_json: JsonFlag = False,
) -> None:
    """Free the fields and the older city revisions that no kept run needs."""
    from quietcell.store import pruning

    pruned = pruning.prune(keep=keep, dry_run=dry_run)
    if as_json:
        print_json(asdict(pruned))
    else:
        say(
            f"{'Would delete' if dry_run else 'Deleted'}: runs {pruned.runs:,}, field maps"
            f" {pruned.field_maps:,} with {pruned.field_values:,} values, city revisions"
            f" {pruned.city_revisions:,}."
        )
