"""The ``quietcell`` command.

Each module of this package has a Typer ``app``. Only the one that is called gets imported, so a
command does not pay for the libraries of the others.
"""

import atexit
import gc
import io
import sys
import warnings
from importlib import import_module
from typing import Annotated

import typer

from quietcell.cli.common import printable, warn
from quietcell.version import __version__
from quietcell_tracer.errors import InputError, QuietcellError

#: Each command's module, in the order of the help page.
COMMANDS = {
    "demo": "studies",
    "optimize": "studies",
    "evaluate": "studies",
    "roofs": "roofs",
    "compare": "compare",
    "assess": "assess",
    "assessments": "assess",
    "runs": "runs",
    "report": "runs",
    "exposure": "queries",
    "sql": "queries",
    "import": "cities",
    "correct": "correct",
    "delete": "delete",
    "init": "init",
    "sites": "sites",
    "ambient": "ambient",
    "export": "export",
    "trace": "trace",
    "validate": "validate",
    "calibrations": "validate",
    "serve": "serve",
    "worker": "worker",
    "queue": "queue",
    "schedule": "schedule",
    "db": "db",
    "doctor": "doctor",
}


def _options(
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    if version:
        print(f"quietcell {__version__}")
        raise typer.Exit


def build(command: str | None = None) -> typer.Typer:
    """The application with one command's module loaded, or with all of them."""
    root = typer.Typer(
        help="Plan base stations for least exposure, and hold installations against the limits.",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
    )
    root.callback(invoke_without_command=True)(_options)
    modules = [COMMANDS[command]] if command in COMMANDS else dict.fromkeys(COMMANDS.values())
    for module in modules:
        root.add_typer(import_module(f"{__name__}.{module}").app)
    return root


def main() -> None:
    """Exit with 0 when done, 2 on bad input, 3 if the coverage cannot be met, and else 1."""
    warnings.showwarning = lambda message, *_, **__: warn(str(message))
    if isinstance(sys.stdout, io.TextIOWrapper):
        # An ASCII locale is nearly always one that nobody has set.
        encoding = "utf-8" if sys.stdout.encoding == "ascii" else None
        sys.stdout.reconfigure(encoding=encoding, errors="backslashreplace")
    command = sys.argv[1] if len(sys.argv) > 1 else None
    # Imports make many objects and no garbage, so a short command need not search for it often,
    # and none need at its exit.
    if command not in ("worker", "serve"):
        gc.set_threshold(50_000, 10, 10)
    atexit.register(gc.freeze)
    try:
        build(command)(prog_name="quietcell")
    except QuietcellError as error:
        print(printable(f"quietcell: {error}"), file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
