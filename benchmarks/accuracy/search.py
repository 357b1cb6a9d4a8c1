"""The searches against an exhaustive scan of the roof."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from benchmarks.accuracy.case import Case, markdown
from quietcell_analytics import study
from quietcell_analytics.fields import Mast
from quietcell_analytics.outcome import change_db
from quietcell_analytics.search.evaluator import Evaluator

SEEDS = range(5)
#: All winners are scored on the same walks, and on more of them than a search uses.
_SCORING: dict[str, Any] = {"monte_carlo": {"search_runs": 800}}
#: The Ateneum, and the building across the street to its south.
_ROOFS = ["way/8033120", "way/289193757"]
#: Azimuth and tilt matter only with a directional element.
_SECTORS = {"element": "3gpp", "sectors_deg": [0, 120, 240]}


@dataclass(frozen=True)
class Searched:
    mast: Mast
    masts: int
    #: The points that it asked for, in full grids.
    grids: float
    steps: int


def search(cases: Sequence[Case]) -> str:
    columns = [_column(case) for case in cases]
    return markdown(
        ["", *(case.city for case in cases)],
        [[label, *(column[label] for column in columns)] for label in columns[0]],
    )


def _column(case: Case) -> dict[str, str]:
    scan = _searched(case.evaluator(search={"method": "scan"}))
    default = [_searched(case.evaluator(seed=seed)) for seed in SEEDS]
    paper = _searched(case.evaluator(search={"method": "nelder-mead"}, grid={"rule": "paper"}))
    evaluator = case.evaluator(**_SCORING)
    return {
        "Scan: positions; work": _work([scan]),
        "Its best needs (dBm)": f"{evaluator.traced(scan.mast).needed_eirp_dbm:.2f}",
        "Default search, seeds 0 to 4 (dB)": ", ".join(
            _behind(evaluator, one.mast, scan.mast) for one in default
        ),
        "Its positions; work (mean)": _work(default),
        "Nelder-Mead, seed 0 (dB)": _behind(evaluator, paper.mast, scan.mast),
        "Its positions; work": _work([paper]),
        "Its iterations": str(paper.steps - 1),
        "Middle of the roof (dB)": _behind(evaluator, evaluator.problem.site.middle(), scan.mast),
    }


def choices(cases: Sequence[Case]) -> str:
    """What each further freedom gains over the search without it, on the demo's streets."""
    (case,) = cases
    both = case.study(site={"building": _ROOFS})
    first_only = replace(both.problem, site=both.site.only(_ROOFS[0]))
    pairs = {
        "A second roof": (
            study.make_evaluator(first_only, both.sources, both.crowd),
            study.make_evaluator(both.problem, both.sources, both.crowd),
        ),
        "Height of 20 to 40 m, for 30 m": (
            case.evaluator(),
            case.evaluator(site={"height_m": [20, 40]}),
        ),
        "Azimuth of 0 to 120° and tilt of 0 to 20°, for 0° and 0°": (
            case.evaluator(antenna=_SECTORS),
            case.evaluator(antenna=_SECTORS, site={"azimuth_deg": [0, 120], "tilt_deg": [0, 20]}),
        ),
    }
    rows = []
    for label, (without, evaluator) in pairs.items():
        fixed, free = _searched(without), _searched(evaluator)
        site, mast = evaluator.problem.site, free.mast
        # Both ranges start from true north, and the antenna's azimuth from the grid's.
        azimuth_deg = mast.antenna.azimuth_deg - site.ranges[1, 0]
        chosen = (
            f"{site.roof_at(mast.x_m, mast.y_m).name}, {mast.height_m:g} m,"
            f" {azimuth_deg:.0f}°, {mast.antenna.tilt_deg:.0f}°"
        )
        rows.append([label, chosen, _behind(evaluator, mast, fixed.mast), _work([free])])
    return markdown(["Freedom", "Chosen", "Exposure (dB)", "Positions; work"], rows)


def _searched(evaluator: Evaluator) -> Searched:
    mast, steps = study.search(evaluator)
    points = sum(len(evaluator.samples(tried).cells) for tried in evaluator.candidates)
    return Searched(
        mast, len(evaluator.candidates), points / len(evaluator.problem.grid), len(steps)
    )


def _work(searches: Sequence[Searched]) -> str:
    masts = sum(one.masts for one in searches) / len(searches)
    return f"{masts:,.0f}; {sum(one.grids for one in searches) / len(searches):.1f} grids"


def _behind(evaluator: Evaluator, mast: Mast, best: Mast) -> str:
    """How much more exposure than the best a mast gives, or with † how much more EIRP it needs."""
    one, other = evaluator.traced(mast), evaluator.traced(best)
    if not (one.feasible and other.feasible):
        return f"{one.needed_eirp_dbm - other.needed_eirp_dbm:+.2f}†"
    return f"{change_db(one.exposure_v_per_m, other.exposure_v_per_m):+.2f}"
