"""``quietcell worker``."""

import logging
from pathlib import Path
from typing import Annotated

import typer

import quietcell
from quietcell.cli.common import printable

app = typer.Typer()


class _Lines(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return printable(super().format(record))


@app.command()
def worker(
    until_idle: Annotated[
        bool, typer.Option("--until-idle", help="Stop once no job waits or runs on any worker.")
    ] = False,
    health_file: Annotated[
        Path | None, typer.Option(help="Touch this file as long as the worker is well.")
    ] = None,
) -> None:
    """Do queued runs, map tiles and schedules. Start as many as you like, on any machine."""
    lines = logging.StreamHandler()
    lines.setFormatter(_Lines("%(asctime)s %(message)s", "%Y-%m-%d %H:%M:%S"))
    log = logging.getLogger("quietcell")
    log.handlers, log.propagate = [lines], False
    log.setLevel(logging.INFO)
    quietcell.run_worker(until_idle=until_idle, health_file=health_file)
