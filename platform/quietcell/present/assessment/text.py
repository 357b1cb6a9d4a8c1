"""The sentences and tables of an assessment, for the terminal, the PDF and the dashboard."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from quietcell.model.assessment import AssessedPlace, Assessment, Change, Remedy
from quietcell_analytics.installation.sheet import Emitter, Range
from quietcell_analytics.limits import INDOORS

UNPLACED = (
    "Local metres have no place on Earth, so the KML is drawn at longitude 0 and latitude 0."
    " Say where x = 0 and y = 0 lie with --origin LON,LAT."
)
METHODS = {"sheet": "the free-space calculation sheet", "traced": "ray tracing"}
PEOPLE = {"public": "the public", "workers": "workers"}


@dataclass(frozen=True)
class Table:
    header: tuple[str, ...]
    rows: list[tuple[str, ...]]
    #: The columns that hold numbers, and the rows that fail.
    numbers: Sequence[int]
    alarming: Sequence[int] = ()


def number(value: float, decimals: int = 1) -> str:
    return f"{round(value, decimals) + 0.0:,.{decimals}f}".replace("-", "−")


def watts(erp_w: float) -> str:
    return f"{erp_w:,.0f}" if erp_w >= 1000 else f"{erp_w:.4g}"


def field(e_v_per_m: float, limit_v_per_m: float = math.inf) -> str:
    """In V/m. A value above its limit never reads as the limit."""
    if e_v_per_m > limit_v_per_m >= round(e_v_per_m, 2):
        return number(math.ceil(e_v_per_m * 100) / 100, 2)
    return number(e_v_per_m, 2 if e_v_per_m >= 0.1 else 3)


def share(limit_ratio: float) -> str:
    """Of the limit's field strength. It is rounded so that only the limit itself reads as 100%."""
    part = math.sqrt(limit_ratio)
    if part < 0.01:
        return "<1%"
    rounded = math.ceil if limit_ratio > 1 else math.floor if part > 0.99 else round
    return f"{rounded(part * 100):,}%"


def angles(range_deg: Range, *, azimuths: bool = False) -> str:
    low, high = range_deg
    end = high - 360 if azimuths and high > 360 else high
    return (f"{low:g}°" if low == high else f"{low:g}° to {end:g}°").replace("-", "−")


def headline(done: Assessment) -> str:
    failing, count = sum(not place.complies for place in done.places), len(done.places)
    if count == 1:
        verb = "keeps" if done.complies else "exceeds"
        return f"Site “{done.name}” {verb} the limit at the one place"
    if done.complies:
        return f"Site “{done.name}” keeps the limit at all {count:,} places"
    return f"Site “{done.name}” exceeds the limit at {failing:,} of {count:,} places"


def answer(done: Assessment) -> str:
    worst = done.worst_places[0]
    beside = f" The sheet gives {field(worst.sheet_e_v_per_m)} V/m there."
    how = "nearest to" if done.complies else "furthest above"
    return (
        f"By {METHODS[done.method]}, the place {how} its limit is {label(worst)},"
        f" {number(worst.height_m)} m above the ground:"
        f" {field(worst.checked_e_v_per_m, worst.limit_v_per_m)} V/m against"
        f" {worst.limit_v_per_m:.4g} V/m ({worst.limit}). Antenna “{worst.cause}” gives"
        f" {worst.cause_share:.0%} of that power.{beside * (done.method == 'traced')}"
    )


def label(place: AssessedPlace) -> str:
    return f"“{place.name}”" + ("" if place.kind == INDOORS else f" ({place.kind})")


def places(done: Assessment, worst_first: Sequence[AssessedPlace]) -> Table:
    """The places by their rank."""
    has_types = any(p.e_v_per_m != p.checked_e_v_per_m for p in worst_first)
    traced = done.method == "traced"
    header = (
        *("Rank", "Place", "Kind", "Height m", "δ dB", *["Traced V/m"] * traced, "Sheet V/m"),
        *(*["Median indoors V/m"] * has_types, "Limit V/m", "Share", "Main antenna"),
    )
    rows = [
        (
            *(str(rank), p.name, p.kind, number(p.height_m), f"{p.attenuation_db:g}"),
            *[field(p.checked_e_v_per_m, p.limit_v_per_m)] * traced,
            field(p.sheet_e_v_per_m, p.limit_v_per_m),
            *[field(p.e_v_per_m) if p.e_v_per_m != p.checked_e_v_per_m else ""] * has_types,
            *(
                f"{p.limit_v_per_m:.4g}",
                share(p.limit_ratio) + " fails" * (not p.complies),
                p.cause,
            ),
        )
        for rank, p in enumerate(worst_first, 1)
    ]
    failing = [row for row, place in enumerate(worst_first) if not place.complies]
    return Table(header, rows, (0, *range(3, len(header) - 1)), failing)


