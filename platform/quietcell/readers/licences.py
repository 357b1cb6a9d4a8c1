"""The directions and bands that a licence allows, from the ways in which lists write them."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from quietcell.files.messages import quoted
from quietcell.files.numbers import Exact, as_cell, lone_number
from quietcell.files.tables import Column, Table
from quietcell.model.assessment import ListedAntenna, TiltSign
from quietcell_analytics.installation.sheet import Range
from quietcell_tracer.errors import InputError

#: Each angle's other names, the greatest size that it can have, and its names on a Swiss sheet.
_ANGLES = {
    "azimuth": (("azimut",), 540, ()),
    "tilt": (
        ("downtilt", "mechanical_tilt", "mechanical_downtilt", "mech_tilt", "mtilt"),
        90,
        ("mechanischer_neigungswinkel", "inclinaison_mécanique"),
    ),
    "electrical_tilt": (
        ("electrical_downtilt", "elec_tilt", "el_tilt", "etilt", "edt"),
        45,
        ("elektrischer_neigungswinkel", "inclinaison_électrique"),
    ),
    "total_tilt": (
        ("total_downtilt", "tilt_total", "overall_tilt", "combined_tilt"),
        90,
        ("gesamter_neigungswinkel", "inclinaison_totale", "inclinaison_total"),
    ),
}
_ENDS = {"min": ("min", "minimum", "from", "von"), "max": ("max", "maximum", "to", "bis")}
_NUMBER = r"[+\-−–]? ?\d*[.,]?\d+"
_RANGE = re.compile(
    rf"\[?({_NUMBER}) ?°? ?(\.{{2,3}}|…|÷|to|bis|à|±|\+/?-|[-–]) ?({_NUMBER})\]? ?(\D{{0,8}})"
)


def _columns(stem: str) -> list[Column]:
    others, most_deg, on_sheets = _ANGLES[stem]
    names = (stem, *others)
    angle = Column(f"{stem}_deg", names, False, unit="°", within=(-most_deg, most_deg), lists=True)
    ends = [
        replace(
            angle,
            name=f"{stem}_{end}_deg",
            headers=tuple(f"{a}_{b}" for n in names for w in words for a, b in ((n, w), (w, n))),
        )
        for end, words in _ENDS.items()
    ]
    in_one_cell = replace(
        angle,
        name=f"{stem}_range_deg",
        headers=(*(f"{name}_range" for name in names), *on_sheets),
        numeric=False,
        loose=True,
        unlike=(*_ENDS["min"], *_ENDS["max"]),
    )
    # A list of sites has its own columns for the azimuth and the mechanical tilt.
    return [*ends, in_one_cell, *[angle] * stem.endswith("_tilt")]


# The mechanical tilt comes last, as its names are part of the others'.
ANGLE_COLUMNS = {
    column.name: column for stem in sorted(_ANGLES, key=len)[::-1] for column in _columns(stem)
}


def split_ranges(table: Table, *, positive_tilt: TiltSign | None) -> None:
    """Move each range in one cell, such as ``2..8`` or ``120±10``, to the columns of its ends."""
    # In such a row a hyphen parts the sectors, as it does in any list of sites.
    sectors = [bool(re.search(r"\d ?- ?\d", cell)) for cell in table.texts("azimuth_deg")]
    for stem in _ANGLES:
        _split(table, stem, f"{stem}_deg", sectors)
        _split(table, stem, f"{stem}_range_deg", [False] * len(table))
    _take_lowest_frequencies(table)
    if positive_tilt == "up" and "tilt_deg" in table:
        if "uptilt_deg" in table:
            raise InputError(f"{table.source} has two columns of upward tilts: keep only one")
        table.columns["uptilt_deg"] = replace(table.columns.pop("tilt_deg"), name="uptilt_deg")
        table.headers["uptilt_deg"] = table.headers.pop("tilt_deg")
        for texts in (table.cells, table.units):
            texts["uptilt_deg"] = texts.pop("tilt_deg")


def _split(table: Table, stem: str, name: str, hyphen_lists: Sequence[bool]) -> None:
    if name not in table:
        return
    cells, only_ranges = list(table.cells[name]), name.endswith("_range_deg")
    end_names = [f"{stem}_{end}_deg" for end in _ENDS]
    ends = [list(table.cells.get(end, [""] * len(table))) for end in end_names]
    for row, cell in enumerate(cells):
        if found := _ends_of(cell, hyphen=not hyphen_lists[row]):
            both: list[str] = list(map(as_cell, found if stem == "azimuth" else sorted(found)))
        elif only_ranges and cell.strip():
            both = [cell, cell]
        else:
            continue
        if any(column[row].strip() for column in ends):
            raise table.fault(name, row, "is a range, and so are other columns: keep only one")
        cells[row], ends[0][row], ends[1][row] = both[0], *both
    for end, column in zip(end_names, ends, strict=True):
        if any(column):
            table.columns.setdefault(end, ANGLE_COLUMNS[end])
            table.headers.setdefault(end, table.headers[name])
            table.cells[end] = column
    table.cells[name] = cells
    if only_ranges:
        del table.cells[name]
    for changed in (name, *end_names):
        table.parsed.pop(changed, None)


def _ends_of(cell: str, *, hyphen: bool = True, unit: str = "°") -> Range | None:
    match = None if isinstance(cell, Exact) else _RANGE.fullmatch(" ".join(cell[:60].split()))
    if not match or (match[2] in "-–" and not hyphen) or match[4] not in ("", unit):
        return None
    first, second = (lone_number(match[part].replace(" ", "")) for part in (1, 3))
    if first is None or second is None:
        return None
    return (first - second, first + second) if match[2][0] in "±+" else (first, second)


def _take_lowest_frequencies(table: Table) -> None:
    """One power for several bands is judged at the lowest, where limits are strictest."""
    if "frequency_mhz" not in table:
        return
    cells = list(table.cells["frequency_mhz"])
    for row, cell in enumerate(cells):
        unit = "".join(re.findall(r"(?i)[mg]hz$", cell.strip()))
        if ends := _ends_of(cell, unit=unit):
            cells[row] = f"{min(ends):g} {unit}" if unit else as_cell(min(ends))
            table.warnings.append("A range of bands is judged at its lowest frequency.")
        elif re.search(r"\d ?[/+&|;] ?\d", cell):
            table.warnings.append(
                "Bands that are listed in one cell each send the row's power, unless that is a list"
                " too. If they share it, write them as a range, such as 700-900."
            )
    table.cells["frequency_mhz"] = cells
    table.parsed.pop("frequency_mhz", None)


def with_directions(
    antenna: ListedAntenna, given: Mapping[str, Any], positive_tilt: TiltSign | None
) -> ListedAntenna:
    """The antenna with the ranges among a row's values. Its tilts are positive downwards."""
    site, ranges = antenna.site, dict[str, Range | None]()
    usual = {"azimuth": site.azimuth_deg, "tilt": site.tilt_deg}
    for stem in _ANGLES:
        names = f"{stem}_deg", f"{stem}_min_deg", f"{stem}_max_deg"
        angles = [given.get(name) for name in names]
        if is_upward := positive_tilt == "up" and stem != "azimuth":
            angles = [None if angle is None else 0 - angle for angle in angles]
        usual_deg, ends = usual.get(stem, angles[0]), angles[1:]
        if ends == [None, None]:
            ranges[stem] = None if stem in usual or usual_deg is None else (usual_deg, usual_deg)
            continue
        low, high = (usual_deg if end is None else end for end in ends)
        if low is None or high is None:
            raise InputError(f"give both {names[1]} and {names[2]}")
        if stem == "azimuth":
            width_deg = 360 if high - low >= 360 else (high - low) % 360
            low, high = low % 360, low % 360 + width_deg
        elif is_upward:
            low, high = sorted((low, high))
        if low > high:
            raise InputError(
                f"{names[1]} ({low:g}) is above {names[2]} ({high:g}). Tilts are positive"
                " downwards, unless --positive-tilt is up"
            )
        if usual_deg and round(usual_deg - low, 6) % 360 > high - low + 1e-6:
            raise InputError(f"its {stem} of {usual_deg:g}° lies outside its licensed range")
        ranges[stem] = low, high
    mechanical, electrical = ranges["tilt"], ranges["electrical_tilt"]
    if total := ranges["total_tilt"]:
        mechanical, electrical = _parts_of(total, mechanical or (site.tilt_deg,) * 2, electrical)
    return replace(
        antenna,
        azimuth_range_deg=ranges["azimuth"],
        tilt_range_deg=mechanical,
        electrical_tilt_range_deg=electrical,
    )


