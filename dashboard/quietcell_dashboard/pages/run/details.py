"""The tabs beneath a run's map. Each is built when it is opened."""

import math
from collections.abc import Callable

import dash_mantine_components as dmc
from dash import ALL, Input, Output, State, html

from quietcell import Run
from quietcell.present import figures, ranges, words
from quietcell_dashboard import loaded, routes, spots, ui
from quietcell_dashboard.callbacks import on
from quietcell_dashboard.figures import citymap, run_map
from quietcell_dashboard.figures.scene import whole_scene
from quietcell_dashboard.pages.run import baseline, what_if

#: And all that are over the limit.
_BUILDINGS_SHOWN = 10
_SHARES = (
    "These pages hold field strengths against the limit. In downloads and in SQL, limit_ratio is a"
    " share in power density: half the limit's field strength is 0.25."
)


def tabs(run: Run, asked: str | None) -> ui.Node:
    labels = {_value(label): label for label in _tabs_of(run)}
    names = list(labels)
    row = dmc.TabsList([dmc.TabsTab(label, value=name) for name, label in labels.items()])
    panels = [dmc.TabsPanel(html.Div(id={"tab-panel": name}), value=name) for name in names]
    return dmc.Tabs(
        [row, html.Div(panels, id="tab-content", className="tab-content")],
        id="tab",
        value=asked if asked in names else names[0],
        persistence=asked not in names and run.run_id,
        persistence_type="session",
        # By default a hidden panel hears nothing from Dash, and stays as it was while loading.
        keepMountedMode="display-none",
        className="tabs",
    )


def _value(label: str) -> str:
    """It becomes part of an element's id, which may hold no space."""
    return label.lower().replace(" ", "-")


def _tabs_of(run: Run) -> dict[str, Callable[[Run], ui.Node]]:
    added = routes.additions("run-tab", run)
    special = {name: one.build for name, one in added.items() if one.when}
    own = dict(_TABS)
    if run.result.kind != "optimize" or len(run.masts) > 1:
        del own["Baseline"]
    return special | own | {name: one.build for name, one in added.items()} | _LAST_TAB


@on(
    Output({"tab-panel": ALL}, "children"),
    Input("tab", "value"),
    State("run-id", "data"),
    initial=True,
)
def open_tab(name: str, run_id: int) -> list[ui.Node]:
    run = loaded.run(run_id)
    return [build(run) if _value(label) == name else None for label, build in _tabs_of(run).items()]


def _summary(run: Run) -> ui.Node:
    result = run.result
    facts = {
        "Residents indoors": words.residents(result),
        "Further masts": words.mast_gains(result),
        "Phones": words.phones(result),
        "Room on the roof": ranges.good_roof(run),
    }
    lines = [
        [html.Strong(f"{topic}. "), ui.sentence(text)] for topic, text in facts.items() if text
    ]
    doubts = [html.P(text) for text in (ranges.paragraph(run), words.trust(run)) if text]
    likely = (
        f"“Likely” is a range for 8 cases in 10. At a single spot it is a factor of"
        f" {spots.error_factor(run):.1f} either way, from measurements in streets; at windows the"
        " model is untested."
    )
    return ui.columns(
        ui.card("The answer", html.P(words.answer(run)), ui.bullets(lines) if lines else None),
        ui.card("How far to trust it", *doubts, ui.note(likely)),
    )


def _in_three_dimensions(run: Run) -> ui.Node:
    return ui.card(
        "Streets and facades in 3D",
        ui.graph(whole_scene(run), "scene", kind="scene whole"),
        citymap.colour_bar(run_map.scale(run)),
        about="Drag to turn it. Red is over the limit, and grey has no value. A wall shows its "
        "nearest assessed window, with the beam aimed there. Roofs are on the map's layer.",
    )


