"""A run in plain words, and numbers as they are shown. All of it is text, not markup."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import ROUND_UP, Context

import numpy as np
import shapely

from quietcell.model.districts import RoofRanking
from quietcell.model.measured_error import MEASURED_ERROR
from quietcell.model.results import Result, Run, dbuv_per_m
from quietcell.present.assumptions import assumptions as assumptions
from quietcell.present.buildings import building_label
from quietcell.present.digits import share as share
from quietcell.present.digits import significant as significant
from quietcell.present.verdict import verdict
from quietcell_analytics.compliance import LEAST_CEILING_DBM, buildings_over_limit
from quietcell_analytics.limits import DISCLAIMER as DISCLAIMER
from quietcell_analytics.network import watts

BEAM_CAVEAT = (
    "Each spot is shown with the beam aimed at that spot, at the greatest load. The mast never"
    " exposes all spots like this at once."
)
SHARE_NOTE = (
    "A share of the limit is in power density, so that bands add up: half the limit's field"
    " strength is 25%."
)
_NUMBER_AND_UNIT = re.compile(r"(?<=\d) (?=(?:V/m|dBm|[km]?W|m)\b)")


def field(e_v_per_m: float) -> str:
    return f"{significant(e_v_per_m)} V/m"


def rough_field(e_v_per_m: float) -> str:
    return f"{significant(e_v_per_m, 2)} V/m"


def rounded_up(value: float, digits: int = 2) -> float:
    """For a value that a reader will hold against a limit.

    >>> rounded_up(61.2), rounded_up(8.7), rounded_up(0.0301)
    (62.0, 8.7, 0.031)
    """
    return float(Context(digits, ROUND_UP).create_decimal(f"{value:.12g}"))


def at_most(change_db: float) -> str:
    """The size of a change.

    >>> at_most(-1.26), at_most(0.04)
    ('up to 1.3 dB', 'under 0.1 dB')
    """
    return f"up to {abs(change_db):.1f} dB" if abs(change_db) >= 0.1 else "under 0.1 dB"


def field_level(e_v_per_m: float, decimals: int = 1) -> str:
    return f"{dbuv_per_m(e_v_per_m):.{decimals}f} dBµV/m" if e_v_per_m > 0 else "no field"


def coverage(fraction: float) -> str:
    """Rounded down, so that a miss never reads as the required figure."""
    return f"{math.floor(fraction * 1e4 + 1e-9) / 100:g}%"


def power(eirp_dbm: float, digits: int = 3) -> str:
    """An EIRP in W, kW or mW."""
    eirp_w = watts(eirp_dbm)
    unit, size_w = ("kW", 1e3) if eirp_w >= 1e3 else ("W", 1.0) if eirp_w >= 1 else ("mW", 1e-3)
    return f"{significant(eirp_w / size_w, digits)} {unit}"


def duration(seconds: float) -> str:
    unit, size_s = ("hours", 3600) if seconds > 3600 else ("minutes", 60)
    return f"{seconds:g} seconds" if seconds <= 60 else f"{seconds / size_s:.3g} {unit}"


def position(lon: float, lat: float) -> str:
    """To about a decimetre."""
    return f"{abs(lat):.6f}° {'NS'[lat < 0]}, {abs(lon):.6f}° {'EW'[lon < 0]}"


def site_name(run: Run) -> str:
    """The building beneath the mast."""
    return building_label(run, run.result.building)


def listed(texts: Sequence[str]) -> str:
    """Such as "a, b and c"."""
    return " and ".join(filter(None, [", ".join(texts[:-1]), texts[-1]]))


def place_on_roof(run: Run, number: int = 1) -> str:
    """Of the mast of that number, such as "12 m north-east of the roof's middle"."""
    planned = run.masts[number - 1]
    outlines = [roof.outline for roof in run.roofs if roof.name == planned.building]
    if run.scenario.site.any_roof:  # which may have cut the roof at the area's edge
        outlines = [shapely.union_all([s.footprint for s in run.city.solids_of(planned.building)])]
    centres_m = np.array([outline.centroid.coords[0] for outline in outlines])
    middle_m = np.average(centres_m, axis=0, weights=[outline.area for outline in outlines])
    mast = planned.mast
    east_m, north_m = (mast.x_m, mast.y_m) - middle_m
    if (distance_m := math.hypot(east_m, north_m)) < 1:
        return "in the roof's middle"
    bearing_deg = math.degrees(math.atan2(east_m, north_m))
    bearing_deg += run.projection.convergence_deg(mast.x_m, mast.y_m)
    winds = "north north-east east south-east south south-west west north-west"
    return f"{distance_m:.0f} m {winds.split()[round(bearing_deg / 45) % 8]} of the roof's middle"


def counted_coverage(result: Result) -> float:
    """The coverage that is held against the required one."""
    return result.coverage if result.expected_coverage is None else result.expected_coverage


def eirp(result: Result) -> str:
    """The EIRP, to the digits that its model supports."""
    return f"{result.eirp_dbm:.{2 if result.preset == 'paper' else 1}f} dBm"


def eirp_watts(result: Result) -> str:
    return power(result.eirp_dbm, 3 if result.preset == "paper" else 2)


def exposure(result: Result, e_v_per_m: float) -> str:
    """What people meet in a run, to the digits that its model supports."""
    return field(e_v_per_m) if result.preset == "paper" else rough_field(e_v_per_m)


def exposure_level(result: Result, e_v_per_m: float) -> str:
    return field_level(e_v_per_m, 1 if result.preset == "paper" else 0)


def power_bounds(result: Result) -> str:
    """How much power the limit leaves. The network's greatest EIRP says nothing of that."""
    most_dbm, bound_dbm = result.compliant_eirp_dbm, result.allowed_eirp_dbm
    if most_dbm is not None and most_dbm <= LEAST_CEILING_DBM:
        return "no power keeps the limit"
    if bound_dbm is not None and bound_dbm < (result.eirp_dbm if most_dbm is None else most_dbm):
        return f"it may radiate at most {_rounded_down(bound_dbm)} dBm"
    if most_dbm is None or result.most_exposed_building is None:
        return ""
    return f"the limit is kept up to {_rounded_down(most_dbm)} dBm"


