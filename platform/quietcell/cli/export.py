"""``quietcell export``."""

from pathlib import Path
from typing import Annotated

import typer

import quietcell
from quietcell.cli.common import JsonFlag, print_json, say
from quietcell.cli.runs import RunArgument, find_run_id

app = typer.Typer()


@app.command()
def export(
    run: RunArgument,
    file: Annotated[Path, typer.Argument(help="Ends in .tif, .gpkg, .geojson, .parquet or .csv.")],
    layer: Annotated[
        str | None,
        typer.Option(
            help="exposure (the default), facades, buildings, places, mast, candidates, walks, or"
            " samples: every Monte Carlo walker, as Parquet. A GeoPackage gets all but samples."
        ),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Write a run's results in the format that the file's extension names."""
    run_id = find_run_id(run)
    path = quietcell.export(quietcell.load_run(run_id), file, layer=layer)
    if as_json:
        print_json({"run_id": run_id, "file": str(path), "bytes": path.stat().st_size})
    else:
        say(str(path))
