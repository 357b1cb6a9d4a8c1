"""A run's answer, for a terminal."""

from quietcell.model.results import Run
from quietcell.present import ranges, words
from quietcell.present.buildings import building_label
from quietcell.present.verdict import beside_limit, verdict
from quietcell_analytics.sensitivity import HEIGHT_ERROR_M, POSITION_ERROR_M


def summary(run: Run) -> str:
    """The verdict in a headline, and a line for each figure."""
    result = run.result
    stored = f"run {result.run_id}" if result.run_id else "not stored"
    least = result.feasible and result.eirp_dbm == result.needed_eirp_dbm
    expected = "" if result.expected_coverage is None else " expected"
    noise = f", ±{words.significant(result.half_width_v_per_m, 2)} V/m" * (result.preset == "paper")
    bounds = words.power_bounds(result)
    rows = {
        "Worst": words.worst_spot(run),
        "To do": verdict(result).advice,
        **_masts(run),
        "EIRP": f"{words.eirp(result)} ({words.eirp_watts(result)})"
        + " at the strongest" * (len(result.masts) > 1)
        + (", the least that gives the coverage" if least else "")
        + (bounds and f"; {bounds}"),
        "Coverage": f"{words.coverage(words.counted_coverage(result))} of {result.cells:,} cells"
        f"{expected};"
        f" {100 * result.required_coverage:g}% is required",
        "Exposure": f"{words.exposure(result, result.mean_exposure_v_per_m)}"
        f" ({words.exposure_level(result, result.mean_exposure_v_per_m)}) on average{noise};"
        f" 95% of walkers below {words.exposure(result, result.p95_exposure_v_per_m)}",
        "Range": ranges.ranges(run),
        "Caution": ranges.caveat(run),
        "To narrow": ranges.narrowing(run),
        "Heights": ranges.heights_to_check(run),
        "Indoors": words.residents(result),
        "Phones": words.phones(result),
        "Buildings": _buildings(run),
        "Distance": _distance(run),
        "Search": _search(run),
        "Gains": words.mast_gains(result),
        "Next best": _next_best(run),
        "Roof": ranges.good_roof(run),
        "Errors": _sensitivity(run),
        "Map": f"{result.estimated_height_share:.0%} of the nearby heights are estimated",
        "Work": f"{result.points_traced:,} points traced, {result.monte_carlo_runs:,} Monte Carlo"
        f" runs, {result.seconds:.1f} s on {result.backend.upper()}",
    }
    lines = (f"  {label:<9} {text}" for label, text in rows.items() if text)
    return "\n".join([f"{words.headline(run)} ({result.scenario}, {stored}).", "", *lines, ""])


def _masts(run: Run) -> dict[str, str]:
    site, rows = run.scenario.site, {}
    for number, one in enumerate(run.result.masts, 1):
        place = (
            f"lon {one.lon:.7f}, lat {one.lat:.7f}, {round(one.height_m, 1):g} m above the ground"
        )
        is_aimed = not site.azimuth_deg == site.tilt_deg == 0
        aim = f"azimuth {one.azimuth_deg:g}°, tilt {one.tilt_deg:.3g}°" * is_aimed
        if len(run.masts) == 1:
            return {"Mast": f"{place}, {words.place_on_roof(run)}", "Antenna": aim}
        rows[f"Mast {number}"] = (
            f"{one.eirp_dbm:.1f} dBm on {building_label(run, one.building)}, serving"
            f" {one.served_share:.0%}: {place}{aim and f', {aim}'}"
        )
    return rows


def _next_best(run: Run) -> str:
    """The roofs to ask for if the owner of the best says no."""
    return ", ".join(
        f"{one.building} ({one.behind_db:+.1f} dB)"
        for one in run.findings.ranking[1:4]
        if one.behind_db is not None
    )


def _buildings(run: Run) -> str:
    building, e_v_per_m = run.result.most_exposed_building, run.result.max_building_v_per_m
    if building is None or e_v_per_m is None:
        return ""
    limit_v_per_m = run.result.worst_limit_v_per_m or run.result.limit_v_per_m
    shown, _ = beside_limit((e_v_per_m / limit_v_per_m) ** 2, limit_v_per_m)
    return f"up to {shown} V/m, at {building_label(run, building)}"


def _distance(run: Run) -> str:
    distance_m = run.assessment.compliance_distance_m * run.rule.ground_reflection_factor
    return (
        f"the beam meets {run.result.limit_v_per_m:.3g} V/m from"
        f" {words.significant(distance_m, 2)} m, with the ground's reflection"
    )


def _search(run: Run) -> str:
    result = run.result
    if result.kind != "optimize":
        return ""
    tried = f"{result.evaluations:,} positions in {result.iterations} steps"
    if len(result.masts) > 1:
        tried = f"{result.evaluations:,} positions"
    if run.scenario.residents.weight:
        return f"{tried}, for {words.objective(run)}"
    if any(v.kind == "middle" and not v.feasible for v in run.outcome.variations):
        return f"{tried}; the roof's middle cannot give the coverage" if result.feasible else tried
    if result.feasible and (gain_db := result.gain_over_middle_db or 0.0) >= 0.05:
        return f"{tried}; {gain_db:.1f} dB less exposure than from the roof's middle"
    return tried


def _sensitivity(run: Run) -> str:
    changes_db = {
        f"the mast {POSITION_ERROR_M:g} m off": run.result.position_sensitivity_db,
        f"the estimated heights {HEIGHT_ERROR_M:g} m off": run.result.height_sensitivity_db,
    }
    cases = [f"{words.at_most(db)} with {why}" for why, db in changes_db.items() if db is not None]
    return f"exposure moves by {', and '.join(cases)}" if cases else ""
