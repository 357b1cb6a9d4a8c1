"""The options of the commands that read a user's table."""

from typing import Annotated

import typer

from quietcell.cli.common import note, print_json, say, warn
from quietcell.files.messages import quoted
from quietcell.files.reading import Reading
from quietcell_tracer.errors import InputError

ColumnOption = Annotated[
    list[str] | None,
    typer.Option(metavar="OURS=YOURS", help="The file's name for a column. Repeat it for each."),
]
EncodingOption = Annotated[
    str | None, typer.Option(help="The file's code page, such as cp1250, if it is not Unicode.")
]
CrsOption = Annotated[
    str | None,
    typer.Option(help="The table's coordinate system, such as EPSG:25832, if it is not degrees."),
]
DryRunFlag = Annotated[
    bool, typer.Option("--dry-run", help="Only show how the table is read, and do nothing else.")
]


def show_reading(reading: Reading) -> None:
    """Say how a table was read, beside the command's result."""
    for line in reading.lines():
        note(line)
    for text in reading.warnings:
        warn(text)


def print_reading(reading: Reading, as_json: bool) -> None:
    """Print how a table was read, as the command's result."""
    for text in reading.warnings:
        warn(text)
    if as_json:
        print_json({"reading": reading.to_dict()})
    else:
        for line in reading.lines():
            say(line)


def column_mapping(pairs: list[str] | None) -> dict[str, str]:
    mapping = {}
    for pair in pairs or ():
        ours, _, yours = (part.strip() for part in pair.partition("="))
        if not ours or not yours:
            raise InputError(f"--column takes OURS=YOURS, such as lat=Breite, not {quoted(pair)}")
        if ours.lower() in mapping:
            raise InputError(f"--column names {quoted(ours)} twice")
        mapping[ours.lower()] = yours
    return mapping
