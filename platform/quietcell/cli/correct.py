"""``quietcell correct``: a building's height, from someone who knows better than the map."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from quietcell.cli.common import JsonFlag, print_json, say
from quietcell.cli.files import ColumnOption, EncodingOption, column_mapping, show_reading
from quietcell.services import corrections
from quietcell.store.cities import open_city
from quietcell_tracer import InputError

app = typer.Typer()


@app.command()
def correct(
    city: Annotated[str, typer.Argument(help="An imported city.")],
    osm_id: Annotated[str | None, typer.Argument(help="A building or a part, as way/123.")] = None,
    height_m: Annotated[float | None, typer.Option(help="Its top, above the ground.")] = None,
    file: Annotated[Path | None, typer.Option(help="A table of osm_id,height_m.")] = None,
    undo: Annotated[bool, typer.Option("--undo", help="Take those corrections back.")] = False,
    column: ColumnOption = None,
    encoding: EncodingOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Correct buildings' heights, which outlasts a new import. With only a city, list them."""
    if file and (osm_id or height_m is not None):
        raise InputError("give either a building with --height-m, or --file")
    if undo and (height_m is not None or not (osm_id or file)):
        raise InputError("--undo takes a building or --file, and no --height-m")
    if not undo and (osm_id is None) != (height_m is None):
        raise InputError("give a building and --height-m together, as in way/123 --height-m 21")
    ids, heights_m = [osm_id] if osm_id else [], {}
    if file:
        table = corrections.read_corrections(
            file, only_ids=undo, columns=column_mapping(column), encoding=encoding
        )
        show_reading(table.reading())
        ids = list(dict.fromkeys(table.texts("osm_id")))
        heights_m = {} if undo else corrections.heights_in(table)
    elif osm_id is not None and height_m is not None:
        heights_m = {osm_id: height_m}
    if undo:
        stored = corrections.undo_corrections(city, ids)
    else:
        stored = corrections.correct_heights(city, heights_m) if heights_m else open_city(city).info
    in_force = corrections.list_corrections(city)
    if as_json:
        summary = {"city": stored.name, "revision": stored.revision, "is_new": stored.is_new}
        print_json(summary | {"corrections": [asdict(correction) for correction in in_force]})
    elif ids:
        done = f"{'Restored' if undo else 'Corrected'} {len(ids):,} height{'s' * (len(ids) > 1)}"
        say(f"{done}: '{stored.name}' is at revision {stored.revision}. New runs will use it.")
    else:
        for correction in in_force:
            say(f"{correction.osm_id}  {correction.height_m:g} m  {correction.corrected_at:%F}")
        if not in_force:
            say(f"'{stored.name}' has no corrections.")
