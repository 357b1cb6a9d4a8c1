"""``quietcell doctor``."""

from dataclasses import asdict

import typer

from quietcell.cli.checks import examine
from quietcell.cli.common import JsonFlag, print_json, say

app = typer.Typer()


@app.command()
def doctor(as_json: JsonFlag = False) -> None:
    """Say what is installed and what is missing. With a GPU, check it against the CPU."""
    findings = examine()
    healthy = all(finding.status != "problem" for finding in findings)
    if as_json:
        print_json({"ok": healthy, "checks": [asdict(finding) for finding in findings]})
    else:
        for finding in findings:
            say(f"{finding.status:<8} {finding.name:<9} {finding.detail}")
    raise typer.Exit(0 if healthy else 1)
