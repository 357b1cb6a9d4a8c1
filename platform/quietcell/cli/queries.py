"""``exposure`` and ``sql``."""

import math
import sys
from dataclasses import asdict
from typing import Annotated

import typer

import quietcell
from quietcell.cli.common import (
    NEGATIVE_NUMBERS,
    JsonFlag,
    note,
    print_json,
    print_table,
    say,
    warn,
)
from quietcell.model.results import PointExposure
from quietcell.present.digits import share
from quietcell_tracer.errors import InputError

app = typer.Typer()


@app.command(context_settings=NEGATIVE_NUMBERS)
def exposure(
    lon: float,
    lat: float,
    scenario: Annotated[str | None, typer.Option(help="Whose newest run is asked.")] = None,
    run: Annotated[int | None, typer.Option(help="Or any finished run.")] = None,
    height_m: Annotated[
        float | None, typer.Option(help="Above the ground; else a phone's.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """The exposure at a point. One that is missing is traced and stored."""
    if (scenario is None) == (run is None):
        raise InputError("give either --scenario NAME or --run RUN")
    found = quietcell.exposure(lon, lat, scenario=scenario, run_id=run, height_m=height_m)
    for warning in found.warnings:
        warn(warning)
    if as_json:
        print_json(asdict(found))
    else:
        say(_in_words(found))


def _in_words(found: PointExposure) -> str:
    where = f"{found.height_m:g} m above the ground; {found.scenario}, run {found.run_id}"
    if found.e_v_per_m is None or found.limit_ratio is None:
        return f"That point is {found.source}, so it has no value ({where})."
    if found.e_dbuv_per_m is None:
        return f"0 V/m: no path arrives ({found.source}, {where})."
    return (
        f"{found.e_v_per_m:.3g} V/m ({found.e_dbuv_per_m:.1f} dBµV/m), with the beam aimed here.\n"
        f"In the limit check it counts as {share(math.sqrt(found.limit_ratio))} of the limit's"
        " field strength.\n"
        f"SINR {found.sinr_db:.1f} dB, {'covered' if found.covered else 'not covered'}"
        f" ({found.source}, {where})."
    )


@app.command(context_settings=NEGATIVE_NUMBERS)
def sql(
    query: Annotated[str, typer.Argument(help="SQL, or - to read it from standard input.")],
    as_json: JsonFlag = False,
) -> None:
    """Run SQL. Prints a table on a terminal, and CSV with a header in a pipe."""
    from quietcell.files.text import decode_text
    from quietcell.store.queries import sql_as_text

    if query == "-":
        query = decode_text(sys.stdin.buffer.read(), "the query")
    found = quietcell.sql(query) if as_json else sql_as_text(query)
    if as_json:
        print_json({"columns": found.columns, "rows": found.to_dicts(), "status": found.status})
    elif found.columns:
        print_table(found.columns, found.rows)
    else:
        note(found.status)
