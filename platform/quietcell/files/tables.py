"""The one reader for all tables.

The caller declares its quantities as columns. The header is the row near the top that names all the
required ones under some separator, which settles the separator and skips any title in one step.
Where several columns are named like one quantity, their units and values decide.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from operator import itemgetter

import numpy as np

from quietcell.files.choosing import Candidate, choose
from quietcell.files.columns import LOOSE, UNNAMED, Rank, parse_header, stated_unit
from quietcell.files.columns import Column as Column
from quietcell.files.columns import header_key as header_key
from quietcell.files.columns import with_headers as with_headers
from quietcell.files.formats import SEPARATORS as SEPARATORS
from quietcell.files.formats import read_content as read_content
from quietcell.files.formats import read_sheets
from quietcell.files.formats import sheets_of as sheets_of
from quietcell.files.headers import (
    HeaderRow,
    best_header,
    is_complete,
    named_places,
    unit_place,
    wanted_places,
    with_rows_below,
)
from quietcell.files.messages import quoted
from quietcell.files.numbers import BLANKS, as_cell
from quietcell.files.paths import FilePath
from quietcell.files.rows import Table as Table
from quietcell.files.sheets import Sheet
from quietcell.files.units import is_convertible, unit_named
from quietcell_tracer.errors import InputError

_TOTAL = re.compile(
    r"(?i)\W*((grand|sub)[ -]?)?(totals?|totale|totaal|totalt|sum|summe|summa|suma|somme|soma"
    r"|gesamt\w*|insgesamt|zwischensumme|yhteensä|razem|celkem|итого|всего|合计|合計|average|avg"
    r"|mean|mittel(wert)?|moyenne|promedio|count|anzahl)\b[^\n]{0,30}"
)
_REMARK = re.compile(r"(?i)#|//|©|(source|quelle|fuente|notes?|stand|exported|generated)\b.* ")


class MissingColumnError(InputError):
    """No row names all the required columns."""


def read_table(
    path: FilePath,
    columns: Sequence[Column],
    *,
    encoding: str | None = None,
    may_be_empty: bool = False,
    hint: str = "",
    strict: bool = True,
) -> Table:
    """The named columns of a CSV file or a workbook, packed or not.

    ``hint`` ends the message for a column that is missing. Unless ``strict``, ``Table.checked``
    leaves out a few bad rows.
    """
    sheets = read_sheets(path, encoding=encoding)
    table = find_table(str(path), sheets, columns, hint=hint, strict=strict)
    return table if may_be_empty else table.require_rows()


def table_of(
    source: str, values: Mapping[str, Iterable[object]], columns: Sequence[Column]
) -> Table:
    """The named columns of attributes that are in memory. Every row is kept, in its order."""
    header = list(values)
    sheet = Sheet(lambda: iter(()), row_word="feature")
    found = HeaderRow(sheet, 0, header, named_places(header, columns))
    if not is_complete(found, columns):
        raise _missing(source, found, columns, "")
    cells = {place: list(map(as_cell, values[header[place]])) for place in wanted_places(found)}
    count = len(next(iter(cells.values()), None) or list(next(iter(values.values()), ())))
    table = Table(source, sheet, list(range(1, count + 1)), {}, {}, {}, (), strict=False)
    return _with_columns(table, found, cells, {}, columns)


def find_table(
    source: str,
    sheets: Sequence[Sheet],
    columns: Sequence[Column],
    *,
    hint: str = "",
    strict: bool = True,
) -> Table:
    """The table below the row that names every required column, and most of the others."""
    found = [header for sheet in sheets if (header := best_header(sheet, columns))]
    complete = [header for header in found if is_complete(header, columns)]
    if not complete:
        closest = max(found, key=lambda one: (len(one.places), len(one.cells)), default=None)
        raise _missing(source, closest, columns, hint)
    best = max(complete, key=lambda header: len(header.places))
    table = _collect(source, with_rows_below(best, columns), columns, strict)
    if others := {one.sheet.row_word for one in complete} - {best.sheet.row_word}:
        read, *unread = (
            re.sub(",? (row|line|feature|placemark)$", "", word)
            for word in (best.sheet.row_word, *sorted(others))
        )
        table.unread.extend(unread)
        table.warnings.append(
            f"Only {read} is read, though {', '.join(unread)} may be such a table too."
            " Save each as a file of its own."
        )
    return _without_totals(table)


def _missing(
    source: str, closest: HeaderRow | None, columns: Sequence[Column], hint: str
) -> MissingColumnError:
    places, cells = (closest.places, closest.cells) if closest else ({}, [])
    required = [column for column in columns if column.required]
    missing = [column for column in required if column.name not in places] or required
    names = ", ".join(quoted(one.headers[0] if one.chosen else one.name) for one in missing)
    seen = quoted(", ".join(filter(None, cells)), 200)
    return MissingColumnError(
        f"{source} has no column {names}. The row most like a header is {seen}{hint}"
    )


def _collect(source: str, header: HeaderRow, columns: Sequence[Column], strict: bool) -> Table:
    sheet, wanted = header.sheet, wanted_places(header)
    table = Table(source, sheet, [], {}, {}, {}, (), strict=strict)
    table.left_out.update(sheet.skipped)
    width = max((place for place, cell in enumerate(header.cells) if cell.strip()), default=0) + 1
    names = [cell.strip() for cell in header.cells[:width]]
    known = set(filter(None, names))
    # With one index, itemgetter would give a cell, not a tuple.
    pick, picked = itemgetter(*wanted, 0), []
    for number, cells in sheet.rows():
        if number <= header.number or not "".join(cells).strip():
            continue
        if cells[0].strip() in known or (len(cells) > 1 and cells[1].strip() in known):
            again = [cell.strip() for cell in cells]
            if known <= set(again):
                # A log that is resumed may order its columns anew.
                moved = again[:width] != names
                pick = itemgetter(*(again.index(names[at]) if moved else at for at in wanted), 0)
                width = max(map(again.index, known)) + 1 if moved else len(names)
                table.left_out[number] = "the header again"
                continue
        if not "".join(cells[1:]).strip() and width > 1 and _is_remark(cells):
            table.left_out[number] = "a remark"
            continue
        if len(cells) != width:
            if cells[0].startswith("#") and len(cells) < width:
                continue
            if sheet.separator and "".join(cells[width:]).strip():
                table.faults[number] = (
                    f"{len(cells)} cells under {width} column names."
                    f" Put quotes around any value that has a {sheet.separator!r} in it"
                )
            cells = cells + [""] * (width - len(cells))
        table.row_numbers.append(number)
        picked.append(pick(cells))
    units: dict[int, str] = {}
    if picked and _is_row_of_units(picked[0][:-1], wanted, header, columns):
        units = dict(zip(wanted, picked[0], strict=False))
        del picked[0], table.row_numbers[0]
    if strict:
        table.sound()
    by_place = {place: list(map(itemgetter(at), picked)) for at, place in enumerate(wanted)}
    table.cells[""] = list(map(itemgetter(-1), picked))
    return _with_columns(table, header, by_place, units, columns)


def _is_remark(cells: list[str]) -> bool:
    return bool(_REMARK.match(cells[0][:200])) or (len(cells) == 1 and len(cells[0].split()) > 3)


def _is_row_of_units(
    cells: Sequence[str], places: list[int], header: HeaderRow, columns: Sequence[Column]
) -> bool:
    numeric = {at for one in columns if one.numeric for at in header.places.get(one.name, ())}
    filled = [
        cell
        for cell, place in zip(cells, places, strict=True)
        if place in numeric and cell.strip(" ()[]").lower() not in BLANKS
    ]
    return any(map(unit_named, filled)) and not re.search(r"\d", "".join(filled))


def _with_columns(
    table: Table,
    header: HeaderRow,
    cells: Mapping[int, Sequence[str]],
    row_of_units: Mapping[int, str],
    columns: Sequence[Column],
) -> Table:
    """The table with the column that is chosen for each quantity."""
    where, used = f"{table.source}, {table.sheet.row_word} {header.number}", set[int | None]()

    def units_of(column: Column, place: int) -> int | None:
        """A column that is only named ``Unit`` may belong to another than its neighbour."""
        if not column.numeric or (beside := unit_place(header, place)) is None:
            return None
        if len(parse_header(header.cells[beside]).words) > 1:
            return beside
        words = {word for cell in set(cells[beside]) for word in cell.split()[:1]}
        return beside if any(is_convertible(word, column.unit) for word in words) else None

    def candidate(column: Column, place: int, rank: Rank) -> Candidate:
        text = header.cells[place].strip()
        unit = stated_unit(text, column)
        below = row_of_units.get(place, "").strip(" ()[]") if column.unit else ""
        if below.lower() not in BLANKS:
            if unit and unit_named(below) not in (None, unit_named(unit)):
                raise InputError(
                    f"{table.source}, {table.sheet.row_word} {header.number + 1}: the unit"
                    f" {quoted(below)} contradicts the header {quoted(text)}"
                )
            unit = unit or parse_header(f"unit ({below[:50]})").unit or below
        units: Sequence[str] = [unit] * len(table)
        if (beside := units_of(column, place)) is not None:
            units = [unit if c.strip().lower() in BLANKS else c.strip() for c in cells[beside]]
        return Candidate(place, text, rank, cells[place], units)

    for column in columns:
        places = header.places.get(column.name, {}).items()
        candidates = [
            candidate(column, place, rank)
            for place, rank in places
            # An antenna's name may also be that of its pattern.
            if place not in used or column.chosen or (column.accepts and rank[0] == LOOSE)
        ]
        best, warnings = choose(column, candidates, where)
        if best is None:
            if column.required:
                raise _missing(table.source, header, [column], "")
            continue
        stated = stated_unit(best.header, column)
        if column.chosen and stated and column.bare_unit not in (None, "", stated):
            warnings.append(f"{quoted(best.header)} is read in {stated}, as its header says.")
        if best.rank[0] == UNNAMED and not warnings:
            warnings.append(f"{quoted(best.header)} is read as {column.stem}, by its values.")
        table.warnings.extend(warnings)
        table.columns[column.name] = column
        table.headers[column.name] = quoted(best.header)[1:-1]
        table.cells[column.name], table.units[column.name] = best.cells, best.units
        used |= {best.place, *best.joined, units_of(column, best.place)}
    names = (cell.strip() for place, cell in enumerate(header.cells) if place not in used)
    return replace(table, unused=tuple(filter(None, names)))


def _without_totals(table: Table) -> Table:
    """Without rows of totals. A site may be named Total, so the row's numbers must agree."""
    labels = [table.cells.pop("")]
    labels += [cells for name, cells in table.cells.items() if not table.columns[name].numeric]
    words = {text for cells in labels for text in set(cells) if _TOTAL.fullmatch(text[:80].strip())}
    suspects = {row for cells in labels if words for row, text in enumerate(cells) if text in words}
    unnamed = len(table) > 2 and not any(cells[-1].strip() for cells in labels[1:] or [["x"]])
    if not suspects and not unnamed:
        return table
    # On a copy, as cells that hold lists are still to be split.
    trial = replace(table, parsed={})
    names = [name for name, column in table.columns.items() if column.numeric]
    values = np.array([trial.values(name) for name in names]).reshape(len(names), len(table))
    values[np.isinf(values)] = np.nan
    required = np.array([table.columns[name].required for name in names], bool)
    others = np.delete(values, sorted(suspects or {len(table) - 1}), axis=1)
    totals = np.zeros(len(table), bool)
    with np.errstate(all="ignore"):
        sums, counts = np.nansum(others, axis=1), np.isfinite(others).sum(axis=1)
        for row in suspects or {len(table) - 1}:
            own = values[:, row]
            is_sum = np.isclose(own, sums, rtol=1e-4, atol=0.006) & (counts > 1)
            is_mean = np.isclose(own, sums / counts, rtol=1e-7, atol=1e-6) & (counts > 1)
            adds_up = (is_sum & (own != 0)).any()
            if suspects:
                gaps = np.isnan(own[required]).any() or any(
                    not (one.accepts or str.strip)(table.cells[name][row])
                    for name, one in table.columns.items()
                    if one.required
                )
                varied = (is_mean & (np.abs(others - own[:, None]) > 1e-6).any(axis=1)).any()
                agrees = (is_sum | is_mean)[required if required.any() else ~np.isnan(own)].all()
                totals[row] = gaps or (agrees and (adds_up or varied))
            else:
                totals[row] = adds_up and (is_sum | np.isnan(own)).all()
    return table.without(totals, "a row of totals")
