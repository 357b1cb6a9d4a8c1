"""An assessment as a PDF for a permit file."""

from collections.abc import Iterator

import matplotlib

from quietcell.model.assessment import AssessedPlace, Assessment
from quietcell.present.assessment import drawings, text
from quietcell.present.assessment.text import number
from quietcell.present.pdf.document import FIGURE_STYLE, Document
from quietcell_analytics.limits import DISCLAIMER, INDOORS

#: So many places are listed and numbered on the map, and about so many lines are worked out.
_LISTED, _MAPPED, _WORKED_LINES = 500, 30, 200
_DRAWN_PATTERNS = 9
_LINE_HEADER = (
    *("Antenna", "ERP\nW", "Across\nm", "Down\nm", "d\nm", "Place's\nazimuth", "Critical\nazimuth"),
    *("Place's\ndip", "Critical\ntilt", "Horiz.\ndB", "Vert.\ndB", "γ\ndB", "E\nV/m"),
)


def assessment_pdf(done: Assessment) -> bytes:
    """An assessment with its site, antennas, map, places, calculation, assumptions and sources.

    Args:
        done: From ``assess`` or ``load_assessment``.

    Returns:
        The content of a PDF file on A4 paper.

    Example:
        >>> from pathlib import Path
        >>> _ = Path("a.csv").write_text("lon,lat,height_m,mhz,erp_w\\n24.944,60.17,40,800,400")
        >>> quietcell.assessment_pdf(quietcell.assess("a.csv", map="helsinki"))[:5]
        b'%PDF-'
    """
    document = Document(f"Radio exposure assessment: {done.name}", done.created_at)
    with matplotlib.rc_context(FIGURE_STYLE):
        for section in (_verdict, _installation, _places, _zones, _calculation, _assumptions):
            section(document, done)
    return document.to_pdf()


def _verdict(document: Document, done: Assessment) -> None:
    date, worst = done.created_at, done.worst_places[0]
    stored = f" · no. {done.assessment_id}" if done.assessment_id else ""
    about = [("Radio exposure assessment", True), (f" · {date.day} {date:%B %Y}{stored}", False)]
    document.paragraph(about, small=True)
    document.heading(text.headline(done), 0)
    document.paragraph(text.answer(done))
    fails = not done.complies
    field = text.field(worst.checked_e_v_per_m, worst.limit_v_per_m)
    document.key_figures(
        [
            ("Verdict", "Fails" if fails else "Complies", f"by {text.METHODS[done.method]}", fails),
            (
                "Worst place",
                f"{field} V/m",
                f"{text.share(worst.limit_ratio)} of its limit",
                fails,
            ),
            ("Limit there", f"{worst.limit_v_per_m:.4g} V/m", worst.limit, False),
            (
                "Zone for the public",
                f"{text.outwards_m(done, 'public')[0]} m",
                "from the antennas",
                False,
            ),
        ]
    )
    document.notice([[("Warning. ", True), (one, False)] for one in done.warnings], warning=True)
    if fails:
        document.heading("What would pass", 2)
        for remedy in done.remedies:
            if len(remedy.changes) == 1:
                document.paragraph(text.remedy(done, remedy))
                continue
            table = text.changes(done, remedy)
            or_tilts = ", or with all these tilts" * (len(table.header) > 2)
            document.paragraph(
                f"{text.cause(remedy)} The limit is kept there with all these powers{or_tilts}."
            )
            document.table(table.header, table.rows, numbers=table.numbers, wide=(0, 2))
        document.paragraph(text.all_lowered(done))
    for sentence in text.to_measure(done):
        document.paragraph(sentence)
    document.notice([DISCLAIMER])


