"""Whether a run keeps the limit at its worst spot, and what to do about it. Text, not markup."""

import math
from dataclasses import dataclass
from typing import Literal

from quietcell.model.results import Result
from quietcell_analytics.compliance import CHECK_VERSION, LEAST_CEILING_DBM

OLDER_CHECK = (
    "This run was judged by the older limit check, which can read several dB too low: it reduced"
    " the power of fixed antennas, did not add sectors, and knew neither a perimeter nor a rule's"
    " ordinary limit. Run it again before you rely on it."
)
#: Within 3 dB of the limit, which is less than the model's error at one spot.
_CLOSE_RATIO = 0.5


@dataclass(frozen=True, kw_only=True)
class Verdict:
    """What every place that shows a run leads with."""

    #: "unsure" found no breach, by a check that may have missed one. Never show it as a pass.
    state: Literal["over", "unsure", "within"]
    #: Such as "Over the limit".
    label: str
    #: In field strength, such as "9 of 61 V/m".
    reading: str
    #: Such as "floor 3 of Ateneum", to follow "at".
    where: str
    #: What to do, as sentences. Empty if there is nothing.
    advice: str

    def __str__(self) -> str:
        return f"{self.label}: {self.reading} at {self.where}"


def verdict(result: Result) -> Verdict:
    """The verdict of a finished run, from its result alone."""
    is_older = result.limit_check_version < CHECK_VERSION
    state: Literal["over", "unsure", "within"] = "unsure"
    if result.max_limit_ratio > 1:
        state, label, advice = "over", "Over the limit", _remedy(result)
    elif result.most_exposed_building is None:
        label = "Within the limit on the ground"
        advice = (
            "No building was assessed, and the windows opposite a mast usually get far more than"
            " the street. Run it with facades = true under [limits], on an area that has some."
        )
    elif is_older:
        label, advice = "Within the limit by the older check", ""
    else:
        state, label, advice = "within", "Within the limit", ""
        if result.max_limit_ratio > _CLOSE_RATIO:
            advice = "The margin is smaller than the model's error: have that spot measured."
    return Verdict(
        state=state,
        label=label,
        reading=reading(result.max_limit_ratio, result.worst_limit_v_per_m or result.limit_v_per_m),
        where=result.worst_place or "the worst spot",
        advice=f"{advice} {OLDER_CHECK * is_older}".strip(),
    )


def reading(limit_ratio: float, limit_v_per_m: float) -> str:
    """A share in power density as field strengths. Rounding never takes it across the limit.

    >>> reading(0.0218, 61), reading(12.5, 6), reading(1.002, 6)
    ('9 of 61 V/m', '21.2 of 6 V/m', '6.01 of 6 V/m')
    """
    return "{} of {} V/m".format(*beside_limit(limit_ratio, limit_v_per_m))


def beside_limit(limit_ratio: float, limit_v_per_m: float) -> tuple[str, str]:
    """The two numbers of a ``reading``."""
    e_v_per_m = limit_v_per_m * math.sqrt(limit_ratio)
    for digits in range(2 if e_v_per_m < 10 else 3, 10):
        shown, limit = (
            float(f"{e_v_per_m:.{digits}g}"),
            float(f"{limit_v_per_m:.{max(3, digits)}g}"),
        )
        if (shown > limit) == (limit_ratio > 1):
            break
    return f"{shown:,.10g}" if shown >= 0.001 else "under 0.001", f"{limit:,.10g}"


def _remedy(result: Result) -> str:
    most_dbm = result.compliant_eirp_dbm
    if most_dbm is not None and most_dbm <= LEAST_CEILING_DBM:
        return (
            "Other transmitters alone exceed the limit, so no power of this mast keeps it. Check"
            " their powers and positions, and have the spot measured."
        )
    if most_dbm is None:
        most_dbm = result.eirp_dbm - 10 * math.log10(result.max_limit_ratio)
    lower = f"Lower the EIRP to {math.floor(most_dbm * 10 + 1e-9) / 10:.1f} dBm or less"
    lower += " at the strongest mast, and by as much at the others" * (len(result.masts) > 1)
    if result.needed_eirp_dbm <= most_dbm:
        return f"{lower}: the coverage needs only {result.needed_eirp_dbm:.1f} dBm."
    return (
        f"{lower}, which is too little for the coverage. To keep both, search with enforce = true"
        " under [limits], and try a higher mast, another roof or a smaller area."
    )
