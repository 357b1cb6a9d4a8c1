"""The options of the commands that read a user's table."""

from typing import Annotated

import typer

from quietcell.files.messages import quoted
from quietcell_tracer.errors import InputError

ColumnOption = Annotated[
    list[str] | None,
    typer.Option(metavar="OURS=YOURS", help="The file's name for a column. Repeat it for each."),
]
EncodingOption = Annotated[
    str | None, typer.Option(help="The file's code page, such as cp1250, if it is not Unicode.")
]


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
