"""Two runs side by side."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from dash import dcc

from quietcell import Result, Run
from quietcell.present import figures, words
from quietcell_dashboard import loaded, routes, ui
from quietcell_dashboard.figures.pairs import difference, difference_map, overlaid_cdfs

Labels = tuple[str, str]


@routes.page("/runs/<int:first_id>/vs/<int:second_id>")
def page(_visit: routes.Visit, first_id: int, second_id: int) -> ui.Node:
    first, second = loaded.run(first_id), loaded.run(second_id)
    labels = (f"Run {first_id}", f"Run {second_id}")
    titles = [
        dcc.Link(f"{label}: {run.result.scenario}", href=f"/runs/{run.run_id}")
        for label, run in zip(labels, (first, second), strict=True)
    ]
    swap = ui.link_button("Swap", f"/runs/{second_id}/vs/{first_id}", symbol="compare")
    cdfs = ui.graph(overlaid_cdfs(first, second, labels), "overlaid-cdfs")
    return ui.page(
        ui.heading(
            verdict(first, second, labels[1]) + f" than run {first_id}" * _differ(first, second),
            above=f"{labels[0]} and run {second_id}, side by side",
            actions=swap,
        ),
        ui.columns(
            _difference(first, second, labels),
            ui.stack(
                ui.card(None, figures_table(first, second, labels)),
                ui.card("How exposure is distributed", cdfs),
            ),
        ),
        maps(first, second, titles),
    )


def _exposure_change_db(first: Run, second: Run) -> float:
    return second.result.mean_exposure_dbuv_per_m - first.result.mean_exposure_dbuv_per_m


def _differ(first: Run, second: Run) -> bool:
    """By at least half a percent in the field, and by more than the simulation's uncertainty."""
    one, other = first.result, second.result
    apart = abs(one.mean_exposure_v_per_m - other.mean_exposure_v_per_m)
    noise = math.hypot(one.half_width_v_per_m, other.half_width_v_per_m)
    return one.mean_exposure_v_per_m > 0 and apart > max(noise, 0.005 * one.mean_exposure_v_per_m)


def verdict(first: Run, second: Run, subject: str) -> str:
    """Such as "Run 2 exposes pedestrians 12% more", in field strength."""
    opening = subject if second.result.feasible else f"{subject} misses the coverage, and"
    if not _differ(first, second):
        return f"{opening} exposes pedestrians about as much"
    change = second.result.mean_exposure_v_per_m / first.result.mean_exposure_v_per_m - 1
    direction = "stronger" if change > 0 else "weaker"
    return f"{opening} gives pedestrians a {abs(change):,.0%} {direction} field"


def figures_table(first: Run, second: Run, labels: Labels) -> ui.Node:
    one, other = first.result, second.result
    moved_m = math.dist(
        first.outcome.mast.position_m[:2], first.projection.to_metres(other.lon, other.lat)
    )

    def line(name: str, shown: Callable[[Result], str], change: str) -> list[ui.Node]:
        return [name, shown(one), shown(other), change]

    rows = [
        line(
            "Mean exposure",
            lambda result: words.field(result.mean_exposure_v_per_m),
            ui.change_db(_exposure_change_db(first, second)),
        ),
        line("95% of walkers below", lambda result: words.field(result.p95_exposure_v_per_m), ""),
        line("Share of the limit", lambda result: words.share(result.limit_ratio), ""),
        line("At the worst spot", lambda result: words.share(result.max_limit_ratio), ""),
        line(
            "Power (EIRP)",
            lambda result: f"{result.eirp_dbm:.2f} dBm",
            ui.change_db(other.eirp_dbm - one.eirp_dbm),
        ),
        line("Coverage", lambda result: words.coverage(result.coverage), ""),
        line(
            "Antenna height",
            lambda result: f"{result.height_m:.1f} m",
            f"{other.height_m - one.height_m:+z.1f} m".replace("-", "−"),
        ),
        ["Position", "", "", f"{moved_m:,.1f} m away" if moved_m < 10_000 else "Elsewhere"],
    ]
    if first.rule != second.rule:
        rows.insert(2, line("Limit", lambda result: words.field(result.limit_v_per_m), ""))
    return ui.table(["", *labels, "Change"], rows, numbers_from=1)


def maps(first: Run, second: Run, titles: Sequence[ui.Node]) -> ui.Node:
    """Both exposure maps, on one colour scale."""
    scale = figures.exposure_range_v_per_m(first, second)
    cards = [
        ui.card(title, ui.graph(figures.run_map(run, colour_range=scale, walks=False), kind="map"))
        for title, run in zip(titles, (first, second), strict=True)
    ]
    return ui.stack(ui.columns(*cards), ui.note(f"One colour scale for both. {words.BEAM_CAVEAT}"))


def _difference(first: Run, second: Run, labels: Labels) -> ui.Node:
    change = difference(first, second)
    if not len(change.change_db):
        text = "The two areas do not overlap, so there is no map of their difference."
        return ui.card(None, ui.placeholder("map", "No common ground", text))
    higher, lower = (np.mean(sign * change.change_db > 1) for sign in (1, -1))
    return ui.card(
        "Where they differ",
        ui.graph(difference_map(first, second, change, labels), "difference", kind="map"),
        about=f"{labels[1]} is over 1 dB higher (red) on {higher:.0%} of the common ground, and "
        f"over 1 dB lower (blue) on {lower:.0%}, with the beam aimed at each spot.",
    )
