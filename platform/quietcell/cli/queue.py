"""``quietcell queue``: give work to the workers, and watch it."""

from dataclasses import asdict, astuple, fields
from typing import Annotated

import typer

import quietcell
from quietcell.cli.common import JsonFlag, note, parse_numbers, print_json, print_table, say
from quietcell_tracer.errors import InputError

queue = typer.Typer(help="Queue runs and large maps, list and cancel them.", no_args_is_help=True)
app = typer.Typer()
app.add_typer(queue, name="queue")


def note_if_no_worker() -> None:
    if not quietcell.count_workers():
        note("No worker is running. Start one with 'quietcell worker'.")


@queue.command()
def add(
    scenarios: Annotated[list[str], typer.Argument(help="TOML files or stored scenarios' names.")],
    seed: Annotated[int | None, typer.Option(help="In place of each scenario's own.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Queue an optimisation for each scenario. If one is refused, none is queued."""
    run_ids = quietcell.queue_runs(scenarios, seed=seed)
    if as_json:
        print_json({"run_ids": run_ids})
    else:
        for run_id, scenario in zip(run_ids, scenarios, strict=True):
            say(f"Queued run {run_id}: {scenario}")
    note_if_no_worker()


@queue.command("map")
def map_(
    scenario: Annotated[str, typer.Argument(help="A scenario with a finished run.")],
    size_m: Annotated[float | None, typer.Option(help="A square around the mast.")] = None,
    bbox: Annotated[str | None, typer.Option(help="Or WEST,SOUTH,EAST,NORTH in degrees.")] = None,
    height_m: Annotated[
        float | None, typer.Option(help="Above the ground; else a phone's.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Queue the missing cells of a large map, a job for each tile."""
    box = None
    if bbox is not None:
        west, south, east, north = parse_numbers(
            bbox, option="--bbox", form="WEST,SOUTH,EAST,NORTH"
        )
        box = (west, south, east, north)
    cells = quietcell.queue_map(scenario, size_m=size_m, bbox=box, height_m=height_m)
    if as_json:
        print_json({"cells": cells})
    else:
        say(f"Queued {cells:,} cells." if cells else "No cell is missing there.")
    if cells:
        note_if_no_worker()


@queue.command("list")
def list_(as_json: JsonFlag = False) -> None:
    """List the jobs that run or wait. 'quietcell runs' shows those that have ended."""
    jobs, workers = quietcell.list_jobs(), quietcell.count_workers()
    if as_json:
        print_json({"jobs": [asdict(job) for job in jobs], "workers": workers})
        return
    rows = [(*astuple(job)[:-1], job.progress and round(job.progress, 2)) for job in jobs]
    print_table([field.name for field in fields(quietcell.Job)], rows)
    note(f"Workers: {workers}")


@queue.command()
def cancel(
    run: Annotated[int | None, typer.Argument(help="A run's number.")] = None,
    scenario: Annotated[
        str | None, typer.Option("--map", help="Or a scenario, whose waiting tiles are dropped.")
    ] = None,
) -> None:
    """Cancel a run or a map. What has been traced is kept."""
    if scenario is not None and run is None:
        say(f"Tiles cancelled: {quietcell.cancel_map(scenario)}.")
    elif run is None or scenario is not None:
        raise InputError("give either a run's number or --map SCENARIO")
    elif quietcell.cancel_run(run):
        say(f"Cancelled run {run}.")
    else:
        raise InputError(f"run {run} has already ended: {quietcell.run_info(run).status}")
