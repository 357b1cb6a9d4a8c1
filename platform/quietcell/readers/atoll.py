"""Antenna patterns in Atoll's table of antennas, where one cell holds both cuts."""

import re

import numpy as np

from quietcell.files.messages import quoted
from quietcell.files.numbers import lone_number
from quietcell.files.tables import Column, find_table, sheets_of
from quietcell.readers.pattern_cuts import Cut, as_losses_db, at_each_degree
from quietcell_tracer.errors import InputError

_COLUMNS = (
    Column(
        "pattern",
        ("pattern", "diagram", "diagramme", "diagramm", "diagrama"),
        numeric=False,
        loose=True,
        unlike=("cross", "tilt", "azimuth"),
        accepts=lambda cell: cell.count(" ") > 8,
    ),
    Column("name", ("name", "nom", "antenna", "antenna_name"), required=False, numeric=False),
    Column("gain_dbi", ("gain", "antenna_gain"), required=False, unit="dBi", loose=True),
)


def is_atoll(text: str) -> bool:
    return bool(
        re.search(r'[\t;,|"\n] ?2 +[01] +-?[\d.,]{1,8} +\d+ +-?\d[\d.,]* +-?\d[\d.,]* +-?\d', text)
    )


def parse_atoll(
    content: str | bytes, source: str, model: str
) -> tuple[str, Cut, Cut, float | None]:
    """The name, the horizontal and vertical losses, and the gain in dBi of one antenna.

    ``model`` chooses among several.
    """
    table = find_table(source, sheets_of(content, source), _COLUMNS).require_rows()
    names = table.texts("name")
    rows = [row for row, name in enumerate(names) if model.casefold() in ("", name.casefold())]
    if len(rows) != 1:
        raise InputError(
            f"{source} holds the antennas {', '.join(map(quoted, names[:10]))}. Choose one, as in"
            f" {quoted(f'{source}#{names[0]}', 300)}"
        )
    table = table.take(rows)
    values = [lone_number(word) for word in table.texts("pattern")[0].split()]
    numbers = np.array([value for value in values if value is not None and abs(value) < 1e4])
    # After the count of cuts, each has its plane, that plane's angle, a count, and the pairs.
    cuts, place = dict[str, Cut](), 1
    while len(cuts) < 2 and len(numbers) == len(values) and place + 3 < len(numbers):
        plane, end = numbers[place], place + 3 + 2 * int(numbers[place + 2])
        if plane not in (0, 1) or not place + 3 < end <= len(numbers):
            break
        name = "vertical" if plane else "horizontal"
        cuts[name] = at_each_degree(numbers[place + 3 : end].reshape(-1, 2), source, name)
        place = end
    if len(cuts) < 2:
        raise table.fault("pattern", 0, "is not two cuts of angles and losses. Is it cut off?")
    gain_dbi = float(table.numbers("gain_dbi", blanks=True)[0])
    losses_db = as_losses_db(cuts["horizontal"], cuts["vertical"], source, sign=1)
    return names[rows[0]], *losses_db, None if np.isnan(gain_dbi) else round(gain_dbi, 6)