def _charts(run: Run) -> ui.Node:
    result = run.result
    cards = [
        ui.card(
            "How exposure is distributed",
            ui.graph(figures.cdf_chart(run), "cdfs"),
            about=f"From {result.monte_carlo_runs:,} simulated crowds. A crowd mean is one crowd's "
            "average; a ground cell has the beam aimed at it all the time.",
        ),
        ui.card(
            "What the last percent costs",
            ui.graph(figures.coverage_cost_chart(run), "coverage-cost"),
            about="The weakest spots set the power, and so everyone's exposure. Each point is the "
            "least power for that coverage, with the mast where it is.",
        ),
    ]
    if result.kind == "optimize" and len(run.masts) == 1:
        cards += [
            ui.card(
                "Where the search looked",
                ui.graph(figures.candidates_map(run), "candidates", kind="small-map"),
                about=f"{result.evaluations:,} candidates, each at its own least power.",
            ),
            ui.card(
                "How the search converged",
                ui.graph(figures.convergence_chart(run), "convergence", kind="tall-chart"),
                about="The search works with estimates. The answer was then traced in full.",
            ),
        ]
    return ui.columns(*cards)


def _buildings(run: Run) -> ui.Node:
    worst = spots.of(run, spots.on_buildings(run).worst_of_each_building())
    count = max(_BUILDINGS_SHOWN, sum(one.is_over for one in worst))
    rows = [
        [
            f"{rank}. {one.label}",
            ui.alarming(spot.reading, spot.is_over),
            f"{ui.capital(one.where)}, {one.height_m:.1f} m up",
            "–" if one.indoor_e_v_per_m is None else words.rough_field(one.indoor_e_v_per_m),
            f"{one.distance_m:.0f} m",
        ]
        for rank, (one, spot) in enumerate(
            zip(figures.exposed_buildings(run, count), worst, strict=False), 1
        )
    ]
    header = ["Building", "Against the limit", "Worst place", "Indoors", "From the mast"]
    buildings = ui.card(
        "The most exposed buildings",
        ui.table(header, rows, numbers_from=1, kind="stacking titled")
        if rows
        else ui.note("No buildings were assessed."),
        ui.note(words.compliance_distance(run)),
        about="Outside the windows and on flat roofs, with the beam aimed there.",
    )
    floors = ui.card(
        "Floor by floor",
        ui.graph(figures.floors_chart(run), "floors", kind="tall-chart"),
        about="The windows opposite a mast usually get far more than the street.",
    )
    return ui.stack(ui.columns(buildings, floors, kind="map-and-panel"), _sensitive_places(run))


def _sensitive_places(run: Run) -> ui.Node:
    rows = [
        [
            place.name,
            ui.alarming(
                words.field(place.e_v_per_m), place.e_v_per_m > (place.cap_v_per_m or math.inf)
            ),
            words.field(place.cap_v_per_m) if place.cap_v_per_m else "None",
            ui.alarming(spots.of_place(run, place).reading, place.limit_ratio > 1),
        ]
        for place in sorted(run.assessment.places, key=lambda place: -place.limit_ratio)
    ]
    header = ["Place", "Greatest exposure", "Cap", "Against the limit"]
    return ui.card("Sensitive places", ui.table(header, rows, numbers_from=1)) if rows else None


def _assumptions(run: Run) -> ui.Node:
    limit = [words.rule(run), _SHARES, words.DISCLAIMER]
    topics = [[html.Strong(f"{topic}. "), text] for topic, text in words.assumptions(run).items()]
    settings = html.Pre(run.scenario.to_toml(defaults=True), tabIndex=0)
    return ui.columns(
        ui.card(
            "What the answer rests on",
            ui.bullets([*topics, *run.notes]),
            ui.folded("Every setting", settings),
        ),
        ui.stack(_variations(run), ui.card(run.rule.title, ui.bullets(limit))),
    )


def _variations(run: Run) -> ui.Node:
    rows = [
        [
            ui.sentence(one.label).rstrip(".") + ("" if one.feasible else " (falls short)"),
            ui.change_db(one.eirp_change_db),
            ui.change_db(one.exposure_change_db),
            words.coverage(one.coverage),
        ]
        for one in run.outcome.variations
    ]
    if not rows:
        return None
    return ui.card(
        "How firm it is",
        ui.table(["If", "Power", "Exposure", "Coverage at this power"], rows, numbers_from=1),
        about="One thing is changed, and the power is set anew for the required coverage.",
    )


_TABS: dict[str, Callable[[Run], ui.Node]] = {
    "Summary": _summary,
    "Buildings": _buildings,
    "3D": _in_three_dimensions,
    "Charts": _charts,
    "What if": what_if.tab,
    "Baseline": baseline.tab,
}
_LAST_TAB = {"Assumptions": _assumptions}
