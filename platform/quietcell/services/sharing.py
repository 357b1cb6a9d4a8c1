"""Spreading the tracing of one queued run over the workers.

They only fill the stored fields. The run then asks for every value as usual, and traces whatever is
still missing. So neither its answer nor its end depends on another worker.
"""

import time
from collections.abc import Iterator, Sequence
from functools import lru_cache

from quietcell.planning.study import Study
from quietcell.services.field_cache import StoredFieldCache
from quietcell.store import answers, shares
from quietcell_analytics.compliance.powers import sum_of_sectors
from quietcell_analytics.districts.problem import Fidelity, Request, Tell

#: A share has about so many points, and a mast's beam tree costs as much as so many of them.
SHARE_POINTS, _TREE_POINTS = 20_000, 500
#: How long a run waits for a share that another worker has taken, and how often it looks.
PATIENCE_S, _POLL_S = 60.0, 0.2


class SharedFieldCache(StoredFieldCache):
    """One that other workers fill too."""

    def forget(self) -> None:
        """Read every map anew when it is next asked for."""
        self.flush()
        self._known.clear()
        self._remembered = 0


class Sharing:
    """A study's ``Ahead``."""

    def __init__(self, run_id: int, study: Study, cache: SharedFieldCache) -> None:
        self._run_id, self._study, self._cache = run_id, study, cache

    def __call__(self, fidelity: Fidelity, requests: Sequence[Request], progress: Tell) -> None:
        if len(parts := list(_parts(requests))) < 2:
            return
        run_id, own = self._run_id, 0
        self._cache.flush()
        shares.offer(run_id, fidelity, parts)
        try:
            while share := shares.take_last(run_id):
                _trace(self._study, share)
                shares.drop(share.share_id)
                progress(1 - shares.count(run_id) / len(parts))
                own += 1
            deadline = time.monotonic() + PATIENCE_S
            while (left := shares.count(run_id)) and time.monotonic() < deadline:
                progress(1 - left / len(parts))
                time.sleep(_POLL_S)
        finally:
            shares.drop_all(run_id)
        if own < len(parts):
            self._cache.forget()


def trace_share(share_id: int) -> None:
    """Trace and store a share, unless someone else has taken it. Safe to repeat."""
    if not (run := shares.run_of(share_id)):
        return
    # Before the share is taken, so that its run never waits for a scene to be built.
    study, cache = _study_of(*run)
    if share := shares.take(share_id):
        try:
            _trace(study, share)
            cache.forget()
        finally:
            shares.drop(share_id)


@lru_cache(maxsize=1)
def _study_of(run_id: int, _created_at: object) -> tuple[Study, SharedFieldCache]:
    """The time tells runs of one number apart, should the database have been made anew."""
    order, cache = answers.read_order(run_id), SharedFieldCache(run_id)
    return Study(order.scenario, order.city, order.inputs, cache), cache


def _trace(study: Study, share: shares.Share) -> None:
    sources = {"rough": study.rough_sources, "limits": study.sources.for_limits}
    source = sources.get(share.fidelity, study.sources)(study.network.band)
    for mast, points_m in share.requests:
        if share.fidelity == "limits":
            sum_of_sectors(source, mast, points_m)
        else:
            source.field(mast, points_m)


def _parts(requests: Sequence[Request]) -> Iterator[list[Request]]:
    part, size = list[Request](), 0
    for mast, points_m in requests:
        for first in range(0, len(points_m), SHARE_POINTS):
            part.append((mast, points_m[first : first + SHARE_POINTS]))
            if (size := size + _TREE_POINTS + len(part[-1][1])) >= SHARE_POINTS:
                yield part
                part, size = [], 0
    if part:
        yield part