def _rounded_down(level_dbm: float) -> str:
    return f"{math.floor(level_dbm * 10 + 1e-9) / 10:.1f}"


def headline(run: Run) -> str:
    """The verdict at the worst spot, and the answer in one sentence."""
    result, found = run.result, verdict(run.result)
    covered = counted_coverage(result)
    is_exact = result.expected_coverage is None
    subject = f"A mast on {site_name(run)} {'covers' if is_exact else 'is expected to cover'}"
    if (masts := len(result.masts)) > 1:
        subject = f"{masts} masts {'cover' if is_exact else 'are expected to cover'}"
    clauses = [f"{subject} {coverage(covered)} of the area"]
    if covered < result.required_coverage:
        clauses.append(f"short of the {100 * result.required_coverage:g}% required")
    elif not result.feasible and found.state != "over":
        clauses.append(f"but with more power than {'they' if masts > 1 else 'it'} may radiate")
    if found.state == "over":
        count = len(buildings_over_limit(run.rule, run.assessment.facades))
        who = f"{count} buildings are" if count > 1 else "a building is" if count else "a spot is"
        clauses.append(f"{'and' if len(clauses) > 1 else 'but'} {who} over the limit")
    return f"{found.label}: {found.reading}. {', '.join(clauses)}"


def worst_spot(run: Run) -> str:
    """The field at the worst spot, against its limit."""
    result, found = run.result, verdict(run.result)
    return (
        f"{found.reading} at {found.where}, which is {share(math.sqrt(result.max_limit_ratio))} of"
        f" the limit ({result.worst_limit or run.rule.title}) in field strength"
    )


def answer(run: Run) -> str:
    """The answer in a paragraph: the worst spot, where, what power, and what people meet."""
    result = run.result
    opening = "The best place found is" if result.kind == "optimize" else "The mast stands"
    least = result.feasible and result.eirp_dbm == result.needed_eirp_dbm
    purpose = f", the least that covers {100 * result.required_coverage:g}%" if least else ""
    placed = (
        f"{opening} {place_on_roof(run)}, {result.height_m:.1f} m above the ground, with an EIRP"
        f" of {eirp(result)} ({eirp_watts(result)})"
    )
    if len(result.masts) > 1:
        each = [f"{building_label(run, m.building)} ({m.eirp_dbm:.1f} dBm)" for m in result.masts]
        placed = f"The masts stand on {listed(each)}"
    sentences = [
        f"The worst spot gets {worst_spot(run)}.",
        f"{placed}{purpose}.",
        f"Over {duration(run.scenario.walking.averaging_s)} a pedestrian meets"
        f" {exposure(result, result.mean_exposure_v_per_m)} on average, and 19 in 20 meet less than"
        f" {exposure(result, result.p95_exposure_v_per_m)}.",
    ]
    if result.indoor_mean_v_per_m is not None:
        sentences.append(
            f"A resident meets about {rough_field(result.indoor_mean_v_per_m)} indoors."
        )
    return _NUMBER_AND_UNIT.sub("\N{NO-BREAK SPACE}", " ".join(sentences))


def residents(result: Result) -> str:
    """How many they are and what they meet; empty if there are none, or they were not counted."""
    if result.indoor_mean_v_per_m is None or result.indoor_p95_v_per_m is None:
        return ""
    return (
        f"{rough_field(result.indoor_mean_v_per_m)} on average for about"
        f" {significant(result.residents or 1, 2).removesuffix('.0')} residents;"
        f" 95% below {rough_field(result.indoor_p95_v_per_m)}"
    )


def phones(result: Result) -> str:
    """What they have to send; empty for a run from before that was reported."""
    mean_dbm, limited = result.mean_phone_power_dbm, result.phone_power_limited_share
    if mean_dbm is None or limited is None:
        return ""
    ground = f"{significant(100 * limited, 2)}%" if limited >= 0.001 else "under 0.1%"
    return (
        f"{round(mean_dbm):d} dBm ({power(mean_dbm, 2)}) on average while they send; they run out"
        f" of power on {ground} of the ground"
    ).replace("-", "−")


