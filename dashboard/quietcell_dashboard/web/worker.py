"""The worker beside the server: a process of its own that yields the CPU and ends with it."""

import logging
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import quietcell

#: Pages come first: a run takes only the CPU time that they leave.
NICENESS = 15
RESTART_AFTER_S = 5.0
#: How long a worker gets to hand its run back before it is killed.
STOP_WITHIN_S = 10.0

log = logging.getLogger(__name__)


class _Supervisor(threading.Thread):
    """Keeps one worker alive, also across a time when the database is down."""

    def __init__(self) -> None:
        super().__init__(name="worker supervisor", daemon=True)
        self.stopping = threading.Event()

    def run(self) -> None:
        while not self.stopping.is_set():
            status = self._run_worker()
            if not self.stopping.wait(RESTART_AFTER_S):
                log.warning("The worker ended with status %d. Starting another.", status)

    def _run_worker(self) -> int:
        # In its own session a Ctrl-C reaches it only once, through us. Leaving the block closes
        # its standard input, and so does our death: that is its signal to stop.
        command = [sys.executable, "-P", "-m", __name__]
        with subprocess.Popen(command, stdin=subprocess.PIPE, start_new_session=True) as worker:
            while worker.poll() is None and not self.stopping.wait(0.5):
                pass
        return worker.returncode


@contextmanager
def worker_alongside() -> Iterator[None]:
    """Run a worker for as long as the block lasts."""
    supervisor = _Supervisor()
    supervisor.start()
    try:
        yield
    finally:
        supervisor.stopping.set()
        supervisor.join()


def _stop_with_the_server() -> None:
    os.read(sys.stdin.fileno(), 1)
    os.kill(os.getpid(), signal.SIGTERM)
    time.sleep(STOP_WITHIN_S)
    os._exit(1)


def _yield_the_cpu() -> None:
    os.nice(NICENESS)
    # Linux may share the CPU among sessions first, and then a browser on this machine gains
    # nothing from the above: see "autogroup" in sched(7).
    if os.getsid(0) == os.getpid():
        with suppress(OSError):
            Path("/proc/self/autogroup").write_text(str(NICENESS))


def _work() -> None:
    _yield_the_cpu()
    threading.Thread(target=_stop_with_the_server, daemon=True).start()
    try:
        quietcell.run_worker()
    except quietcell.QuietcellError as error:
        sys.exit(f"quietcell worker: {error}")


if __name__ == "__main__":
    _work()
