"""What a planning run leaves open, in words: its ranges, what would narrow them, and the good roof.

Each function gives an empty text or list for a run without them.
"""

import math

import shapely

from quietcell.model.results import Result, Run
from quietcell.present.buildings import building_label
from quietcell.present.words import significant
from quietcell_analytics.search.good_region import GOOD_DB

#: An input that leaves less than this open, in dB, is not worth naming.
_NOTABLE_DB = 0.05


def eirp_range(result: Result) -> str:
    """Such as "60 to 65 dBm", rounded outwards."""
    if result.eirp_range_dbm is None:
        return ""
    low, high = result.eirp_range_dbm
    if high - low < 2:
        return f"{low:.1f} to {high:.1f} dBm"
    return f"{math.floor(low)} to {math.ceil(high)} dBm"


def exposure_range(result: Result) -> str:
    """Such as "0.21 to 0.57 V/m"."""
    if result.mean_exposure_range_v_per_m is None:
        return ""
    low, high = (significant(end, 2) for end in result.mean_exposure_range_v_per_m)
    return f"{low} to {high} V/m"


def ranges(run: Run) -> str:
    """Both ranges, and how often the coverage is out of reach."""
    if (found := run.outcome.uncertainty) is None:
        return ""
    needed = eirp_range(run.result)
    needed += " at the strongest mast" * (bool(needed) and len(run.masts) > 1)
    text = f"{needed and f'{needed} for the coverage, and '}{exposure_range(run.result)}"
    if run.result.feasible and found.feasible_share < 0.9:
        text += f"; about {round(10 * (1 - found.feasible_share))} in 10 need more than is allowed"
    return f"8 in 10 plausible cases give {text}"


def caveat(run: Run) -> str:
    """What kind of value a run of local means gives, and what no range holds."""
    if run.result.expected_coverage is None:
        return ""
    ranged = "; the range leaves out the error of that level" * bool(run.outcome.uncertainty)
    return f"exposure is a median: measured mean power lay 1 to 11 dB higher{ranged}"


def narrowing(run: Run) -> str:
    """Which input would narrow the ranges most."""
    if (found := run.outcome.uncertainty) is None:
        return ""
    inputs = {
        "surveyed heights": ("the estimated heights leave", found.heights_db),
        "a drive test here": ("the model's constants leave", found.constants_db),
    }
    ranked = sorted(inputs, key=lambda name: -inputs[name][1])
    parts = [
        f"{what} ±{db:.1f} dB" for what, db in map(inputs.__getitem__, ranked) if db >= _NOTABLE_DB
    ]
    return f"{ranked[0]} would narrow the range most: {', and '.join(parts)}" if parts else ""


def decisive_buildings(run: Run) -> list[tuple[str, str, str, str]]:
    """Those whose heights matter most: a label, the id, the height, and what its error does."""
    found = run.outcome.uncertainty
    return [
        (
            building_label(run, one.building),
            one.building,
            f"{one.height_m:.0f} ± {max(one.sigma_m, 1):.0f} m",
            f"{one.effect_db:.1f} dB" if one.effect_db >= _NOTABLE_DB else "under 0.1 dB",
        )
        for one in (found.buildings if found else ())
    ]


def heights_to_check(run: Run) -> str:
    """The same in a line, with the ids that ``quietcell correct`` takes."""
    named = (
        f"{osm_id if osm_id in label else f'{label} {osm_id}'} ({effect})"
        for label, osm_id, _, effect in decisive_buildings(run)
    )
    return ", ".join(named)


def good_roof(run: Run) -> str:
    """How much of the roof is nearly as good as the best place."""
    if (region_m := run.outcome.good_region_m) is None:
        return ""
    share = region_m.area / shapely.union_all([roof.outline for roof in run.chosen_roofs]).area
    part = f"about {5 * round(20 * share)}%" if share >= 0.05 else "under 5%"
    area = significant(max(region_m.area, 10), 2)
    return f"{part} of the roof, some {area} m², is within {GOOD_DB:g} dB of the best"


def paragraph(run: Run) -> str:
    """The ranges with their meaning and their bounds, for a report."""
    if run.outcome.uncertainty is None:
        return ""
    advice = narrowing(run)
    return (
        f"With other heights and other constants of the model, {ranges(run)}."
        f"{advice and f' {advice[0].upper()}{advice[1:]}.'} The exposure is a median and no"
        " bound: at two measured sites, the mean power lay 1 to 11 dB higher. The ranges leave out"
        " any error in the model's absolute level, in the neighbours' powers and in how people"
        " walk."
    )