def mast_gains(result: Result) -> str:
    """What each further mast gains; empty unless several were searched for."""
    steps = []
    for one in result.mast_gains[1:]:
        step = "makes the coverage possible" if one.feasible else "is not enough for the coverage"
        if (gain_db := one.gain_db) is not None:
            step = f"{'lowers' if gain_db >= 0 else 'raises'} the exposure by {abs(gain_db):.1f} dB"
        steps.append(f"mast {one.masts} {step}")
    return "; ".join(steps)


def best_roof(ranking: RoofRanking) -> str:
    """A ranking in one sentence."""
    best, count = ranking.roofs[0], len(ranking.roofs)
    among = f"Of {count:,} roof{'s' * (count > 1)}"
    if not best.feasible:
        return f"{among}, none gives the coverage; that of {best.label} comes nearest"
    exposure = rough_field(best.mean_exposure_v_per_m)
    return f"{among}, that of {best.label} is best: {exposure} at {best.eirp_dbm:.1f} dBm"


def objective(run: Run) -> str:
    """What the search lowered."""
    weight = run.scenario.residents.weight
    if weight in (0, 1):
        return f"the mean exposure of {'residents' if weight else 'pedestrians'}"
    return f"a mix of the pedestrians' mean ({1 - weight:.0%}) and the residents' ({weight:.0%})"


@dataclass(frozen=True)
class KeyFigure:
    """One of the few numbers that lead a page."""

    label: str
    value: str
    detail: str
    #: It misses what was required.
    alarming: bool = False


def key_figures(run: Run) -> list[KeyFigure]:
    """The worst spot, the mean exposure, coverage, power and height."""
    result, found, covered = run.result, verdict(run.result), counted_coverage(run.result)
    indoors, count = result.indoor_mean_v_per_m, len(result.masts)
    return [
        KeyFigure("Worst spot", found.reading, found.label, found.state == "over"),
        KeyFigure(
            "Mean exposure",
            exposure(result, result.mean_exposure_v_per_m),
            f"Of pedestrians{'' if indoors is None else f'; residents {rough_field(indoors)}'}",
        ),
        KeyFigure(
            "Coverage" if result.expected_coverage is None else "Expected coverage",
            coverage(covered),
            f"{100 * result.required_coverage:g}% required, of {result.cells:,} cells",
            covered < result.required_coverage,
        ),
        KeyFigure(
            f"Strongest of {count} (EIRP)" if count > 1 else "Power (EIRP)",
            eirp(result),
            "; ".join(filter(None, [eirp_watts(result), power_bounds(result)])),
            found.state == "over" or result.eirp_dbm > run.outcome.allowed_eirp_dbm,
        ),
        KeyFigure(
            "Its height" if count > 1 else "Antenna height",
            f"{result.height_m:.1f} m",
            position(result.lon, result.lat),
        ),
    ]


def rule(run: Run) -> str:
    """The limits, each with its scope and averaging time, and their source."""
    frequency_mhz, sentences = run.network.frequency_mhz, []
    for limit in run.rule.limits:
        time = (
            f", averaged over {duration(60 * limit.averaging_min)}" if limit.averaging_min else ""
        )
        value = f"{limit.e_v_per_m(frequency_mhz):.3g} V/m"
        sentences.append(
            f"The limit is {value} at {frequency_mhz:g} MHz. It applies to {limit.scope}{time}."
            if limit is run.rule
            else f"Beside it, {value} ({limit.title}) applies to {limit.scope}{time}."
        )
    if loss_db := run.rule.attenuation_db:
        sentences.append(f"Indoors, the rule grants a wall {loss_db:g} dB.")
    return f"{' '.join(sentences)} Source: {run.rule.source.rstrip('.')}."


def compliance_distance(run: Run) -> str:
    """How far from the antenna the limit is met, with the ground's reflection."""
    found, factor = run.assessment, run.rule.ground_reflection_factor
    checked_m, full_m = factor * found.compliance_distance_m, factor * found.full_power_distance_m
    at_full = f", and from {significant(full_m, 2)} m at full power" if full_m > checked_m else ""
    rough = (
        f" Within {significant(found.near_field_m, 2)} m of the antenna this far-field formula is"
        " only indicative."
    )
    return (
        "In the beam's peak, and with the ground's reflection, the"
        f" {'strongest ' * (len(run.masts) > 1)}mast alone meets the limit from"
        f" {significant(checked_m, 2)} m{at_full}." + rough * (checked_m < found.near_field_m)
    )


def trust(run: Run) -> str:
    """How far the model is from measurements, and what the estimated heights could change."""
    result, sentences = run.result, [MEASURED_ERROR.sentence]
    if result.estimated_height_share > 0:
        moved_db = result.height_sensitivity_db
        effect = f"; were they 3 m off, the exposure would move by {at_most(moved_db or 0)}"
        sentences.append(
            f"{result.estimated_height_share:.0%} of the nearby buildings' heights are estimated"
            f"{effect if moved_db is not None else ''}."
        )
    return " ".join(sentences)
