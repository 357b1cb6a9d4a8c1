"""``demo``, ``optimize`` and ``evaluate``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

import quietcell
from quietcell.cli.common import (
    EXIT_INFEASIBLE,
    JsonFlag,
    note,
    parse_numbers,
    print_json,
    progress_bars,
    say,
    warn,
)
from quietcell.cli.outputs import require_writable, write_outputs
from quietcell_tracer.errors import InputError

if TYPE_CHECKING:
    from quietcell.model.results import Run
    from quietcell.model.scenario import Scenario

app = typer.Typer()

ScenarioArgument = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A TOML file, or a stored scenario's name.")
]
OutOption = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="For the report and the result; else quietcell-out/NAME."),
]
SeedOption = Annotated[int | None, typer.Option(help="In place of the scenario's own.")]
NoStoreFlag = Annotated[bool, typer.Option("--no-store", help="Write nothing to the database.")]


@app.command()
def demo(
    out: OutOption = None,
    preset: Annotated[
        Literal["planning", "paper"],
        typer.Option(case_sensitive=False, help="paper repeats the published method."),
    ] = "planning",
    serve: Annotated[bool, typer.Option("--serve", help="Then start the dashboard.")] = False,
    seed: SeedOption = None,
    no_store: NoStoreFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Import central Helsinki, and find the best mast on the Ateneum's roof."""
    if serve and no_store:
        raise InputError("the dashboard shows stored runs, so --serve cannot go with --no-store")
    require_writable(out)
    _start_database(unless=no_store)
    with progress_bars() as progress:
        scenario = quietcell.demo_scenario().replace(preset=preset)
        run = quietcell.optimize(scenario, seed=seed, store=not no_store, progress=progress)
    _present(run, out, as_json)
    if serve:
        from quietcell.cli.serve import serve as start_dashboard

        start_dashboard()


@app.command()
def optimize(
    scenario: ScenarioArgument,
    out: OutOption = None,
    seed: SeedOption = None,
    no_store: NoStoreFlag = False,
    queue: Annotated[bool, typer.Option("--queue", help="Leave it to a worker.")] = False,
    as_json: JsonFlag = False,
) -> None:
    """Find the mast and the power that cover the area and expose pedestrians least."""
    if queue:
        if no_store or out:
            raise InputError(
                "a worker stores its run and writes no files, so --queue cannot go with"
                " --no-store or --out; use 'quietcell report RUN' afterwards"
            )
        given = _find(scenario)
        run_id = quietcell.queue_run(given, seed=seed, folder=Path())
        hint_at_preset(given)
        return _announce(run_id, as_json)
    require_writable(out)
    _start_database(unless=no_store)
    given = _find(scenario)
    with progress_bars() as progress:
        run = quietcell.optimize(given, seed=seed, store=not no_store, progress=progress)
    hint_at_preset(given)
    return _present(run, out, as_json)


@app.command()
def evaluate(
    scenario: ScenarioArgument,
    at: Annotated[
        list[str],
        typer.Option(metavar="LON,LAT", help="Where the mast stands. Repeat it for several."),
    ],
    eirp_dbm: Annotated[
        list[float] | None,
        typer.Option(help="In place of the least that gives the coverage: for all, or for each."),
    ] = None,
    what_if: Annotated[
        bool,
        typer.Option(
            "--what-if",
            help="Vary a stored scenario's newest run, which stays the one that SQL shows.",
        ),
    ] = False,
    mast: Annotated[
        int | None, typer.Option(help="The mast that a what-if moves; else the nearest.")
    ] = None,
    out: OutOption = None,
    seed: SeedOption = None,
    no_store: NoStoreFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Judge a position, or those of several masts, on the full grid."""
    numbers = (parse_numbers(one, option="--at", form="LON,LAT") for one in at)
    positions, powers = [(lon, lat) for lon, lat in numbers], eirp_dbm or []
    if what_if and max(len(positions), len(powers)) > 1:
        raise InputError("a what-if moves one mast, so it takes one --at and one --eirp-dbm")
    if mast is not None and not what_if:
        raise InputError("--mast names the mast that a what-if moves, so it needs --what-if")
    require_writable(out)
    store = not no_store
    if what_if and seed is not None:
        raise InputError("a what-if keeps its run's seed, so --what-if cannot go with --seed")
    given = _find(scenario)
    with progress_bars() as progress:
        if what_if:
            parent = _newest_run_id(given.name)
            run = quietcell.what_if(
                parent,
                at=positions[0],
                eirp_dbm=powers[0] if powers else None,
                mast=mast,
                store=store,
                progress=progress,
            )
        else:
            run = quietcell.evaluate(
                given,
                at=positions,
                eirp_dbm=powers or None,
                seed=seed,
                store=store,
                progress=progress,
            )
    if not what_if:
        hint_at_preset(given)
    if run.run_id and not what_if:
        note(f"SQL's exposure now shows this run for '{run.scenario.name}'. --what-if avoids that.")
    _present(run, out, as_json)


def hint_at_preset(scenario: "Scenario") -> None:
    """Tell whoever has not chosen a preset that there is a choice."""
    if "preset" not in scenario.model_fields_set:
        note(
            'Hint: with no preset, this is the paper\'s method. Put preset = "planning" at the top'
            " of the file for the validated model and its ranges."
        )


def _start_database(*, unless: bool) -> None:
    """It starts while the libraries of a study load."""
    if not unless:
        from quietcell.database import start_ahead

        start_ahead()


def _find(scenario: str) -> "Scenario":
    from quietcell.services.preparing import find_scenario

    return find_scenario(scenario)


def _newest_run_id(name: str) -> int:
    from quietcell.services.lookup import newest_run_id

    return newest_run_id(name)


def _announce(run_id: int, as_json: bool) -> None:
    from quietcell.cli.queue import note_if_no_worker

    if as_json:
        print_json({"run_id": run_id, "status": "queued"})
    else:
        say(f"Queued run {run_id}. 'quietcell runs' shows its progress.")
    note_if_no_worker()


def _present(run: "Run", out: Path | None, as_json: bool) -> None:
    """The answer is printed even if its files cannot be written."""
    from quietcell.cli.summary import summary

    if not as_json:
        say(summary(run))
    for warning in run.result.warnings:
        warn(warning)
    report = None
    try:
        report = write_outputs(run, out)
    finally:
        if as_json:
            print_json(run.result.to_dict() | {"report": report})
    if not as_json:
        say(f"Report: {report}")
    if not run.result.feasible:
        raise typer.Exit(EXIT_INFEASIBLE)
