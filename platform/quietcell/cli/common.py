"""What the commands share: output, progress bars and the exit status.

Results go to standard output and all else to standard error. Users' text is printed as it is, never
as Rich markup or terminal control codes.
"""

import json
import math
import re
import shutil
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import datetime
from decimal import Decimal
from typing import Annotated, Any

import typer

from quietcell_tracer.errors import InputError

EXIT_INFEASIBLE = 3

#: For ``@app.command(context_settings=NEGATIVE_NUMBERS)``: ``-78.9`` is then an argument.
NEGATIVE_NUMBERS = {"ignore_unknown_options": True}

JsonFlag = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]

#: A longer cell may be folded to this many letters, and columns stand this far apart.
_FOLDED_WIDTH, _GAP = 16, 3
_CONTROL_CODES = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def printable(text: object) -> str:
    """The text with terminal control codes replaced."""
    return _CONTROL_CODES.sub("\ufffd", str(text))


def say(text: str = "") -> None:
    """Print a result."""
    print(printable(text))


def note(text: str) -> None:
    """Print a remark that is not part of the result."""
    print(printable(text), file=sys.stderr)


def warn(text: str) -> None:
    note(f"Warning: {text}")


def print_json(value: Mapping[str, Any]) -> None:
    print(to_json(value))


def to_json(value: Mapping[str, Any]) -> str:
    """One object of strict JSON, in which a number that is not finite is null."""
    return json.dumps(_finite(value), indent=2, default=_json_text, allow_nan=False)


def _finite(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    value = float(value) if isinstance(value, Decimal) else value
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _json_text(value: object) -> str:
    return value.isoformat() if isinstance(value, datetime) else str(value)


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a table on a terminal, and CSV with a header in a pipe."""
    if not sys.stdout.isatty():
        from quietcell.files.csv_out import write_csv

        write_csv(sys.stdout, header, rows)
        return
    names = [printable(name) for name in header]
    texts = [["" if cell is None else printable(cell) for cell in row] for row in rows]
    columns = zip(names, *texts, strict=True)
    needed = sum(min(max(map(len, column)), _FOLDED_WIDTH) + _GAP for column in columns)
    if texts and needed - _GAP > shutil.get_terminal_size().columns:
        _print_records(names, texts)
    else:
        _print_columns(names, texts)


def _print_columns(names: list[str], texts: list[list[str]]) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for name in names:
        table.add_column(Text(name), overflow="fold")
    for row in texts:
        table.add_row(*map(Text, row))
    Console().print(table)


def _print_records(names: list[str], texts: list[list[str]]) -> None:
    """A line for each value, for a table that is too wide."""
    width = max(map(len, names))
    for row in texts:
        lines = (f"{name:<{width}}  {text}" for name, text in zip(names, row, strict=True))
        print("\n".join(lines), end="\n\n")


def parse_numbers(text: str, *, option: str, form: str) -> tuple[float, ...]:
    """The numbers of an option such as ``--at``, whose ``form`` is ``LON,LAT``."""
    try:
        numbers = tuple(float(part) for part in text.replace("−", "-").split(","))
    except ValueError:
        numbers = ()
    if len(numbers) != form.count(",") + 1 or not all(map(math.isfinite, numbers)):
        raise InputError(f"{option} takes {form}, numbers with decimal points, not '{text}'")
    return numbers


@contextmanager
def progress_bars() -> Iterator[Callable[[str, float], None]]:
    """A callback of a stage's name and the share of the whole work that is done, from 0 to 1.

    A terminal gets a bar for each stage, and a log gets a line.
    """
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    console = Console(stderr=True)
    bars = Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TimeElapsedColumn(),
        console=console,
        disable=not console.is_terminal,
        refresh_per_second=4,
        redirect_stdout=False,
    )
    current = None

    def finish_stage() -> None:
        if bars.task_ids:
            bars.update(bars.task_ids[-1], completed=1)

    def report(stage: str, share: float) -> None:
        nonlocal current
        if stage != current:
            finish_stage()
            current = stage
            bars.add_task(printable(stage), total=1)
            # The first is not logged, so that bad input leaves one line and no more.
            if not console.is_terminal and len(bars.task_ids) > 1:
                note(f"{stage}...")
        bars.update(bars.task_ids[-1], completed=min(share, 0.999))

    with bars:
        yield report
        finish_stage()
