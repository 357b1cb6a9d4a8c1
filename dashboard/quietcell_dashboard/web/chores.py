"""Work that a page waits for, in a process of its own, so that no file can stall the server.

Runs go through the queue. These do not, as they read uploads, which only this machine has.
"""

import atexit
import logging
import os
import pickle
import secrets
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any, Generic, TypeVar

from quietcell import InputError, QuietcellError
from quietcell_dashboard.web.worker import NICENESS, STOP_WITHIN_S

T = TypeVar("T")

WITHIN_S = 900
#: A city can take gigabytes while it is read.
AT_ONCE = 2
MAX_UNFINISHED = 12
#: So many results are kept for the pages that show them.
KEPT = 24

log = logging.getLogger(__name__)

_turns = threading.Semaphore(AT_ONCE)
_chores: dict[str, "Chore[Any]"] = {}
_listing = threading.Lock()


class Chore(Generic[T]):
    """Calls ``work``, which has to be a module's function, or a ``partial`` of one."""

    def __init__(self, work: Callable[[], T]) -> None:
        self.token = secrets.token_hex(16)
        self.stage = "Waiting for other work to end"
        self.began_s = time.monotonic()
        #: What the readers logged meanwhile.
        self.warnings: list[str] = []
        self.ended = threading.Event()
        self._outcome: T | QuietcellError = QuietcellError(
            "the work broke off; the files may be too large for this machine"
        )
        self._stopping = threading.Event()
        self._child: subprocess.Popen[bytes] | None = None
        _admit(self)
        threading.Thread(target=self._see_through, args=[work], daemon=True).start()

    @property
    def has_failed(self) -> bool:
        return self.ended.is_set() and isinstance(self._outcome, QuietcellError)

    def result(self) -> T:
        """Waits for the end, and raises what the work raised."""
        self.ended.wait()
        if isinstance(self._outcome, QuietcellError):
            raise self._outcome
        return self._outcome

    def stop(self, reason: str = "it was cancelled") -> None:
        if self.ended.is_set() or self._stopping.is_set():
            return
        if isinstance(self._outcome, QuietcellError):
            self._outcome = QuietcellError(reason)
        self._stopping.set()
        if child := self._child:
            child.terminate()
            _later(STOP_WITHIN_S, child.kill)

    def _see_through(self, work: Callable[[], T]) -> None:
        try:
            with _turns:
                if not self._stopping.is_set():
                    self._converse(pickle.dumps(work))
        finally:
            self.ended.set()

    def _converse(self, order: bytes) -> None:
        self.stage = "Starting"
        command = [sys.executable, "-P", "-c", f"from {__name__} import _serve; _serve()"]
        too_long = f"it took more than {WITHIN_S // 60} minutes; try a smaller area or file"
        deadline = _later(WITHIN_S, lambda: self.stop(too_long))
        with (
            suppress(EOFError, BrokenPipeError, pickle.UnpicklingError),
            subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as child,
        ):
            self._child = child
            assert child.stdin is not None and child.stdout is not None
            with child.stdin:
                child.stdin.write(b"" if self._stopping.is_set() else order)
            while not self.ended.is_set():
                match pickle.load(child.stdout):
                    case "stage", text:
                        self.stage = text
                    case "warning", text:
                        self.warnings.append(text)
                    case "outcome", outcome:
                        self._outcome = outcome
                        self.ended.set()
        deadline.cancel()


def _later(seconds: float, action: Callable[[], object]) -> threading.Timer:
    timer = threading.Timer(seconds, action)
    timer.daemon = True
    timer.start()
    return timer


def _admit(chore: Chore[Any]) -> None:
    with _listing:
        ended = [token for token, one in _chores.items() if one.ended.is_set()]
        if len(_chores) - len(ended) >= MAX_UNFINISHED:
            raise QuietcellError("the server has too much to do; try again in a minute")
        for token in ended[:-KEPT]:
            del _chores[token]
        _chores[chore.token] = chore


def find(token: object) -> Chore[Any]:
    if chore := _chores.get(str(token)):
        return chore
    raise InputError("the server no longer has that result; start it again")


@atexit.register
def _stop_all() -> None:
    for chore in list(_chores.values()):
        if chore._child:
            chore._child.terminate()


def tell(stage: str) -> None:
    """From within a chore, say what it does now."""
    log.info("%s", stage)


class _ToServer(logging.Handler):
    """Standard output is kept for these messages: whatever else is printed goes to the log."""

    def __init__(self) -> None:
        super().__init__()
        self._pipe = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
        os.dup2(sys.stderr.fileno(), sys.stdout.fileno())

    def emit(self, record: logging.LogRecord) -> None:
        self.send("stage" if record.name == __name__ else "warning", record.getMessage())

    def send(self, *message: object) -> None:
        self._pipe.write(pickle.dumps(message))
        self._pipe.flush()


def _serve() -> None:
    os.nice(NICENESS)
    # So that transactions roll back, and scratch folders go.
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: sys.exit(1))
    server = _ToServer()
    log.setLevel(logging.INFO)
    for logger in (log, logging.getLogger("quietcell")):
        logger.addHandler(server)
        logger.propagate = False
    if order := sys.stdin.buffer.read():
        try:
            outcome = pickle.loads(order)()
        except QuietcellError as error:
            outcome = (InputError if isinstance(error, InputError) else QuietcellError)(str(error))
        server.send("outcome", outcome)
