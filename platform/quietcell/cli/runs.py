"""``runs`` and ``report``."""

import os
import sys
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

import quietcell
from quietcell.cli.common import JsonFlag, note, print_json, print_table, say
from quietcell.cli.outputs import default_folder, require_writable, write_report
from quietcell.model.results import RunInfo
from quietcell_tracer.errors import InputError

app = typer.Typer()
_VERDICT = ("verdict", "worst_spot", "advice")

RunArgument = Annotated[
    str, typer.Argument(metavar="RUN", help="A run's number, or a scenario for its newest run.")
]


def find_run_id(run: str) -> int:
    """What a ``RunArgument`` means."""
    from quietcell.services.lookup import newest_run_id

    return int(run) if run.isascii() and run.isdecimal() and len(run) < 20 else newest_run_id(run)


@app.command()
def runs(
    scenario: Annotated[str | None, typer.Option(help="Only this scenario's.")] = None,
    limit: Annotated[int | None, typer.Option(min=1, max=10**9, help="Only the newest.")] = None,
    delete: Annotated[
        int | None, typer.Option(metavar="RUN", help="Delete a run that has ended.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """List the runs with their verdicts, the newest first."""
    if delete is not None:
        quietcell.delete_run(delete)
        note(f"Deleted run {delete}. 'quietcell db prune' frees its fields.")
    found = quietcell.list_runs(scenario, limit)
    if scenario is not None and not found:
        quietcell.load_scenario(scenario)  # refuses one that is misspelt
    if as_json:
        print_json({"runs": [_verdict(info) | asdict(info) for info in found]})
    elif not sys.stdout.isatty():
        names = [name for name in RunInfo.__dataclass_fields__ if name != "result"]
        rows = [[*(getattr(one, name) for name in names), *_verdict(one).values()] for one in found]
        print_table([*names, *_VERDICT], rows)
    elif found:
        figures = ["EIRP dBm", "Coverage", "Mean V/m"]
        print_table(
            ["Run", "Scenario", "Verdict", "Worst spot", *figures, "Kind", "Created"],
            map(_row, found),
        )
        _advise(found)
    else:
        note("There are no runs yet. 'quietcell demo' makes one.")


def _verdict(info: RunInfo) -> dict[str, str | None]:
    from quietcell.present.verdict import verdict

    if info.result is None:
        return dict.fromkeys(_VERDICT)
    found = verdict(info.result)
    return dict(zip(_VERDICT, (found.label, found.reading, found.advice), strict=True))


def _advise(found: list[RunInfo]) -> None:
    """What to do about each scenario's newest run."""
    newest = {info.scenario: info for info in reversed(found) if info.result}
    for info in newest.values():
        if advice := _verdict(info)["advice"]:
            note(f"Run {info.run_id}: {advice}")


def _row(info: RunInfo) -> list[object]:
    label, reading, _ = _verdict(info).values()
    status = label or info.status
    if info.status == "running":
        status = f"{info.stage} ({info.progress:.0%})"
    elif info.status == "failed":
        status = f"failed: {info.error}"
    elif info.feasible is False:
        status += "; not feasible"
    figures = ["", "", ""]
    if info.coverage is not None:
        expected = info.result and info.result.expected_coverage
        rounded_down = int((expected or info.coverage) * 1e4 + 1e-9) / 1e4
        figures = [
            f"{info.eirp_dbm:.2f}",
            f"{rounded_down:.2%}",
            f"{info.mean_exposure_v_per_m:.3g}",
        ]
    created = f"{info.created_at.astimezone():%Y-%m-%d %H:%M}"
    return [info.run_id, info.scenario, status, reading, *figures, info.kind, created]


@app.command()
def report(
    run: RunArgument,
    out: Annotated[
        Path | None,
        typer.Option(help="An .html or .pdf file, or a folder; else quietcell-out/NAME."),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Write a stored run's report as one self-contained HTML or PDF file."""
    is_file = out is not None and out.suffix.lower() in (".html", ".htm", ".pdf")
    is_file = is_file and not os.path.isdir(out or "")  # noqa: PTH112 (Path raises on a long name)
    if out is not None and not is_file and out.suffix.lower() in (".docx", ".txt"):
        raise InputError(f"the report is HTML or PDF, not {out.suffix}")
    require_writable(out.parent if out and is_file else out)
    loaded = quietcell.load_run(find_run_id(run))
    if out is None:
        out = default_folder(loaded) / f"report-{loaded.run_id}.html"
    elif not is_file:
        out /= "report.html"
    path = write_report(loaded, out)
    if as_json:
        print_json({"run_id": loaded.run_id, "report": path})
    else:
        say(str(path))
