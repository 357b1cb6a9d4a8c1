"""The report's tables and lists, as text."""

import math
from dataclasses import dataclass

from quietcell.model.districts import RankedRoof, RoofRanking
from quietcell.model.labels import building_labels
from quietcell.model.results import Run
from quietcell.present import ranges, words
from quietcell.present.figures import exposed_buildings
from quietcell_analytics.compliance import buildings_over_limit

_MOST_PLACES, _MOST_NAMED = 20, 10


@dataclass(frozen=True)
class TextTable:
    """Columns from ``first_number`` on hold numbers."""

    header: tuple[str, ...]
    rows: list[tuple[str, ...]]
    first_number: int = 1


def exposure(run: Run) -> TextTable:
    """The figures behind the distributions."""
    walkers = run.outcome.exposure
    values = {
        "Mean of pedestrians": walkers.mean_v_per_m,
        "Median walker": walkers.single_walkers.quantile_v_per_m(0.5),
        "95th percentile of walkers": walkers.p95_v_per_m,
        "Most exposed walker": walkers.max_v_per_m,
        "95th percentile of crowd means": walkers.run_means.quantile_v_per_m(0.95),
        **_residents(run),
        "Most exposed ground cell": float(run.outcome.reception.e_v_per_m.max()),
    }
    rows = [
        (name, words.exposure(run.result, value), words.exposure_level(run.result, value))
        for name, value in values.items()
    ]
    for limit in run.rule.limits:
        value = limit.e_v_per_m(run.network.frequency_mhz)
        rows.append((f"Limit: {limit.title}", f"{value:.3g} V/m", words.field_level(value)))
    return TextTable(("", "Field strength", "Level"), [*rows])


def _residents(run: Run) -> dict[str, float]:
    people = run.assessment.residents
    if people is None or people.distribution is None:
        return {}
    return {
        **{f"Mean of residents, {kind} walls": e for kind, e in people.means_v_per_m.items()},
        "Median resident": people.distribution.quantile_v_per_m(0.5),
        "95th percentile of residents": people.distribution.quantile_v_per_m(0.95),
    }


def _of_the_limit(limit_ratio: float) -> str:
    """In field strength."""
    return ("over: " if limit_ratio > 1 else "") + words.share(math.sqrt(limit_ratio))


def buildings(run: Run) -> TextTable:
    """The ten most exposed, and all that are over the limit."""
    count = max(10, len(buildings_over_limit(run.rule, run.assessment.facades)))
    fields = ("Worst facade", "Indoors")
    return TextTable(
        ("Building", "Exposure", "Of the limit's field", "Where", "Height", "From mast", *fields),
        [
            (
                f"{rank}. {one.label}" + f" ({one.osm_id})" * (one.osm_id not in one.label),
                words.field(one.e_v_per_m),
                _of_the_limit(one.limit_ratio),
                one.where,
                f"{one.height_m:.1f} m",
                f"{one.distance_m:.0f} m",
                "" if one.facade_e_v_per_m is None else words.field(one.facade_e_v_per_m),
                "" if one.indoor_e_v_per_m is None else words.rough_field(one.indoor_e_v_per_m),
            )
            for rank, one in enumerate(exposed_buildings(run, count), 1)
        ],
    )


def places(run: Run) -> TextTable:
    """Every place with a cap, and the most exposed of the others."""
    ranked = sorted(run.assessment.places, key=lambda place: -place.e_v_per_m)
    return TextTable(
        ("Place", "Height", "Exposure", "Of the limit's field", "Cap"),
        [
            (
                place.name,
                f"{place.height_m:.1f} m",
                words.field(place.e_v_per_m),
                _of_the_limit(place.limit_ratio),
                f"{place.cap_v_per_m:g} V/m" if place.cap_v_per_m else "none",
            )
            for rank, place in enumerate(ranked)
            if place.cap_v_per_m or place.limit_ratio > 1 or rank < _MOST_PLACES
        ],
    )


def variations(run: Run) -> TextTable:
    def change(decibels: float) -> str:
        return (
            f"{round(decibels, 1) + 0.0:+.1f} dB".replace("-", "−")
            if math.isfinite(decibels)
            else "no answer"
        )

    return TextTable(
        ("If instead", "EIRP needed", "Mean exposure", "Coverage at this EIRP"),
        [
            (
                one.label[:1].upper() + one.label[1:],
                change(one.eirp_change_db) + ("" if one.feasible else ", more than it may radiate"),
                change(one.exposure_change_db),
                words.coverage(one.coverage),
            )
            for one in run.outcome.variations
        ],
    )


