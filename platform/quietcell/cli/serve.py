"""``quietcell serve``."""

from importlib.metadata import entry_points
from typing import Annotated

import typer

from quietcell_tracer.errors import QuietcellError

app = typer.Typer()


@app.command()
def serve(
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes any free port.")] = 8050,
    host: Annotated[
        str,
        typer.Option(help="Any address but loopback needs QUIETCELL_DASHBOARD_PASSWORD to be set."),
    ] = "127.0.0.1",
    allow_host: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="A name by which visitors reach it. May be repeated."),
    ] = None,
    worker: Annotated[bool, typer.Option(help="Start a worker that ends with the server.")] = True,
    tiles: Annotated[
        str | None,
        typer.Option(metavar="URL", help="Offer background tiles from a URL with {z}, {x}, {y}."),
    ] = None,
    tiles_credit: Annotated[
        str, typer.Option(metavar="TEXT", help="The credit that the tiles' licence asks for.")
    ] = "",
    public: Annotated[
        list[int] | None,
        typer.Option(
            metavar="RUN",
            min=1,
            help="Serve only a read-only page for residents, of this run. May be repeated.",
        ),
    ] = None,
) -> None:
    """Start the dashboard, with a worker for its runs."""
    # The dashboard builds on this package, so it is found by name and not imported.
    found = entry_points(group="quietcell.dashboard", name="serve")
    if not found:
        raise QuietcellError("the dashboard is not installed; reinstall quietcell")
    found["serve"].load()(
        host=host,
        port=port,
        allowed_hosts=allow_host or (),
        worker=worker,
        tiles_url=tiles,
        tiles_credit=tiles_credit,
        public_runs=public or (),
    )