def _installation(document: Document, done: Assessment) -> None:
    first, antennas = done.antennas[0], done.antennas
    emitters = [antenna.emitter for antenna in antennas]
    where = "In local metres, which are not tied to the Earth."
    if first.lon is not None:
        where = f"The first antenna is at longitude {first.lon:.6f}°, latitude {first.lat:.6f}°."
    bands = ", ".join(f"{mhz:g}" for mhz in sorted({e.frequency_mhz for e in emitters}))
    operators = ", ".join(dict.fromkeys(filter(None, (a.operator for a in antennas))))
    entries = {
        "Site": done.name,
        "Position": where,
        "Operators": operators,
        "Power": f"{text.watts(sum(a.erp_w for a in antennas))} W ERP in all, on {bands} MHz.",
        "Distances": " ".join(text.distances(done)),
    }
    document.heading("The installation")
    document.definitions((term, meaning) for term, meaning in entries.items() if meaning)
    columns = {
        "Antenna": [a.name for a in antennas],
        "Operator": [a.operator for a in antennas] * bool(operators),
        "Pattern": [a.pattern for a in antennas],
        "East\nm": [number(e.position_m[0]) for e in emitters],
        "North\nm": [number(e.position_m[1]) for e in emitters],
        "Height\nm": [number(a.height_m) for a in antennas],
        "Band\nMHz": [f"{e.frequency_mhz:g}" for e in emitters],
        "ERP\nW": [text.watts(a.erp_w) for a in antennas],
        "Power\nfactor": [f"{a.power_factor:g}" for a in antennas]
        * any(a.power_factor < 1 for a in antennas),
        "Azimuth": [text.angles(e.azimuth_deg, azimuths=True) for e in emitters],
        "Mechanical\ntilt": [text.angles(e.tilt_deg) for e in emitters],
        "Electrical\ntilt": [
            text.angles(e.electrical_tilt_deg or (e.pattern_tilt_deg, e.pattern_tilt_deg))
            for e in emitters
        ],
    }
    columns = {name: cells for name, cells in columns.items() if cells}
    names = 2 + bool(operators)
    rows = list(zip(*columns.values(), strict=True))
    document.table(list(columns), rows, numbers=range(names, len(columns)), wide=range(names))
    document.paragraph(
        "Azimuths run clockwise from true north, and tilts are positive downwards. Where the list"
        " gives no electrical tilt, it is the one that the pattern holds.",
        small=True,
    )
    figure, count = drawings.patterns_figure(done, most=_DRAWN_PATTERNS)
    which = f"first {_DRAWN_PATTERNS} of {count} " * (count > _DRAWN_PATTERNS)
    document.figure(figure, f"The horizontal and the vertical cut of the {which}patterns.")


def _places(document: Document, done: Assessment) -> None:
    worst_first = done.worst_places
    document.heading("The places")
    shown = worst_first[:_MAPPED]
    # Ranks would be mistaken for names such as a sheet's own numbers.
    by_name = all(len(p.name) < 3 and p.name.isascii() and p.name.isalnum() for p in shown)
    labels = [place.name if by_name else str(rank) for rank, place in enumerate(shown, 1)]
    caption = f"The places by their {'name' if by_name else 'rank'}, and the antennas' directions."
    if len(worst_first) > _MAPPED:
        caption += f" Only the worst {_MAPPED} are shown."
    if done.map_credit:
        caption += f" Map data: {done.map_credit}."
    document.figure(drawings.site_map(done, shown, labels), caption)
    table = text.places(done, worst_first[:_LISTED])
    header = [" \n".join(name.rsplit(" ", 1)) for name in table.header]
    document.table(header, table.rows, numbers=table.numbers, wide=(1,), alarming=table.alarming)
    rest = f" The other {len(worst_first) - _LISTED:,} places have a lower share."
    document.paragraph(
        "δ is the building's attenuation. A share is of the limit's field strength."
        f"{rest * (len(worst_first) > _LISTED)}",
        small=True,
    )


def _zones(document: Document, done: Assessment) -> None:
    document.heading("Exclusion zones")
    document.figure(
        drawings.zones_figure(done),
        "From above and from the side. Each outline holds the whole zone, at every licensed"
        " direction. The side view cuts the buildings along a line through the first antenna.",
    )
    for sentence in text.zones(done):
        document.paragraph(sentence)
    document.paragraph(
        "The zones follow the sheet's formula for all antennas together, with the field times"
        f" {done.rule.ground_reflection_factor:g} for the ground's reflection. No wall lowers it."
        " Within a few metres of an antenna, a far-field formula is only indicative."
    )


