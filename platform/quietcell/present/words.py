"""A run in plain words, and numbers as they are shown. All of it is text, not markup."""

import math
import re
from dataclasses import dataclass

import numpy as np

from quietcell.model.measured_error import MEASURED_ERROR
from quietcell.model.results import Run, dbuv_per_m
from quietcell.present.buildings import building_name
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


def significant(value: float, digits: int = 3) -> str:
    """A number to so many digits, never in scientific notation.

    >>> significant(0.012345), significant(12345.6), significant(9.996)
    ('0.0123', '12,300', '10.0')
    """
    if value == 0 or not math.isfinite(value):
        return f"{value:g}"
    rounded = float(f"{value:.{digits - 1}e}")
    return f"{rounded:,.{max(0, digits - 1 - math.floor(math.log10(abs(rounded))))}f}"


def field(e_v_per_m: float) -> str:
    return f"{significant(e_v_per_m)} V/m"


def field_level(e_v_per_m: float) -> str:
    return f"{dbuv_per_m(e_v_per_m):.1f} dBµV/m" if e_v_per_m > 0 else "no field"


def share(limit_ratio: float) -> str:
    """A share of the limit. One that is exceeded never reads as 100%, nor one that is not."""
    if limit_ratio < 1e-6:
        return "under 0.0001%"
    if 0.995 <= limit_ratio < 1.005 and limit_ratio != 1:
        outwards = math.floor if limit_ratio < 1 else math.ceil
        return f"{outwards(limit_ratio * 1000) / 10:.1f}%"
    return f"{significant(100 * limit_ratio, 2 if limit_ratio < 0.1 else 3)}%"


def coverage(fraction: float) -> str:
    """Rounded down, so that a miss never reads as the required figure."""
    return f"{math.floor(fraction * 1e4 + 1e-9) / 100:g}%"


def power(eirp_dbm: float) -> str:
    """An EIRP in W, kW or mW."""
    eirp_w = watts(eirp_dbm)
    unit, size_w = ("kW", 1e3) if eirp_w >= 1e3 else ("W", 1.0) if eirp_w >= 1 else ("mW", 1e-3)
    return f"{significant(eirp_w / size_w)} {unit}"


def duration(seconds: float) -> str:
    unit, size_s = ("hours", 3600) if seconds > 3600 else ("minutes", 60)
    return f"{seconds:g} seconds" if seconds <= 60 else f"{seconds / size_s:.3g} {unit}"


def position(lon: float, lat: float) -> str:
    """To about a decimetre."""
    return f"{abs(lat):.6f}° {'NS'[lat < 0]}, {abs(lon):.6f}° {'EW'[lon < 0]}"


def site_name(run: Run) -> str:
    """The building beneath the mast."""
    return building_name(run, run.result.building) or f"building {run.result.building}"


def place_on_roof(run: Run) -> str:
    """Such as "12 m north-east of the roof's middle"."""
    outlines = [roof.outline for roof in run.roofs if roof.name == run.outcome.building]
    centres_m = np.array([outline.centroid.coords[0] for outline in outlines])
    middle_m = np.average(centres_m, axis=0, weights=[outline.area for outline in outlines])
    mast = run.outcome.mast
    east_m, north_m = (mast.x_m, mast.y_m) - middle_m
    if (distance_m := math.hypot(east_m, north_m)) < 1:
        return "in the roof's middle"
    bearing_deg = math.degrees(math.atan2(east_m, north_m))
    bearing_deg += run.projection.convergence_deg(mast.x_m, mast.y_m)
    winds = "north north-east east south-east south south-west west north-west"
    return f"{distance_m:.0f} m {winds.split()[round(bearing_deg / 45) % 8]} of the roof's middle"