def remedies(done: Assessment) -> Iterator[str]:
    yield from (remedy(done, one) for one in done.remedies)
    if done.passing_power_share:
        yield all_lowered(done)


def remedy(done: Assessment, one: Remedy) -> str:
    several = len(one.changes) > 1
    powers: dict[str, list[str]] = {}
    tilts: dict[str, list[str]] = {}
    for name, power, *tilted in changes(done, one).rows:
        powers.setdefault(power, []).append(f"“{name}”")
        if any(tilted):
            tilts.setdefault(tilted[0], []).append(f"“{name}”")
    power, tilt = (
        "; ".join(f"{_all_of(whose)} at " * several + what for what, whose in each.items())
        for each in (powers, tilts)
    )
    other_way = f"Or it is kept with {tilt}." if tilt else "No tilt was found that is enough."
    return f"{cause(one)} The limit is kept there with {power}. {other_way}"


def cause(one: Remedy) -> str:
    alone = " Changing it alone is not enough." * (len(one.changes) > 1)
    return f"Antenna “{one.antenna}” is the main cause at {_a_few(one.places)}.{alone}"


def changes(done: Assessment, one: Remedy) -> Table:
    """Each antenna's power that passes, and its tilts that do, if any were found."""
    listed = {antenna.name: antenna for antenna in done.antennas}
    rows = [
        (
            change.antenna,
            f"{watts(change.erp_w)} W ERP (now {watts(listed[change.antenna].erp_w)} W)",
            _tilts(change, listed[change.antenna].emitter),
        )
        for change in one.changes
    ]
    width = 2 + any(row[2] for row in rows)
    return Table(("Antenna", "Power", "Or tilt")[:width], [row[:width] for row in rows], ())


def all_lowered(done: Assessment) -> str:
    percent = 100 * (done.passing_power_share or 1)
    return f"Every place passes with all antennas at {percent:.3g}% of their power."


def _tilts(change: Change, old: Emitter) -> str:
    both = (
        ("a mechanical", change.tilt_range_deg, old.tilt_deg),
        ("an electrical", change.electrical_tilt_range_deg, old.electrical_tilt_deg),
    )
    return " and ".join(
        f"{kind} tilt of {angles(new)} (now {angles(was)})"
        for kind, new, was in both
        if new and was and new != was
    )


def _all_of(items: Sequence[str]) -> str:
    return " and ".join(filter(None, (", ".join(items[:-1]), items[-1])))


def to_measure(done: Assessment) -> Iterator[str]:
    if (least := done.rule.measured_from_share) is None:
        return
    close = [p.name for p in done.worst_places if least**2 <= p.limit_ratio <= 1]
    if close:
        yield (
            f"From {least:.0%} of the limit, the authority usually has a place measured once the"
            f" site is in service: {_a_few(close)}."
        )


def _a_few(names: Sequence[str]) -> str:
    more = f" and {len(names) - 4:,} more" if len(names) > 4 else ""
    return ", ".join(f"“{name}”" for name in names[:4]) + more


def distances(done: Assessment) -> Iterator[str]:
    if done.perimeter_m is not None:
        yield (
            f"At most {watts(done.sector_erp_w)} W ERP go into a sector of 90°, so antennas within"
            f" {number(done.perimeter_m)} m are one installation."
        )
    if done.objection_distance_m is not None:
        yield f"Objections are allowed within {number(done.objection_distance_m)} m."


def outwards_m(done: Assessment, people: str) -> tuple[str, str, str]:
    """A zone's reach, bottom and top, each rounded so that the zone grows."""
    zone = next(one.zone for one in done.zones if one.people == people)
    tenths = (
        math.ceil(zone.reach_m * 10),
        math.floor(zone.bottom_m * 10),
        math.ceil(zone.top_m * 10),
    )
    return number(tenths[0] / 10), number(tenths[1] / 10), number(tenths[2] / 10)


def zones(done: Assessment) -> Iterator[str]:
    for one in done.zones:
        reach, bottom, top = outwards_m(done, one.people)
        span = f"from {bottom} to" if one.zone.bottom_m > 0 else "from the ground up to"
        yield (
            f"The exclusion zone for {PEOPLE[one.people]} ({one.limit}) reaches {reach} m from the"
            f" antennas, {span} {top} m above the ground."
        )
    if done.rule.workers is None:
        yield "The rule has no limit for workers, so there is no zone for them."