def _parts_of(total: Range, mechanical: Range, electrical: Range | None) -> tuple[Range, Range]:
    """A mechanical and an electrical range whose sums are the licensed total, which governs."""

    def rest(part: Range) -> Range:
        return round(total[0] - part[0], 6), round(total[1] - part[1], 6)

    if electrical and electrical == rest(mechanical):
        return mechanical, electrical
    if electrical and electrical[0] == electrical[1]:
        return rest(electrical), electrical
    most_level_deg = min(max(0.0, mechanical[0]), mechanical[1])
    return (most_level_deg, most_level_deg), rest((most_level_deg, most_level_deg))


def doubts_on_sign(antennas: Sequence[ListedAntenna], source: str) -> list[str]:
    """Beams that are read as aimed at the sky spare every flat, so they must not pass quietly."""

    def mostly_up(ranges: Sequence[Range | None]) -> bool:
        sums = [sum(one) for one in ranges if one]
        return sum(total < 0 for total in sums) > sum(total > 0 for total in sums)

    advice = "If negative tilts point down, as on a Swiss sheet, give --positive-tilt up"
    if mostly_up([one.electrical_tilt_range_deg for one in antennas]):
        raise InputError(
            f"{source}: most electrical tilts would point at the sky. {advice}; if they do point"
            " up, give --positive-tilt down"
        )
    upward = [one.site.name for one in antennas if sum(one.tilt_range_deg or (0,)) < 0]
    if mostly_up([one.tilt_range_deg for one in antennas]):
        return [f"Most licensed tilts lean upwards, as for {quoted(upward[0])}. {advice}."]
    return []
