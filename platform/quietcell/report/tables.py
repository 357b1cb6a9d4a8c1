"""The report's tables and lists, as text."""

import math
from dataclasses import dataclass

from quietcell.figures import exposed_buildings, words
from quietcell.results import Run

_MOST_PLACES = 20


@dataclass(frozen=True)
class Table:
    """Columns from ``first_number`` on hold numbers."""

    header: tuple[str, ...]
    rows: list[tuple[str, ...]]
    first_number: int = 1


def exposure(run: Run) -> Table:
    """The figures behind the distributions."""
    walkers = run.outcome.exposure
    values = {
        "Mean of pedestrians": walkers.mean_v_per_m,
        "Median walker": walkers.single_walkers.quantile_v_per_m(0.5),
        "95th percentile of walkers": walkers.p95_v_per_m,
        "Most exposed walker": walkers.max_v_per_m,
        "95th percentile of run means": walkers.run_means.quantile_v_per_m(0.95),
        "Most exposed ground cell": float(run.outcome.reception.e_v_per_m.max()),
        "The limit": run.result.limit_v_per_m,
    }
    rows = [(name, words.field(value), words.field_level(value)) for name, value in values.items()]
    return Table(("", "Field strength", "Level"), [*rows])


def buildings(run: Run) -> Table:
    return Table(
        ("Building", "Where", "Height", "From mast", "Exposure", "Of the limit", "Worst facade"),
        [
            (
                f"{rank}. {one.name} ({one.osm_id})" if one.name else f"{rank}. {one.osm_id}",
                one.where,
                f"{one.height_m:.1f} m",
                f"{one.distance_m:.0f} m",
                words.field(one.e_v_per_m),
                words.share(one.limit_ratio),
                "" if one.facade_e_v_per_m is None else words.field(one.facade_e_v_per_m),
            )
            for rank, one in enumerate(exposed_buildings(run), 1)
        ],
        first_number=2,
    )


def places(run: Run) -> Table:
    """Every place with a cap, and the most exposed of the others."""
    ranked = sorted(run.assessment.places, key=lambda place: -place.e_v_per_m)
    return Table(
        ("Place", "Height", "Exposure", "Of the limit", "Cap"),
        [
            (
                place.name,
                f"{place.height_m:.1f} m",
                words.field(place.e_v_per_m),
                words.share(place.limit_ratio),
                f"{place.cap_v_per_m:g} V/m" if place.cap_v_per_m else "none",
            )
            for rank, place in enumerate(ranked)
            if place.cap_v_per_m or rank < _MOST_PLACES
        ],
    )


def variations(run: Run) -> Table:
    def change(decibels: float) -> str:
        return f"{decibels:+.1f} dB".replace("-", "−") if math.isfinite(decibels) else "no answer"

    return Table(
        ("If instead", "EIRP needed", "Mean exposure", "Coverage at the same EIRP"),
        [
            (
                one.label[:1].upper() + one.label[1:],
                change(one.eirp_change_db) + ("" if one.feasible else ", not allowed"),
                change(one.exposure_change_db),
                words.coverage(one.coverage),
            )
            for one in run.outcome.variations
        ],
    )


def transmitters(run: Run) -> Table:
    mast, network = run.outcome.mast, run.network
    return Table(
        ("Other transmitter", "Beam", "Distance", "Height", "Frequency", "EIRP"),
        [
            (
                other.name or f"Transmitter {number}",
                "aimed at its users" if other.beamformed else "fixed",
                f"{math.dist(other.mast.position_m[:2], mast.position_m[:2]):,.0f} m",
                f"{other.mast.height_m:.1f} m",
                f"{network.band_of(other).frequency_mhz:g} MHz",
                f"{other.eirp_dbm:.1f} dBm",
            )
            for number, other in enumerate(network.neighbours, 1)
        ],
        first_number=2,
    )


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
            f" Its beam covers a user's {tracer.beam_paths} strongest paths. EIRP is the beam's peak."
        ),
        "Load": (
            f"{load.min_users} to {load.max_users} users, for whom a cell radiates"
            f" {load.min_power_factor:.1%} to {load.max_power_factor:.1%} of its full power on"
            " average. Maps, facades and limits take the greatest load."
        ),
        "Coverage": (
            f"A cell of {run.outcome.grid.spacing_m:g} m is covered from an SINR of"
            f" {network.min_sinr_db:g} dB{f' plus a margin of {margin:g} dB' if margin else ''} at"
            f" {run.outcome.grid.height_m:g} m above the ground, with the mast at its least load and"
            f" the interferers at their greatest. Noise is {network.noise_dbm:g} dBm, channel errors"
            f" cost {network.csi_error:.0%} of the signal, and {network.side_lobe_ratio:.1%} of an"
            " interferer's beam arrives through its side lobes."
        ),
        "Propagation": (
            f"Rays with up to {tracer.max_reflections} reflections and {tracer.max_diffractions}"
            f" diffractions, among flat-roofed buildings on {tracer.ground.replace('_', ' ')}."
            f" {'Mapped trees weaken them' if tracer.vegetation else 'Trees are left out'}, and"
            f" facades {'also scatter' if tracer.scattering else 'are smooth'}. Terrain, vehicles"
            " and the inside of buildings are not modelled."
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
