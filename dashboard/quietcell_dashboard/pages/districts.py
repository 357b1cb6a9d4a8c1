"""The tabs of a run that ranks roofs, or places several masts."""

import numpy as np
from dash import dcc

from quietcell import Run, RunInfo
from quietcell.present import figures, words
from quietcell.present.figures import theme
from quietcell.present.report import tables
from quietcell_dashboard import routes, ui
from quietcell_dashboard.figures import citymap, layers
from quietcell_dashboard.pages.parts import previews

_LISTED, _NUMBERED = 50, 20
_BEHIND = layers.Scale("More exposure than the best", "dB", 0, 6, ("#0d9488", "#f6e3a1", "#d97706"))


@routes.slot("run-tab", "Roofs", when=lambda run: run.findings.ranking)
def roofs(run: Run) -> ui.Node:
    ranking = run.ranking
    assert ranking is not None
    table = tables.roofs(ranking, _LISTED)
    tips = {
        one.building: f"{one.rank}. {one.label}\n{words.rough_field(one.mean_exposure_v_per_m)}"
        for one in ranking.roofs
    }
    behind_db = {one.building: one.behind_db for one in ranking.roofs if one.behind_db is not None}
    drawn = [layers.shapes([run.area_m], name="Area", colour=theme.INK, fill=0, dashed=True)]
    for ids, look in (
        (behind_db, {"colour": _BEHIND.colours_of([*behind_db.values()]), "scale": _BEHIND}),
        (sorted(tips.keys() - behind_db), {"colour": "#b9564c", "name": "Falls short"}),
    ):
        if ids:
            drawn.append(layers.buildings(run.city, ids, tips=[tips[one] for one in ids], **look))
    best = ranking.roofs[:_NUMBERED][::-1]
    masts_m = [run.projection.to_metres(one.lon, one.lat) for one in best]
    drawn.append(layers.markers(masts_m, labels=[str(one.rank) for one in best]))
    view_m = previews.view_around(np.vstack([np.reshape(run.area_m.bounds, (2, 2)), masts_m]), 20)
    rows = [
        [*row, _ways_on(run, roof.building)]
        for row, roof in zip(table.rows, ranking.roofs, strict=False)
    ]
    remarks = [
        *["* Screened only: a coarse sample ruled it out, so its figures are rougher."]
        * any(one.basis == "screened" for one in ranking.roofs[:_LISTED]),
        *[f"The map holds all {len(tips):,} roofs."] * (len(tips) > _LISTED),
        *tables.left_out(ranking),
    ]
    return ui.card(
        ui.sentence(words.best_roof(ranking)),
        citymap.city_map(
            "roofs",
            label="The ranked roofs",
            run=run,
            layers=drawn,
            view_m=view_m,
            kind="small-map",
        ),
        ui.table([*table.header, ""], rows, numbers_from=1, kind="stacking titled"),
        ui.bullets(remarks) if remarks else None,
        about="Each roof with its best mast alone, at the least power that gives the coverage."
        " These are estimates: the answer above searched the winner in full.",
    )


def _ways_on(run: Run, building: str) -> ui.Node:
    start = {"from": run.run_id}
    return [
        dcc.Link("Plan it", href=previews.address("/new", **start, roof=building)),
        " · ",
        dcc.Link("Rule out", href=previews.address("/new", **start, exclude=building)),
    ]


@routes.slot("run-tab", "Masts", when=lambda run: len(run.masts) > 1 or run.result.mast_gains)
def masts(run: Run) -> ui.Node:
    gains = None
    if run.result.mast_gains:
        gains = ui.card(
            "What each mast gains",
            ui.columns(
                ui.graph(figures.mast_gains_chart(run.result), "mast-gains"),
                previews.text_table(tables.mast_gains(run)),
            ),
            about=ui.sentence(words.mast_gains(run.result)),
        )
    placed = ui.card(
        "The masts, and where each serves",
        previews.text_table(tables.masts(run)),
        ui.graph(figures.service_map(run), "served", kind="small-map"),
    )
    return ui.stack(gains, placed)


@routes.slot("run-actions", when=lambda info: info.result)
def offer_to_rank(info: RunInfo) -> ui.Node:
    address = previews.address("/new", **{"from": info.run_id}, roof="any")
    return dcc.Link([ui.icon("list"), "Rank the roofs of this area"], href=address)