def heights(run: Run) -> TextTable:
    header = ("Building", "Id", "Estimated height", "Effect of that error")
    return TextTable(header, [*ranges.decisive_buildings(run)], first_number=2)


def transmitters(run: Run) -> TextTable:
    network, masts_m = run.network, [one.mast.position_m[:2] for one in run.masts]
    return TextTable(
        ("Other transmitter", "Beam", "Distance", "Height", "Frequency", "EIRP"),
        [
            (
                other.name or f"Transmitter {number}",
                "aimed at its users" if other.beamformed else "fixed",
                f"{min(math.dist(other.mast.position_m[:2], at_m) for at_m in masts_m):,.0f} m",
                f"{other.mast.height_m:.1f} m",
                f"{network.band_of(other).frequency_mhz:g} MHz",
                f"{other.eirp_dbm:.1f} dBm",
            )
            for number, other in enumerate(network.neighbours, 1)
        ],
        first_number=2,
    )


def _named(label: str, osm_id: str) -> str:
    return label[:1].upper() + label[1:] + f" ({osm_id})" * (osm_id not in label)


def _dbm(level_dbm: float, decimals: int = 1) -> str:
    return f"{round(level_dbm, decimals) + 0.0:.{decimals}f} dBm".replace("-", "−")


def masts(run: Run) -> TextTable:
    labels = building_labels(run.city, [one.building for one in run.masts])
    return TextTable(
        ("Mast", "Position", "Height", "Azimuth", "Tilt", "EIRP", "Serves"),
        [
            (
                f"M{number}. {_named(labels[one.building], one.building)}",
                words.position(one.lon, one.lat),
                f"{one.height_m:.1f} m",
                f"{one.azimuth_deg:.0f}°",
                f"{one.tilt_deg:g}°",
                _dbm(one.eirp_dbm),
                f"{one.served_share:.0%}",
            )
            for number, one in enumerate(run.result.masts, 1)
        ],
        first_number=2,
    )


def mast_gains(run: Run) -> TextTable:
    return TextTable(
        ("Masts", "Mean exposure", "Gain", "EIRP of all", "Phones send"),
        [
            (
                f"{one.masts}" + ", short of the coverage" * (not one.feasible),
                words.rough_field(one.mean_exposure_v_per_m),
                "" if one.gain_db is None else f"{one.gain_db:.1f} dB".replace("-", "−"),
                _dbm(one.total_eirp_dbm),
                _dbm(one.mean_phone_power_dbm, 0),
            )
            for one in run.result.mast_gains
        ],
    )


def roofs(ranking: RoofRanking, most: int | None = None) -> TextTable:
    """A star marks the rougher figures of a roof that was only screened."""

    def against_best(one: RankedRoof) -> str:
        if one.behind_db is None:
            return f"covers only {words.coverage(math.floor(one.coverage * 1e3) / 1e3)}"
        return f"{round(one.behind_db, 1) + 0.0:+.1f} dB".replace("-", "−") if one.rank > 1 else ""

    return TextTable(
        ("Roof", "Height", "EIRP", "Exposure", "Against the best", "Worst facade", "Phones send"),
        [
            (
                f"{one.rank}. {_named(one.label, one.building)}{' *' * (one.basis == 'screened')}",
                f"{one.height_m:.0f} m",
                _dbm(one.eirp_dbm),
                words.rough_field(one.mean_exposure_v_per_m),
                against_best(one),
                words.rough_field(words.rounded_up(worst))
                if (worst := one.worst_facade_v_per_m)
                else "",
                _dbm(one.mean_phone_power_dbm, 0),
            )
            for one in ranking.roofs[:most]
        ],
    )


def left_out(ranking: RoofRanking) -> list[str]:
    """A line for each reason."""
    by_reason: dict[str, list[str]] = {}
    for one in ranking.left_out:
        by_reason.setdefault(one.reason, []).append(one.osm_id)
    return [
        f"Left out, {reason}: {', '.join(ids[:_MOST_NAMED])}"
        + f" and {len(ids) - _MOST_NAMED:,} more" * (len(ids) > _MOST_NAMED)
        for reason, ids in by_reason.items()
    ]
