"""A run against the plan that a path-loss formula would have given."""

import plotly.graph_objects as go
from dash import Input, State, html, set_props

import quietcell
from quietcell import Comparison, Run
from quietcell.present import comparison as presenting
from quietcell.present.figures import theme
from quietcell_dashboard import loaded, ui
from quietcell_dashboard.callbacks import on
from quietcell_dashboard.figures.roof import roof_map
from quietcell_dashboard.pages.run import status


def tab(run: Run) -> ui.Node:
    return html.Div(_content(loaded.id_of(run)), id="baseline")


def _is_under_way(run_id: int) -> bool:
    return any(job.kind == "comparison" and job.run_id == run_id for job in quietcell.list_jobs())


def _content(run_id: int) -> ui.Node:
    # In this order, a comparison that ends just now is not taken for one that was never begun.
    under_way = _is_under_way(run_id)
    if comparison := quietcell.load_comparison(run_id):
        return _compared(loaded.run(run_id), comparison)
    about = ui.note(
        "Masts are often planned on a path-loss formula that knows no buildings. This fits such a "
        "formula here, finds its optimum, and traces what that plan would really give."
    )
    if under_way:
        state = [ui.waiting("Comparing"), status.no_worker(), ui.poll("baseline-poll")]
    else:
        error = quietcell.comparison_error(run_id)
        failure = ui.notice("bad", "The comparison failed", ui.sentence(error)) if error else None
        state = [failure, ui.row(ui.button("Compare", "compare-baseline", symbol="compare"))]
    return ui.card("What would a formula have planned?", about, *state)


def _compared(run: Run, comparison: Comparison) -> ui.Node:
    plans = ui.table(presenting.PLAN_HEADER, presenting.plan_rows(comparison), numbers_from=1)
    fits = ui.table(presenting.FIT_HEADER, presenting.fit_rows(comparison), numbers_from=1)
    return ui.columns(
        ui.card(
            "What a formula would have planned",
            html.P(presenting.verdict(comparison)),
            plans,
            ui.graph(_positions(run, comparison), "baseline-roof"),
        ),
        ui.card(
            "The formula, fitted to traced path losses",
            ui.graph(presenting.path_loss_chart(comparison), "path-loss", kind="tall-chart"),
            fits,
        ),
    )


def _positions(run: Run, comparison: Comparison) -> go.Figure:
    plan, promised = roof_map(run), comparison.promised
    plan.mast(run.outcome.mast.position_m, "Traced optimum")
    plan.mast((promised.x_m, promised.y_m), "Formula's optimum", theme.SERIES[2])
    return plan.figure


@on(Input("compare-baseline", "n_clicks"), State("run-id", "data"))
def start(_clicks: int, run_id: int) -> None:
    quietcell.queue_comparison(run_id)
    set_props("baseline", {"children": _content(run_id)})


@on(Input("baseline-poll", "n_intervals"), State("run-id", "data"))
def follow(_polls: int, run_id: int) -> None:
    if not _is_under_way(run_id):
        set_props("baseline", {"children": _content(run_id)})
