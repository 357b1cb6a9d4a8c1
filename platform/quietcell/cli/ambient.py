"""``quietcell ambient``: the exposure from the imported sites over a city."""

from dataclasses import astuple, fields
from pathlib import Path
from typing import Annotated, Any

import typer

import quietcell
from quietcell.cli.common import JsonFlag, note, parse_numbers, print_json, progress_bars, say, warn
from quietcell.cli.queue import note_if_no_worker
from quietcell.files.csv_out import write_csv
from quietcell.files.outputs import replacing
from quietcell.model.ambient import (
    DEFAULT_SPACING_M,
    DEFAULT_THRESHOLD_V_PER_M,
    AmbientMap,
    AmbientSpot,
)
from quietcell_analytics.limits import DEFAULT_RULE
from quietcell_tracer.errors import InputError

app = typer.Typer()

_SPOTS_SHOWN = 10


@app.command()
def ambient(
    city: Annotated[str, typer.Argument(help="An imported city.")],
    bbox: Annotated[str | None, typer.Option(help="WEST,SOUTH,EAST,NORTH; else all.")] = None,
    spacing_m: Annotated[float, typer.Option(help="A cell's side.")] = DEFAULT_SPACING_M,
    rule: Annotated[str, typer.Option(help="A limit's name, or its file.")] = DEFAULT_RULE,
    lists: Annotated[
        list[str] | None, typer.Option("--list", help="Only this list of sites; repeatable.")
    ] = None,
    threshold_v_per_m: Annotated[
        float, typer.Option(help="Spots above this are listed.")
    ] = DEFAULT_THRESHOLD_V_PER_M,
    out: Annotated[Path | None, typer.Option(help="A cloud-optimised GeoTIFF to write.")] = None,
    spots: Annotated[Path | None, typer.Option(help="A CSV file for the spots.")] = None,
    queue: Annotated[bool, typer.Option("--queue", help="Leave the tiles to workers.")] = False,
    delete: Annotated[bool, typer.Option("--delete", help="Delete the city's map.")] = False,
    as_json: JsonFlag = False,
) -> None:
    """Map the exposure from the imported sites. Only what a change has reached is computed."""
    if (queue or delete) and (out or spots or (queue and delete)):
        raise InputError(
            "--queue and --delete go alone; run the command again for --out or --spots"
        )
    box: Any = bbox and parse_numbers(bbox, option="--bbox", form="WEST,SOUTH,EAST,NORTH")
    wanted: dict[str, Any] = {"bbox": box, "spacing_m": spacing_m, "rule": rule, "lists": lists}
    if queue or delete:
        tiles = quietcell.queue_ambient(city, **wanted) if queue else quietcell.delete_ambient(city)
        what = "queued" if queue else "deleted"
        if as_json:
            print_json({"city": city, f"tiles_{what}": tiles})
        else:
            say(f"Tiles {what}: {tiles:,}.")
        if queue and tiles:
            note_if_no_worker()
        return
    from quietcell.present.ambient import require_geotiff  # --help needs none of its libraries

    if out:
        require_geotiff(out)
    with progress_bars() as progress:
        found = quietcell.ambient(
            city, **wanted, threshold_v_per_m=threshold_v_per_m, progress=progress
        )
    if as_json:
        print_json(found.to_dict())
    else:
        _print(found)
    for warning in found.warnings:
        warn(warning)
    if out:
        note(f"Wrote {quietcell.export_ambient(city, out, bbox=box)}")
    if spots:
        with replacing(spots) as partial, partial.open("w", encoding="utf-8", newline="") as stream:
            write_csv(stream, [f.name for f in fields(AmbientSpot)], map(astuple, found.spots))
        note(f"Wrote {spots}")


def _print(found: AmbientMap) -> None:
    from quietcell.present.ambient import sentences

    say("\n".join(sentences(found)))
    for spot in found.spots[:_SPOTS_SHOWN]:
        say(
            f"  {spot.high_v_per_m:.2g} V/m at {spot.lon:.5f},{spot.lat:.5f},"
            f" {spot.nearest_site_m:.0f} m from {spot.nearest_site}"
        )
    if len(found.spots) > _SPOTS_SHOWN:
        say("  ... --spots FILE.csv writes all of them.")
    say(f"Tiles: {found.tiles:,}, of which {found.tiles_renewed:,} were computed now.")
    say("\n".join(found.notes))