def headline(run: Run) -> str:
    """The answer in one sentence."""
    result = run.result
    covers = f"A mast on {site_name(run)} covers {coverage(result.coverage)} of the area"
    exceeded = result.max_limit_ratio > 1
    worst = f"its worst spot is over the limit, at {share(result.max_limit_ratio)}"
    if result.coverage < result.required_coverage:
        fault = f"short of the {100 * result.required_coverage:g}% required"
    elif not result.feasible:
        fault = "but with more power than it may radiate"
    elif exceeded:
        return f"{covers}, but {worst}"
    else:
        return f"{covers} and exposes pedestrians to {share(result.limit_ratio)} of the limit"
    return f"{covers}, {fault}, and {worst}" if exceeded else f"{covers}, {fault}"


def answer(run: Run) -> str:
    """The answer in a paragraph: where, what power, what exposure, what share of the limit."""
    result = run.result
    opening = "The best place found is" if result.kind == "optimize" else "The mast stands"
    least = result.feasible and result.eirp_dbm == result.needed_eirp_dbm
    purpose = f", the least that covers {100 * result.required_coverage:g}%" if least else ""
    sentences = [
        f"{opening} {place_on_roof(run)}, {result.height_m:.1f} m above the ground, with an EIRP"
        f" of {result.eirp_dbm:.2f} dBm ({power(result.eirp_dbm)}){purpose}.",
        f"Over {duration(run.scenario.walking.averaging_s)} a pedestrian meets"
        f" {field(result.mean_exposure_v_per_m)} on average, and 19 in 20 meet less than"
        f" {field(result.p95_exposure_v_per_m)}.",
        f"The limit is {field(result.limit_v_per_m)} ({run.rule.title}), and the most exposed"
        f" spot that was assessed reaches {share(result.max_limit_ratio)} of its power density.",
    ]
    if run.rule.only_where_people_stay:
        sentences.append("That limit holds where people stay, not in the street or on roofs.")
    return _NUMBER_AND_UNIT.sub("\N{NO-BREAK SPACE}", " ".join(sentences))


@dataclass(frozen=True)
class KeyFigure:
    """One of the few numbers that lead a page."""

    label: str
    value: str
    detail: str
    #: It misses what was required.
    alarming: bool = False


def key_figures(run: Run) -> list[KeyFigure]:
    """Height, power, coverage, exposure and the share of the limit."""
    result, outcome = run.result, run.outcome
    return [
        KeyFigure("Antenna height", f"{result.height_m:.1f} m", position(result.lon, result.lat)),
        KeyFigure(
            "Power (EIRP)",
            f"{result.eirp_dbm:.2f} dBm",
            f"{power(result.eirp_dbm)}; {outcome.allowed_eirp_dbm:.2f} dBm allowed",
            result.eirp_dbm > outcome.allowed_eirp_dbm,
        ),
        KeyFigure(
            "Coverage",
            coverage(result.coverage),
            f"{100 * result.required_coverage:g}% required, of {result.cells:,} cells",
            result.coverage < result.required_coverage,
        ),
        KeyFigure(
            "Mean exposure",
            field(result.mean_exposure_v_per_m),
            f"{field_level(result.mean_exposure_v_per_m)}, of pedestrians",
        ),
        KeyFigure(
            "Share of the limit",
            share(result.limit_ratio),
            f"In power density; worst spot {share(result.max_limit_ratio)}",
            result.max_limit_ratio > 1,
        ),
    ]


def rule(run: Run) -> str:
    """The limit, with its source, scope and averaging time."""
    limit = run.rule
    minutes = limit.averaging_min or 0
    time = duration(60 * minutes)
    return (
        f"The limit is {field(run.result.limit_v_per_m)} at {run.network.frequency_mhz:g} MHz. It"
        f" applies to {limit.scope}{f', averaged over {time}' if minutes else ''}."
        f" Source: {limit.source.rstrip('.')}."
    )


def compliance_distance(run: Run) -> str:
    """How far from the antenna the limit is met."""
    averaged_m, full_m = run.assessment.compliance_distance_m, run.assessment.full_power_distance_m
    near_field_m = run.assessment.near_field_m
    rough = (
        f" Within {significant(near_field_m, 2)} m of the antenna this far-field formula is only"
        " indicative."
    )
    return (
        f"In the beam's peak, the mast alone meets the limit from {significant(averaged_m, 2)} m"
        f" at its greatest time-averaged power, and from {significant(full_m, 2)} m at full power."
        + (rough if averaged_m < near_field_m else "")
    )


