"""The row of a sheet that names its columns, and which of its cells may name each quantity."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice, zip_longest

from quietcell.files.columns import (
    EXACT,
    LOOSE,
    UNNAMED,
    Column,
    Rank,
    header_key,
    parse_header,
    rank_of,
)
from quietcell.files.formats import MAX_ROWS_ABOVE_HEADER
from quietcell.files.numbers import BLANKS
from quietcell.files.sheets import Row, Sheet
from quietcell_tracer.errors import InputError

MAX_COLUMNS = 2_000
#: The search for a header ends after so many cells.
_MAX_HEADER_CELLS = 5_000
#: So many rows, of so many columns, show what a column of an unknown name holds.
_SAMPLE_ROWS, _SAMPLE_COLUMNS = 50, 100

#: Headers that continue the one before them, as in ``Latitude, Min, Sec``.
_CONTINUATION = re.compile(r"min(utes?|uten)?|se[ck](onds?|unden)?|[ms]")
_ANGLE = re.compile(r"lat|lon|breite|lange|laenge")
_UNIT_WORDS = ("unit", "units", "uom", "einheit", "unite", "unidad")


@dataclass(frozen=True)
class HeaderRow:
    sheet: Sheet
    number: int
    cells: list[str]
    #: For each column, the places of the cells that name it.
    places: dict[str, dict[int, Rank]]

    @cached_property
    def keys(self) -> dict[str, int]:
        return {
            parse_header(cell[:200]).key: at for at, cell in enumerate(self.cells[:MAX_COLUMNS])
        }


def best_header(sheet: Sheet, columns: Sequence[Column]) -> HeaderRow | None:
    best, best_score, looked_at = None, (False, 0, 0), 0
    for number, cells in _top_rows(sheet.rows()):
        if best_score[0] and any(re.fullmatch(r"[-+\d.,]+", cell) for cell in cells[:50]):
            break
        if (looked_at := looked_at + min(len(cells), MAX_COLUMNS)) > _MAX_HEADER_CELLS:
            break
        header = HeaderRow(sheet, number, cells, named_places(cells[:MAX_COLUMNS], columns))
        complete = is_complete(header, columns)
        score = (complete, len(header.places), 0 if complete else sum(map(bool, cells)))
        if score > best_score:
            best, best_score = header, score
    return best


def with_rows_below(header: HeaderRow, columns: Sequence[Column]) -> HeaderRow:
    """With its second line, if it has one, and with the columns that only their values reveal."""
    rows = (row for row in _top_rows(header.sheet.rows(), 2) if row[0] > header.number)
    below = list(islice((row for row in rows if "".join(row[1]).strip()), _SAMPLE_ROWS))
    if below and (joined := _joined(header.cells, below[0][1])):
        both = HeaderRow(header.sheet, below[0][0], joined, named_places(joined, columns))
        if is_complete(both, columns):
            header, below = both, below[1:]
    places = {name: dict(found) for name, found in header.places.items()}
    named = {place for found in places.values() for place in found}
    exact = {at for found in places.values() for at, rank in found.items() if rank[0] == EXACT}
    samples = zip_longest(*(cells[:_SAMPLE_COLUMNS] for _, cells in below), fillvalue="")
    for place, (text, cells) in enumerate(zip(header.cells, samples, strict=False)):
        filled = {cell.strip()[:300] for cell in cells if cell.strip().lower() not in BLANKS}
        filled.discard(text.strip())
        for column in columns if filled and place not in exact else ():
            if column.reveals is None or column.chosen or header_key(text) in column.taken:
                continue
            if place in (header.places.get(column.name, ()) if column.beside else named):
                continue
            neighbours = {at for name in column.beside for at in header.places.get(name, ())}
            if column.beside and neighbours.isdisjoint((place - 1, place + 1)):
                continue
            if set(parse_header(text).words).isdisjoint(column.unlike) and column.reveals(filled):
                places.setdefault(column.name, {})[place] = (UNNAMED, 0)
    return replace(header, places=places)


def _joined(upper: list[str], lower: list[str]) -> list[str] | None:
    """The names of a header of two lines, whose upper cells span several columns; else None."""
    pairs = [(a.strip(), b.strip()) for a, b in zip_longest(upper, lower, fillvalue="")]
    if re.search(r"\d", "".join(lower)) or not any(b and not a for a, b in pairs[1:]):
        return None
    names, group = [], ""
    for above, under in pairs[:MAX_COLUMNS]:
        group = above or group * bool(under)
        names.append(f"{group} {under}".strip())
    return names


def _top_rows(rows: Iterator[Row], times: int = 1) -> Iterator[Row]:
    try:
        yield from islice(rows, times * MAX_ROWS_ABOVE_HEADER)
    except InputError:
        # Quotes pair up differently under the wrong separator.
        return


def named_places(cells: list[str], columns: Sequence[Column]) -> dict[str, dict[int, Rank]]:
    places: dict[str, dict[int, Rank]] = {}
    chosen = {parse_header(column.headers[0]).key for column in columns if column.chosen}
    leading: tuple[str, ...] = ()
    for place, cell in enumerate(cells):
        header = parse_header(cell[:200])
        if leading and _CONTINUATION.fullmatch(header.key) and header.key not in chosen:
            part = {"m": "min", "s": "sec"}.get(header.key, header.key)
            header = parse_header(" ".join([*leading, part]))
        else:
            leading = header.words if any(map(_ANGLE.match, header.words)) else ()
        if header.key.isdigit() and header.key not in chosen:
            continue
        ranks = {one.name: rank for one in columns if (rank := rank_of(header, cell, one))}
        for name, rank in ranks.items():
            # A cell that is some column's own name is no loose match for another.
            if rank[0] != LOOSE or min(ranks.values())[0] == LOOSE:
                places.setdefault(name, {})[place] = rank
    return places


def is_complete(header: HeaderRow, columns: Sequence[Column]) -> bool:
    required = [header.places.get(column.name, {}) for column in columns if column.required]
    enough = len(set().union(*required)) >= min(len(required), 2)
    return all(required) and (enough or all(column.chosen for column in columns if column.required))


def unit_place(header: HeaderRow, place: int) -> int | None:
    """Where a column such as ``Frequency unit`` gives each row's unit for the one at ``place``."""
    own = parse_header(header.cells[place][:200])
    for word in _UNIT_WORDS:
        if own.key + word in header.keys:
            return header.keys[own.key + word]
    after = set(parse_header("".join(header.cells[place + 1 : place + 2])[:200]).words)
    return place + 1 if after - set(own.words) in ({word} for word in _UNIT_WORDS) else None


def wanted_places(header: HeaderRow) -> list[int]:
    named = {place for places in header.places.values() for place in places}
    return sorted(named | {at for place in named if (at := unit_place(header, place)) is not None})
