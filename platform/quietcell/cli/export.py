"""``quietcell export``."""

from pathlib import Path
from typing import Annotated

import typer

import quietcell
from quietcell.cli.common import JsonFlag, print_json, say

app = typer.Typer()


@app.command()
def export(
    run: Annotated[int, typer.Argument(help="The number of a finished run.")],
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
    path = quietcell.export(quietcell.load_run(run), file, layer=layer)
    if as_json:
        print_json({"run_id": run, "file": str(path), "bytes": path.stat().st_size})
    else:
        say(str(path))