def trust(run: Run) -> str:
    """How far the model is from measurements, and what the estimated heights could change."""
    result, sentences = run.result, [MEASURED_ERROR.sentence]
    if result.estimated_height_share > 0:
        moved_db = result.height_sensitivity_db
        size_db = abs(moved_db or 0)
        effect = f"; were they 3 m off, the exposure would move by up to {size_db:.1f} dB"
        sentences.append(
            f"{result.estimated_height_share:.0%} of the nearby buildings' heights are estimated"
            f"{effect if moved_db is not None else ''}."
        )
    return " ".join(sentences)


def assumptions(run: Run) -> dict[str, str]:
    """The settings that decide the answer, as a sentence or two for each topic."""
    scenario, network, result = run.scenario, run.network, run.result
    antenna, load = run.outcome.mast.antenna, network.load
    tracer, walking = scenario.tracer, scenario.walking
    margin = network.shadowing_margin_db
    return {
        "Antenna": (
            f"An array of {antenna.rows} × {antenna.columns} {antenna.element.name} elements at"
            f" {network.frequency_mhz:g} MHz, {tracer.polarisation}ly polarised, facing"
            f" {result.azimuth_deg:.0f}° from true north and tilted down by {result.tilt_deg:g}°."
            f" Its beam covers a user's {tracer.beam_paths} strongest paths. EIRP is the"
            " beam's peak."
        ),
        "Load": (
            f"{load.min_users} to {load.max_users} users, for whom a cell radiates"
            f" {load.min_power_factor:.1%} to {load.max_power_factor:.1%} of its full power on"
            " average. Maps, facades and limits take the greatest load."
        ),
        "Coverage": (
            f"A cell of {run.outcome.grid.spacing_m:g} m is covered from an SINR of"
            f" {network.min_sinr_db:g} dB{f' plus a margin of {margin:g} dB' if margin else ''} at"
            f" {run.outcome.grid.height_m:g} m above the ground, with the mast at its least load"
            f" and the interferers at their greatest. Noise is {network.noise_dbm:g} dBm, channel"
            f" errors cost {network.csi_error:.0%} of the signal, and {network.side_lobe_ratio:.1%}"
            " of an interferer's beam arrives through its side lobes."
        ),
        "Propagation": (
            f"Rays with up to {tracer.max_reflections} reflections and {tracer.max_diffractions}"
            f" diffractions, among flat-roofed buildings on {tracer.ground.replace('_', ' ')}."
            f" {_trees(run)}, and"
            f" facades {'also scatter' if tracer.scattering else 'are smooth'}. Terrain, vehicles"
            " and the inside of buildings are not modelled. The weakest rays are left out, which"
            " can make the power needed, and so the exposure, come out slightly too low."
            + ("" if tracer.mixed_paths else " No ray is both reflected by a wall and diffracted.")
        ),
        "Pedestrians": (
            f"They walk at {walking.speed_km_per_h:g} km/h, stop with a chance of"
            f" {100 * walking.pause_probability_per_s:g}% a second for typically"
            f" {walking.pause_median_s:g} s, and step onto a street with a chance of"
            f" {100 * walking.street_entry_probability:g}%. Turns and pauses are assumed, not"
            " observed. Each is a user whom the beam follows, and people in one cell add up each"
            " other's beams."
        ),
    }


def _trees(run: Run) -> str:
    tracer = run.scenario.tracer
    kinds = ["mapped trees"] * tracer.vegetation
    if tracer.tree_cover:
        kinds.append(f"trees assumed on {100 * tracer.tree_cover:g}% of the ground")
    if not kinds:
        return "Trees are left out"
    loss = "" if (rate := tracer.vegetation_db_per_m) is None else f" by {rate:g} dB a metre"
    return f"{' and '.join(kinds).capitalize()} weaken them{loss}"
