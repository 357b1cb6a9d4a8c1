"""Which of the columns that are named like a quantity holds it, judged by their values."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from quietcell.files.cells import NO_UNIT, Parsed, decimal_marks, parse_cells
from quietcell.files.columns import LOOSE, UNNAMED, VAGUE, Column, Rank, parse_header, unnumbered
from quietcell.files.messages import quoted
from quietcell.files.numbers import BLANKS
from quietcell_tracer.errors import InputError

#: So many different cells of a column are judged. A mark for "no value" thus counts only once.
_SAMPLE = 300
_LIST_MARK = re.compile(r"\s*[/;|]\s*|,\s+|,(?=\d+,)|(?<=\d)(?:°?[ _–-]|°)+(?=\d)")


@dataclass(frozen=True)
class Candidate:
    place: int
    header: str
    rank: Rank
    cells: Sequence[str]
    #: For each cell, the unit that the header or the row states.
    units: Sequence[str]
    #: The places of further columns whose cells it lists with its own.
    joined: tuple[int, ...] = ()


def choose(
    column: Column, candidates: Sequence[Candidate], where: str
) -> tuple[Candidate | None, list[str]]:
    """The best named of the candidates whose values fit, and warnings about the others."""
    ranked = sorted(candidates, key=lambda one: (one.rank, one.place))
    if column.lists and not column.chosen:
        ranked = _with_series_joined(ranked)
    if column.numeric and not column.required:
        # A Direction of "uplink" is no azimuth.
        ranked = [
            one for one in ranked if one.rank[0] != VAGUE or re.search(r"\d", "".join(one.cells))
        ]
    if len(ranked) == 1 and (column.required or ranked[0].rank[0] != LOOSE):
        return _in_plausible_unit(column, ranked[0])
    fitting = [one for one in ranked if _fits(column, _in_plausible_unit(column, one)[0])]
    if not fitting:
        # The faults of its cells will say what is wrong.
        named = [one for one in ranked if column.required or one.rank[0] != LOOSE]
        return next(iter(named), None), []
    best, warnings = _in_plausible_unit(column, fitting[0])
    if best.rank[0] != UNNAMED:
        fitting = [one for one in fitting if one.rank[0] != UNNAMED]
    if column.numeric and ranked[0] is not fitting[0] and any(map(_is_filled, ranked[0].cells)):
        warnings.append(
            f"{quoted(best.header)} is read as {column.stem}, since the values of"
            f" {quoted(ranked[0].header)} do not fit."
        )
    for rival in fitting[1:]:
        tied = rival.rank == best.rank or rival.rank[0] == best.rank[0] == LOOSE
        if _agree(column, best, rival):
            best = _completed(best, rival) if tied else best
        elif rival.header.casefold() == best.header.casefold():
            raise InputError(f"{where}: two columns are named {quoted(rival.header)}")
        elif column.numeric and tied:
            raise InputError(
                f"{where}: both {quoted(best.header)} and {quoted(rival.header)} may be the"
                f" {column.stem}. Say which, as with --column {column.name}={quoted(best.header)}"
            )
        elif column.numeric:
            warnings.append(
                f"{quoted(best.header)} is read as {column.stem}, not {quoted(rival.header)}."
                f" To change that, give --column {column.name}={quoted(rival.header)}."
            )
    return best, warnings


def _with_series_joined(ranked: list[Candidate]) -> list[Candidate]:
    """With columns such as ``Azimuth 1`` and ``Azimuth 2`` as one that lists their values."""
    groups: dict[object, list[Candidate]] = {}
    for one in ranked:
        header = parse_header(one.header)
        key = (stem, header.unit) if (stem := unnumbered(header)) else one.place
        groups.setdefault(key, []).append(one)
    joined = []
    for group in groups.values():
        first, *others = group = sorted(group, key=lambda one: re.findall("[1-9]", one.header))
        repeated = len({one.header for one in group}) < len(group)
        if repeated or not others or any(one.units != first.units for one in others):
            joined += group
        else:
            rows = zip(*(one.cells for one in group), strict=True)
            cells = [
                "|".join(cell.strip() or "-" for cell in row) * any(map(_is_filled, row))
                for row in rows
            ]
            names, places = " + ".join(one.header for one in group), (one.place for one in others)
            joined.append(replace(first, header=names, cells=cells, joined=tuple(places)))
    return joined


def _is_filled(cell: str) -> bool:
    return cell.strip().lower() not in BLANKS


def _parsed(column: Column, cells: Sequence[str], units: Sequence[str]) -> Parsed:
    marks = decimal_marks(cells[:_SAMPLE])
    mark = marks.pop() if len(marks) == 1 else None
    return parse_cells(cells, units, column, lambda text: mark or ("," if "," in text else "."))


def _fits(column: Column, one: Candidate) -> bool:
    """Whether at least half of its different cells are plausible."""
    sample = [pair for pair in dict.fromkeys(zip(one.cells, one.units, strict=True)) if pair[0]]
    sample = [pair for pair in sample[:: len(sample) // _SAMPLE + 1] if _is_filled(pair[0])]
    if not sample or not column.numeric:
        return any(column.accepts is None or column.accepts(cell.strip()) for cell, _ in sample)
    cells = [_first_listed(cell) if column.lists else cell for cell, _ in sample]
    parsed = _parsed(column, cells, [unit for _, unit in sample])
    low, high = column.within or (-np.inf, np.inf)
    plausible = np.count_nonzero((parsed.values >= low) & (parsed.values <= high))
    return bool(2 * (plausible + list(parsed.problems.values()).count(NO_UNIT)) >= len(sample))


def _first_listed(cell: str) -> str:
    return _LIST_MARK.split(cell[:100].strip().strip("()[]{}"))[0]


def _in_plausible_unit(column: Column, one: Candidate) -> tuple[Candidate, list[str]]:
    if not column.other_bare_units or any(one.units) or _fits(column, one):
        return one, []
    trials = [replace(one, units=[unit] * len(one.cells)) for unit in column.other_bare_units]
    match [trial for trial in trials if _fits(column, trial)]:
        case [only]:
            return only, [
                f"{quoted(one.header)} states no unit. It is read in {only.units[0]}, the only one"
                " that its values fit."
            ]
    return one, []


def _agree(column: Column, first: Candidate, second: Candidate) -> bool:
    """Whether both say the same, to within rounding, in every row that both fill."""
    if not column.numeric:
        return first.cells == second.cells

    def values(one: Candidate) -> NDArray[np.float64]:
        return _parsed(
            replace(column, bare_unit=column.bare_unit or ""), one.cells, one.units
        ).values

    tolerance = 1e-4 if column.hemispheres else 0.0 if first.units == second.units else 0.55
    with np.errstate(invalid="ignore"):
        return not (np.abs(values(first) - values(second)) > tolerance).any()


def _completed(first: Candidate, second: Candidate) -> Candidate:
    """The first, with its gaps filled from the second."""
    sources = [first if _is_filled(cell) else second for cell in first.cells]
    return replace(
        first,
        cells=[source.cells[row] for row, source in enumerate(sources)],
        units=[source.units[row] for row, source in enumerate(sources)],
    )
