"""A worker: takes jobs from the queue, one at a time, until it is told to stop.

Jobs run in the calling thread, where a signal can interrupt them. Procrastinate fetches them and
sends heartbeats from a second thread, and a third does the chores.
"""

import asyncio
import logging
import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any

import procrastinate
import psycopg
from procrastinate.jobs import Job
from procrastinate.worker import Worker as Session
from sqlalchemy import Connection, event

from quietcell.database import engine, is_outage, retrying, transaction
from quietcell.database.address import current_address
from quietcell.database.migrate import check_revision
from quietcell.jobs import queue
from quietcell.jobs.schedules import fire_due_schedules
from quietcell.jobs.settings import MAX_ATTEMPTS, Timing
from quietcell.jobs.tasks import TASKS
from quietcell_tracer.errors import InputError, QuietcellError

log = logging.getLogger(__name__)

_FORGET_WORKERS_AFTER_S = 86_400
_FAREWELL_S = 8.0
# More in one attempt, and the job itself may be what brings the server down.
_MAX_OUTAGES = 5
_JOB_GONE = "its job is no longer in the queue"


def run_worker(*, until_idle: bool = False, health_file: Path | None = None) -> None:
    """Work until SIGINT or SIGTERM, which hands a job in progress back to the queue.

    Args:
        until_idle: Start the schedules that are due now, and return once no job waits or runs on
            any worker.
        health_file: Touched as long as the database sees this worker alive.

    Raises:
        DatabaseUnavailable: The database cannot be reached at the start.

    Example:
        >>> quietcell.run_worker(until_idle=True)
    """
    _Worker(Timing.from_environment(), until_idle, health_file).run()


class _Stop(KeyboardInterrupt):
    """Raised inside a job. Libraries know to let its base class through."""


class _Again(Exception):
    """Asks for the job to be queued again after a delay."""

    def __init__(self, delay_s: float) -> None:
        self.delay_s = delay_s


class _WhenAsked(procrastinate.BaseRetryStrategy):
    """A job that is given up returns. One that raises could not even record how it ended."""

    def get_retry_decision(
        self, *, exception: BaseException, job: Job
    ) -> procrastinate.RetryDecision | None:
        if job.attempts > 2 * MAX_ATTEMPTS:
            return None
        delay_s = exception.delay_s if isinstance(exception, _Again) else Timing.takeover_s
        return procrastinate.RetryDecision(retry_in={"milliseconds": int(delay_s * 1000)})


