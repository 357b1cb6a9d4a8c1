"""What each part of the model does to the EIRP and the exposure, with the mast at the optimum."""

import math
from collections.abc import Sequence
from typing import Any

from benchmarks.accuracy.case import Case, markdown
from quietcell.present.words import coverage
from quietcell_analytics.outcome import Candidate, change_db

#: The changes to the scenario that leave each part out.
WITHOUT: dict[str, dict[str, Any]] = {
    "Diffraction": {"tracer": {"max_diffractions": 0}},
    "Double and over-roof diffraction": {"tracer": {"max_diffractions": 1}},
    "Mixed paths": {"tracer": {"mixed_paths": False}},
    "Interference": {"interferers": []},
    "CSI error": {"network": {"csi_error": 0}},
    "Power reduction factor": {"load": {"min_power_factor": 1, "max_power_factor": 1}},
}


def effects(cases: Sequence[Case]) -> str:
    """Each cell holds the change in EIRP and in mean exposure."""
    columns = []
    for case in cases:
        whole = _judged(case)
        columns.append([_change(_judged(case, **less), whole) for less in WITHOUT.values()])
    return markdown(
        ["Left out", *(case.city for case in cases)], zip(WITHOUT, *columns, strict=True)
    )


def _judged(case: Case, **changes: Any) -> Candidate:
    return case.evaluator(**changes).traced(case.outcome.mast)


def _change(changed: Candidate, whole: Candidate) -> str:
    more_db = changed.needed_eirp_dbm - whole.needed_eirp_dbm
    if changed.feasible:
        return (
            f"{more_db:+.2f} / {change_db(changed.exposure_v_per_m, whole.exposure_v_per_m):+.2f}"
        )
    needed = f"{more_db:+.2f}" if math.isfinite(more_db) else "no EIRP is enough"
    return f"{needed}; {coverage(changed.coverage)} at the limit"
