"""A stored assessment: its verdict, its places on a plan, and its files."""

import math
from functools import partial

import numpy as np
import shapely
from dash import ALL, Input, ctx, dcc
from flask import Blueprint, Response

import quietcell
from quietcell import Assessment, QuietcellError
from quietcell.present.assessment import text
from quietcell.present.figures import theme
from quietcell_analytics.limits import DISCLAIMER
from quietcell_dashboard import routes, ui
from quietcell_dashboard.callbacks import on
from quietcell_dashboard.figures import citymap, layers
from quietcell_dashboard.pages.parts import previews
from quietcell_dashboard.web import downloads, readings
from quietcell_dashboard.web.chores import Chore
from quietcell_dashboard.web.uploads import without_folders

#: So many places are listed, and so many are numbered on the plan.
_LISTED, _MAPPED = 100, 20
_ZONE_COLOURS = {"public": theme.SERIES[1], "workers": theme.ALARM}
#: The length of the lines that show where the antennas point.
_BEAM_M = 15.0

files = routes.blueprint(Blueprint("assessments", __name__, url_prefix="/assess/<int:number>"))
files.register_error_handler(QuietcellError, downloads.explain)


@files.get("/assessment.pdf")
def pdf(number: int) -> Response:
    # In a process of its own, as Matplotlib's settings are shared by all threads.
    content = Chore(partial(readings.assessment_pdf, number)).result()
    return previews.attachment(content, f"quietcell-assessment-{number}.pdf")


@files.get("/zones.kml")
def kml(number: int) -> Response:
    content = quietcell.zones_kml(quietcell.load_assessment(number)).encode()
    return previews.attachment(content, f"quietcell-assessment-{number}-zones.kml")


@routes.page("/assess/<int:number>")
def page(_visit: routes.Visit, number: int) -> ui.Node:
    done = quietcell.load_assessment(number)
    above = [dcc.Link("Assessments", href="/assess"), f" · {number} · {ui.when(done.created_at)}"]
    actions = [previews.file_link("PDF", f"/assess/{number}/assessment.pdf", primary=True)]
    if done.frame.epsg:
        actions.append(previews.file_link("Zones as KML", f"/assess/{number}/zones.kml"))
    remedies = list(text.remedies(done))
    around = [*text.zones(done), *text.distances(done), *text.to_measure(done)]
    question = "Delete this assessment, with its places and its PDF? Its files were not kept."
    return ui.page(
        ui.heading(text.headline(done), text.answer(done), above=above, actions=actions),
        _key_figures(done),
        ui.notice("bad", "What would pass", ui.bullets(remedies)) if remedies else None,
        *previews.warnings(map(without_folders, done.warnings)),
        ui.columns(
            ui.card(None, _plan(done), ui.note(done.map_credit) if done.map_credit else None),
            ui.card(
                "Zones and assumptions",
                ui.bullets([*around, *map(without_folders, done.notes), DISCLAIMER]),
                previews.confirm("Delete", question, {"delete-assessment": number}),
            ),
            kind="map-and-list",
        ),
        _places(done),
        title=f"Assessment of {done.name}",
    )


@on(Input({"delete-assessment": ALL}, "n_clicks"))
def delete(_clicks: list[int]) -> None:
    quietcell.delete_assessment(int(ctx.triggered_id["delete-assessment"]))
    ui.go_to("/assess")


def _key_figures(done: Assessment) -> ui.Node:
    worst, tone = done.worst_places[0], "good" if done.complies else "bad"
    verdict = "Within the limit" if done.complies else "Over the limit"
    field = text.field(worst.checked_e_v_per_m, worst.limit_v_per_m)
    reading = f"{field} of {worst.limit_v_per_m:.4g} V/m"
    zone = f"{text.outwards_m(done, 'public')[0]} m"
    tiles = [
        ui.figure_tile("Verdict", verdict, done.rule.title, kind=tone),
        ui.figure_tile("Worst place", reading, f"{text.share(worst.limit_ratio)} of its limit"),
        ui.figure_tile("Zone for the public", zone, "from the antennas"),
    ]
    return ui.card(None, ui.columns(*tiles, kind="thirds"))


def _plan(done: Assessment) -> ui.Node:
    """From what the assessment holds, in its own metres, so that it outlasts its city."""
    ranked = list(enumerate(done.worst_places[:_MAPPED], 1))[::-1]
    emitters = [antenna.emitter for antenna in done.antennas]
    masts_m = sorted({one.position_m[:2] for one in emitters})
    beams = {(one.position_m[:2], math.radians(deg)) for one in emitters for deg in one.azimuth_deg}
    lines = [
        shapely.LineString([(x, y), (x + _BEAM_M * math.sin(turn), y + _BEAM_M * math.cos(turn))])
        for (x, y), turn in sorted(beams)
    ]
    footprints = [one.footprint for one in done.buildings]
    drawn = [
        layers.shapes(footprints, colour=theme.BUILDING_EDGE, fill=0.45, width_px=1),
        *(
            layers.shapes(
                [one.zone.plan],
                name=f"Zone for {text.PEOPLE[one.people]}",
                colour=_ZONE_COLOURS[one.people],
                fill=0.25,
            )
            for one in done.zones
        ),
        layers.shapes(lines, colour=theme.INK),
        layers.markers(masts_m, name="Antennas", symbol="mast"),
    ]
    for complies, name, colour in (
        (True, "Within its limit", theme.SERIES[0]),
        (False, "Over its limit", theme.ALARM),
    ):
        if own := [(rank, place) for rank, place in ranked if place.complies == complies]:
            tips = [
                f"{p.name}\n{text.field(p.checked_e_v_per_m, p.limit_v_per_m)} V/m" for _, p in own
            ]
            places_m, labels = [(p.x_m, p.y_m) for _, p in own], [str(rank) for rank, _ in own]
            drawn.append(
                layers.markers(places_m, name=name, colour=colour, labels=labels, tips=tips)
            )
    view_m = previews.view_around(np.vstack([masts_m, [(p.x_m, p.y_m) for _, p in ranked]]), 25)
    label = "The antennas, their zones, and the places by their rank"
    return citymap.city_map("site-plan", label=label, layers=drawn, view_m=view_m, kind="small-map")


def _places(done: Assessment) -> ui.Node:
    table = text.places(done, done.worst_places[:_LISTED])
    rows = [
        [ui.alarming(cell, index in table.alarming) for cell in (f"{rank}. {name}", *figures)]
        for index, (rank, name, *figures) in enumerate(table.rows)
    ]
    rest = len(done.places) - len(rows)
    return ui.card(
        "The places",
        ui.table(table.header[1:], rows, numbers_from=1, kind="stacking titled"),
        about="δ is the building's attenuation. A share is of the limit's field strength."
        + f" The other {rest:,} have a lower share." * bool(rest),
    )
