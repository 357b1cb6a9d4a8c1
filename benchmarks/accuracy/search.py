"""The searches against an exhaustive scan of the roof."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from benchmarks.accuracy.case import Case, markdown
from quietcell_analytics import study
from quietcell_analytics.fields import Mast
from quietcell_analytics.outcome import change_db
from quietcell_analytics.search.judge import Judge

SEEDS = range(5)
#: All winners are scored on the same walks, and on more of them than a search uses.
SCORING_RUNS = 800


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
    scan = _searched(case, search={"method": "scan"})
    default = [_searched(case, seed=seed) for seed in SEEDS]
    paper = _searched(case, search={"method": "nelder-mead"}, grid={"rule": "paper"})
    with case.judge(monte_carlo={"search_runs": SCORING_RUNS}) as judge:
        return {
            "Scan: positions, and work": _work([scan]),
            "Scan's best: EIRP (dBm)": f"{judge.traced(scan.mast).needed_eirp_dbm:.2f}",
            "Default search, seeds 0 to 4 (dB)": ", ".join(
                _behind(judge, one.mast, scan.mast) for one in default
            ),
            "Its positions, and work (mean)": _work(default),
            "Nelder-Mead, seed 0 (dB)": _behind(judge, paper.mast, scan.mast),
            "Its positions, and work": _work([paper]),
            "Its iterations": str(paper.steps - 1),
            "Middle of the roof (dB)": _behind(judge, judge.problem.site.middle(), scan.mast),
        }


def _searched(case: Case, **changes: Any) -> Searched:
    with case.judge(**changes) as judge:
        mast, steps = study.search(judge)
        points = sum(len(judge.samples(tried).cells) for tried in judge.candidates)
        return Searched(mast, len(judge.candidates), points / len(judge.problem.grid), len(steps))


def _work(searches: Sequence[Searched]) -> str:
    masts = sum(one.masts for one in searches) / len(searches)
    return f"{masts:,.0f}; {sum(one.grids for one in searches) / len(searches):.1f} grids"


def _behind(judge: Judge, mast: Mast, best: Mast) -> str:
    """How much more exposure than the best a mast gives, on the full grid."""
    one, other = judge.traced(mast), judge.traced(best)
    if not (one.feasible and other.feasible):
        return f"{one.needed_eirp_dbm - other.needed_eirp_dbm:+.2f} in EIRP, over the limit"
    return f"{change_db(one.exposure_v_per_m, other.exposure_v_per_m):+.2f}"