class _Worker:
    def __init__(self, timing: Timing, until_idle: bool, health_file: Path | None) -> None:
        self.timing = timing
        self.until_idle = until_idle
        self.health_file = health_file
        self.inbox: SimpleQueue[tuple[Job, Future[None]]] = SimpleQueue()
        self.session: Session | None = None
        self.stopping = False
        self.interruptible = False
        self.idle_since: float | None = time.monotonic()
        self.refusal: QuietcellError | None = None

    def run(self) -> None:
        self._touch_health_file()
        engine()
        # Its records repeat ours, with a traceback for each heartbeat that an outage swallows.
        logging.getLogger("procrastinate").setLevel(logging.CRITICAL)
        logging.getLogger("psycopg").setLevel(logging.CRITICAL)
        fire_due_schedules()
        log.info("Working on %s", current_address())
        fetcher = threading.Thread(target=self._fetch_jobs, daemon=True)
        chores = threading.Thread(target=self._do_chores, daemon=True)
        with self._signals(), self._signed_transactions():
            fetcher.start()
            chores.start()
            try:
                while not self.stopping:
                    self._take_job(self._perform)
            finally:
                self.stopping = True
                deadline = time.monotonic() + _FAREWELL_S
                while (fetcher.is_alive() or chores.is_alive()) and time.monotonic() < deadline:
                    self._take_job(self._hand_back)
        if self.refusal:
            raise self.refusal

    @contextmanager
    def _signals(self) -> Iterator[None]:
        def stop(*_: object) -> None:
            self.stopping = True
            if self.interruptible:
                self.interruptible = False
                raise _Stop

        in_main = threading.current_thread() is threading.main_thread()
        numbers = [signal.SIGINT, signal.SIGTERM] if in_main else []
        previous = {number: signal.signal(number, stop) for number in numbers}
        try:
            yield
        finally:
            for number, handler in previous.items():
                signal.signal(number, handler)

    @property
    def worker_id(self) -> int | None:
        return self.session.worker_id if self.session else None

    @contextmanager
    def _signed_transactions(self) -> Iterator[None]:
        def sign(connection: Connection) -> None:
            if (worker_id := self.worker_id) is not None:
                queue.sign(connection, worker_id)

        database = engine()
        event.listen(database, "begin", sign)
        try:
            yield
        finally:
            event.remove(database, "begin", sign)

    # The calling thread

    def _take_job(self, handle: Callable[[Job], None]) -> None:
        try:
            job, outcome = self.inbox.get(timeout=0.05)
        except Empty:
            return
        self.idle_since = None
        try:
            handle(job)
            outcome.set_result(None)
        except Exception as error:
            outcome.set_exception(error)
        self.idle_since = time.monotonic()

    def _perform(self, job: Job) -> None:
        task, began = TASKS[job.task_name], time.monotonic()
        label = task.label.format_map(job.task_kwargs)
        log.info("%s: started", label)
        try:
            try:
                self.interruptible = True
                if self.stopping:
                    raise _Stop
                _perform_despite_outages(job)
            finally:
                self.interruptible = False
        except (Exception, _Stop) as error:
            # Some libraries turn an interrupt into an error of their own.
            if self.stopping:
                log.info("%s: handed back to the queue", label)
                self._hand_back(job)
            self._fail(job, label, error)
        else:
            log.info("%s: ended after %.1f s", label, time.monotonic() - began)

    def _hand_back(self, job: Job) -> None:
        with transaction() as connection:
            if queue.hold(connection, job.id, forgive=True):
                TASKS[job.task_name].put_back(connection, **job.task_kwargs)
        raise _Again(0.0)

    def _fail(self, job: Job, label: str, error: BaseException) -> None:
        explained = isinstance(error, QuietcellError)
        cause = str(error) if explained else f"{type(error).__name__}: {error}"
        cause = cause.replace("\0", "").encode(errors="replace").decode()  # as text columns need
        failures = job.attempts + 1
        again = failures < MAX_ATTEMPTS and not isinstance(error, InputError)
        verdict = "to be tried again" if again else "failed"
        log.warning("%s: %s: %s", label, verdict, cause, exc_info=not explained)
        task = TASKS[job.task_name]

        def record() -> None:
            with transaction() as connection:
                if not queue.hold(connection, job.id):
                    return  # another worker has taken it over
                if again:
                    task.put_back(connection, **job.task_kwargs)
                else:
                    task.give_up(connection, cause, **job.task_kwargs)

        retrying(record)
        if again:
            raise _Again(self.timing.retry_delay_s(failures))

    # Procrastinate's thread

    def _fetch_jobs(self) -> None:
        # A session ends when the database is away for long, or has forgotten this worker.
        while not self.stopping:
            try:
                asyncio.run(self._serve())
            except Exception as error:
                log.warning("Reconnecting to the queue: %s", error.__cause__ or error)
            self._pause(self.timing.poll_s)

    async def _serve(self) -> None:
        async def perform(context: procrastinate.JobContext, /, **_: Any) -> None:
            outcome: Future[None] = Future()
            self.inbox.put((context.job, outcome))
            await asyncio.wrap_future(outcome)

        async def configure(connection: psycopg.AsyncConnection[Any]) -> None:
            await connection.execute("SET search_path = quietcell_jobs")
            await connection.commit()

        # Raised when it ends a job that has been taken over, or whose server is away. The chores
        # see to both.
        asyncio.get_running_loop().set_exception_handler(lambda _, context: log.debug(context))
        connector = procrastinate.PsycopgConnector(
            kwargs=current_address().parameters(), configure=configure, min_size=1, max_size=2
        )
        app = procrastinate.App(connector=connector)
        for name in TASKS:
            app.task(name=name, pass_context=True, retry=_WhenAsked())(perform)
        async with app.open_async():
            self.session = session = Session(
                app,
                fetch_job_polling_interval=self.timing.poll_s,
                update_heartbeat_interval=self.timing.heartbeat_s,
                stalled_worker_timeout=_FORGET_WORKERS_AFTER_S,
                # Its listener does not outlive a restart of the server, and polling is cheap.
                listen_notify=False,
                install_signal_handlers=False,
                delete_jobs="always",  # what is worth keeping is in the runs
            )
            running = asyncio.create_task(session.run())  # type: ignore[no-untyped-call]
            while not running.done():
                await asyncio.wait([running], timeout=0.1)
                if self.stopping:
                    session.stop()  # type: ignore[no-untyped-call]
            running.result()

    # The chores' thread

    def _do_chores(self) -> None:
        away = False
        while not self.stopping:
            try:
                self._chores()
                if away:
                    log.warning("The database is back")
                away = False
            except Exception as error:
                if not is_outage(error):
                    log.exception("A chore failed")
                    self._pause(self.timing.takeover_s)
                elif not away:
                    log.warning("Waiting for the database: %s", error)
                    away = True
            self._pause(self.timing.poll_s)

    def _chores(self) -> None:
        worker_id, since = self.worker_id, self.idle_since
        long_idle = since is not None and time.monotonic() - since > self.timing.takeover_s
        with transaction() as connection:
            try:
                check_revision(connection)
            except InputError as refusal:  # a newer program has upgraded the database meanwhile
                self.refusal, self.stopping = refusal, True
                return
            if since is None:  # Procrastinate's heartbeats end with an outage, but the job goes on
                queue.beat(connection, worker_id)
            queue.evict_silent(connection, self.timing)
            for job in queue.stalled(connection, self.timing, worker_id if long_idle else None):
                _take_over(connection, job)
            for run_id in queue.runs_without_a_job(connection, self.timing):
                log.warning("run %d: failed: %s", run_id, _JOB_GONE)
                TASKS["run"].give_up(connection, _JOB_GONE, run_id=run_id)
            if self.health_file and worker_id in queue.live_workers(connection, self.timing):
                self._touch_health_file()
            if self.until_idle and queue.is_idle(connection):
                self.stopping = True
        if not self.until_idle:
            fire_due_schedules()

    def _touch_health_file(self) -> None:
        try:
            if self.health_file:
                self.health_file.touch()
        except OSError as error:
            raise InputError(f"cannot write {self.health_file}: {error.strerror}") from None

    def _pause(self, seconds: float) -> None:
        # Polled, as a signal handler must not take the lock of an Event.
        deadline = time.monotonic() + seconds
        while not self.stopping and time.monotonic() < deadline:
            time.sleep(0.05)


def _perform_despite_outages(job: Job) -> None:
    """Start again after an outage, however long, unless the job was taken over meanwhile."""

    def is_still_ours() -> bool:
        with transaction() as connection:
            return queue.hold(connection, job.id)

    for outages in range(_MAX_OUTAGES + 1):
        try:
            TASKS[job.task_name].perform(**job.task_kwargs)
            return
        except Exception as error:
            if not is_outage(error) or outages == _MAX_OUTAGES:
                raise
        if not retrying(is_still_ours, patience_s=math.inf):
            return


def _take_over(connection: Connection, job: queue.StalledJob) -> None:
    task = TASKS[job.kind]
    label = task.label.format_map(job.arguments)
    again = job.failures + 1 < MAX_ATTEMPTS
    queue.abandon(connection, job.job_id, again=again)
    if again:
        log.warning("%s: its worker is gone, so it is queued again", label)
        task.put_back(connection, **job.arguments)
    else:
        cause = f"its worker died; given up after {MAX_ATTEMPTS} attempts (is memory short?)"
        log.warning("%s: failed: %s", label, cause)
        task.give_up(connection, cause, **job.arguments)