def _calculation(document: Document, done: Assessment) -> None:
    document.heading("The calculation")
    document.paragraph(
        [
            ("For each antenna, ", False),
            ("E = (7 / d) · √(ERP / 10^((γ + δ) / 10))", True),
            (
                " in V/m, and the total is the root of the sum of their squares. d is the slant"
                " distance. The horizontal loss is read from the pattern at the place's azimuth"
                " less the critical one. The vertical loss is read at the place's dip below the"
                " horizon less the critical tilt, plus the tilt that the pattern holds. γ is their"
                f" sum, up to {done.pattern_cap_db:g} dB. The critical direction is the licensed"
                " one that is worst for the place. Angles are in degrees. Where the limit differs"
                " between bands, a place's share is √Σ(E / limit)², and its own limit is its total"
                " over that share.",
                False,
            ),
        ]
    )
    ranked = [(rank, place) for rank, place in enumerate(done.worst_places, 1) if place.lines]
    # A permit file needs the three worst places where people stay, and the worst of the others.
    needed = [rank for rank, place in ranked if place.kind == INDOORS][:3]
    needed += [rank for rank, place in ranked if place.kind != INDOORS][:1]
    most = min(_WORKED_LINES // len(done.antennas), _MAPPED)
    worked = [(rank, place) for rank, place in ranked if rank <= most or rank in needed]
    if len(worked) < len(done.places):
        document.paragraph(f"{len(worked)} of the {len(done.places):,} places are worked out here.")
    traced = done.method == "traced"
    for rank, place in worked:
        document.heading(
            f"Rank {rank}, {text.label(place)}: {number(place.x_m)} m east,"
            f" {number(place.y_m)} m north, {number(place.height_m)} m high,"
            f" δ\u00a0=\u00a0{place.attenuation_db:g}\u00a0dB",
            2,
        )
        by_band = len({line.limit_v_per_m for line in place.lines}) > 1
        header = (*_LINE_HEADER, *["Traced\nV/m"] * traced, *["Limit\nV/m"] * by_band)
        rows = list(_lines(place, traced=traced, by_band=by_band))
        total = [len(rows) - 1] * (not place.complies)
        document.table(header, rows, numbers=range(1, len(header)), alarming=total)


def _lines(place: AssessedPlace, *, traced: bool, by_band: bool) -> Iterator[tuple[str, ...]]:
    for line in place.lines:
        lengths_m = line.horizontal_distance_m, line.height_difference_m, line.distance_m
        angles_deg = line.azimuth_deg, line.critical_azimuth_deg, line.depression_deg
        losses_db = line.horizontal_loss_db, line.vertical_loss_db, line.pattern_loss_db
        yield (
            *(line.antenna, text.watts(line.erp_w), *(number(one, 2) for one in lengths_m)),
            *map(number, (*angles_deg, line.critical_tilt_deg)),
            *(number(loss_db, 2) for loss_db in losses_db),
            text.field(line.e_v_per_m),
            *[text.field(line.traced_e_v_per_m or 0)] * traced,
            *[f"{line.limit_v_per_m or 0:.4g}"] * by_band,
        )
    totals = (place.sheet_e_v_per_m, *[place.checked_e_v_per_m] * traced)
    blanks = [""] * (len(_LINE_HEADER) - 2)
    fields = (text.field(total, place.limit_v_per_m) for total in totals)
    yield "Total", *blanks, *fields, *[f"{place.limit_v_per_m:.4g}"] * by_band


def _assumptions(document: Document, done: Assessment) -> None:
    rule = done.rule
    others = "Other transmitters nearby have to be added to the list."
    if not rule.counts_other_sources:
        others = "Any other antenna of the installation has to be added to the list."
    entries = {
        "Limit": " ".join(f"{limit.title}: {limit.scope}." for limit in rule.limits),
        "Power": "All antennas send at once, at the listed ERP times any power factor.",
        "Other sources": f"Only the listed antennas are counted. {others}",
        "The sheet": (
            "Free space: no building shields a place, and nothing reflects. Each antenna is a point"
            " at its listed height. Swiss practice takes its lower edge, and its upper edge for a"
            " place above it."
        ),
        "Tracing": (
            "Rays are reflected and diffracted by buildings and the ground, and their powers add."
            " Each ray leaves with the greatest gain of any licensed direction, and no cap on the"
            " pattern's loss. No tree shields a place, nor does a building whose height is"
            " estimated block the direct ray. Behind buildings a traced value is uncertain by"
            " several dB, and an authority may accept only the sheet's."
        )
        * (done.method == "traced"),
        "This site": " ".join(done.notes),
    }
    document.heading("Assumptions")
    document.definitions((term, meaning) for term, meaning in entries.items() if meaning)
    limits = " ".join(dict.fromkeys(f"{limit.source}." for limit in rule.limits))
    sources = {
        "Limits": f"{limits} Check the legal text before relying on a value.",
        "Formula": (
            "The Swiss site data sheet, after the federal enforcement recommendation for mobile"
            " base stations (Vollzugsempfehlung zur NISV)."
        ),
        "Map": done.map_credit,
        "Program": f"quietcell {done.version}",
        "Input files": "\n".join(f"{name}, with the SHA-256\n{sha}" for name, sha in done.inputs),
    }
    document.heading("Sources")
    document.definitions((term, meaning) for term, meaning in sources.items() if meaning)
