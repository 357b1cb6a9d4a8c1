"""Two runs side by side."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from dash import dcc

from quietcell import Result, Run
from quietcell.present import ranges, words
from quietcell.present.verdict import verdict as verdict_of
from quietcell_dashboard import loaded, routes, ui
from quietcell_dashboard.figures import citymap, run_map
from quietcell_dashboard.figures.pairs import difference, difference_layers, overlaid_cdfs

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
            verdict(first, second, (f"run {first_id}", f"run {second_id}")),
            _caution(first, second),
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
        title=f"Runs {first_id} and {second_id}, side by side",
    )


def _exposure_change_db(first: Run, second: Run) -> float:
    return second.result.mean_exposure_dbuv_per_m - first.result.mean_exposure_dbuv_per_m


def _differ(first: Run, second: Run) -> bool:
    """By at least half a percent in the field, and by more than the simulation's uncertainty."""
    one, other = first.result, second.result
    apart = abs(one.mean_exposure_v_per_m - other.mean_exposure_v_per_m)
    noise = math.hypot(one.half_width_v_per_m, other.half_width_v_per_m)
    return one.mean_exposure_v_per_m > 0 and apart > max(noise, 0.005 * one.mean_exposure_v_per_m)


def verdict(first: Run, second: Run, names: Labels) -> str:
    """A breach or a missed coverage comes first: the mean compares only plans that may be built."""
    faults = [
        f"{name} {fault}"
        for name, run in zip(names, (first, second), strict=True)
        if (fault := _fault(run.result))
    ]
    if faults:
        return ui.capital(", and ".join(faults))
    if not _differ(first, second):
        return ui.capital(f"{names[1]} exposes pedestrians about as much as {names[0]}")
    change = second.result.mean_exposure_v_per_m / first.result.mean_exposure_v_per_m - 1
    field = f"a {abs(change):,.0%} {'stronger' if change > 0 else 'weaker'} field"
    return ui.capital(f"{names[1]} gives pedestrians {field} than {names[0]}")


def _fault(result: Result) -> str:
    found = verdict_of(result)
    if found.state == "over":
        return f"is over the limit ({found.reading})"
    if words.counted_coverage(result) < result.required_coverage:
        return "misses the coverage"
    return "" if result.feasible else "has more power than it may radiate"


def _caution(first: Run, second: Run) -> str:
    """What differs beside the plan, and what to do about a verdict."""
    one, other = first.result, second.result
    unlike = {
        "limits": first.rule != second.rule,
        "presets": one.preset != other.preset,
        "required coverages": one.required_coverage != other.required_coverage,
        "areas": not first.area_m.equals(second.area_m),
    }
    sentences = [
        f"Run {result.run_id}: {advice}"
        for result in (one, other)
        if (advice := verdict_of(result).advice)
    ]
    if named := [name for name, differs in unlike.items() if differs]:
        sentences.append(f"The two have different {words.listed(named)}.")
    return " ".join(sentences)


def figures_table(first: Run, second: Run, labels: Labels) -> ui.Node:
    one, other = first.result, second.result
    moved_m = math.dist(
        first.outcome.mast.position_m[:2], first.projection.to_metres(other.lon, other.lat)
    )

    def line(name: str, shown: Callable[[Result], ui.Node], change: str = "") -> list[ui.Node]:
        return [name, shown(one), shown(other), change]

    rows = [
        line("Verdict", ui.verdict_badge),
        line("Worst spot", lambda r: ui.alarming(verdict_of(r).reading, r.max_limit_ratio > 1)),
        line(
            "Mean exposure",
            lambda r: [
                words.exposure(r, r.mean_exposure_v_per_m),
                ui.note(ranges.exposure_range(r)),
            ],
            ui.change_db(_exposure_change_db(first, second)),
        ),
        line("95% of walkers below", lambda r: words.exposure(r, r.p95_exposure_v_per_m)),
        line("Power (EIRP)", words.eirp, ui.change_db(other.eirp_dbm - one.eirp_dbm)),
        line("Coverage", lambda r: words.coverage(words.counted_coverage(r))),
        line(
            "Antenna height",
            lambda r: f"{r.height_m:.1f} m",
            f"{other.height_m - one.height_m:+z.1f} m".replace("-", "−"),
        ),
        ["Position", "", "", f"{moved_m:,.1f} m away" if moved_m < 10_000 else "Elsewhere"],
    ]
    if one.indoor_mean_v_per_m is not None and other.indoor_mean_v_per_m is not None:
        indoors = line("Residents indoors", lambda r: words.rough_field(r.indoor_mean_v_per_m or 0))
        rows.insert(4, indoors)
    if len(one.masts) + len(other.masts) > 2:
        rows.insert(-4, line("Masts (below: the strongest)", lambda r: str(len(r.masts))))
    return ui.table(["", *labels, "Change"], rows, numbers_from=1, kind="pair")


def maps(first: Run, second: Run, titles: Sequence[ui.Node]) -> ui.Node:
    cards = [
        ui.card(
            title,
            citymap.city_map(
                f"map-{side}",
                label=f"Map of run {run.run_id}",
                run=run,
                layers=run_map.drawn(run),
                view_m=run_map.view_m(first if first.area_m.equals(run.area_m) else run),
                search=False,
            ),
        )
        for side, title, run in zip(("left", "right"), titles, (first, second), strict=True)
    ]
    return ui.stack(ui.columns(*cards), ui.note(words.BEAM_CAVEAT))


def _difference(first: Run, second: Run, labels: Labels) -> ui.Node:
    change = difference(first, second)
    if not len(change.change_db):
        text = "The two areas do not overlap, so there is no map of their difference."
        return ui.card(None, ui.placeholder("map", "No common ground", text))
    higher, lower = (np.mean(sign * change.change_db > 1) for sign in (1, -1))
    return ui.card(
        "Where they differ",
        citymap.city_map(
            "difference",
            label="Map of the difference",
            run=first,
            layers=difference_layers(first, second, change, labels),
            view_m=run_map.view_m(first),
            search=False,
        ),
        about=f"{labels[1]} is over 1 dB higher (red) on {higher:.0%} of the common ground, and "
        f"over 1 dB lower (blue) on {lower:.0%}, with the beam aimed at each spot.",
    )
