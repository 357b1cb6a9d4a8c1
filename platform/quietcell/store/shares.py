"""The parts of a run's tracing that wait for a worker. A trigger queues a job for each."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np
from sqlalchemy import ColumnElement, delete, func, insert, select, update

from quietcell.store.documents import Archive, decode, encode
from quietcell.store.models import run, trace_share
from quietcell.store.queries import persistently
from quietcell_analytics.districts.problem import Fidelity, Request
from quietcell_analytics.fields import Mast

_Requests = list[tuple[Mast, np.ndarray]]


@dataclass(frozen=True, kw_only=True)
class Share:
    share_id: int
    run_id: int
    fidelity: Fidelity
    requests: Sequence[Request]


def offer(run_id: int, fidelity: Fidelity, parts: Sequence[Sequence[Request]]) -> None:
    rows = []
    for requests in parts:
        archive = Archive()
        document = encode(requests, archive)
        rows.append({"requests": document, "npz": archive.to_bytes()})
    statement = insert(trace_share).values(run_id=run_id, fidelity=fidelity, taken=False)
    persistently(lambda connection: connection.execute(statement, rows))


def run_of(share_id: int) -> tuple[int, datetime] | None:
    """The number of a waiting share's run, and when that was created."""
    query = select(run.c.id, run.c.created_at).join_from(trace_share, run)
    query = query.where(
        trace_share.c.id == share_id, ~trace_share.c.taken, run.c.status == "running"
    )
    row = persistently(lambda connection: connection.execute(query).first())
    return (row.id, row.created_at) if row else None


def take(share_id: int) -> Share | None:
    """None if it is taken or gone, or if its run has stopped."""
    return _take(trace_share.c.id == share_id)


def take_last(run_id: int) -> Share | None:
    """Workers begin with the first, so a run's own process seldom meets them."""
    return _take(trace_share.c.run_id == run_id)


def _take(which: ColumnElement[bool]) -> Share | None:
    table = trace_share
    running = select(run.c.id).where(run.c.id == table.c.run_id, run.c.status == "running")
    free = select(table.c.id).where(which, ~table.c.taken, running.exists())
    last = free.order_by(table.c.id.desc()).limit(1).with_for_update(skip_locked=True)
    taking = update(table).where(table.c.id == last.correlate(None).scalar_subquery())
    statement = taking.values(taken=True).returning(table)
    if (row := persistently(lambda connection: connection.execute(statement).first())) is None:
        return None
    requests = decode(_Requests, row.requests, Archive(row.npz))
    return Share(share_id=row.id, run_id=row.run_id, fidelity=row.fidelity, requests=requests)


def count(run_id: int) -> int:
    """Those that are not done."""
    query = select(func.count()).where(trace_share.c.run_id == run_id)
    return int(persistently(lambda connection: connection.execute(query).scalar_one()))


def drop(share_id: int) -> None:
    persistently(lambda c: c.execute(delete(trace_share).filter_by(id=share_id)))


def drop_all(run_id: int) -> None:
    persistently(lambda c: c.execute(delete(trace_share).filter_by(run_id=run_id)))
